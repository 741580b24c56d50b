//! What a subject seals and grants, and what a verifier checks before believing it.
//!
//! A [`Wallet`] seals [`Activity`]s into records. A verifier's [`Request`] is answered by a
//! [`Grant`], which [opens](Grant::open) a [`Proven`] history into a [`Disclosure`].
//!
//! The caller brings the time and the proofs: nothing here touches a socket, and only the `system`
//! feature's shorthands read a clock or a file. Most programs want `tapestry-client`, which
//! re-exports these types and runs the flows.

pub mod account;
mod activity;
pub mod calendar;
mod disclosure;
mod document;
mod dossier;
mod error;
mod grant;
#[doc(hidden)]
pub mod letter;
mod link;
mod request;
mod seal;
mod standing;
#[cfg(feature = "system")]
#[doc(hidden)]
pub mod system;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod vectors;
mod verify;
mod wallet;

pub use activity::{Activity, Batch};
pub use disclosure::{Disclosure, Evidence, LATE_AFTER};
pub use document::Document;
pub use dossier::{Depth, Dossier, Proven};
pub use error::{Error, Rejection};
pub use grant::{Grant, GrantPlan};
pub use link::{Link, Linked};
pub use request::{Decline, MAX_NOTE_BYTES, Request};
pub use standing::{Page, Standing};
pub use tapestry_encoder::{Detector, Encoder, ModelId};
pub use tapestry_ledger as ledger;
pub use verify::OpenGrant;
#[doc(hidden)]
pub use wallet::random;
pub use wallet::{Locked, Wallet};

/// The result of this crate, and of the SDK.
pub type Result<T, E = Error> = std::result::Result<T, E>;
