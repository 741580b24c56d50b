//! The rules of a Tapestry ledger: what is signed, what a block does, which chain wins, and what
//! convinces a verifier. Nothing here touches a socket, a file or a clock.
//!
//! A node feeds messages and the time to a [`Replica`]. An auditor feeds blocks to a [`Chain`].
//! A verifier needs only a [`Network`] and a [`HistoryProof`].

mod access;
mod block;
pub mod codec;
mod consensus;
mod entry;
mod genesis;
mod hash;
mod invalid;
mod key;
mod proof;
mod record;
mod roster;
mod rules;
mod scrutiny;
mod signed;
mod snapshot;
mod state;
mod time;
mod tree;
mod vote;
mod work;
mod zip215;

#[cfg(test)]
mod tests;

pub use access::{Pass, Permit, Scope};
pub use block::{Block, CheckedBlock, Header, MAX_BLOCK_BYTES};
pub use consensus::{
    Abstention, CertifiedBlock, Chain, Message, Now, Output, PeerView, PoolFull, Refusal, Replica,
    Status,
};
pub use entry::{Action, Ballot, Entry, Erasure, MAX_RECORDS, MAX_RUNS, Run};
pub use genesis::{Genesis, Network, Rehearsal};
pub use hash::Hash;
pub use invalid::Invalid;
pub use key::{PublicKey, SecretKey, Signature};
pub use proof::{
    Finality, Flaw, Found, History, HistoryProof, Item, Receipt, Shown, Tombstone, window_start,
};
pub use record::{
    CheckedSubmission, Fingerprint, Kind, MAX_SEALED_BYTES, Metadata, Record, Submission,
};
pub use roster::{Change, Member, Roster};
pub use rules::{Resolution, Rules};
pub use signed::{Signed, Statement, Verified};
pub use snapshot::{Gap, Regrowth, Summit};
pub use state::{
    Account, Buffered, Effects, Growth, Head, MapNode, MapProof, Outcome, Revocation, Saved,
    Settlement, State, Store, StoreError, Summary, Void, VoteRecord,
};
pub use time::{CLOCK_TOLERANCE, Day, Days, Time};
pub use tree::{Frontier, Leaf};
pub use vote::{Checkpoint, Link, Quorum, Vote};
