//! Members that have been voted out: who they are, and how one empties its own lake.

use std::{collections::BTreeMap, sync::atomic::Ordering};

use tapestry_ledger::{Finality, Hash, PublicKey, Record, Time, codec};

use crate::{
    Lake, Result,
    schema::{BUNDLES, CHORES, DEPARTURE, HANDOVERS},
};

impl Lake {
    /// Every key that was a member's before the last change of members, and about when it was last
    /// known to be. Some may still be.
    pub fn past_members(&self) -> Result<BTreeMap<PublicKey, Time>> {
        let mut keys = BTreeMap::new();
        for row in self.db.scan(HANDOVERS, None) {
            let (_, Finality { header, roster, .. }) = row?;
            keys.extend(roster.members.iter().map(|member| (member.key, header.body.time)));
        }
        Ok(keys)
    }

    /// A final block whose members do not include the keeper, once it has been voted out.
    pub fn departure(&self) -> Result<Option<Finality>> {
        self.db.get(DEPARTURE, &())
    }

    /// Whether there is a [`Lake::departure`]. No subject is assigned to such a lake.
    pub fn has_departed(&self) -> bool {
        self.departed.load(Ordering::Relaxed)
    }

    /// Sets the [`Lake::departure`], which the caller has checked. On `Ok` it is on disk.
    pub fn set_departure(&self, departure: Option<&Finality>) -> Result<()> {
        let _turn = self.turn.write();
        match departure {
            Some(proof) => self.db.batch().put(DEPARTURE, &(), proof).write()?,
            None => self.db.batch().delete(DEPARTURE, &()).write()?,
        }
        self.departed.store(departure.is_some(), Ordering::Relaxed);
        self.db.sync()
    }

    /// The commits after `after` of which we hold records, as subject, id and records, until there
    /// are `count` of them or they take `bytes`.
    pub fn bundles(
        &self,
        after: Option<(PublicKey, Hash)>,
        count: usize,
        bytes: usize,
    ) -> Result<Vec<(PublicKey, Hash, Vec<Record>)>> {
        let mut bundles = Vec::new();
        let mut read = 0;
        for row in self.db.scan(BUNDLES, after.as_ref()) {
            let (key @ (subject, entry), records) = row?;
            if Some(key) != after {
                read += codec::length(&records);
                bundles.push((subject, entry, records));
            }
            if bundles.len() >= count || read >= bytes {
                break;
            }
        }
        Ok(bundles)
    }

    /// Forgets these commits' records, which other lakes have taken.
    pub fn surrender(&self, commits: &[(PublicKey, Hash)]) -> Result<()> {
        let (_turn, mut batch) = (self.turn.write(), self.db.batch());
        commits.iter().for_each(|commit| _ = batch.delete(BUNDLES, commit));
        batch.write()
    }

    /// Forgets the pending entries and the chores, and purges every record that the lake has ever
    /// let go, since later erasures will not reach it. True once the old files are seen to be gone.
    pub fn vacate(&self) -> Result<bool> {
        let (mut backlog, mut batch) = (self.turn.write(), self.db.batch());
        backlog.clear(&mut batch);
        for chore in self.db.scan(CHORES, None) {
            batch.delete(CHORES, &chore?.0);
        }
        batch.write()?;
        drop(backlog);
        let everything =
            [&(PublicKey([0; 32]), Hash([0; 32])), &(PublicKey([0xff; 32]), Hash([0xff; 32]))];
        Ok(self.db.retire_logs()? && self.db.rewrite(BUNDLES, everything)?)
    }
}
