#![doc = include_str!("../GUIDE.md")]

mod account;
mod answer;
mod client;
mod commit;
#[cfg(not(target_arch = "wasm32"))]
mod connector;
#[cfg(not(target_arch = "wasm32"))]
mod credentials;
mod erase;
mod export;
mod grant;
mod history;
mod home;
mod journal;
mod link;
mod lost;
mod mailbox;
mod network_file;
mod passphrase;
mod silence;
mod status;
mod store;
mod submit;
#[doc(hidden)]
pub mod timer;

pub use account::Vouched;
pub use answer::{Answer, check_receipts};
pub use client::{Client, Notice};
pub use commit::Committed;
#[cfg(not(target_arch = "wasm32"))]
pub use connector::Connector;
#[cfg(not(target_arch = "wasm32"))]
pub use credentials::Credentials;
pub use erase::ErasurePlan;
pub use export::{Chosen, Selection, evidence, kinds_named, would_be_late};
pub use home::{Given, GrantState, Home};
pub use network_file::NetworkFile;
pub use passphrase::passphrase_weakness;
pub use status::EntryState;
pub use store::Store;
pub use submit::Settled;
pub use tapestry_evidence::account::kind as account_kind;
#[doc(hidden)]
pub use tapestry_evidence::system::{MAX_DOCUMENT_BYTES, decode_text};
pub use tapestry_evidence::{
    Activity, Decline, Detector, Disclosure, Document, Encoder, Error, Evidence, Grant, GrantPlan,
    LATE_AFTER, Link, Linked, MAX_NOTE_BYTES, ModelId, Page, Rejection, Request, Result, Standing,
    Wallet,
    account::{Account, Address, Month, Usage, Volume},
    calendar,
    system::write_atomically,
};
pub use tapestry_ledger as ledger;
pub use tapestry_proto::{Connection, v1 as rpc};
