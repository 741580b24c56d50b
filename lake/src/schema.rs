//! Every table, and the version of their layout. Keys hold only what the chain shows anyway,
//! because RocksDB copies keys into files that erasure cannot reach.

use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use tapestry_ledger::{
    Account, Block, CertifiedBlock, Entry, Finality, Fingerprint, Frontier, Gap, Hash, Head, Leaf,
    MapNode, Outcome, PublicKey, Quorum, Record, Roster, VoteRecord,
};

use crate::{
    db::{Family, Table},
    migrate::Layout,
    packs::Filing,
    stubs::Stub,
    volumes::Volume,
};

/// Raised, with a step in `migrate.rs`, whenever a lake may come to hold what the last release
/// cannot read: a new table, a new kind of row, or blocks under new rules.
pub(crate) const FORMAT_VERSION: u32 = 2;

/// How far the migrations have come. A lake of format 1 has no such row.
pub(crate) const LAYOUT: Table<(), Layout> = Table::new(Family::State, b'L');

/// Final blocks, by height.
pub(crate) const BLOCKS: Table<u64, CertifiedBlock> = Table::new(Family::Chain, b'b');
/// Blocks that are not final, by height and id.
pub(crate) const UNSETTLED: Table<(u64, Hash), Block> = Table::new(Family::State, b'u');

pub(crate) const HEAD: Table<(), Head> = Table::new(Family::State, b'H');
pub(crate) const JUSTIFIED: Table<(), Quorum> = Table::new(Family::State, b'J');
pub(crate) const VOTES: Table<(), VoteRecord> = Table::new(Family::State, b'V');
/// The rosters of certified blocks, by hash.
pub(crate) const ROSTERS: Table<Hash, Roster> = Table::new(Family::State, b'r');
/// The proof that ended each epoch.
pub(crate) const HANDOVERS: Table<u64, Finality> = Table::new(Family::State, b'h');
pub(crate) const ENTRIES: Table<Hash, Placement> = Table::new(Family::State, b'e');
pub(crate) const ACCOUNTS: Table<PublicKey, Account> = Table::new(Family::State, b'a');
pub(crate) const MAP_NODES: Table<Vec<u8>, MapNode> = Table::new(Family::State, b'm');
/// For each record's id, the first place of its segment.
pub(crate) const RECORDS: Table<(PublicKey, Hash), u64> = Table::new(Family::Index, b'i');
pub(crate) const SEGMENTS: Table<SegmentId, Segment> = Table::new(Family::Trees, b's');
/// Now and then a subject's tree before a segment, by the segment's witnessed time and place.
pub(crate) const FRONTIERS: Table<(PublicKey, (u64, u64)), Frontier> =
    Table::new(Family::State, b'f');

/// The records that we hold of each commit. Nothing else holds metadata or ciphertext.
pub(crate) const BUNDLES: Table<(PublicKey, Hash), Vec<Record>> = Table::new(Family::Records, b'c');
/// Entries that we answer for, in the groups in which they came, until all of a group are final.
pub(crate) const PENDING: Table<u64, Vec<Pending>> = Table::new(Family::State, b'p');
/// Segments whose records we should fetch, or should pass on and forget.
pub(crate) const CHORES: Table<SegmentId, ()> = Table::new(Family::State, b'o');
/// Subjects with deleted bytes still on disk, and the height that deleted them.
pub(crate) const PURGES: Table<PublicKey, u64> = Table::new(Family::State, b'x');

