//! What the chain adds up to, and how a block changes it.

mod buffered;
mod effects;
mod execute;
mod map;
mod store;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use borsh::{BorshDeserialize, BorshSerialize};

pub use buffered::Buffered;
pub(crate) use effects::Layers;
pub use effects::{Effects, Growth};
pub(crate) use execute::execute;
pub use map::{MapNode, MapProof};
pub use store::{Saved, Settlement, State, Store, StoreError, VoteRecord};

use crate::{Change, Checkpoint, Frontier, Hash, Invalid, Network, PublicKey, Roster, Time};

/// The small part of the state after a block: all but the subjects.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Head {
    /// The block.
    pub block: Checkpoint,
    /// Its time.
    pub time: Time,
    /// The difficulty that its child must meet.
    pub difficulty: u64,
    /// The root of the subject map.
    pub subjects: Hash,
    /// The membership.
    pub roster: Arc<Roster>,
    /// Each member's open ballot.
    pub ballots: BTreeMap<PublicKey, Change>,
    /// Keys shown to have signed conflicting votes.
    pub accused: BTreeSet<PublicKey>,
    /// How many records have been witnessed, erased ones included.
    pub records: u64,
    /// The sum of all difficulties so far.
    pub(crate) work: u128,
    /// The miners who must sit out the next block, latest first.
    pub(crate) resting: Vec<PublicKey>,
    /// How many blocks have changed the subject map.
    pub(crate) map_versions: u64,
}

impl Head {
    /// The state before block 1.
    pub fn genesis(network: &Network) -> Self {
        Self {
            block: Checkpoint { height: 0, id: network.id() },
            time: network.genesis().time,
            difficulty: network.genesis().min_difficulty,
            subjects: map::EMPTY_ROOT,
            roster: Arc::new(network.founders()),
            ballots: BTreeMap::new(),
            accused: BTreeSet::new(),
            records: 0,
            work: 0,
            resting: Vec::new(),
            map_versions: 0,
        }
    }

    /// Checks that `miner` may mine this block's child.
    pub(crate) fn admits(&self, miner: PublicKey) -> Result<(), Invalid> {
        if !self.roster.is_member(miner) {
            return Err(Invalid::NotAMember(miner));
        }
        // Any f + 1 blocks in a row thus hold an honest one, whatever the hash rates.
        if self.resting.contains(&miner) {
            return Err(Invalid::TooSoon { spacing: self.resting.len() });
        }
        Ok(())
    }
}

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
/// No entry can make a block invalid through the state, so a miner need not run them to choose.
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
