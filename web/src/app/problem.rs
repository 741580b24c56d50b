//! Why a job stopped, sorted by what the page does next.

use std::io;

use tapestry_client::{Error, Rejection};

pub(super) type Outcome<T> = Result<T, Problem>;

pub(super) enum Problem {
    /// Ask for a network file.
    NoNetwork,
    /// Offer to make, restore or unlock a wallet.
    NoWallet,
    /// Evidence was examined, and is wrong.
    Rejected(String),
    /// Say this beside the form, which keeps what was typed.
    Failed(String),
}

impl Problem {
    pub(super) fn reworded(self, reword: impl Fn(&str) -> String) -> Self {
        match self {
            Self::Rejected(why) => Self::Rejected(reword(&why)),
            Self::Failed(why) => Self::Failed(reword(&why)),
            other => other,
        }
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        match error {
            Error::Rejected(why) => why.into(),
            Error::NoWallet(_) => Self::NoWallet,
            error => Self::Failed(error.to_string()),
        }
    }
}

impl From<Rejection> for Problem {
    fn from(why: Rejection) -> Self {
        match why {
            // The SDK's cure is a flag of the command line.
            Rejection::FutureClaims { first, .. } => Self::Failed(format!(
                "some posts claim a time in the future, the first {first}; check your clock, or choose an earlier last day"
            )),
            why => match Error::from(why) {
                Error::Rejected(why) => Self::Rejected(why.to_string()),
                outdated => Self::Failed(outdated.to_string()),
            },
        }
    }
}

impl From<io::Error> for Problem {
    fn from(error: io::Error) -> Self {
        Self::Failed(error.to_string())
    }
}

impl From<&str> for Problem {
    fn from(why: &str) -> Self {
        Self::Failed(why.into())
    }
}

impl From<String> for Problem {
    fn from(why: String) -> Self {
        Self::Failed(why)
    }
}
