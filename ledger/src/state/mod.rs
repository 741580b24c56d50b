//! What the chain adds up to, and how a block changes it.

mod buffered;
mod effects;
mod execute;
mod head;
pub(crate) mod map;
mod store;

use borsh::{BorshDeserialize, BorshSerialize};

pub use buffered::Buffered;
pub(crate) use effects::Layers;
pub use effects::{Effects, Growth};
pub(crate) use execute::execute;
pub use head::Head;
pub use map::{MapNode, MapProof};
pub use store::{Saved, Settlement, State, Store, StoreError, VoteRecord};

use crate::{Frontier, Hash, Time};

/// One subject's state.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Account {
    /// Its history.
    pub tree: Frontier,
    /// Set once its key is revoked.
    pub revoked: Option<Revocation>,
}

/// What the subject map holds for a subject.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Summary {
    /// The number of leaves in its tree.
    pub size: u64,
    /// The tree's root.
    pub root: Hash,
    /// Set once its key is revoked.
    pub revoked: Option<Revocation>,
}

impl Account {
    /// What the subject map holds for this account.
    pub fn summary(&self) -> Summary {
        Summary { size: self.tree.size(), root: self.tree.root(), revoked: self.revoked }
    }
}

/// A key's holder has said that somebody else may have it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Revocation {
    /// Since when. Later revocations can only move it earlier.
    pub from: Time,
    /// When the ledger first heard of it.
    pub witnessed: Time,
}

/// What became of an entry.
///
/// No pooled entry can make a block invalid through the state, so a miner need not run them to choose.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub enum Outcome {
    /// It took effect.
    Applied {
        /// How many of its records were new.
        added: u32,
    },
    /// It changed nothing.
    Void(Void),
}

/// Why an entry changed nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
#[non_exhaustive]
pub enum Void {
    #[error("the key has been revoked; make a new wallet")]
    Revoked,
    #[error("the erasure names records that the subject does not have")]
    NoSuchRecords,
    #[error("only a member may sign this")]
    NotAMember,
    #[error("the membership has changed, or is changing; look at it and vote again")]
    Outdated,
    #[error("the change does not fit the present members")]
    Unfit,
    #[error("the accused is no member, or stands accused already")]
    Moot,
}
