//! Activities to sealed records, and records to the ledger. The text goes no further than here.

use std::collections::{BTreeSet, HashSet};

use jiff::Timestamp;
use tapestry_encoder::{Encoder, Post};
use tapestry_ledger::{
    CLOCK_TOLERANCE, Days, Hash, MAX_RECORDS, Metadata, Network, Record, Scope, Submission,
};

use crate::{Client, Error, Notice, Rejection, Result, Settled, Wallet, calendar, history::Depth};

/// A node this many blocks behind is given time to catch up before we ask what it has.
const TOLERATED_LAG: u32 = 20;

/// Something that the subject wrote.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Activity {
    /// When.
    pub time: Timestamp,
    /// Its type, in lower case, such as `post`.
    pub kind: String,
    /// Its words, which never leave this machine.
    pub text: String,
    /// The same bytes whenever this activity is committed, and other bytes for any other.
    pub identity: Vec<u8>,
}

impl Activity {
    /// An activity that is told apart from others by its time, kind and text.
    pub fn new(time: Timestamp, kind: &str, text: &str) -> Self {
        let identity = tapestry_ledger::codec::encode(&(time.as_second(), kind, text));
        Self { time, kind: kind.into(), text: text.into(), identity }
    }

    /// The same activity, told apart by `identity` alone, such as its id at a service.
    #[must_use]
    pub fn identified_by(self, identity: Vec<u8>) -> Self {
        Self { identity, ..self }
    }
}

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

impl Wallet {
    /// Encodes and seals activities, with no network at hand, for [`Client::commit_sealed`].
    pub fn seal_all(
        &self,
        network: &Network,
        encoder: &Encoder,
        activities: &[Activity],
    ) -> Result<Vec<Record>> {
        self.seal_labelled(network, encoder, &self.label(network, activities)?)
    }

    fn label<'a>(
        &self,
        network: &Network,
        activities: &'a [Activity],
    ) -> Result<Vec<(Metadata, &'a Activity)>> {
        let horizon = calendar::timestamp(calendar::now().plus(CLOCK_TOLERANCE));
        let future =
            || activities.iter().map(|activity| activity.time).filter(|time| *time > horizon);
        if let Some(first) = future().min() {
            return Err(Rejection::FutureClaims { count: future().count(), first }.into());
        }
        activities
            .iter()
            .map(|activity| Ok((self.metadata(network, activity)?, activity)))
            .collect()
    }

    fn seal_labelled(
        &self,
        network: &Network,
        encoder: &Encoder,
        labelled: &[(Metadata, &Activity)],
    ) -> Result<Vec<Record>> {
        let posts: Vec<_> = labelled
            .iter()
            .map(|(_, it)| Post { time: it.time.as_second(), text: &it.text })
            .collect();
        // Turned by a secret, so that a verifier cannot look their words up with the public model.
        let vectors = encoder.keyed(&self.derive("rotation", &())).encode(&posts)?;
        let sealed = labelled.iter().zip(vectors);
        Ok(sealed
            .map(|((metadata, it), vector)| self.seal(network, metadata.clone(), it.time, vector))
            .collect())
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
        let mut labelled = wallet.label(&self.network, activities)?;
        let (mut present, erased) =
            self.known(wallet, labelled.iter().map(|(metadata, _)| metadata)).await?;
        let mut erased_before = 0;
        labelled.retain(|(metadata, _)| {
            let id = metadata.id(&self.network, wallet.subject());
            erased_before += usize::from(erased.contains(&id));
            !erased.contains(&id) && present.insert(id)
        });
        let seal =
            |batch: &[(Metadata, &Activity)]| wallet.seal_labelled(&self.network, encoder, batch);
        let done = self.commit_batches(wallet, &labelled, seal).await?;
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
            self.secure(&submission).await;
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
        metadata: impl Iterator<Item = &Metadata>,
    ) -> Result<(HashSet<Hash>, HashSet<Hash>)> {
        let days: BTreeSet<_> = metadata.map(|metadata| metadata.day).collect();
        let Some((&since, &until)) = days.first().zip(days.last()) else {
            return Ok(Default::default());
        };
        let scope = Scope { days: Days { since, until }, ..Scope::ALL };
        let recently =
            self.network.clock(calendar::now().minus(self.network.interval() * TOLERATED_LAG));
        match self.read_own(wallet, scope, Depth::Metadata, recently).await {
            Ok((history, _)) => Ok((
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
