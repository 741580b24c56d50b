//! Writes final blocks, and does to the records what they say, in one atomic batch.

use std::collections::BTreeMap;

use ahash::{HashMap, HashSet};
use tapestry_ledger::{
    CheckedBlock, Effects, Erasure, Growth, Hash, Head, Leaf, Outcome, PublicKey, Settlement, State,
};

use crate::{
    Lake, Placement, Result, Segment, SegmentId,
    backlog::Backlog,
    db::Batch,
    schema::{
        ACCOUNTS, BLOCKS, BUNDLES, CHORES, ENTRIES, FRONTIERS, HANDOVERS, HEAD, MAP_NODES, PURGES,
        RECORDS, ROSTERS, SEGMENTS, UNSETTLED,
    },
};

/// A proof starts about this many leaves before its window, at most.
const LEAVES_PER_FRONTIER: u64 = 256;

pub(crate) fn write(lake: &Lake, backlog: &mut Backlog, settlement: Settlement) -> Result<()> {
    let mut batch = lake.db.batch();
    write_state(lake, &mut batch, &settlement);
    note_amendments(lake, &settlement)?;
    let Settlement { blocks, effects, head, .. } = settlement;
    // The braces free the rest now, before the batch is at its largest.
    let Effects { mut outcomes, growth, accounts, map_nodes, .. } = { effects };
    let mut writer = Writer::new(lake, backlog, head, batch);
    let mut growth = growth.into_iter().peekable();
    for block in &blocks {
        // An entry counts where it first appears, and that is the order of the growth.
        writer.write_entries(block, |id| {
            Some((outcomes.remove(&id)?, growth.next_if(|growth| growth.entry == id)))
        })?;
    }
    writer.finish()?;

    let recent = &lake.recent;
    accounts.into_iter().for_each(|(key, account)| recent.accounts.insert(key, account));
    map_nodes.into_iter().for_each(|(path, node)| recent.map_nodes.insert(path, node));
    Ok(())
}

/// Writes part of a snapshot at `head` as if its blocks had just become final, though not atomically.
pub(crate) fn adopt(lake: &Lake, head: Head, growth: Vec<Growth>) -> Result<()> {
    let backlog = &mut *lake.turn.write();
    let mut writer = Writer::new(lake, backlog, head, lake.db.bulk());
    growth.into_iter().try_for_each(|growth| writer.grow(growth, false).map(drop))?;
    writer.finish()
}

fn note_amendments(lake: &Lake, Settlement { effects, head, .. }: &Settlement) -> Result<()> {
    for (subject, account) in effects.accounts.iter().filter(|(_, it)| it.revoked.is_some()) {
        let former = lake.account(*subject)?.and_then(|former| former.revoked);
        if let Some(former) = former.filter(|former| Some(*former) != account.revoked) {
            lake.recent.note_amendment(*subject, head.time, former);
        }
    }
    Ok(())
}

pub(crate) fn write_subjects(batch: &mut Batch<'_>, effects: &Effects) {
    for (subject, account) in &effects.accounts {
        batch.put(ACCOUNTS, subject, account);
    }
    for (path, node) in &effects.map_nodes {
        batch.put(MAP_NODES, path, node);
    }
}

fn write_state(lake: &Lake, batch: &mut Batch<'_>, settlement: &Settlement) {
    let Settlement { blocks, effects, head, abandoned, .. } = settlement;
    for block in settlement.certified() {
        batch.put(BLOCKS, &block.block.header.body.height, &block);
    }
    for block in blocks.iter().map(CheckedBlock::checkpoint).chain(abandoned.iter().copied()) {
        batch.delete(UNSETTLED, &(block.height, block.id));
    }
    write_subjects(batch, effects);
    for handover in &effects.handovers {
        batch.put(HANDOVERS, &handover.roster.epoch, handover);
    }
    batch.put(HEAD, &(), head).put(ROSTERS, &head.roster.hash(&lake.network), &head.roster);
}

struct Writer<'a> {
    lake: &'a Lake,
    backlog: &'a mut Backlog,
    head: Head,
    batch: Batch<'a>,
    /// New and changed segments, held back because a later erasure may change them again.
    segments: BTreeMap<SegmentId, Segment>,
    /// Commits whose bundles may hold records that they should not, and their segments.
    thinned: HashMap<(PublicKey, Hash), Option<SegmentId>>,
    /// Each with its own place, for the segments that are cold.
    erasures: Vec<(SegmentId, Erasure)>,
}

impl<'a> Writer<'a> {
    fn new(lake: &'a Lake, backlog: &'a mut Backlog, head: Head, batch: Batch<'a>) -> Self {
        let (segments, thinned, erasures) = Default::default();
        Self { lake, backlog, head, batch, segments, thinned, erasures }
    }

