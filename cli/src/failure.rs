//! How a command fails, and the exit status that scripts see.

use std::process::ExitCode;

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
}

impl Failure {
    pub(crate) fn report(self) -> ExitCode {
        let (status, message) = match self {
            Self::Failed(error) => (1, format!("error: {error:#}")),
            Self::Usage(mistake) => (2, format!("error: {mistake}")),
            Self::Rejected(reason) => (3, format!("rejected: {reason}")),
        };
        note(message);
        ExitCode::from(status)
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
