//! What the pictures are drawn from.

use jiff::Timestamp;
use jiff::civil::Date;

use crate::calendar::{Period, WEEK, date_of, midnight};

/// One record.
#[derive(Clone, Debug, PartialEq)]
pub struct Mark {
    /// When the subject says it happened.
    pub(crate) claimed: Timestamp,
    /// When the ledger saw it, or `None` if it does not come from a ledger.
    pub(crate) witnessed: Option<Timestamp>,
    /// Whether it was witnessed more than three days after its claimed time.
    pub(crate) late: bool,
    /// The kind of activity.
    pub(crate) kind: String,
    /// From 0, unlike the subject's norm, to 1, like it. `None` with too little history to tell.
    pub(crate) coherence: Option<f32>,
    /// Whether it belongs to a stretch that departs from the norm.
    pub(crate) unusual: bool,
    /// It was compared only with marks of the same series. `None` if it has no text.
    pub(crate) series: Option<usize>,
}

/// One erasure. The days are the subject's own statement, and may be vast to mean "everything".
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Erased {
    /// The first UTC day.
    pub(crate) since: Date,
    /// The last UTC day, included.
    pub(crate) until: Date,
    /// How many records went.
    pub(crate) records: u64,
    /// When the ledger witnessed the erasure.
    pub(crate) at: Timestamp,
}

/// A history over a range of days.
#[derive(Clone, Debug, PartialEq)]
pub struct Timeline {
    /// The records, in any order.
    pub(crate) marks: Vec<Mark>,
    /// The first UTC day granted.
    pub(crate) since: Date,
    /// The last UTC day granted, included.
    pub(crate) until: Date,
    /// Erasures that touch these days.
    pub(crate) erased: Vec<Erased>,
    /// The first and last day requested, if the subject granted fewer.
    pub(crate) asked: Option<(Date, Date)>,
    /// The time from which the subject's key is revoked.
    pub(crate) revoked_from: Option<Timestamp>,
}

/// With a longer silence than this, over half of the pie and the slash would be blank.
const LONGEST_SILENCE_DRAWN: i64 = 2 * WEEK;

impl Mark {
    /// A post in an export, which no ledger has seen.
    pub fn unwitnessed(
        claimed: Timestamp,
        kind: &str,
        coherence: Option<f32>,
        unusual: bool,
    ) -> Self {
        let series = coherence.map(|_| 0);
        Self {
            claimed,
            witnessed: None,
            late: false,
            kind: kind.into(),
            coherence,
            unusual,
            series,
        }
    }

    /// The same mark, in the series that the detector gave it.
    #[must_use]
    pub fn in_series(self, series: Option<usize>) -> Self {
        Self { series, ..self }
    }

    /// When the subject says it happened.
    pub fn claimed(&self) -> Timestamp {
        self.claimed
    }

    /// The kind of activity.
    pub fn kind(&self) -> &str {
        &self.kind
    }
}

/// A whole history, from its first record's day to its last's.
impl FromIterator<Mark> for Timeline {
    fn from_iter<I: IntoIterator<Item = Mark>>(marks: I) -> Self {
        let marks = Vec::from_iter(marks);
        let claimed = Period::around(marks.iter().map(|mark| mark.claimed.as_second()));
        let (since, until) =
            claimed.map(|all| (date_of(all.start), date_of(all.last()))).unwrap_or_default();
        Self { marks, since, until, erased: Vec::new(), asked: None, revoked_from: None }
    }
}

impl Timeline {
    /// The records.
    pub fn marks(&self) -> &[Mark] {
        &self.marks
    }

    /// Whether it holds no record, and no trace of one.
    pub fn is_blank(&self) -> bool {
        self.marks.is_empty() && self.erased.is_empty()
    }

    /// Each run of unusual records, and the time that it spans.
    #[doc(hidden)]
    pub fn stretches(&self) -> impl Iterator<Item = (Period, Vec<&Mark>)> {
        self.changes().into_iter().filter_map(|change| {
            let period = Period::around(change.posts().iter().map(|it| it.claimed.as_second()))?;
            Some((period, change.posts().to_vec()))
        })
    }

    /// Only what is dated on `first` or later. Anybody can write an earlier date.
    pub(crate) fn dated_from(&self, first: Date) -> Self {
        let marks = self.marks.iter().filter(|mark| mark.claimed.as_second() >= midnight(first));
        Self {
            marks: marks.cloned().collect(),
            since: self.since.max(first).min(self.until),
            asked: self.asked.map(|(since, until)| (since.max(first).min(until), until)),
            erased: self.erased.clone(),
            ..*self
        }
    }

    /// Narrows the days to those from the first record or erasure to `today`. A grant of every day
    /// there is would otherwise be drawn as centuries of silence.
    pub(crate) fn fit(&mut self, today: Date) {
        let claimed = self.claimed();
        let first = claimed.map_or(today, |claimed| date_of(claimed.start));
        let erased = self.erased.iter().map(|it| it.since).filter(|since| since.year() >= 1970);
        self.since = erased.fold(first, Ord::min);
        self.until = claimed.map_or(today, |claimed| today.max(date_of(claimed.last())));
    }

    /// Where the pie and the slash should end: at `as_of` or the end of
    /// the grant, whichever is first, or on the last active day if over two weeks of silence follow
    /// it. Whoever shows those pictures should then say that the activity stopped.
    pub(crate) fn picture_end(&self, as_of: Timestamp) -> Timestamp {
        let end = self.closing_silence(as_of).map_or(self.known(as_of).end, |quiet| quiet.start);
        Timestamp::from_second(end - 1).unwrap_or(as_of)
    }

    /// The time after the last active day, if it is too long to draw.
    pub(crate) fn closing_silence(&self, as_of: Timestamp) -> Option<Period> {
        let quiet = Period { start: self.claimed()?.whole_days().end, end: self.known(as_of).end };
        (quiet.length() > LONGEST_SILENCE_DRAWN).then_some(quiet)
    }

    /// From the first claimed time to the last.
    pub(crate) fn claimed(&self) -> Option<Period> {
        Period::around(self.marks.iter().map(|mark| mark.claimed.as_second()))
    }

    pub(crate) fn granted(&self) -> Period {
        Period::days(self.since, self.until)
    }

    /// The days granted and those asked for but left out.
    pub(crate) fn requested(&self) -> Period {
        let granted = self.granted();
        self.asked.map_or(granted, |(since, until)| granted.joined(Period::days(since, until)))
    }

    pub(crate) fn erased_records(&self) -> u64 {
        self.erased.iter().fold(0, |sum, erased| sum.saturating_add(erased.records))
    }

    /// The part of the grant that is not in the future.
    fn known(&self, as_of: Timestamp) -> Period {
        let granted = self.granted();
        Period { end: granted.end.min(as_of.as_second() + 1), ..granted }
    }
}

impl Erased {
    /// The stated days, up to the erasure itself: it cannot reach what came later.
    pub(crate) fn reach(&self) -> Period {
        let stated = Period::days(self.since, self.until);
        Period { end: stated.end.min(self.at.as_second() + 1), ..stated }
    }
}
