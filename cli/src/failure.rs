//! How a command fails, and the exit status that scripts see.

use std::{fmt, process::ExitCode};

use tapestry_client::{Error, Rejection};

use crate::output::note;

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

pub(crate) enum Failure {
    /// The work could not be done.
    Failed(anyhow::Error),
    /// The arguments make no sense.
    Usage(String),
    /// Evidence or a chain was examined and is wrong.
    Rejected(String),
    /// Evidence is no longer offered. To try again will not help, so scripts see the same status.
    Unaccepted(Box<Rejection>),
}

impl Failure {
    pub(crate) fn report(self) -> ExitCode {
        let (status, word) = match &self {
            Self::Failed(_) => (1, "error"),
            Self::Usage(_) => (2, "error"),
            Self::Rejected(_) => (3, "rejected"),
            Self::Unaccepted(why) => (3, why.verdict()),
        };
        note(format!("{word}: {self}"));
        ExitCode::from(status)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Failed(error) => write!(f, "{error:#}"),
            Self::Usage(why) | Self::Rejected(why) => f.write_str(why),
            Self::Unaccepted(why) => why.fmt(f),
        }
    }
}

impl From<anyhow::Error> for Failure {
    fn from(error: anyhow::Error) -> Self {
        Self::Failed(error)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Rejected(why) if why.verdict() != "rejected" => Self::Unaccepted(why.into()),
            Error::Rejected(why) => Self::Rejected(why.to_string()),
            Error::Mistake(mistake) => Self::Usage(mistake),
            error => Self::Failed(error.into()),
        }
    }
}

impl From<Rejection> for Failure {
    fn from(why: Rejection) -> Self {
        Error::from(why).into()
    }
}

#[cfg(feature = "node")]
impl From<tapestry_node::Error> for Failure {
    fn from(error: tapestry_node::Error) -> Self {
        Self::Failed(error.into())
    }
}
