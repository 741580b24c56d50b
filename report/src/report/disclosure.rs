//! From what the client has verified to what the report shows.

use std::collections::BTreeSet;

use tapestry_evidence::{
    Disclosure,
    calendar::{date, day_of, timestamp},
    ledger::{Days, Network, Scope},
};

use super::{Report, Revocation};
use crate::timeline::{Erased, Mark, Timeline};

impl Report {
    /// The report on `disclosure`. A subject's look at itself is dated by its final block.
    pub fn new(network: &Network, disclosure: &Disclosure) -> Self {
        let request = disclosure.answering.as_ref().map(|(request, _)| request);
        let answered = disclosure.answering.as_ref().map(|(_, answered)| *answered);
        let kinds = |scope: &Scope| scope.kinds.iter().map(ToString::to_string).collect();
        let mut models = BTreeSet::new();
        let first_uses = disclosure.evidence.iter().filter(|it| models.insert(it.model));
        let model_changes = first_uses.skip(1).map(|it| it.claimed).collect();
        let mut timeline = Timeline::from(disclosure);
        if request.is_none() && disclosure.scope.days == Days::ALL {
            timeline.fit(date(day_of(timestamp(disclosure.as_of))));
        }
        Self {
            subject: disclosure.subject.to_string(),
            network: network.genesis().name.clone(),
            timeline,
            kinds: kinds(&disclosure.scope),
            asked_kinds: kinds(request.map_or(&disclosure.scope, |request| request.scope())),
            note: request.map(|request| request.note().into()).unwrap_or_default(),
            is_standing: request.is_some_and(|request| request.is_lasting()),
            asked_at: timestamp(request.map_or(disclosure.as_of, |request| request.issued())),
            answered_at: timestamp(answered.unwrap_or(disclosure.as_of)),
            complete_as_of: timestamp(disclosure.as_of),
            final_height: disclosure.height,
            offline: disclosure.offline,
            first_witnessed: disclosure.first_witnessed(),
            earliest_trace: disclosure.earliest_trace.map(timestamp),
            accounts: disclosure.accounts.clone(),
            asked_account: request.and_then(|request| request.account()),
            unproven_accounts: disclosure.unproven_accounts,
            outside_grant: disclosure.outside_scope,
            predated: disclosure.predated,
            detector_failure: disclosure.detector_failure.clone(),
            lost: disclosure.lost,
            repetitive: disclosure.repetitive,
            added_since: disclosure.added_since,
            erased_elsewhere: disclosure.erased_elsewhere,
            revocation: disclosure.revoked.map(|revoked| Revocation {
                from: timestamp(revoked.from),
                witnessed: timestamp(revoked.witnessed),
            }),
            models: models.iter().map(ToString::to_string).collect(),
            model_changes,
            rehearsal_until: network.genesis().rehearsal.map(|fast| timestamp(fast.until)),
        }
    }
}

impl From<&Disclosure> for Timeline {
    fn from(disclosure: &Disclosure) -> Self {
        let granted = disclosure.scope.days;
        let asked = disclosure.answering.as_ref().map(|(request, _)| request.scope().days);
        let marks = disclosure.evidence.iter().map(|evidence| Mark {
            claimed: evidence.claimed,
            witnessed: Some(evidence.witnessed),
            late: evidence.is_late(),
            kind: evidence.kind.to_string(),
            coherence: evidence.coherence,
            unusual: evidence.unusual,
            series: evidence.series,
        });
        let erased = disclosure.erasures.iter().map(|erasure| Erased {
            since: date(erasure.days.since),
            until: date(erasure.days.until),
            records: erasure.records.len() as u64,
            at: timestamp(erasure.witnessed),
        });
        Self {
            marks: marks.collect(),
            since: date(granted.since),
            until: date(granted.until),
            erased: erased.collect(),
            asked: asked
                .filter(|asked| *asked != granted)
                .map(|it| (date(it.since), date(it.until))),
            revoked_from: disclosure.revoked.map(|revoked| timestamp(revoked.from)),
        }
    }
}
