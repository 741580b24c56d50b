#![doc = include_str!("../GUIDE.md")]

mod account;
mod answer;
mod client;
mod commit;
mod connector;
mod credentials;
mod erase;
mod export;
mod grant;
mod history;
mod home;
mod lost;
mod network_file;
mod silence;
mod status;
mod store;
mod submit;

pub use account::Vouched;
pub use answer::{Answer, check_receipts};
pub use client::{Client, Notice};
pub use commit::Committed;
pub use connector::Connector;
pub use credentials::Credentials;
pub use erase::ErasurePlan;
pub use export::{Chosen, Selection, evidence, would_be_late};
pub use home::{Given, GrantState, Home};
pub use network_file::NetworkFile;
pub use status::EntryState;
pub use store::Store;
pub use submit::Settled;
pub use tapestry_evidence::account::kind as account_kind;
pub use tapestry_evidence::{
    Activity, Decline, Detector, Disclosure, Document, Encoder, Error, Evidence, Grant, GrantPlan,
    LATE_AFTER, MAX_NOTE_BYTES, ModelId, Rejection, Request, Result, Wallet,
    account::{Account, Address, Month, Usage, Volume},
    calendar,
    system::write_atomically,
};
pub use tapestry_ledger as ledger;
pub use tapestry_proto::{Connection, v1 as rpc};
