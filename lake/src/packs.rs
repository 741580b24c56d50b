//! Sealed records that have left for the archive, and their way back.
//!
//! A pack is one subject's, so that reading a history takes few requests, and an erasure puts
//! nobody else's records at risk. It is never changed: whatever in it is still wanted comes back to
//! the lake, the object is destroyed, and the records cool again.

use std::{collections::BTreeMap, ops::Range};

use ahash::HashMap;
use borsh::{BorshDeserialize, BorshSerialize};
use tapestry_ledger::{Fingerprint, Hash, PublicKey, Record, StoreError, Time, codec};

use crate::{
    Lake, Reclaim, Result, Segment, SegmentId,
    schema::{BUNDLES, CHORES, COOLING, PACKS},
};

/// A pack ends with the commit that takes it past either of these.
const PACK_BYTES: usize = 1024 * 1024;
const PACK_LEAVES: usize = 3000;

/// An object in the archive that holds the records of consecutive segments of one subject.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize)]
pub struct Pack {
    /// Whose they are.
    pub subject: PublicKey,
    /// The place of its first leaf.
    pub first: u64,
    /// The place after its last.
    pub end: u64,
    /// The hash of its bytes.
    pub digest: Hash,
}

/// A pack's contents: the records of each segment that has any, by its first place.
pub type Bundles = BTreeMap<u64, Vec<Record>>;

/// A pack that the lake relies on. No two overlap.
#[derive(BorshSerialize, BorshDeserialize)]
pub(crate) struct Filing {
    pub(crate) pack: Pack,
    /// How many records it holds, so that an erasure shows. Absent while it is in doubt.
    pub(crate) records: Option<u64>,
}

impl Pack {
    /// The ids of its segments.
    pub fn span(&self) -> Range<SegmentId> {
        (self.subject, self.first)..(self.subject, self.end)
    }
}

/// What a lake has of one final commit.
#[derive(Debug)]
#[non_exhaustive]
pub struct Stock {
    /// The records on its disk.
    pub records: Vec<Record>,
    /// Where the commit's records are, if those are too few.
    pub pack: Option<Pack>,
}

impl Lake {
    /// Where the records of the segment at `id` are.
    pub fn stock(&self, id @ (subject, _): SegmentId, segment: &Segment) -> Result<Stock> {
        let records = self.bundle(subject, segment.entry)?;
        if records.len() >= segment.live().count() {
            return Ok(Stock { records, pack: None });
        }
        // Both at one instant, since records move either way.
        let _turn = self.turn.read();
        Ok(Stock { records: self.bundle(subject, segment.entry)?, pack: self.pack_at(id)? })
    }

    /// The pack that holds the records of the segment at `id`.
    pub fn pack_at(&self, id @ (subject, place): SegmentId) -> Result<Option<Pack>> {
        let before = self.db.floor(PACKS, &id)?.map(|(_, filing)| filing.pack);
        Ok(before.filter(|pack| pack.subject == subject && pack.end > place))
    }

    /// Up to `count` packs from `from` on, in order of subject and place.
    pub fn packs(&self, from: SegmentId, count: usize) -> Result<Vec<Pack>> {
        let rows = self.db.scan(PACKS, Some(&from)).take(count);
        rows.map(|row| row.map(|(_, filing)| filing.pack)).collect()
    }

    /// The segments that a pack spans. The caller has thawed them: judged by only some, the pack
    /// would seem to hold records that nobody wants.
    pub fn segments_in(&self, pack: &Pack) -> Result<Vec<(SegmentId, Segment)>> {
        if self.has_cold_leaves(pack)? {
            return Err(StoreError::Io("a pack cannot be judged while its leaves are cold".into()));
        }
        self.segments_within(pack.span(), usize::MAX)
    }

    /// Those of `records` that `segment` names and that are not erased, in its order.
    pub fn sift(&self, subject: PublicKey, segment: &Segment, records: Vec<Record>) -> Vec<Record> {
        let named = |record: Record| (record.fingerprint(&self.network, subject), record);
        let mut records: HashMap<_, _> = records.into_iter().map(named).collect();
        segment.live().filter_map(|fingerprint| records.remove(&fingerprint)).collect()
    }

    /// The first segment from `from` on whose block has been evicted, and whose records have not.
    pub fn next_cooling(&self, from: SegmentId) -> Result<Option<SegmentId>> {
        Ok(self.db.scan(COOLING, Some(&from)).next().transpose()?.map(|(id, ())| id))
    }

