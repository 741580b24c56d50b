//! Why the work could not be done.

use std::{fmt::Display, path::Path};

/// Why the work could not be done. No message holds a post's text.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file cannot be read or written, or is not what it should be.
    #[error("{file}: {why}")]
    File {
        /// As the user named it.
        file: String,
        /// The cause and the cure.
        why: String,
    },
    /// One row is wrong, and [`Reading::skip_bad_rows`](crate::Reading) would leave it out.
    #[error("{place}: {why}. Correct it, or leave such rows out with --skip-bad-rows")]
    Row {
        /// The file, and the line or row.
        place: String,
        /// What is wrong with it.
        why: String,
    },
    /// The accounts were read, but do not suit the task.
    #[error("{0}")]
    Unsuitable(String),
}

impl Error {
    pub(crate) fn file(path: &Path, why: impl Display) -> Self {
        Self::File { file: path.display().to_string(), why: why.to_string() }
    }
}
