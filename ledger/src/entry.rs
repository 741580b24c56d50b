//! What blocks carry.

use std::ops::Range;

use borsh::{BorshDeserialize, BorshSerialize};

use crate::{
    Change, Days, Finality, Fingerprint, Hash, Invalid, Network, Resolution, Signed, Statement,
    Time, Vote, roster::MAX_MEMBERS,
};

/// The most records under one signature.
pub const MAX_RECORDS: usize = 1000;
/// The most runs in one erasure.
pub const MAX_RUNS: usize = 4000;

/// A signed [`Action`].
pub type Entry = Signed<Action>;

/// What a subject or a member asks of the ledger.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
#[non_exhaustive]
pub enum Action {
    /// The signer adds records to its history.
    Commit(Vec<Fingerprint>),
    /// The signer has the lakes forget some of its records.
    Erase(Erasure),
    /// The signer's key is not to be trusted from this time on.
    Revoke(Time),
    /// The lakes are to stop honouring the signer's permit of this id.
    Withdraw(Hash),
    /// A member votes for a change of membership, or a newcomer consents to its own.
    Ballot(Ballot),
    /// A member shows that a block naming the incoming members is final.
    Handover(Box<Finality>),
    /// A member shows two conflicting votes by one key.
    Accuse(Box<[Vote; 2]>),
    /// A block's miner carries out what the members have voted for.
    Enact(Resolution),
}

/// Names records to erase.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Erasure {
    /// The days that the subject says the records claimed. Once they are gone nobody can check.
    pub days: Days,
    /// Their places in the subject's tree.
    pub runs: Vec<Run>,
}

/// Neighbouring leaves of a subject's tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Run {
    /// The first leaf.
    pub start: u64,
    /// One past the last.
    pub end: u64,
}

/// A member's vote on membership. It replaces the member's earlier one.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Ballot {
    /// The roster's epoch, so that an old ballot cannot count again.
    pub epoch: u64,
    /// What the member wants.
    pub change: Change,
    /// Lets a member return to a change that it voted for before.
    pub cast: Time,
}

impl Action {
    /// The records that the action names.
    pub fn fingerprints(&self) -> &[Fingerprint] {
        match self {
            Self::Commit(fingerprints) => fingerprints,
            _ => &[],
        }
    }
}

impl Statement for Action {
    const DOMAIN: &'static str = "entry";

    fn check(&self, network: &Network) -> Result<(), Invalid> {
        match self {
            Self::Commit(records) if (1..=MAX_RECORDS).contains(&records.len()) => Ok(()),
            Self::Commit(records) => {
                Err(Invalid::RecordCount { count: records.len(), limit: MAX_RECORDS })
            }
            Self::Erase(erasure) => erasure.check(),
            Self::Revoke(_) | Self::Withdraw(_) | Self::Enact(_) => Ok(()),
            Self::Ballot(ballot) => ballot.change.check(),
            Self::Handover(finality) => {
                // Bounds the entry's size, so that it fits in a block.
                let Finality { roster, certificate, .. } = &**finality;
                crate::roster::check_members(&roster.members)?;
                crate::roster::check_members(roster.incoming.as_deref().unwrap_or_default())?;
                let few = certificate.signatures.len() <= 2 * MAX_MEMBERS;
                few.then_some(()).ok_or(Invalid::Signers)
            }
            Self::Accuse(votes) => {
                let [first, second] = &**votes;
                if first.signer != second.signer || !first.body.conflicts_with(second.body) {
                    return Err(Invalid::NoConflict);
                }
                first.check(network).and(second.check(network)).map(drop)
            }
        }
    }
}

impl Erasure {
    fn check(&self) -> Result<(), Invalid> {
        if self.days.since > self.days.until {
            return Err(Invalid::DaysReversed);
        }
        let sound = (1..=MAX_RUNS).contains(&self.runs.len())
            && self.runs.iter().all(|run| run.start < run.end)
            && self.runs.windows(2).all(|pair| pair[0].end < pair[1].start);
        sound.then_some(()).ok_or(Invalid::Runs { limit: MAX_RUNS })
    }
}

impl Run {
    /// The fewest runs that cover the ascending `places`.
    pub fn covering(places: impl IntoIterator<Item = u64>) -> Vec<Self> {
        let mut runs: Vec<Self> = Vec::new();
        for place in places {
            match runs.last_mut() {
                Some(run) if run.end == place => run.end += 1,
                _ => runs.push(Self { start: place, end: place + 1 }),
            }
        }
        runs
    }

    /// The places in this run.
    pub fn places(self) -> Range<u64> {
        self.start..self.end
    }
}
