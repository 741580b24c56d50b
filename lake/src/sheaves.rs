//! Old leaves on their way to the archive.
//!
//! A *sheaf* is an object with the chunks of many subjects, so that small histories cost few
//! uploads. It holds only what the chain shows, so no erasure need reach it.

use std::ops::Range;

use tapestry_ledger::{Hash, PublicKey, Roster, Time, codec};

use crate::{
    Chunk, EVERY_SEGMENT, Extent, Lake, Reclaim, Result, Segment, SegmentId, Stub,
    db::Table,
    schema::{BUNDLES, CHORES, COOLING, COPIED, RIPE, SEGMENTS, SHEAVES, STUBS},
};

/// A chunk ends with the segment that takes it to this many leaves, or to `CHUNK_BYTES`.
pub const CHUNK_LEAVES: usize = 1000;
const CHUNK_BYTES: usize = 128 * 1024;
/// A sheaf ends with the chunk that takes it past this.
const SHEAF_BYTES: usize = 1024 * 1024;
/// The most ripe segments that one draft starts a chunk at, or passes over.
const TRIES_AT_ONCE: usize = 8192;
/// Each costs a request to the store.
const COPIED_AT_ONCE: usize = 16;

/// The next leaves that can leave the disk.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Harvest {
    /// Those that need a sheaf.
    pub chunks: Vec<Chunk>,
    /// Those that are in one already.
    pub copied: Vec<Stub>,
    /// Where to go on, until the end.
    pub next: Option<SegmentId>,
}

impl Lake {
    /// About a sheaf of the segments from `from` on whose blocks have been evicted. Each takes
    /// along those after it that were witnessed by `until`.
    pub fn harvest(&self, mut from: SegmentId, until: Time) -> Result<Harvest> {
        let (roster, mut harvest, mut bytes) = (self.head()?.roster, Harvest::default(), 0);
        for _ in 0..TRIES_AT_ONCE {
            let ripe = self.db.scan(RIPE, Some(&from)).next().transpose()?;
            let Some((id @ (subject, first), ())) = ripe else { return Ok(harvest) };
            from = (subject, first + 1);
            if self.is_busy(subject)? {
                from = (subject, u64::MAX);
            } else if let Some(stub) = self.covering(COPIED, id)? {
                from = stub.span().end;
                harvest.copied.extend(self.leavers(&roster, &stub)?.map(|_| stub));
            } else if let Some(chunk) = self.draft_chunk(&roster, id, until)? {
                from = chunk.span().end;
                bytes += codec::length(&chunk);
                harvest.chunks.push(chunk);
            }
            if bytes >= SHEAF_BYTES || harvest.copied.len() >= COPIED_AT_ONCE {
                break;
            }
        }
        Ok(Harvest { next: Some(from), ..harvest })
    }

    /// Notes where the chunks of one sheaf are, in order. They stay here until they are shed.
    pub fn note_sheaf(&self, chunks: &[Chunk], extents: &[Extent]) -> Result<Vec<Stub>> {
        let stubs: Vec<_> = chunks.iter().zip(extents).map(|(it, at)| Stub::new(it, *at)).collect();
        let mut batch = self.db.batch();
        if let Some((first, last)) = stubs.first().zip(stubs.last()) {
            batch.put(SHEAVES, &first.extent.sheaf, &(first.start, last.span().end));
        }
        stubs.iter().for_each(|stub| _ = batch.put(COPIED, &stub.start, stub));
        batch.write().map(|()| stubs)
    }

    /// Lets go of a chunk that the caller has just read back. False if it must stay for now.
    pub fn shed(&self, mut stub: Stub) -> Result<bool> {
        let (_turn, mut batch) = (self.turn.write(), self.db.batch());
        let Some(segments) = self.leavers(&self.head()?.roster, &stub)? else { return Ok(false) };
        // An erasure that has come meanwhile is about to need them.
        if self.awaits_review(stub.start.0)? {
            return Ok(false);
        }
        stub.remember(&segments);
        segments.iter().for_each(|(id, _)| _ = batch.delete(SEGMENTS, id).delete(RIPE, id));
        batch.delete(COPIED, &stub.start).put(STUBS, &stub.start, &stub).write().map(|()| true)
    }

    /// Whether all that the evicted blocks brought has followed them, and no review is due.
    pub fn is_harvested(&self) -> Result<bool> {
        Ok(self.next_cooling(EVERY_SEGMENT.start)?.is_none()
            && self.db.scan(RIPE, None).next().transpose()?.is_none()
            && self.reviews(None, 1)?.is_empty())
    }

