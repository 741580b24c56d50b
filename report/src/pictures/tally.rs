//! Counting records, and choosing the shade for them.

use crate::calendar::Period;
use crate::timeline::Mark;
use crate::words;

/// Records whose mean coherence is lower are shaded as partly unlike the norm. Unusual ones lie
/// under a half, so this marks those that come close: under 1% of an owner's own posts.
const LOW_COHERENCE: f64 = 0.65;

#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    pub records: u64,
    pub late: u64,
    pub unusual: u64,
    /// Witnessed, and not late.
    pub timely: u64,
    /// How many have a coherence.
    pub compared: u64,
    /// When the ledger saw the late ones.
    pub late_witnessed: Option<Period>,
    coherence_sum: f64,
}

impl Tally {
    pub(crate) fn of<'a>(marks: impl IntoIterator<Item = &'a Mark>) -> Self {
        let mut tally = Self::default();
        marks.into_iter().for_each(|mark| tally.add(mark));
        tally
    }

    pub(super) fn add(&mut self, mark: &Mark) {
        self.records += 1;
        self.late += u64::from(mark.late);
        self.unusual += u64::from(mark.unusual);
        self.timely += u64::from(mark.witnessed.is_some() && !mark.late);
        if let Some(coherence) = mark.coherence.filter(|value| value.is_finite()) {
            self.compared += 1;
            self.coherence_sum += f64::from(coherence.clamp(0.0, 1.0));
        }
        if let Some(witnessed) = mark.witnessed.filter(|_| mark.late) {
            let seen = Period::instant(witnessed.as_second());
            self.late_witnessed = Some(self.late_witnessed.map_or(seen, |all| all.joined(seen)));
        }
    }

    /// One timely record must not make a back-filled period look witnessed.
    pub(super) fn mostly_late(&self) -> bool {
        2 * self.late >= self.records
    }

    /// The CSS class for how like the norm these records are.
    pub(super) fn tone(&self) -> &'static str {
        if 2 * self.unusual >= self.records {
            "unlike"
        } else if self.unusual > 0 || self.drifts() {
            "partly"
        } else if self.compared == 0 {
            "untold"
        } else {
            "usual"
        }
    }

    /// "12 records, 3 witnessed late (on 3 Mar 2026), none unusual"
    pub(super) fn describe(&self) -> String {
        if self.records == 0 {
            return "no records".to_owned();
        }
        let mut parts = vec![words::counted(self.records, "record")];
        if self.late > 0 {
            let when = self.late_witnessed.map(|seen| format!(" ({})", words::during(seen)));
            let late = words::number(self.late);
            parts.push(format!("{late} witnessed late{}", when.unwrap_or_default()));
        } else if self.timely == self.records {
            parts.push("witnessed at the time".to_owned());
        }
        parts.push(match self.unusual {
            0 if self.compared == 0 => "too little to compare".to_owned(),
            0 if self.drifts() => "somewhat unlike the rest".to_owned(),
            0 => "none unusual".to_owned(),
            unusual => format!("{} unusual", words::number(unusual)),
        });
        parts.join(", ")
    }

    fn drifts(&self) -> bool {
        self.coherence_sum < LOW_COHERENCE * self.compared as f64
    }
}