    /// `effect` says what an entry did, unless it had been seen before.
    fn write_entries(
        &mut self,
        block: &CheckedBlock,
        mut effect: impl FnMut(Hash) -> Option<(Outcome, Option<Growth>)>,
    ) -> Result<()> {
        let (height, witnessed) = (block.header().height, block.header().time);
        for (id, entry) in block.entries() {
            let Some((outcome, growth)) = effect(id) else { continue };
            let is_whole = self.backlog.remove(&mut self.batch, id).is_some_and(|it| it.is_whole);
            let segment = growth.map(|growth| self.grow(growth, is_whole)).transpose()?;
            self.batch.put(ENTRIES, &id, &Placement { height, witnessed, outcome, segment });
            let named = entry.body.fingerprints().len() as u32;
            if named > 0 && outcome != (Outcome::Applied { added: named }) {
                self.thinned.insert((entry.signer, id), segment);
            }
        }
        Ok(())
    }

    /// Unless its entry is known to have all its records here, the disk is asked.
    fn grow(&mut self, growth: Growth, is_whole: bool) -> Result<SegmentId> {
        let Growth { subject, entry, before, leaves } = growth;
        let id @ (_, first) = (subject, before.size());
        let crosses =
            first / LEAVES_PER_FRONTIER != (first + leaves.len() as u64) / LEAVES_PER_FRONTIER;
        if let Some(leaf) = leaves.first().filter(|_| crosses) {
            self.batch.put(FRONTIERS, &(subject, (leaf.witnessed().0, first)), &before);
        }
        for leaf in &leaves {
            match leaf {
                Leaf::Record { fingerprint, .. } => {
                    _ = self.batch.put(RECORDS, &(subject, fingerprint.id), &first)
                }
                Leaf::Erasure { erasure, .. } => self.erase(subject, erasure, first)?,
            }
        }
        let segment =
            Segment { entry, leaves: leaves.into_iter().map(|leaf| (leaf, None)).collect() };
        if self.lake.keeper.is_some() && segment.live().next().is_some() {
            let is_misplaced = match (self.lake.is_assigned(&self.head.roster, subject), is_whole) {
                (is_ours, true) => !is_ours,
                (true, false) => {
                    self.lake.examine(subject, &segment)?.missing > 0
                        && self.lake.pack_at(id)?.is_none()
                }
                (false, false) => self.lake.db.has(BUNDLES, &(subject, entry))?,
            };
            if is_misplaced {
                self.batch.put(CHORES, &id, &());
            }
        }
        self.segments.insert(id, segment);
        Ok(id)
    }

    fn erase(&mut self, subject: PublicKey, erasure: &Erasure, place: u64) -> Result<()> {
        self.lake.note_review(&mut self.batch, subject);
        self.erasures.push(((subject, place), erasure.clone()));
        for run in &erasure.runs {
            self.load(subject, run.start, run.end)?;
            let covering = self.segments.range(..(subject, run.end));
            let ids: Vec<_> = covering
                .rev()
                .take_while(|((owner, first), segment)| {
                    *owner == subject && first + segment.leaves.len() as u64 > run.start
                })
                .map(|(id, _)| *id)
                .collect();
            for id @ (_, first) in ids {
                let Some(segment) = self.segments.get_mut(&id) else { continue };
                for (at, (leaf, erased_by)) in (first..).zip(&mut segment.leaves) {
                    if run.places().contains(&at)
                        && erased_by.is_none()
                        && matches!(leaf, Leaf::Record { .. })
                    {
                        *erased_by = Some(place);
                        self.thinned.insert((subject, segment.entry), Some(id));
                        // Even a lake that holds no copy now may have passed one on earlier.
                        self.batch.put(PURGES, &subject, &self.head.block.height);
                    }
                }
            }
        }
        Ok(())
    }

    /// Brings the stored segments that cover `start..end` into `self.segments`.
    fn load(&mut self, subject: PublicKey, start: u64, end: u64) -> Result<()> {
        let db = &self.lake.db;
        let before = db.last_within(SEGMENTS, (subject, 0)..(subject, start.saturating_add(1)))?;
        let from = before.map_or((subject, start), |(id, _)| id);
        for row in db.within(SEGMENTS, from..(subject, end)) {
            let (id, segment) = row?;
            self.segments.entry(id).or_insert(segment);
        }
        Ok(())
    }

    fn finish(mut self) -> Result<()> {
        self.lake.strike(&mut self.batch, &self.erasures, self.head.block.height)?;
        for (key @ (subject, _), segment) in &self.thinned {
            let Some(mut bundle) = self.lake.db.get(BUNDLES, key)? else { continue };
            let segment = segment.and_then(|id| self.segments.get(&id));
            let mut live: HashSet<_> = segment.into_iter().flat_map(Segment::live).collect();
            let held = bundle.len();
            bundle.retain(|record| live.remove(&record.fingerprint(&self.lake.network, *subject)));
            match bundle.is_empty() {
                true => self.batch.delete(BUNDLES, key),
                false => self.batch.put(BUNDLES, key, &bundle),
            };
            if bundle.len() < held {
                self.batch.put(PURGES, subject, &self.head.block.height);
            }
        }
        for (id, segment) in self.segments {
            self.batch.put(SEGMENTS, &id, &segment);
        }
        self.batch.write()
    }
}
