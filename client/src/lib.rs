//! The Tapestry SDK.
//!
//! A subject keeps a [`Wallet`] and [commits](Client::commit) activities. A verifier writes a
//! [`Request`], the subject [answers](Client::grant) with a [`Grant`], and the verifier
//! [checks](Client::verify) it against the ledger. No node is trusted at any step.

pub mod calendar;
mod challenge;
mod client;
mod commit;
mod credentials;
mod erase;
mod error;
mod files;
mod history;
mod home;
mod network_file;
mod seal;
mod silence;
mod submit;
#[cfg(test)]
mod vectors;
mod wallet;

pub use challenge::{
    Decline, Disclosure, Document, Evidence, Grant, GrantPlan, LATE_AFTER, MAX_NOTE_BYTES, Request,
};
pub use client::{Client, Notice};
pub use commit::{Activity, Committed};
pub use credentials::Credentials;
pub use erase::ErasurePlan;
pub use error::{Error, Rejection};
pub use files::write_atomically;
pub use home::{Given, Home};
pub use network_file::NetworkFile;
pub use submit::Settled;
pub use tapestry_encoder::{Encoder, ModelId};
pub use tapestry_ledger as ledger;
pub use tapestry_proto::{Connection, v1 as rpc};
pub use wallet::Wallet;

/// The SDK's result.
pub type Result<T, E = Error> = std::result::Result<T, E>;