/// The archive's volumes, by first height. They follow each other from block 1 on.
pub(crate) const VOLUMES: Table<u64, Volume> = Table::new(Family::State, b'v');
/// The last height whose block has left `BLOCKS`.
pub(crate) const EVICTED: Table<(), u64> = Table::new(Family::State, b'E');
/// The archive's packs, by first segment.
pub(crate) const PACKS: Table<SegmentId, Filing> = Table::new(Family::State, b'q');
/// Segments whose records are due to be packed.
pub(crate) const COOLING: Table<SegmentId, ()> = Table::new(Family::State, b'd');
/// Subjects whose packs are due for review.
pub(crate) const REVIEWS: Table<PublicKey, u64> = Table::new(Family::State, b'w');
/// The archive's sheaves, by hash, with the ids between which their segments lie.
pub(crate) const SHEAVES: Table<Hash, (SegmentId, SegmentId)> = Table::new(Family::State, b'S');
/// The chunks that have left `SEGMENTS` for a sheaf, by first segment.
pub(crate) const STUBS: Table<SegmentId, Stub> = Table::new(Family::State, b'T');
/// The chunks that are in both. Their erasures are in `SEGMENTS`.
pub(crate) const COPIED: Table<SegmentId, Stub> = Table::new(Family::State, b'C');
/// Segments that are due to leave for a sheaf.
pub(crate) const RIPE: Table<SegmentId, ()> = Table::new(Family::State, b'R');

/// Blocks that were read out of a damaged lake and await their turn, by height and id.
pub(crate) const SALVAGED: Table<(u64, Hash), CertifiedBlock> = Table::new(Family::Chain, b'k');
/// The last height that was final in the damaged lake.
pub(crate) const FLOOR: Table<(), u64> = Table::new(Family::State, b'F');
/// The damaged lake's `VOLUMES` and `EVICTED`, which say where its other blocks are.
pub(crate) const FORMER_VOLUMES: Table<u64, Volume> = Table::new(Family::State, b'y');
pub(crate) const FORMER_EVICTED: Table<(), u64> = Table::new(Family::State, b'Y');
/// The final blocks that a lake which began with a snapshot has yet to fetch.
pub(crate) const GAP: Table<(), Gap> = Table::new(Family::State, b'G');
/// The proof that the keeper has been voted out.
pub(crate) const DEPARTURE: Table<(), Finality> = Table::new(Family::State, b'D');

/// The family of the table with this tag. No two tables share a tag.
pub(crate) fn family_of(tag: u8) -> Family {
    let others = [
        (BLOCKS.tag, BLOCKS.family),
        (SALVAGED.tag, SALVAGED.family),
        (RECORDS.tag, RECORDS.family),
        (SEGMENTS.tag, SEGMENTS.family),
        (BUNDLES.tag, BUNDLES.family),
    ];
    others.into_iter().find(|table| table.0 == tag).map_or(Family::State, |table| table.1)
}

/// A subject, and the place in its tree of a segment's first leaf.
pub type SegmentId = (PublicKey, u64);

/// The leaves that one entry added to a subject's tree.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Segment {
    /// The entry's id.
    pub entry: Hash,
    /// Each leaf, with the place of the erasure that took its record, if one has.
    pub leaves: Vec<(Leaf, Option<u64>)>,
}

impl Segment {
    /// The records that have not been erased.
    pub fn live(&self) -> impl Iterator<Item = Fingerprint> {
        self.leaves.iter().filter_map(|leaf| match leaf {
            (Leaf::Record { fingerprint, .. }, None) => Some(*fingerprint),
            _ => None,
        })
    }

    /// How many of its records have been erased.
    pub fn erased(&self) -> usize {
        self.leaves.iter().filter(|(_, erased_by)| erased_by.is_some()).count()
    }
}

/// Where a final entry is, and what came of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Placement {
    /// Its block's height.
    pub height: u64,
    /// Its block's time.
    pub witnessed: tapestry_ledger::Time,
    /// What it did.
    pub outcome: Outcome,
    /// The leaves that it added, if any.
    pub segment: Option<SegmentId>,
}

/// An entry that is on this disk and not final yet.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Pending {
    /// The entry.
    pub entry: Arc<Entry>,
    /// The member that accepted it from its client.
    pub origin: PublicKey,
}
