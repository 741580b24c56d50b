//! Subjects whose packs must be compared with the archive's: after an erasure, a doubt or a move.
//!
//! A review lists what the archive really holds of the subject. So it also reaches objects that
//! this lake never heard of, such as those written just before a crash or after a backup.

use std::ops::Range;

use tapestry_ledger::{Hash, PublicKey};

use crate::{
    Lake, Pack, Result, SegmentId,
    db::Batch,
    packs::Filing,
    schema::{BUNDLES, CHORES, PACKS, REVIEWS},
};

/// A subject that is due for review.
#[derive(Clone, Copy, Debug)]
pub struct Review {
    /// Whose packs.
    pub subject: PublicKey,
    /// Tells this request from a later one.
    stamp: u64,
}

impl Lake {
    /// Up to `count` reviews that are due, of the subjects after `after`.
    pub fn reviews(&self, after: Option<PublicKey>, count: usize) -> Result<Vec<Review>> {
        let rows = self.db.scan(REVIEWS, after.as_ref());
        let rows = rows.filter(|row| !matches!(row, Ok((subject, _)) if Some(*subject) == after));
        rows.take(count).map(|row| row.map(|(subject, stamp)| Review { subject, stamp })).collect()
    }

    /// Whether `subject` is due for review.
    pub fn awaits_review(&self, subject: PublicKey) -> Result<bool> {
        self.db.has(REVIEWS, &subject)
    }

    /// Makes `subject` due for review.
    pub fn ask_review(&self, subject: PublicKey) -> Result<Review> {
        let (_turn, mut batch) = (self.turn.write(), self.db.batch());
        let review = self.note_review(&mut batch, subject);
        batch.write().map(|()| review)
    }

    /// Notes that all was in order, unless something has called for another review meanwhile.
    pub fn end_review(&self, review: Review) -> Result<()> {
        let _turn = self.turn.write();
        match self.db.get(REVIEWS, &review.subject)? == Some(review.stamp) {
            true => self.db.batch().delete(REVIEWS, &review.subject).write(),
            false => Ok(()),
        }
    }

    /// Has the next review read a pack that the lake relies on.
    pub fn doubt(&self, pack: &Pack) -> Result<()> {
        let (_turn, mut batch) = (self.turn.write(), self.db.batch());
        if self.relies_on(pack)? {
            batch.put(PACKS, &(pack.subject, pack.first), &Filing { pack: *pack, records: None });
            self.note_review(&mut batch, pack.subject);
        }
        batch.write()
    }

    /// A subject's packs. Each is marked true if it is ours, in no doubt, and has nothing erased.
    pub fn packs_of(&self, subject: PublicKey) -> Result<Vec<(Pack, bool)>> {
        let is_ours = self.is_assigned(&self.head()?.roster, subject);
        let mut packs = Vec::new();
        for row in self.db.scan(PACKS, Some(&(subject, 0))) {
            let (_, Filing { pack, records }) = row?;
            if pack.subject != subject {
                break;
            }
            // An erasure puts its packs in doubt, since cold leaves cannot be counted.
            if self.has_cold_leaves(&pack)? {
                packs.push((pack, is_ours && records.is_some()));
                continue;
            }
            let segments = self.segments_in(&pack)?;
            let live = segments.iter().map(|(_, segment)| segment.live().count() as u64).sum();
            packs.push((pack, is_ours && records == Some(live)));
        }
        Ok(packs)
    }

    /// Gives up a pack that the archive cannot give, once every record that it should hold is on
    /// this disk or in a pack not in doubt. Until then it is false, and those that lack are sought from
    /// other lakes: a store that lies today may give the only copy back tomorrow.
    pub fn write_off(&self, pack: &Pack) -> Result<bool> {
        let (turn, mut batch) = (self.turn.write(), self.db.batch());
        let is_ours = self.is_assigned(&self.head()?.roster, pack.subject);
        let mut is_spare = true;
        for (id, segment) in self.segments_in(pack)? {
            let is_elsewhere = match self.pack_at(id)?.filter(|other| other != pack) {
                Some(other) => {
                    let filing = self.db.get(PACKS, &(other.subject, other.first))?;
                    filing.is_some_and(|filing| filing.records.is_some())
                }
                None => false,
            };
            if !is_elsewhere && self.examine(pack.subject, &segment)?.missing > 0 {
                is_spare = false;
                batch.put(CHORES, &id, &());
            }
        }
        // Nobody will bring us another lake's records. An object that is left stays a problem.
        if is_spare || !is_ours {
            self.disown(&mut batch, pack)?;
        }
        batch.write()?;
        drop(turn);
        self.db.sync().map(|()| is_spare)
    }

    /// Stops relying on a pack that the archive no longer has, though its records may be lost.
    pub fn forget_pack(&self, pack: &Pack) -> Result<()> {
        let (_turn, mut batch) = (self.turn.write(), self.db.batch());
        self.disown(&mut batch, pack)?;
        batch.write()
    }

    /// Whether any of `subject`'s records are on this disk.
    pub fn holds_any(&self, subject: PublicKey) -> Result<bool> {
        let next = self.db.scan(BUNDLES, Some(&(subject, Hash([0; 32])))).next().transpose()?;
        Ok(next.is_some_and(|((owner, _), _)| owner == subject))
    }

    /// Stops relying on a pack. The review sees to it that the object goes, even after a crash.
    pub(crate) fn disown(&self, batch: &mut Batch<'_>, pack: &Pack) -> Result<()> {
        if self.relies_on(pack)? {
            batch.delete(PACKS, &(pack.subject, pack.first));
        }
        self.note_review(batch, pack.subject);
        Ok(())
    }

    /// Has the review that an erasure calls for read the packs that reach into `span`.
    pub(crate) fn doubt_packs_in(
        &self,
        batch: &mut Batch<'_>,
        span: Range<SegmentId>,
    ) -> Result<()> {
        let start = self.pack_at(span.start)?.map_or(span.start, |pack| pack.span().start);
        for row in self.db.within(PACKS, start..span.end) {
            let (id, filing) = row?;
            batch.put(PACKS, &id, &Filing { records: None, ..filing });
        }
        Ok(())
    }

    /// The caller has the turn, so no two requests get one stamp.
    pub(crate) fn note_review(&self, batch: &mut Batch<'_>, subject: PublicKey) -> Review {
        let stamp = self.db.sequence();
        batch.put(REVIEWS, &subject, &stamp);
        Review { subject, stamp }
    }

    fn relies_on(&self, pack: &Pack) -> Result<bool> {
        Ok(self.pack_at((pack.subject, pack.first))? == Some(*pack))
    }
}
