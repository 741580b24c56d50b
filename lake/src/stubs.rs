//! Leaves that are in the archive alone: what stands in for them, and their way back.
//!
//! A *chunk* is some consecutive segments of one subject. It is wholly in `SEGMENTS`, or wholly
//! *cold*, with a stub in its place. A cold segment has no records on this disk, so an erasure has
//! only its stub to mark. Whatever else would change it must thaw its chunk first.

use std::{collections::BTreeMap, ops::Range};

use borsh::{BorshDeserialize, BorshSerialize};
use tapestry_ledger::{Erasure, Hash, Leaf, PublicKey, Run};

use crate::{
    Lake, Result, Segment, SegmentId,
    db::{Batch, Table},
    schema::{CHORES, COPIED, PURGES, RIPE, SEGMENTS, STUBS},
};

/// The ids of all segments.
pub const EVERY_SEGMENT: Range<SegmentId> =
    (PublicKey([0; 32]), 0)..(PublicKey([0xff; 32]), u64::MAX);

/// Consecutive segments of one subject, without their erasures, so that it never changes.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Chunk {
    start: SegmentId,
    /// Each one's entry and leaves.
    segments: Vec<(Hash, Vec<Leaf>)>,
}

/// Where a chunk's bytes are in the archive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Extent {
    /// The hash of the object.
    pub sheaf: Hash,
    /// How far into it they start.
    pub offset: u64,
    /// How many there are.
    pub length: u64,
    /// Their own hash, so that they can be read and checked without the rest.
    pub digest: Hash,
}

/// What a lake keeps of a chunk that is in the archive.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Stub {
    /// Its first segment.
    pub start: SegmentId,
    /// The place after its last leaf.
    pub end: u64,
    /// Where it is.
    pub extent: Extent,
    /// The leaves that stand for no live record, in order, each with the place of its erasure.
    /// An erasure's own leaf is one of them.
    gone: Vec<(Run, u64)>,
}

/// A part of a subject's tree, as a lake has it.
#[derive(Debug)]
pub enum Stretch {
    /// A segment on its disk.
    Here(SegmentId, Segment),
    /// A chunk in its archive.
    Cold(Stub),
}

impl Chunk {
    /// The chunk of `segments`, which follow each other from `start` on.
    pub fn new(start: SegmentId, segments: impl IntoIterator<Item = Segment>) -> Self {
        let bare = |it: Segment| (it.entry, it.leaves.into_iter().map(|(leaf, _)| leaf).collect());
        Self { start, segments: segments.into_iter().map(bare).collect() }
    }

    /// The ids of its segments.
    pub fn span(&self) -> Range<SegmentId> {
        let (subject, first) = self.start;
        let leaves: usize = self.segments.iter().map(|(_, leaves)| leaves.len()).sum();
        self.start..(subject, first.saturating_add(leaves as u64))
    }
}

impl Stub {
    pub(crate) fn new(chunk: &Chunk, extent: Extent) -> Self {
        Self { start: chunk.start, end: chunk.span().end.1, extent, gone: Vec::new() }
    }

    /// The ids of its segments.
    pub fn span(&self) -> Range<SegmentId> {
        self.start..(self.start.0, self.end)
    }

    /// The segments of its `chunk`, with the erasures that it knows of.
    pub fn unfold(&self, chunk: Chunk) -> Vec<(SegmentId, Segment)> {
        let (subject, mut next) = self.start;
        let mut marks = self.marks().into_iter();
        let mut mark = |leaf| {
            let erased_by = marks.next().flatten().filter(|_| matches!(leaf, Leaf::Record { .. }));
            (leaf, erased_by)
        };
        let segment = |(entry, leaves): (Hash, Vec<Leaf>)| {
            let id = (subject, next);
            next += leaves.len() as u64;
            (id, Segment { entry, leaves: leaves.into_iter().map(&mut mark).collect() })
        };
        chunk.segments.into_iter().map(segment).collect()
    }

    /// The places of its records that have not been erased.
    pub(crate) fn live(&self) -> impl Iterator<Item = u64> + use<> {
        (self.start.1..).zip(self.marks()).filter_map(|(at, mark)| mark.is_none().then_some(at))
    }

    /// Takes over the erasures of its `segments`.
    pub(crate) fn remember(&mut self, segments: &[(SegmentId, Segment)]) {
        let leaves = segments.iter().flat_map(|(_, segment)| &segment.leaves);
        self.set_marks((self.start.1..).zip(leaves).map(|(at, leaf)| match leaf {
            (Leaf::Record { .. }, erased_by) => *erased_by,
            (Leaf::Erasure { .. }, _) => Some(at),
        }));
    }

    /// Marks the live records of `run` as erased by the leaf at `place`. True if there were any.
    fn strike(&mut self, run: Run, place: u64) -> bool {
        let (mut marks, mut has_struck) = (self.marks(), false);
        for (at, mark) in (self.start.1..).zip(&mut marks) {
            if mark.is_none() && run.places().contains(&at) {
                *mark = Some(place);
                has_struck = true;
            }
        }
        self.set_marks(marks);
        has_struck
    }

