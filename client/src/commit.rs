//! Records to the ledger, each of them once.

use std::collections::{BTreeSet, HashMap, HashSet};

use tapestry_evidence::{Batch, Depth, Proven};
use tapestry_ledger::{Days, Hash, MAX_RECORDS, Metadata, Record, Scope, Submission};

use crate::{
    Activity, Client, Document, Encoder, Error, Notice, Rejection, Result, Settled, Wallet,
    calendar,
};

/// A node this many blocks behind is given time to catch up before we ask what it has.
const TOLERATED_LAG: u32 = 20;

/// What a commit came to. The three counts add up to what was given.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Committed {
    /// New on the ledger, and final.
    pub committed: usize,
    /// On the ledger before.
    pub already_present: usize,
    /// Erased earlier. They stay erased.
    pub erased: usize,
    /// The commits that were made.
    pub commits: Vec<Settled>,
}

impl Committed {
    /// Proof of the commits, which can be checked with no node running. `None` if none was made.
    pub fn receipts(&self) -> Option<Document> {
        let receipts = Vec::from_iter(self.commits.iter().map(|commit| commit.receipt.clone()));
        (!receipts.is_empty()).then_some(Document::Receipts(receipts))
    }
}

impl Client {
    /// Encodes, seals and commits what the ledger does not have yet, and waits until it is final.
    pub async fn commit(
        &self,
        wallet: &Wallet,
        encoder: &Encoder,
        activities: &[Activity],
    ) -> Result<Committed> {
        let batch = Batch::new(wallet, &self.network, activities, calendar::now())?;
        let former = self.former_records(wallet, activities)?;
        let (present, erased) =
            self.known(wallet, batch.metadata().iter().chain(former.values())).await?;
        let id = |metadata: &Metadata| metadata.id(&self.network, wallet.subject());
        let (mut new, mut taken, mut erased_before) = (Vec::new(), HashSet::new(), 0);
        for (place, metadata) in batch.metadata().iter().enumerate() {
            let (own, former) = (id(metadata), former.get(&place).map(id));
            let is_in = |ids: &HashSet<Hash>| {
                ids.contains(&own) || former.is_some_and(|former| ids.contains(&former))
            };
            if is_in(&erased) {
                erased_before += 1;
            } else if !is_in(&present) && taken.insert(own) {
                new.push(place);
            }
        }
        let done = self.commit_batches(wallet, &new, |places| batch.seal(encoder, places)).await?;
        let already_present = activities.len() - done.committed - erased_before;
        Ok(Committed { already_present, erased: erased_before, ..done })
    }

    /// Commits records that were sealed earlier, and waits until they are final. Those that were
    /// erased stay erased, and count as already present.
    pub async fn commit_sealed(&self, wallet: &Wallet, records: &[Record]) -> Result<Committed> {
        self.commit_batches(wallet, records, |batch| Ok(batch.to_vec())).await
    }

    async fn commit_batches<T>(
        &self,
        wallet: &Wallet,
        items: &[T],
        seal: impl Fn(&[T]) -> Result<Vec<Record>>,
    ) -> Result<Committed> {
        let (total, mut accepted, mut settled) = (items.len(), 0, 0);
        let mut sent = Vec::new();
        for batch in items.chunks(MAX_RECORDS) {
            self.tell(Notice::Progress { total, accepted, settled });
            let submission = Submission::commit(wallet.key(), &self.network, seal(batch)?);
            sent.push((self.send(&submission).await?, submission));
            accepted += batch.len();
        }
        let mut done = Committed::default();
        for (was_there, submission) in sent {
            self.tell(Notice::Progress { total, accepted, settled });
            let commit = self.settle(&submission).await?;
            self.secure(&submission, &commit.receipt).await;
            settled += submission.records.len();
            done.committed +=
                if was_there { 0 } else { submission.records.len().min(commit.added as usize) };
            done.commits.push(commit);
        }
        self.tell(Notice::Progress { total, accepted, settled });
        Ok(Committed { already_present: total - done.committed, ..done })
    }

    /// The records that were [formerly](Activity::formerly) made of activities, by their places.
    fn former_records(
        &self,
        wallet: &Wallet,
        activities: &[Activity],
    ) -> Result<HashMap<usize, Metadata>> {
        let now = calendar::now();
        let former = |(place, activity): (usize, &Activity)| {
            // One that lies ahead was refused.
            Some((place, *activity.formerly.clone().filter(|former| !former.is_early(now))?))
        };
        let (places, former): (Vec<_>, Vec<_>) =
            activities.iter().enumerate().filter_map(former).unzip();
        let batch = Batch::new(wallet, &self.network, &former, now)?;
        Ok(places.into_iter().zip(batch.metadata().iter().cloned()).collect())
    }

    /// The ids that the ledger has on these days: those that stand, and those erased.
    ///
    /// The ledger counts an id once, so this matters only for former records. If the history cannot
    /// be read, everything is sent, which also restores any record that the lakes have lost.
    async fn known(
        &self,
        wallet: &Wallet,
        metadata: impl Iterator<Item = &Metadata>,
    ) -> Result<(HashSet<Hash>, HashSet<Hash>)> {
        let days: BTreeSet<_> = metadata.map(|metadata| metadata.day).collect();
        let Some((&since, &until)) = days.first().zip(days.last()) else {
            return Ok(Default::default());
        };
        let scope = Scope { days: Days { since, until }, ..Scope::ALL };
        let recently =
            self.network.clock(calendar::now().minus(self.network.interval() * TOLERATED_LAG));
        match self
            .read_own(wallet, scope, Depth::Metadata, recently)
            .await
            .map(Proven::into_history)
        {
            Ok(history) => Ok((
                history.records.iter().map(|found| found.id).collect(),
                history.tombstones.into_iter().flat_map(|tombstone| tombstone.records).collect(),
            )),
            Err(Error::Rejected(why @ Rejection::Node { .. })) => {
                self.tell(Notice::Warning(format!("{why}; sending every record again")));
                Ok(Default::default())
            }
            Err(Error::Unreachable(_) | Error::Rejected(_)) => Ok(Default::default()),
            Err(error) => Err(error),
        }
    }
}
