//! Reading a snapshot out of a lake.

use borsh::{BorshDeserialize, BorshSerialize};
use tapestry_ledger::{Hash, Leaf, PublicKey, Revocation, Store, Summit, Time};

use crate::{
    Lake, Placement, Result, Segment, SegmentId,
    schema::{ACCOUNTS, ENTRIES, HANDOVERS},
};

/// About 2 MiB. Members compare their pages, so this is part of the protocol.
const PLACEMENTS_PER_PAGE: usize = 20_000;

/// Where some entries are, in order of id. Every member makes the same page.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize)]
pub struct PlacementPage {
    pub(super) rows: Vec<(Hash, Placement)>,
    /// Where the next page starts, if there is one.
    pub next: Option<Hash>,
}

/// Some subjects' histories, in order of subject and place.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize)]
pub struct LeafPage {
    /// Each segment's subject, entry and leaves.
    pub(crate) segments: Vec<(PublicKey, Hash, Vec<Leaf>)>,
    pub(crate) revocations: Vec<(PublicKey, Revocation)>,
    /// Where the next page starts, if there is one.
    pub next: Option<SegmentId>,
}

impl Lake {
    /// The last final block, as the start of a snapshot.
    pub fn summit(&self) -> Result<Option<Summit>> {
        let _turn = self.turn.read();
        let head = self.head()?;
        let handovers = self.db.scan(HANDOVERS, None).map(|row| row.map(|(_, proof)| proof));
        let handovers = handovers.collect::<Result<_>>()?;
        Ok(self.final_block(head.block.height)?.map(|block| Summit::new(block, handovers, head)))
    }

    /// The entries of the blocks up to `height`, from the id `from` on.
    pub fn placement_page(&self, height: u64, from: Hash) -> Result<PlacementPage> {
        let rows = self.db.scan(ENTRIES, Some(&from));
        let rows =
            rows.filter(|row| !matches!(row, Ok((_, placement)) if placement.height > height));
        let mut rows: Vec<_> = rows.take(PLACEMENTS_PER_PAGE + 1).collect::<Result<_>>()?;
        let is_over = rows.len() > PLACEMENTS_PER_PAGE;
        let next = rows.pop_if(|_| is_over).map(|(id, _)| id);
        Ok(PlacementPage { rows, next })
    }

    /// The page that starts at `from`, as it was at the block of this `time`. `segments` are the
    /// next from there on, wherever they were read; if there are none, it is the last page.
    pub fn leaf_page(
        &self,
        time: Time,
        from: SegmentId,
        segments: Vec<(SegmentId, Segment)>,
    ) -> Result<LeafPage> {
        let next = segments.last().map(|((subject, first), _)| (*subject, first + 1));
        let mut revocations = Vec::new();
        for row in self.db.scan(ACCOUNTS, Some(&from.0)) {
            let (subject, account) = row?;
            if next.is_some_and(|(last, _)| subject >= last) {
                break;
            }
            let revoked = account.revoked.filter(|revocation| revocation.witnessed <= time);
            let as_it_was =
                |now| (subject, self.recent.revocation_at(subject, time).unwrap_or(now));
            revocations.extend(revoked.map(as_it_was));
        }
        let bare = |((subject, _), Segment { entry, leaves }): (SegmentId, Segment)| {
            let is_due = leaves.first().is_some_and(|(leaf, _)| leaf.witnessed() <= time);
            is_due.then(|| (subject, entry, leaves.into_iter().map(|(leaf, _)| leaf).collect()))
        };
        Ok(LeafPage {
            segments: segments.into_iter().filter_map(bare).collect(),
            revocations,
            next,
        })
    }
}
