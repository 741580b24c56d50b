//! Taking records in, giving them out, and forgetting them.

use std::{collections::BTreeMap, sync::Arc};

use tapestry_ledger::{Action, Hash, PublicKey, Record, Roster, State, Submission, Verified};

use crate::{
    Lake, Pending, Result, SegmentId,
    backlog::Waiting,
    db::Batch,
    schema::{BUNDLES, CHORES, COOLING, RECORDS},
};

/// An entry to keep until it is final, with records that it names.
#[derive(Clone, Debug)]
pub struct Parcel {
    /// The entry.
    pub entry: Verified<Action>,
    /// Its records, checked against it. Those that the chain has already may be left out.
    pub records: Arc<Vec<Record>>,
    /// The member that accepted it from its client.
    pub origin: PublicKey,
}

impl Lake {
    /// On `Ok` the parcels are on disk, and it says of each whether its entry is final already. A
    /// record that the chain has goes to its own segment, which heals a lake that lacks it, or is
    /// dropped if it was erased.
    pub fn keep(&self, parcels: &[Parcel]) -> Result<Vec<bool>> {
        let mut backlog = self.turn.write();
        let (mut batch, mut arrivals) = (self.db.batch(), Vec::new());
        let mut known: BTreeMap<SegmentId, Vec<Record>> = BTreeMap::new();
        let mut are_final = Vec::with_capacity(parcels.len());
        for Parcel { entry, records, origin } in parcels {
            let new = self.set_aside_known(entry.signer, records, &mut known)?;
            let is_final = self.has_entry(entry.id())?;
            if !is_final {
                let pending = Pending { entry: entry.shared(), origin: *origin };
                let held = self.keep_bundle(&mut batch, (entry.signer, entry.id()), new)?;
                let is_whole = held == entry.body.fingerprints().len();
                arrivals.push((entry.id(), Waiting { pending, is_whole }));
            }
            are_final.push(is_final);
        }
        for (id, records) in known {
            if self.merge(&mut batch, id, records)? {
                batch.put(CHORES, &id, &());
            }
        }
        backlog.add(&mut batch, arrivals);
        batch.write()?;
        drop(backlog);
        self.db.sync().map(|()| are_final)
    }

    /// Adds to each segment those of the records that the chain names there, and ends the chores
    /// of the `complete` ones. On `Ok` they are on disk.
    pub fn restore(
        &self,
        found: Vec<(SegmentId, Vec<Record>)>,
        complete: &[SegmentId],
    ) -> Result<()> {
        let turn = self.turn.write();
        let mut batch = self.db.batch();
        for (id, records) in found {
            if self.merge(&mut batch, id, records)? {
                batch.put(CHORES, &id, &());
            }
        }
        complete.iter().for_each(|id| _ = batch.delete(CHORES, id));
        batch.write()?;
        drop(turn);
        self.db.sync()
    }

    /// Like [`Lake::restore`], for records whose sender will forget them. False if any belong to a
    /// cold segment, and so were not taken.
    pub fn receive(&self, gifts: Vec<(SegmentId, Vec<Record>)>) -> Result<bool> {
        let (turn, mut batch) = (self.turn.write(), self.db.batch());
        let mut are_taken = true;
        for (id, records) in gifts {
            are_taken &= self.stub_at(id)?.is_none();
            if self.merge(&mut batch, id, records)? {
                batch.put(CHORES, &id, &());
            }
        }
        batch.write()?;
        drop(turn);
        self.db.sync().map(|()| are_taken)
    }

    /// The entries that are not final yet.
    pub fn pending(&self) -> Vec<(Hash, Pending)> {
        self.turn.read().iter().map(|(id, pending)| (id, pending.clone())).collect()
    }

    /// A pending entry, with its records.
    pub fn submission(&self, id: Hash) -> Result<Option<Submission>> {
        let backlog = self.turn.read();
        let Some(Pending { entry, .. }) = backlog.get(id).cloned() else { return Ok(None) };
        let records = self.bundle(entry.signer, id)?;
        Ok(Some(Submission { entry: Arc::unwrap_or_clone(entry), records }))
    }

    /// The records that we hold of a commit, final or not, as they are on disk.
    pub fn bundle(&self, subject: PublicKey, entry: Hash) -> Result<Vec<Record>> {
        Ok(self.db.get(BUNDLES, &(subject, entry))?.unwrap_or_default())
    }

    /// Whether this is one of `subject`'s lakes.
    pub fn is_assigned(&self, roster: &Roster, subject: PublicKey) -> bool {
        let lakes = roster.lakes(&self.network, subject);
        let lakes = &lakes[..roster.replicas(&self.network)];
        self.keeper.is_some_and(|keeper| lakes.contains(&keeper)) && !self.has_departed()
    }

    /// Gives the records that the chain does not have, and adds the rest to `known`.
    fn set_aside_known(
        &self,
        subject: PublicKey,
        records: &Arc<Vec<Record>>,
        known: &mut BTreeMap<SegmentId, Vec<Record>>,
    ) -> Result<Arc<Vec<Record>>> {
        let key = |record: &Record| (subject, record.metadata.id(&self.network, subject));
        let segments = self.db.get_many(RECORDS, &records.iter().map(key).collect::<Vec<_>>())?;
        if segments.iter().all(Option::is_none) {
            return Ok(records.clone());
        }
        let mut new = Vec::new();
        for (record, first) in records.iter().zip(segments) {
            let heap = first.map_or(&mut new, |first| known.entry((subject, first)).or_default());
            heap.push(record.clone());
        }
        Ok(new.into())
    }

    /// Gives the number of the entry's records that are now here.
    fn keep_bundle(
        &self,
        batch: &mut Batch<'_>,
        key: (PublicKey, Hash),
        mut records: Arc<Vec<Record>>,
    ) -> Result<usize> {
        // Added to, never replaced: a member must not be able to thin a bundle by sending it again.
        if let Some(held) = self.db.get(BUNDLES, &key)? {
            let records = Arc::make_mut(&mut records);
            records.retain(|record| !held.contains(record));
            records.extend(held);
        }
        if !records.is_empty() {
            batch.put(BUNDLES, &key, &*records);
        }
        Ok(records.len())
    }

    /// True if the segment needs a chore: what we hold has changed, or it is cold and in no pack.
    /// Records cannot be checked against a cold one, so the chore thaws it for the next offer.
    pub(crate) fn merge(
        &self,
        batch: &mut Batch<'_>,
        id: SegmentId,
        offered: Vec<Record>,
    ) -> Result<bool> {
        let (subject, _) = id;
        let Some(segment) = self.segment(id)? else {
            return Ok(self.stub_at(id)?.is_some() && self.pack_at(id)?.is_none());
        };
        let held = self.bundle(subject, segment.entry)?;
        let bundle = self.sift(subject, &segment, held.iter().cloned().chain(offered).collect());
        if bundle != held {
            batch.put(BUNDLES, &(subject, segment.entry), &bundle);
            // Records that come after their block has gone would else stay for ever.
            let evicted = self.evicted_height()?;
            if evicted > 0 && self.placement(segment.entry)?.is_some_and(|it| it.height <= evicted)
            {
                batch.put(COOLING, &id, &());
            }
        }
        Ok(bundle != held)
    }
}
