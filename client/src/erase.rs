//! Taking things back: records, grants, and the key itself.

use tapestry_evidence::Depth;
use tapestry_ledger::{
    Action, Day, Days, Entry, Erasure, Hash, MAX_RUNS, PublicKey, Run, Scope, Time,
};

use crate::{Client, EntryState, Error, Result, Settled, Wallet};

/// What an erasure would take, to show before it is done.
#[derive(Clone, Debug)]
pub struct ErasurePlan {
    days: Days,
    runs: Vec<Run>,
    records: u64,
}

impl ErasurePlan {
    /// How many records would go.
    pub fn records(&self) -> u64 {
        self.records
    }
}

impl Client {
    /// Finds the wallet's records that claim one of `days`.
    pub async fn plan_erasure(&self, wallet: &Wallet, days: Days) -> Result<ErasurePlan> {
        Scope { days, ..Scope::ALL }.check().map_err(|why| Error::Mistake(why.to_string()))?;
        let fate = match days == Days::ALL {
            true => "they are erased with the rest",
            false => "only erasing everything takes them",
        };
        let own = match self.read_own_with_gaps(wallet, Scope::ALL, Depth::Metadata, fate).await {
            Ok(own) => own,
            // Erasing everything needs no metadata, so lakes that are down or faulty cannot stop it.
            Err(_) if days == Days::ALL => {
                let never = Days { since: Day(i32::MAX), until: Day(i32::MAX) };
                let size = self.history(wallet, Scope { days: never, ..Scope::ALL }).await?.size;
                let runs = Vec::from_iter((size > 0).then_some(Run { start: 0, end: size }));
                return Ok(ErasurePlan { days, runs, records: size });
            }
            Err(error) => return Err(error),
        };
        let found = own.history().records.iter().chain(&own.history().predated);
        let mut places: Vec<_> = found
            .filter(|found| days.contains(found.metadata.day))
            .map(|found| found.place)
            .collect();
        places.extend(own.gaps().iter().filter(|_| days == Days::ALL));
        places.sort_unstable();
        Ok(ErasurePlan { days, records: places.len() as u64, runs: Run::covering(places) })
    }

    /// Erases, and waits until the erasure is final. It cannot be undone.
    pub async fn erase(&self, wallet: &Wallet, plan: &ErasurePlan) -> Result<()> {
        for runs in plan.runs.chunks(MAX_RUNS) {
            self.submit(
                wallet.key(),
                Action::Erase(Erasure { days: plan.days, runs: runs.to_vec() }),
            )
            .await?;
        }
        Ok(())
    }

    /// Has the lakes stop serving the grant of this id. What its verifier has fetched, it keeps.
    pub async fn withdraw(&self, wallet: &Wallet, grant: Hash) -> Result<Settled> {
        self.submit(wallet.key(), Action::Withdraw(grant)).await
    }

    /// Whether a node can prove that `subject` has withdrawn the grant of this id.
    pub(crate) async fn is_withdrawn(&self, subject: PublicKey, grant: Hash) -> Result<bool> {
        let withdrawal = Entry::id_of(&self.network, subject, &Action::Withdraw(grant));
        Ok(matches!(self.entry_state(withdrawal).await?, EntryState::Final { .. }))
    }

    /// Tells every verifier not to trust this key from `from` on. The key can commit no more.
    pub async fn revoke(&self, wallet: &Wallet, from: Time) -> Result<Settled> {
        self.submit(wallet.key(), Action::Revoke(from)).await
    }
}
