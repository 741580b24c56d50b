//! Finding the segments whose records are not as they should be.

use ahash::HashSet;
use tapestry_ledger::{Hash, Outcome, PublicKey, Roster};

use crate::{
    EVERY_SEGMENT, Lake, Result, Segment, SegmentId, Stretch, Stub,
    db::Family,
    schema::{BUNDLES, CHORES, ENTRIES},
};

/// How the records that a lake holds of a segment compare with the chain.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Condition {
    /// Held, and as witnessed.
    pub sound: usize,
    /// Held, but altered, invented or erased.
    pub wrong: usize,
    /// Witnessed and not erased, but not held.
    pub missing: usize,
}

/// A place in [`Lake::verify_tables`]'s round. The default is the start.
#[derive(Clone, Debug, Default)]
pub struct Bookmark {
    family: usize,
    key: Vec<u8>,
}

impl Lake {
    /// Checks each record that we hold of `segment` against its hash.
    pub fn examine(&self, subject: PublicKey, segment: &Segment) -> Result<Condition> {
        let held = self.bundle(subject, segment.entry)?;
        if held.is_empty() {
            return Ok(Condition { missing: segment.live().count(), ..Condition::default() });
        }
        let mut wanted: HashSet<_> = segment.live().collect();
        let sound = held
            .iter()
            .filter(|record| wanted.remove(&record.fingerprint(&self.network, subject)))
            .count();
        Ok(Condition { sound, wrong: held.len() - sound, missing: wanted.len() })
    }

    /// Whether an entry is final, and this disk holds every unerased record that it added.
    pub fn holds_all(&self, entry: Hash) -> Result<bool> {
        let Some(placement) = self.placement(entry)? else { return Ok(false) };
        let Some(id @ (subject, first)) = placement.segment else { return Ok(true) };
        if let Some(segment) = self.segment(id)? {
            return Ok(self.examine(subject, &segment)?.missing == 0);
        }
        // The disk holds no record of a cold segment, which is all of them if none is left.
        let Outcome::Applied { added } = placement.outcome else { return Ok(false) };
        let places = first..first + u64::from(added);
        Ok(self.stub_at(id)?.is_some_and(|stub| !stub.live().any(|at| places.contains(&at))))
    }

    /// Examines about `leaves` records from `from` on, and notes a chore for each segment that
    /// needs one under `roster`. Gives where to go on, until the end.
    pub fn scrub(
        &self,
        roster: &Roster,
        from: SegmentId,
        leaves: usize,
    ) -> Result<Option<SegmentId>> {
        let stretches = self.stretches(from..EVERY_SEGMENT.end, leaves)?;
        for stretch in &stretches {
            let needs_chore = match stretch {
                Stretch::Here(id, segment) => self.needs_chore(roster, *id, segment)?,
                // The chore thaws it, which finds the others.
                Stretch::Cold(stub) => {
                    self.is_assigned(roster, stub.start.0) && !self.is_packed(stub)?
                }
            };
            if needs_chore {
                self.add_chore(stretch.span().start)?;
            }
        }
        Ok(stretches.last().map(|last| last.span().end))
    }

    /// Whether we hold records of a segment that we should not, or lack some that we should hold.
    pub(crate) fn needs_chore(
        &self,
        roster: &Roster,
        id @ (subject, _): SegmentId,
        segment: &Segment,
    ) -> Result<bool> {
        let Condition { sound, wrong, missing } = self.examine(subject, segment)?;
        // A pack is checked when it is read, and moved by a review.
        let missing = if missing > 0 && self.pack_at(id)?.is_some() { 0 } else { missing };
        let misplaced = if self.is_assigned(roster, subject) { missing } else { sound };
        Ok(wrong + misplaced > 0)
    }

    /// Whether every unerased record of a cold chunk is in a pack.
    fn is_packed(&self, stub: &Stub) -> Result<bool> {
        let mut packed_until = 0;
        for place in stub.live() {
            if place >= packed_until {
                let Some(pack) = self.pack_at((stub.start.0, place))? else { return Ok(false) };
                packed_until = pack.end;
            }
        }
        Ok(true)
    }

    /// Up to `count` segments that need fetching or passing on, from `from` on.
    pub fn chores(&self, from: Option<SegmentId>, count: usize) -> Result<Vec<SegmentId>> {
        self.db.scan(CHORES, from.as_ref()).take(count).map(|row| row.map(|(id, ())| id)).collect()
    }

    /// Whether a segment is known to need attention.
    pub fn has_chore(&self, id: SegmentId) -> Result<bool> {
        self.db.has(CHORES, &id)
    }

    /// Notes that a segment needs attention.
    pub fn add_chore(&self, id: SegmentId) -> Result<()> {
        self.db.batch().put(CHORES, &id, &()).write()
    }

    /// Whether we hold all of a final entry's records, and are one of the lakes that keep them.
    ///
    /// Others forget their copies on this word. While members change, two lakes may each think the
    /// records the other's, so holding them is not enough.
    pub fn answers_for(&self, entry: Hash) -> Result<bool> {
        let _turn = self.turn.read();
        let segment = self.placement(entry)?.and_then(|placement| placement.segment);
        let roster = self.head()?.roster;
        let is_ours = segment.is_none_or(|(subject, _)| self.is_assigned(&roster, subject));
        Ok(is_ours && self.holds_all(entry)?)
    }

    /// Forgets these segments' records, which their own lakes hold, unless we have become one.
    pub fn release(&self, segments: &[(SegmentId, Segment)]) -> Result<()> {
        let (_turn, mut batch) = (self.turn.write(), self.db.batch());
        let roster = self.head()?.roster;
        for (id @ (subject, _), segment) in segments {
            if !self.is_assigned(&roster, *subject) {
                batch.delete(BUNDLES, &(*subject, segment.entry)).delete(CHORES, id);
            }
        }
        batch.write()
    }

    /// Reads about `bytes` of the chain and its state from `from` on, so that damage is found while
    /// peers can make it good. Gives where to go on, until the end. [`Lake::scrub`] reads the rest.
    pub fn verify_tables(&self, from: &Bookmark, bytes: usize) -> Result<Option<Bookmark>> {
        const FAMILIES: [Family; 3] = [Family::State, Family::Chain, Family::Index];
        Ok(match self.db.verify(FAMILIES[from.family], &from.key, bytes)? {
            Some(key) => Some(Bookmark { family: from.family, key }),
            None => Some(Bookmark { family: from.family + 1, key: Vec::new() })
                .filter(|next| next.family < FAMILIES.len()),
        })
    }

    /// How many records we hold that belong to no segment, and that no pending entry names. The
    /// caller has found records here for `accounted` segments.
    pub fn strays(&self, accounted: usize) -> Result<usize> {
        if self.db.count(BUNDLES)? == accounted {
            return Ok(0);
        }
        let (backlog, mut strays) = (self.turn.read(), 0);
        for row in self.db.scan(BUNDLES, None) {
            let ((subject, entry), records) = row?;
            let placed = self.db.get(ENTRIES, &entry)?.and_then(|placement| placement.segment);
            if placed.is_none_or(|(owner, _)| owner != subject) {
                let pending = backlog.get(entry);
                let named: HashSet<_> =
                    pending.iter().flat_map(|pending| pending.entry.body.fingerprints()).collect();
                let is_stray = |record: &&tapestry_ledger::Record| {
                    !named.contains(&record.fingerprint(&self.network, subject))
                };
                strays += records.iter().filter(is_stray).count();
            }
        }
        Ok(strays)
    }
}
