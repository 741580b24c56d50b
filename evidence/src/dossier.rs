//! A history as a node sends it, and as it is once its proof has held.

use borsh::{BorshDeserialize, BorshSerialize};
use tapestry_ledger::{Flaw, History, HistoryProof, Item, Network, PublicKey, Roster, Scope, Time};

/// All that a node sent to prove a history. Nobody has checked it yet.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize)]
pub struct Dossier {
    proof: HistoryProof,
    items: Vec<Item>,
}

/// How much of the records in scope is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Depth {
    /// Their days and kinds.
    Metadata,
    /// Their sealed bytes too.
    Sealed,
}

/// A part of one subject's history, shown to be true, and whole but for its [gaps](Proven::gaps).
#[derive(Clone, Debug)]
pub struct Proven {
    pub(crate) subject: PublicKey,
    pub(crate) scope: Scope,
    pub(crate) depth: Depth,
    pub(crate) history: History,
    pub(crate) gaps: Vec<u64>,
    pub(crate) dossier: Dossier,
}

impl Dossier {
    /// A proof, and the items that followed it.
    pub fn new(proof: HistoryProof, items: Vec<Item>) -> Self {
        Self { proof, items }
    }

    /// Checks that it shows all of `subject`'s records in `scope`, to `depth`.
    pub fn check(
        self,
        network: &Network,
        subject: PublicKey,
        scope: &Scope,
        depth: Depth,
    ) -> Result<Proven, Flaw> {
        let proven = self.check_with_gaps(network, subject, scope, depth)?;
        match proven.gaps.first() {
            Some(&place) => Err(Flaw::Withheld { place }),
            None => Ok(proven),
        }
    }

    /// The same, but records of which it shows nothing become [`Proven::gaps`].
    pub fn check_with_gaps(
        self,
        network: &Network,
        subject: PublicKey,
        scope: &Scope,
        depth: Depth,
    ) -> Result<Proven, Flaw> {
        let (history, gaps) =
            self.proof.check_with_gaps(network, subject, scope, self.items.clone())?;
        let unsealed = history.records.iter().find(|found| found.sealed.is_none());
        if let Some(found) = unsealed.filter(|_| depth == Depth::Sealed) {
            return Err(Flaw::Withheld { place: found.place });
        }
        Ok(Proven { subject, scope: scope.clone(), depth, history, gaps, dossier: self })
    }
}

impl Proven {
    /// What the proof establishes.
    pub fn history(&self) -> &History {
        &self.history
    }

    /// The members as of the proof's final block.
    pub fn roster(&self) -> &Roster {
        &self.dossier.proof.finality.roster
    }

    /// The members at `time`. Where the proof skips some changes, it is the next roster that it
    /// shows, so that nobody who had left by then is among them.
    pub(crate) fn roster_at(&self, time: Time) -> &Roster {
        let ending = self.dossier.proof.handovers.iter().find(|it| it.header.body.time >= time);
        ending.map_or(self.roster(), |handover| &handover.roster)
    }

    pub(crate) fn earliest_trace(&self) -> Option<Time> {
        self.dossier.items.first().map(|item| item.leaf.witnessed())
    }

    /// The places, in order, of records that were not erased and are not shown. Their days are not
    /// known, so any of them may be in scope.
    pub fn gaps(&self) -> &[u64] {
        &self.gaps
    }

    /// What the proof establishes, without the proof.
    pub fn into_history(self) -> History {
        self.history
    }
}
