//! What the rules need from a disk.

use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};

use super::{Account, Effects, Head, MapNode};
use crate::{Block, CertifiedBlock, CheckedBlock, Checkpoint, Hash, PublicKey, Quorum, Vote};

/// The disk failed. The rules cannot go on safely, so their driver stops.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum StoreError {
    /// What was read is not what was written.
    #[error("the stored data is corrupt: {0}")]
    Corrupt(String),
    /// Reading or writing failed.
    #[error("the disk failed: {0}")]
    Io(String),
}

/// The subjects' state after some block.
pub trait State {
    /// The subject's account, if it has one.
    fn account(&self, subject: PublicKey) -> Result<Option<Account>, StoreError>;
    /// For each of `ids`, whether the subject has committed it.
    fn has_records(&self, subject: PublicKey, ids: &[Hash]) -> Result<Vec<bool>, StoreError>;
    /// Whether a block has carried this entry.
    fn has_entry(&self, id: Hash) -> Result<bool, StoreError>;
    /// A node of the subject map.
    fn map_node(&self, path: &[u8]) -> Result<Option<MapNode>, StoreError>;
}

/// Keeps the chain. As a [`State`] it answers for the last final block.
///
/// A crash may lose the latest writes, but only in order, and none before [`Store::keep_votes`].
pub trait Store: State {
    /// What an earlier run left.
    fn load(&self) -> Result<Saved, StoreError>;
    /// The final block at `height`.
    fn final_block(&self, height: u64) -> Result<Option<CertifiedBlock>, StoreError>;
    /// The id of the final block at `height`.
    fn final_id(&self, height: u64) -> Result<Option<Hash>, StoreError>;
    /// Keeps a block that is not final yet.
    fn keep_block(&mut self, block: &CheckedBlock) -> Result<(), StoreError>;
    /// Reads back what [`Store::keep_block`] kept. A store that cannot do so leaves every block
    /// that is not final in memory.
    fn unsettled_block(&self, _block: Checkpoint) -> Result<Option<Arc<Block>>, StoreError> {
        Ok(None)
    }
    /// Keeps the proof of the highest justified block.
    fn keep_justified(&mut self, quorum: &Quorum) -> Result<(), StoreError>;
    /// On `Ok` the record and all that was written before it are on disk.
    fn keep_votes(&mut self, record: &VoteRecord) -> Result<(), StoreError>;
    /// Makes blocks final, atomically.
    fn settle(&mut self, settlement: Settlement) -> Result<(), StoreError>;
}

/// What a store holds at start-up, besides the subjects and the final blocks.
#[derive(Clone, Debug, Default)]
pub struct Saved {
    /// The state after the last final block, unless that is the genesis.
    pub head: Option<Head>,
    /// The blocks that are not final, parents first.
    pub blocks: Vec<Arc<Block>>,
    /// The proof of the highest justified block.
    pub justified: Option<Quorum>,
    /// `None` means that the record is lost, not that it is empty.
    pub votes: Option<VoteRecord>,
}

/// The highest vote of each member. A node's own keeps it from contradicting itself; the others
/// are for members that lose theirs.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct VoteRecord(pub Vec<Vote>);

/// Blocks that have just become final.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settlement {
    /// Oldest first.
    pub blocks: Vec<CheckedBlock>,
    /// What they changed.
    pub effects: Effects,
    /// The certificate of the last of them.
    pub certificate: Quorum,
    /// The state after the last of them.
    pub head: Head,
    /// Blocks on forks that can no longer win.
    pub abandoned: Vec<Checkpoint>,
}

impl Settlement {
    /// The blocks as they are stored and served: the last with its certificate.
    pub fn certified(&self) -> impl Iterator<Item = CertifiedBlock> {
        self.blocks.iter().map(|block| CertifiedBlock {
            block: block.block().clone(),
            certificate: (block.checkpoint() == self.head.block).then(|| self.certificate.clone()),
        })
    }
}
