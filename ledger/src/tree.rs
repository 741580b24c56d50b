//! RFC 6962 Merkle trees: one for each subject's history, and one for each block's entries.

use std::io;

use borsh::{BorshDeserialize, BorshSerialize};
use rs_merkle::MerkleTree;

use crate::{Erasure, Fingerprint, Hash, Time};

/// One event in a subject's history.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub enum Leaf {
    /// A record was committed.
    Record {
        /// Its block's time.
        witnessed: Time,
        /// Which record.
        fingerprint: Fingerprint,
    },
    /// Earlier records were erased.
    Erasure {
        /// Its block's time.
        witnessed: Time,
        /// Which records.
        erasure: Erasure,
    },
}

impl Leaf {
    /// When the ledger saw it. This never falls along a tree.
    pub fn witnessed(&self) -> Time {
        let (Self::Record { witnessed, .. } | Self::Erasure { witnessed, .. }) = self;
        *witnessed
    }
}

/// A tree reduced to the roots of its perfect subtrees, largest first: all that appending needs.
///
/// It is also the proof for every leaf that comes later. Append those leaves, and the root is
/// right only if none was changed, added or left out.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize)]
pub struct Frontier {
    size: u64,
    peaks: Vec<Hash>,
}

impl Frontier {
    /// The number of leaves.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Appends a leaf, in O(log n).
    pub fn push(&mut self, leaf: &Leaf) {
        let merged = self.peaks.len() - self.size.trailing_ones() as usize;
        let leaf = leaf_hash(leaf);
        let peak = self.peaks.drain(merged..).rfold(leaf, |right, left| node_hash(left, right));
        self.peaks.push(peak);
        self.size += 1;
    }

    /// The Merkle tree hash.
    pub fn root(&self) -> Hash {
        let root = self.peaks.iter().copied().rev().reduce(|right, left| node_hash(left, right));
        root.unwrap_or_else(|| Hash::of(&[]))
    }
}

impl BorshDeserialize for Frontier {
    fn deserialize_reader<R: io::Read>(reader: &mut R) -> io::Result<Self> {
        let (size, peaks) = <(u64, Vec<Hash>)>::deserialize_reader(reader)?;
        // Half the range stays free, so that appending cannot overflow.
        if peaks.len() != size.count_ones() as usize || size > u64::MAX / 2 {
            return Err(io::Error::other("a frontier has one peak for each set bit of its size"));
        }
        Ok(Self { size, peaks })
    }
}

/// The root of a block's entry ids.
pub(crate) fn entries_root(ids: &[Hash]) -> Hash {
    entries_tree(ids).root().map_or_else(|| Hash::of(&[]), Hash)
}

/// The audit path of the entry at `index`, which must be in range.
pub(crate) fn entry_path(ids: &[Hash], index: usize) -> Vec<Hash> {
    entries_tree(ids).proof(&[index]).proof_hashes().iter().copied().map(Hash).collect()
}

/// The root that an audit path leads to (RFC 9162, 2.1.3.2), if it has the right shape.
///
/// `rs_merkle` has a verifier too, but it accepts trailing hashes and wrong sizes.
pub(crate) fn root_from_path(id: Hash, index: u32, size: u32, path: &[Hash]) -> Option<Hash> {
    let (mut place, mut last) = (index, size.checked_sub(1).filter(|last| index <= *last)?);
    let mut siblings = path.iter().copied();
    let mut root = leaf_hash(&id);
    while last > 0 {
        if place % 2 == 1 {
            root = node_hash(siblings.next()?, root);
        } else if place < last {
            root = node_hash(root, siblings.next()?);
        }
        (place, last) = (place / 2, last / 2);
    }
    siblings.next().is_none().then_some(root)
}

fn entries_tree(ids: &[Hash]) -> MerkleTree<Rfc6962> {
    let leaves: Vec<_> = ids.iter().map(|id| leaf_hash(id).0).collect();
    MerkleTree::from_leaves(&leaves)
}

fn leaf_hash(leaf: &impl BorshSerialize) -> Hash {
    Hash::of_value(&[&[0]], leaf)
}

fn node_hash(left: Hash, right: Hash) -> Hash {
    Hash::of_value(&[&[1]], &(left, right))
}

#[derive(Clone)]
struct Rfc6962;

impl rs_merkle::Hasher for Rfc6962 {
    type Hash = [u8; 32];

    fn hash(bytes: &[u8]) -> [u8; 32] {
        Hash::of(&[&[0], bytes]).0
    }

    fn concat_and_hash(left: &[u8; 32], right: Option<&[u8; 32]>) -> [u8; 32] {
        right.map_or(*left, |right| node_hash(Hash(*left), Hash(*right)).0)
    }
}
