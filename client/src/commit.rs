//! Records to the ledger, each of them once.

use std::collections::{BTreeSet, HashSet};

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
        let (mut present, erased) = self.known(wallet, batch.metadata()).await?;
        let (mut new, mut erased_before) = (Vec::new(), 0);
        for (place, metadata) in batch.metadata().iter().enumerate() {
            let id = metadata.id(&self.network, wallet.subject());
            if erased.contains(&id) {
                erased_before += 1;
            } else if present.insert(id) {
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

    /// The ids that the ledger has on these days: those that stand, and those erased.
    ///
    /// This only saves work, since the ledger counts an id once. If the history cannot be read,
    /// everything is sent, which also restores any record that the lakes have lost.
    async fn known(
        &self,
        wallet: &Wallet,
        metadata: &[Metadata],
    ) -> Result<(HashSet<Hash>, HashSet<Hash>)> {
        let days: BTreeSet<_> = metadata.iter().map(|metadata| metadata.day).collect();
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
