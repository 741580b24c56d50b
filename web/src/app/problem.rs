//! Why a job stopped, sorted by what the page does next.

use std::io;

use maud::{Markup, html};
use tapestry_client::{Error, Rejection};
use tapestry_report::rejection;

use super::parts::opening;

pub(super) type Outcome<T> = Result<T, Problem>;

pub(super) enum Problem {
    /// Ask for a network file.
    NoNetwork,
    /// Offer to make, restore or unlock a wallet.
    NoWallet,
    /// Evidence was examined, and is wrong.
    Rejected(String),
    /// There is nothing to examine, through nobody's fault.
    Void { title: &'static str, why: String },
    /// Say this beside the form, which keeps what was typed.
    Failed(String),
}

impl Problem {
    pub(super) fn sentence(&self) -> String {
        match self {
            Self::NoNetwork => "Choose a network first.".into(),
            Self::NoWallet => "Open your wallet first.".into(),
            Self::Rejected(why) | Self::Void { why, .. } | Self::Failed(why) => sentence(why),
        }
    }

    pub(super) fn page(&self) -> Markup {
        match self {
            Self::Rejected(why) => rejection(why),
            Self::Void { title, .. } => opening(title, &self.sentence()),
            _ => {
                html! { (opening("That did not work", "")) p.notice role="alert" { (self.sentence()) } }
            }
        }
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        match error {
            Error::Rejected(why) => why.into(),
            Error::NoWallet(_) => Self::NoWallet,
            Error::Damaged => Self::Void { title: "Damaged: ask again", why: error.to_string() },
            Error::UnknownLink => {
                Self::Void { title: "This link leads nowhere", why: error.to_string() }
            }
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
                Error::Rejected(why) => match why.verdict() {
                    "withdrawn" => Self::Void {
                        title: "They have withdrawn it",
                        why: "its subject has taken this grant back, which anybody may. It says nothing against them, and you can ask again".into(),
                    },
                    "expired" => Self::Void { title: "It has expired", why: why.to_string() },
                    "refused" => Self::Failed(why.to_string()),
                    _ => Self::Rejected(why.to_string()),
                },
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

/// Errors are written to follow "error:", and here they stand alone. A name keeps its case.
pub(super) fn sentence(message: &str) -> String {
    let first_word = message.split(' ').next().unwrap_or_default();
    let mut sentence = message.to_owned();
    // The words before it say the same.
    while let Some(start) = sentence.find(" (os error ")
        && let Some(length) = sentence[start..].find(')')
    {
        sentence.replace_range(start..=start + length, "");
    }
    if first_word.bytes().all(|byte| byte.is_ascii_lowercase())
        && let Some(initial) = sentence.get_mut(..1)
    {
        initial.make_ascii_uppercase();
    }
    if sentence.ends_with('.') { sentence } else { sentence + "." }
}
