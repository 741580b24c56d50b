//! What a member reads at an account's host, and signs.
//!
//! A [`Voucher`] takes a subject's application, finds its token in the profile, and reads only the
//! dates that a user cannot forge. The operator's [`Hosts`] say where it may look. No account's name
//! is logged or stored.

mod bluesky;
mod fetch;
mod github;
mod hosts;
mod mastodon;
mod memory;
mod pace;
mod profile;
mod public;
mod voucher;

use std::{io, path::PathBuf};

pub use hosts::Hosts;
pub use voucher::{Check, Unstarted, Voucher};

/// Why a member signed nothing. No message holds the account's name, or anything that a host sent.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The host answered, and has no such account.
    #[error("the host knows no such account; check how it is spelt")]
    NoAccount,
    /// The host answered, and the token is not in the profile.
    #[error("this wallet's token is not in the profile; put it in the bio, save, and try again")]
    NoToken,
    /// The host gave no usable answer, which says nothing of the account.
    #[error("the host was not reached ({0}); try again later")]
    NotReached(&'static str),
    /// The operator has not chosen to ask that host.
    #[error("this member does not check accounts at that host; ask the consortium which it does")]
    NotListed,
}

/// Why the settings or the memory cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{}: {problem}", .path.display())]
#[non_exhaustive]
pub struct SetupError {
    /// The file.
    pub path: PathBuf,
    /// The cause, and the cure.
    pub problem: String,
}

impl SetupError {
    fn at<E: ToString>(path: &std::path::Path) -> impl Fn(E) -> Self {
        move |why| Self { path: path.into(), problem: why.to_string() }
    }
}

/// `None` if there is no such file.
fn read_if_there(path: &std::path::Path) -> io::Result<Option<Vec<u8>>> {
    match std::fs::read(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        read => read.map(Some),
    }
}
