//! The report without its pictures: as text for a terminal, and as JSON for a program.

use serde_json::{Value, json};
use tapestry_evidence::{account::Account, calendar::date};

use super::{
    Report, facts,
    proven::{Proven, facts_of},
    summary, writing,
};
use crate::{
    pictures::Tally,
    words::{self, plain},
    writers::blind_spot,
};

impl Report {
    /// The opening sentences.
    pub fn headline(&self) -> String {
        plain(&Proven::of(self).headline())
    }

    /// The page's own words, a fact to a line.
    pub fn text(&self) -> String {
        let tally = Tally::of(&self.timeline.marks);
        let row = |name: &str, fact: &str| format!("{name:24}{fact}");
        let mut lines = vec![self.headline(), plain(&Proven::of(self).limits())];
        lines.extend(summary::each_notice(self).map(|notice| plain(&notice)));
        for account in &self.accounts {
            lines.extend([String::new(), row("Account at", &account.host)]);
            lines.extend(facts_of(account).iter().map(|(name, fact)| row(name, &plain(fact))));
        }
        lines.push(String::new());
        for figure in self.drawn().iter().flat_map(|drawn| summary::each_figure(self, drawn)) {
            lines.push(row(figure.name, &format!("{}. {}", figure.value, figure.detail)));
        }
        let facts = facts::each_fact(self, &tally);
        lines.extend(facts.iter().map(|(name, fact)| row(name, &plain(fact))));
        lines.join("\n")
    }

    /// An object that only ever gains fields. Counts are of records, and times are RFC 3339.
    pub fn json(&self) -> Value {
        let (timeline, tally) = (&self.timeline, Tally::of(&self.timeline.marks));
        json!({
            "subject": self.subject,
            "headline": self.headline(),
            "accounts": Value::from_iter(self.accounts.iter().map(account_json)),
            "account_asked": self.asked_account.as_ref().map(ToString::to_string),
            "unproven_accounts": self.unproven_accounts,
            "since": timeline.since,
            "until": timeline.until,
            "disclosed": tally.records,
            "erased": timeline.erased_records(),
            "witnessed_late": tally.late,
            "unusual": tally.unusual,
            "changes": writing::changes_json(timeline),
            "series": timeline.series().len(),
            "blind_spot": blind_spot(&timeline.marks),
            "model_changes": self.model_changes,
            "detector_failure": self.detector_failure,
            "models": self.models,
            "first_claimed": timeline.marks.iter().map(|mark| mark.claimed).min(),
            "first_witnessed": self.first_witnessed,
            "complete_as_of": self.complete_as_of,
            "final_height": self.final_height,
            "offline": self.offline,
            "outside_grant": self.outside_grant,
            "erased_elsewhere": self.erased_elsewhere,
            "lost": self.lost,
            "repetitive": self.repetitive,
            "added_since": self.added_since,
            "predated": self.predated,
            "revoked_from": self.revocation.map(|revocation| revocation.from),
        })
    }
}

/// An account as [`Report::json`] lists it. Months are `YYYY-MM`.
pub fn account_json(account: &Account) -> Value {
    json!({
        "host": account.host,
        "name": account.name.as_ref().map(ToString::to_string),
        "created": account.created.map(|month| month.to_string()),
        "active_months": account.active_months(),
        "unusual_months": Vec::from_iter(account.unusual_months().map(|month| month.to_string())),
        "keys": account.keys,
        "held_since": date(account.held_since),
        "checked": date(account.checked),
        "members": account.members,
    })
}

/// An account on one line: what a verifier would learn of it, but for its name.
pub fn account_text(account: &Account) -> String {
    let mut parts = vec![format!("an account at {}", account.host)];
    parts.push(match account.created {
        Some(created) => format!("made in {}", words::month(created)),
        None => "of unproven age".into(),
    });
    if account.shows_activity() {
        parts.push(format!("with posts in {}", words::counted(account.active_months(), "month")));
    }
    let change = account.unusual_months().next().map(words::month);
    parts.extend(change.map(|month| format!("whose writer seems to change in {month}")));
    if account.keys > 1 {
        parts.push(format!("which {} keys have claimed", account.keys));
    }
    parts.join(", ")
}
