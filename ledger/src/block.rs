//! Blocks, and the rules that need no other block.

use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};

use crate::{
    Action, Checkpoint, Entry, Hash, Invalid, Network, PublicKey, Resolution, Rules, Signed,
    Statement, Time, codec, scrutiny, tree, work,
};

/// The most bytes of entries in a block under the first rules: about 30,000 records. Later rules
/// allow [more](Rules::block_bytes).
pub const MAX_BLOCK_BYTES: usize = 2 * 1024 * 1024;

/// What a miner signs.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Header {
    /// The block before.
    pub parent: Hash,
    /// One more than the parent's; the genesis is 0.
    pub height: u64,
    /// The witnessed time of everything in the block.
    pub time: Time,
    /// The mean number of hashes that the block took.
    pub difficulty: u64,
    /// The RFC 6962 root of the entries' ids.
    pub entries: Hash,
    /// Solves the puzzle.
    pub nonce: u64,
    /// The root of the subject map after this block.
    pub subjects: Hash,
    /// The hash of the roster after this block.
    pub roster: Hash,
}

impl Header {
    /// What the work covers: all that the miner chose. `subjects` and `roster` follow from it, so
    /// a miner runs the entries only once it has won.
    pub(crate) fn puzzle(&self, network: &Network, miner: PublicKey) -> Hash {
        let Self { parent, height, time, difficulty, entries, .. } = self;
        network.hash("work", &(miner, parent, height, time, difficulty, entries))
    }

    /// The block that this one extends.
    pub fn parent(&self) -> Checkpoint {
        Checkpoint { height: self.height.saturating_sub(1), id: self.parent }
    }
}

impl Statement for Header {
    const DOMAIN: &'static str = "header";
}

impl Signed<Header> {
    /// The block's height and id.
    pub fn checkpoint(&self, network: &Network) -> Checkpoint {
        Checkpoint { height: self.body.height, id: self.id(network) }
    }
}

/// A header and its entries.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Block {
    /// Signed by the miner.
    pub header: Signed<Header>,
    /// In the order in which they take effect.
    pub entries: Vec<Arc<Entry>>,
}

impl Block {
    /// The rules that it would bring into force. Only its chain can tell whether it may.
    pub fn enacts(&self) -> Option<Rules> {
        self.entries.iter().find_map(|entry| match entry.body {
            Action::Enact(Resolution::Rules(rules)) => Some(rules),
            _ => None,
        })
    }
}

/// A block whose work, signatures and entries hold. Whether it fits a chain is still open.
#[derive(Clone, Debug)]
pub struct CheckedBlock {
    block: Arc<Block>,
    checkpoint: Checkpoint,
    entry_ids: Vec<Hash>,
    /// It holds under these rules, and all later ones.
    pub(crate) rules: Rules,
    /// The size of its entries.
    pub(crate) bytes: usize,
}

impl CheckedBlock {
    /// Checks everything that can be checked of `block` alone, under the first rules.
    pub fn new(block: Arc<Block>, network: &Network) -> Result<Self, Invalid> {
        Self::under(Rules::FIRST, block, network)
    }

    /// The same under `rules`. A chain checks it again if older ones are in force there.
    pub fn under(rules: Rules, block: Arc<Block>, network: &Network) -> Result<Self, Invalid> {
        Self::sparing(rules, block, network, |_, _| false)
    }

    /// Like [`CheckedBlock::under`], but spares the entries that are `verified` already.
    pub(crate) fn sparing(
        rules: Rules,
        block: Arc<Block>,
        network: &Network,
        verified: impl Fn(Hash, &Entry) -> bool,
    ) -> Result<Self, Invalid> {
        // Work comes first, so junk costs two hashes.
        let header = &block.header.body;
        if !work::solves(
            header.puzzle(network, block.header.signer),
            header.nonce,
            header.difficulty,
        ) {
            return Err(Invalid::Work);
        }
        let checkpoint = Checkpoint { height: header.height, id: block.header.check(network)? };

        let bytes = block.entries.iter().map(codec::length).sum();
        let limit = rules.block_bytes(network);
        if bytes > limit {
            return Err(Invalid::BlockSize { bytes, limit });
        }
        let entry_ids: Vec<_> = block.entries.iter().map(|entry| entry.id(network)).collect();
        if tree::entries_root(&entry_ids) != header.entries {
            return Err(Invalid::EntriesRoot);
        }
        let checked = Self { block, checkpoint, entry_ids, rules, bytes };
        let unseen: Vec<_> =
            checked.entries().filter(|(id, entry)| !verified(*id, entry)).collect();
        scrutiny::check_entries(&unseen, network, rules).collect::<Result<(), _>>()?;
        Ok(checked)
    }

    /// The block itself.
    pub fn block(&self) -> &Arc<Block> {
        &self.block
    }

    /// Its header, without the signature.
    pub fn header(&self) -> &Header {
        &self.block.header.body
    }

    /// Its height and id.
    pub fn checkpoint(&self) -> Checkpoint {
        self.checkpoint
    }

    /// Its entries, each with its id.
    pub fn entries(&self) -> impl Iterator<Item = (Hash, &Entry)> {
        self.entry_ids.iter().copied().zip(self.block.entries.iter().map(Arc::as_ref))
    }
}
