//! Why an export could not be read, sorted by what the user does next.

use std::io;

/// Why an export could not be read. No message holds a post's text.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Answer in the [`Options`](crate::Options), and read again.
    #[error("{0}")]
    Unclear(Question),
    /// It is not an export, or not in a form that can be read.
    #[error("{0}")]
    Unrecognised(String),
    /// It is an export, but nothing in it could be saved.
    #[error("{0}")]
    Damaged(String),
    /// It passes a limit of size or nesting that no real export reaches.
    #[error("{0}")]
    Limit(String),
    /// The operating system or the decompressor failed.
    #[error(transparent)]
    Io(io::Error),
}

/// What a file does not say.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Question {
    /// Which author is the owner?
    #[error("{}; say who you are with --me NAME. The authors are: {}",
        .unknown.as_ref().map_or("the export does not say whose it is".into(), |me| format!("nobody here is called {me:?}")),
        .candidates.join(", "))]
    Owner {
        /// The most frequent authors, most frequent first.
        candidates: Vec<String>,
        /// The name that was given, and matches none.
        unknown: Option<String>,
    },
    /// Which zone were the clocks in?
    #[error(
        "the export's times have no time zone; give it with --timezone ZONE, such as Europe/Paris or UTC"
    )]
    TimeZone,
    /// Does the day or the month come first?
    #[error(
        "the date {example:?} could have the day or the month first; say which with --date-order dmy or --date-order mdy"
    )]
    DateOrder {
        /// A date that reads both ways.
        example: String,
    },
}

impl From<Question> for Error {
    fn from(question: Question) -> Self {
        Self::Unclear(question)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::FileTooLarge => Self::Limit(error.to_string()),
            _ => Self::Io(error),
        }
    }
}

/// An [`Error::Limit`] that can travel through a reader.
pub(crate) fn over_limit(message: String) -> io::Error {
    io::Error::new(io::ErrorKind::FileTooLarge, message)
}