    /// The places and contents of a pack that starts with a cooling segment, and takes along those
    /// after it that were witnessed by `until`. If there can be none, the segment stops cooling.
    pub fn draft_pack(
        &self,
        id @ (subject, first): SegmentId,
        until: Time,
    ) -> Result<Option<(Range<u64>, Bundles)>> {
        if let Some(pack) = self.pack_at(id)? {
            // They are in both places. The copy here goes once the other has been read again.
            self.doubt(&pack)?;
            return self.db.batch().delete(COOLING, &id).write().map(|()| None);
        }
        let next = self.packs(id, 1)?.pop().filter(|pack| pack.subject == subject);
        let limit = (subject, next.map_or(u64::MAX, |pack| pack.first));
        let (mut bundles, mut end, mut bytes) = (Bundles::new(), first, 0);
        for (at, segment) in self.segments_within(id..limit, PACK_LEAVES)? {
            let is_warm = segment.leaves.iter().any(|(leaf, _)| leaf.witnessed() > until);
            if at != (subject, end) || bytes >= PACK_BYTES || (is_warm && at != id) {
                break;
            }
            let records = self.sift(subject, &segment, self.bundle(subject, segment.entry)?);
            if records.len() < segment.live().count() {
                break;
            }
            bytes += codec::length(&records);
            bundles.extend((!records.is_empty()).then_some((end, records)));
            end += segment.leaves.len() as u64;
        }
        if bundles.is_empty() || !self.is_assigned(&self.head()?.roster, subject) {
            // The repair that makes it whole has it cool again.
            return self.db.batch().delete(COOLING, &id).write().map(|()| None);
        }
        Ok(Some((first..end, bundles)))
    }

    /// Takes what the archive has just given as `pack`.
    ///
    /// True if it is exactly what this lake should keep of those segments: the lake then relies on
    /// it, and drops its own copy. Otherwise every record in it that the chain names is now on this
    /// disk, and the caller should destroy the object.
    pub fn take_pack(&self, pack: &Pack, bundles: Bundles) -> Result<bool> {
        let subject = pack.subject;
        let fingerprints = |records: &[Record]| -> Vec<Fingerprint> {
            records.iter().map(|record| record.fingerprint(&self.network, subject)).collect()
        };
        let held: Vec<_> = bundles.iter().map(|(at, it)| (*at, fingerprints(it))).collect();

        let (turn, mut batch) = (self.turn.write(), self.db.batch());
        let segments = self.segments_in(pack)?;
        if self.is_assigned(&self.head()?.roster, subject)
            && is_exact(pack, &segments, &held)
            && !self.overlaps_another(pack)?
        {
            for (id, segment) in &segments {
                batch.delete(BUNDLES, &(subject, segment.entry));
                batch.delete(CHORES, id).delete(COOLING, id);
            }
            let records = Some(held.iter().map(|(_, records)| records.len() as u64).sum());
            batch.put(PACKS, &(subject, pack.first), &Filing { pack: *pack, records });
            return batch.write().map(|()| true);
        }
        for (first, records) in bundles {
            self.merge(&mut batch, (subject, first), records)?;
        }
        // Those that are not ours to keep must be passed on, and those with a gap mended.
        segments.iter().for_each(|(id, _)| _ = batch.put(CHORES, id, &()));
        self.disown(&mut batch, pack)?;
        batch.write()?;
        drop(turn);
        self.db.sync().map(|()| false)
    }

    /// Gives the disk back the room of packed records, if their `freed` bytes are worth it.
    pub fn reclaim_records(&self, freed: u64) -> Result<Reclaim> {
        let [first, last] = [0, 0xff].map(|byte| (PublicKey([byte; 32]), Hash([byte; 32])));
        self.db.reclaim(BUNDLES, [&first, &last], freed)
    }

    pub(crate) fn has_cold_leaves(&self, pack: &Pack) -> Result<bool> {
        Ok(self.stubs(pack.span())?.next().transpose()?.is_some())
    }

    fn overlaps_another(&self, pack: &Pack) -> Result<bool> {
        let last = self.db.floor(PACKS, &(pack.subject, pack.end.saturating_sub(1)))?;
        let last = last.map(|(_, filing)| filing.pack).filter(|other| other != pack);
        Ok(last.is_some_and(|other| other.subject == pack.subject && other.end > pack.first))
    }
}

/// Whether a pack spans whole segments, and `held` are their unerased records and no others.
fn is_exact(
    pack: &Pack,
    segments: &[(SegmentId, Segment)],
    held: &[(u64, Vec<Fingerprint>)],
) -> bool {
    let leaves: u64 = segments.iter().map(|(_, segment)| segment.leaves.len() as u64).sum();
    let live = segments.iter().map(|((_, at), segment)| (*at, Vec::from_iter(segment.live())));
    let live: Vec<_> = live.filter(|(_, records)| !records.is_empty()).collect();
    segments.first().is_some_and(|((_, first), _)| *first == pack.first)
        && pack.first + leaves == pack.end
        && !held.is_empty()
        && live == held
}
