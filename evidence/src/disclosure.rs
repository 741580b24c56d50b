//! What a verifier knows once a grant has been checked and opened. Facts, and no verdict.

use std::time::Duration;

use jiff::Timestamp;
use tapestry_encoder::{Detector, ModelId, is_repetitive};
use tapestry_ledger::{Found, History, Kind, PublicKey, Revocation, Scope, Time, Tombstone};

use crate::{Rejection, Request, account::Account, calendar, seal, wallet::Secret};

/// A record witnessed more than this after its claimed time proves nothing about that time.
pub const LATE_AFTER: Duration = Duration::from_secs(3 * 24 * 60 * 60);

/// A part of a history, proven whole and opened.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Disclosure {
    /// Whose.
    pub subject: PublicKey,
    /// Which days and kinds.
    pub scope: Scope,
    /// The request, and when the subject answered it. `None` when a subject looks at itself.
    pub answering: Option<(Request, Time)>,
    /// Whether the evidence came in the grant. If so, nothing after `as_of` could be seen.
    pub offline: bool,
    /// The time of the final block as of which nothing is missing.
    pub as_of: Time,
    /// That block's height.
    pub height: u64,
    /// In order of claimed time.
    pub evidence: Vec<Evidence>,
    /// Whether most posts nearly repeat another, as those from a template do.
    pub repetitive: bool,
    /// The accounts that members vouched for: any that is named, and then the oldest first.
    pub accounts: Vec<Account>,
    /// Accounts whose statements are left out, because too few of them hold.
    pub unproven_accounts: u64,
    /// The earliest time in the proof, of anything by this key, granted or not.
    pub earliest_trace: Option<Time>,
    /// Erasures that, by the subject's word, concern the scope's days.
    pub erasures: Vec<Tombstone>,
    /// Erased records that might have been in scope, but by the subject's word were not.
    pub erased_elsewhere: u64,
    /// Records that no lake has, as the subject agrees. Their days are not known.
    pub lost: u64,
    /// Records of which only the day and kind were seen.
    pub outside_scope: u64,
    /// Records in scope that were committed too late for the grant to hold their keys.
    pub added_since: u64,
    /// Records left out because the ledger witnessed them before the day that they claim.
    pub predated: u64,
    /// Set if the key's holder has said that somebody else may have it.
    pub revoked: Option<Revocation>,
    /// Why the detector failed, if it did. Nothing can then be told of the records that it failed on.
    pub detector_failure: Option<String>,
}

/// One opened record.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Evidence {
    /// When the subject says it was written.
    pub claimed: Timestamp,
    /// When the ledger saw it.
    pub witnessed: Timestamp,
    /// Its type.
    pub kind: Kind,
    /// The model that made its vector.
    pub model: ModelId,
    /// From 0, unlike the subject's norm, to 1. `None` where that cannot be told.
    pub coherence: Option<f32>,
    /// Whether it lies in an unusual stretch.
    pub unusual: bool,
    /// It is compared only with records of the same series: those of one model and rotation.
    /// `None` if it has no text.
    pub series: Option<usize>,
}

impl Evidence {
    /// Whether it was witnessed more than [`LATE_AFTER`] after its claimed time.
    pub fn is_late(&self) -> bool {
        Duration::try_from(self.witnessed.duration_since(self.claimed))
            .is_ok_and(|delay| delay > LATE_AFTER)
    }
}

impl Disclosure {
    /// How many records the erasures in scope took.
    pub fn erased(&self) -> u64 {
        count(&self.erasures)
    }

    /// How many records were witnessed late.
    pub fn witnessed_late(&self) -> usize {
        self.evidence.iter().filter(|evidence| evidence.is_late()).count()
    }

    /// The earliest that the ledger saw any of it: the age that this evidence proves.
    pub fn first_witnessed(&self) -> Option<Timestamp> {
        self.evidence.iter().map(|evidence| evidence.witnessed).min()
    }

    /// Opens each record with its `key`, and compares the vectors with their own norm.
    pub(crate) fn open(
        subject: PublicKey,
        scope: Scope,
        history: History,
        detector: &Detector,
        key: impl Fn(&Found) -> Result<Option<Secret>, Rejection>,
    ) -> Result<Self, Rejection> {
        let mut opened = Vec::new();
        for found in &history.records {
            let Some(key) = key(found)? else { continue };
            let (claimed, vector) = seal::open_found(&key, found)?;
            opened.push((claimed, vector, found));
        }
        opened.sort_by_key(|(claimed, ..)| *claimed);

        let timeline: Vec<_> =
            opened.iter().map(|(claimed, vector, _)| (claimed.as_second(), vector)).collect();
        let assessment = detector.assess(&timeline, None);
        let evidence =
            opened.iter().zip(assessment.readings).map(|((claimed, vector, found), reading)| {
                Evidence {
                    claimed: *claimed,
                    witnessed: calendar::timestamp(found.witnessed),
                    kind: found.metadata.kind.clone(),
                    model: vector.model,
                    coherence: reading.coherence,
                    unusual: reading.unusual,
                    series: reading.series,
                }
            });
        let (evidence, added_since) =
            (evidence.collect(), (history.records.len() - opened.len()) as u64);
        let (erasures, elsewhere): (Vec<_>, Vec<_>) = history
            .tombstones
            .into_iter()
            .partition(|tombstone| tombstone.days.overlaps(scope.days));
        Ok(Self {
            subject,
            scope,
            answering: None,
            offline: false,
            as_of: history.as_of,
            height: history.height,
            evidence,
            repetitive: is_repetitive(opened.iter().map(|(_, vector, _)| vector)),
            accounts: Vec::new(),
            unproven_accounts: 0,
            earliest_trace: None,
            erasures,
            erased_elsewhere: count(&elsewhere),
            lost: 0,
            outside_scope: history.out_of_scope,
            added_since,
            predated: history.predated.len() as u64,
            revoked: history.revoked,
            detector_failure: assessment.failure,
        })
    }
}

fn count(tombstones: &[Tombstone]) -> u64 {
    tombstones.iter().map(|tombstone| tombstone.records.len() as u64).sum()
}
