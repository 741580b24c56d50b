//! The report without its pictures: as text for a terminal, and as JSON for a program.

use serde_json::{Value, json};

use super::{Report, facts, summary};
use crate::{pictures::Tally, words::plain};

impl Report {
    /// The opening sentences.
    pub fn headline(&self) -> String {
        plain(&summary::headline(&self.timeline, &Tally::of(&self.timeline.marks)))
    }

    /// The page's own words, a fact to a line.
    pub fn text(&self) -> String {
        let tally = Tally::of(&self.timeline.marks);
        let row = |name: &str, fact: &str| format!("{name:23}{fact}");
        let mut lines = vec![self.headline()];
        lines.extend(summary::each_notice(self).map(|notice| plain(&notice)));
        lines.extend([String::new(), row("Subject", &self.subject)]);
        for figure in summary::each_figure(self, &tally) {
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
            "since": timeline.since,
            "until": timeline.until,
            "disclosed": tally.records,
            "erased": timeline.erased_records(),
            "witnessed_late": tally.late,
            "unusual": tally.unusual,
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
            "added_since": self.added_since,
            "predated": self.predated,
            "revoked_from": self.revocation.map(|revocation| revocation.from),
        })
    }
}