    /// The sheaves that the lake relies on, from the hash `from` on, in order.
    pub fn sheaves(&self, from: Hash) -> impl Iterator<Item = Result<Hash>> {
        self.db.scan(SHEAVES, Some(&from)).map(|row| row.map(|(sheaf, _)| sheaf))
    }

    /// Stops relying on a sheaf, so that its leaves go into another. While any of its chunks are
    /// cold it changes nothing, and gives those.
    pub fn write_off_sheaf(&self, sheaf: Hash) -> Result<Vec<Stub>> {
        let Some((start, end)) = self.db.get(SHEAVES, &sheaf)? else { return Ok(Vec::new()) };
        let its_own = |table: Table<SegmentId, Stub>| -> Result<Vec<Stub>> {
            let stubs = self.db.within(table, start..end).map(|row| row.map(|(_, stub)| stub));
            stubs.filter(|it| !it.as_ref().is_ok_and(|stub| stub.extent.sheaf != sheaf)).collect()
        };
        let cold = its_own(STUBS)?;
        if cold.is_empty() {
            let mut batch = self.db.batch();
            its_own(COPIED)?.iter().for_each(|stub| _ = batch.delete(COPIED, &stub.start));
            batch.delete(SHEAVES, &sheaf).write()?;
        }
        Ok(cold)
    }

    /// Gives the disk back the room of cold leaves, if their `freed` bytes are worth it.
    pub fn reclaim_leaves(&self, freed: u64) -> Result<Reclaim> {
        self.db.reclaim(SEGMENTS, [&EVERY_SEGMENT.start, &EVERY_SEGMENT.end], freed)
    }

    /// Its records go first, so that its leaves make few chunks, and need not come back.
    fn is_busy(&self, subject: PublicKey) -> Result<bool> {
        let cooling = self.db.within(COOLING, all_of(subject)).next().transpose()?;
        Ok(cooling.is_some() || self.awaits_review(subject)?)
    }

    fn draft_chunk(&self, roster: &Roster, id: SegmentId, until: Time) -> Result<Option<Chunk>> {
        let (subject, mut end) = id;
        let copied = self.db.within(COPIED, id..all_of(subject).end).next().transpose()?;
        let limit = copied.map_or(all_of(subject).end, |(start, _)| start);
        let (mut segments, mut bytes) = (Vec::new(), 0);
        for row in self.db.within(SEGMENTS, id..limit) {
            let (at, segment) = row?;
            let is_young = at != id && segment.leaves.iter().any(|it| it.0.witnessed() > until);
            if at != (subject, end) || is_young || !self.may_leave(roster, at, &segment)? {
                break;
            }
            end += segment.leaves.len() as u64;
            bytes += codec::length(&segment);
            segments.push(segment);
            if end - id.1 >= CHUNK_LEAVES as u64 || bytes >= CHUNK_BYTES {
                break;
            }
        }
        if segments.is_empty() {
            // It may have been shed just as its block was evicted.
            let _turn = self.turn.read();
            if !self.db.has(SEGMENTS, &id)? {
                self.db.batch().delete(RIPE, &id).write()?;
            }
            return Ok(None);
        }
        Ok(Some(Chunk::new(id, segments)))
    }

    /// A chunk's segments, if all are here and may leave.
    fn leavers(&self, roster: &Roster, stub: &Stub) -> Result<Option<Vec<(SegmentId, Segment)>>> {
        let segments = self.segments_within(stub.span(), usize::MAX)?;
        for (id, segment) in &segments {
            if !self.may_leave(roster, *id, segment)? {
                return Ok(None);
            }
        }
        let leaves: usize = segments.iter().map(|(_, segment)| segment.leaves.len()).sum();
        Ok((stub.start.1 + leaves as u64 == stub.end).then_some(segments))
    }

    /// Only once its records are where they should be, and that is not this disk.
    fn may_leave(&self, roster: &Roster, id: SegmentId, segment: &Segment) -> Result<bool> {
        Ok(!self.db.has(BUNDLES, &(id.0, segment.entry))?
            && !self.db.has(CHORES, &id)?
            && !self.needs_chore(roster, id, segment)?)
    }
}

fn all_of(subject: PublicKey) -> Range<SegmentId> {
    (subject, 0)..(subject, u64::MAX)
}