    /// `gone`, with one item for each leaf.
    fn marks(&self) -> Vec<Option<u64>> {
        let mut marks = vec![None; (self.end - self.start.1) as usize];
        let index = |place: u64| (place - self.start.1) as usize;
        for (run, erasure) in &self.gone {
            marks[index(run.start)..index(run.end)].fill(Some(*erasure));
        }
        marks
    }

    fn set_marks(&mut self, marks: impl IntoIterator<Item = Option<u64>>) {
        self.gone.clear();
        for (at, mark) in (self.start.1..).zip(marks) {
            match (mark, self.gone.last_mut()) {
                (Some(erasure), Some((run, by))) if *by == erasure && run.end == at => run.end += 1,
                (Some(erasure), _) => self.gone.push((Run { start: at, end: at + 1 }, erasure)),
                (None, _) => {}
            }
        }
    }
}

impl Stretch {
    /// The ids that it covers.
    pub fn span(&self) -> Range<SegmentId> {
        match self {
            Self::Here(id @ (subject, first), it) => {
                *id..(*subject, first + it.leaves.len() as u64)
            }
            Self::Cold(stub) => stub.span(),
        }
    }
}

impl Lake {
    /// The segments in `span` and the cold chunks that reach into it, as they are at one instant:
    /// in order, until they hold `leaves` of the span's.
    pub fn stretches(&self, span: Range<SegmentId>, leaves: usize) -> Result<Vec<Stretch>> {
        let count = |Range { start, end }: Range<SegmentId>| end.1 - start.max(span.start).1;
        let _turn = self.turn.read();
        let (mut found, mut until, mut cold) = (Vec::new(), span.end, 0);
        for stub in self.stubs(span.clone())? {
            let stub = stub?;
            cold += count(stub.span());
            until = if cold >= leaves as u64 { stub.start } else { until };
            found.push(Stretch::Cold(stub));
            if cold >= leaves as u64 {
                break;
            }
        }
        let here = self.segments_within(span.start..until, leaves)?;
        found.extend(here.into_iter().map(|(id, segment)| Stretch::Here(id, segment)));
        found.sort_by_key(|stretch| stretch.span().start);
        let mut total = 0;
        found.retain(|stretch| {
            let has_room = total < leaves as u64;
            total += count(stretch.span());
            has_room
        });
        Ok(found)
    }

    /// The stubs of the cold chunks that reach into `span`, in order.
    pub fn stubs(&self, span: Range<SegmentId>) -> Result<impl Iterator<Item = Result<Stub>>> {
        let start = self.stub_at(span.start)?.map_or(span.start, |stub| stub.start);
        Ok(self.db.within(STUBS, start..span.end).map(|row| row.map(|(_, stub)| stub)))
    }

    /// The stub that stands in for the leaf at `id`, if that is cold.
    pub fn stub_at(&self, id: SegmentId) -> Result<Option<Stub>> {
        self.covering(STUBS, id)
    }

    /// Puts a cold chunk's segments back on the disk, with a chore for each that needs one. The
    /// caller has checked it against its stub's hash.
    pub fn thaw(&self, chunk: Chunk) -> Result<()> {
        let (_turn, mut batch) = (self.turn.write(), self.db.batch());
        let stub = self.db.get(STUBS, &chunk.start)?;
        let Some(stub) = stub.filter(|stub| stub.span() == chunk.span()) else { return Ok(()) };
        let roster = self.head()?.roster;
        for (id, segment) in stub.unfold(chunk) {
            if self.needs_chore(&roster, id, &segment)? {
                batch.put(CHORES, &id, &());
            }
            batch.put(SEGMENTS, &id, &segment).put(RIPE, &id, &());
        }
        batch.delete(STUBS, &stub.start).put(COPIED, &stub.start, &stub).write()
    }

    /// Does to the cold chunks what the erasures at these places say. It waits for no store.
    pub(crate) fn strike(
        &self,
        batch: &mut Batch<'_>,
        erasures: &[(SegmentId, Erasure)],
        height: u64,
    ) -> Result<()> {
        let mut struck = BTreeMap::new();
        for ((subject, place), erasure) in erasures {
            for run in &erasure.runs {
                let span = (*subject, run.start)..(*subject, run.end);
                self.doubt_packs_in(batch, span.clone())?;
                for stub in self.stubs(span)? {
                    let stub = stub?;
                    if struck.entry(stub.start).or_insert(stub).strike(*run, *place) {
                        // The records have left, but old files may still have their bytes.
                        batch.put(PURGES, subject, &height);
                    }
                }
            }
        }
        struck.iter().for_each(|(start, stub)| _ = batch.put(STUBS, start, stub));
        Ok(())
    }

    pub(crate) fn covering(
        &self,
        table: Table<SegmentId, Stub>,
        (subject, place): SegmentId,
    ) -> Result<Option<Stub>> {
        let last = self.db.last_within(table, (subject, 0)..(subject, place.saturating_add(1)))?;
        Ok(last.map(|(_, stub)| stub).filter(|stub| stub.end > place))
    }
}
