//! Time as Unix seconds, in which no date that jiff can hold overflows.

use jiff::SignedDuration;
use jiff::civil::Date;

pub(crate) const HOUR: i64 = 60 * 60;
pub const DAY: i64 = 24 * HOUR;
pub(crate) const WEEK: i64 = 7 * DAY;
pub(crate) const YEAR: i64 = 365 * DAY;
pub(crate) const MONTH: i64 = YEAR / 12;

const EPOCH: Date = Date::constant(1970, 1, 1);

/// The seconds from `start` up to, but not including, `end`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Period {
    pub start: i64,
    pub end: i64,
}

impl Period {
    /// Whole UTC days, both included.
    pub fn days(since: Date, until: Date) -> Self {
        Self { start: midnight(since), end: midnight(until) + DAY }
    }

    pub(crate) fn instant(second: i64) -> Self {
        Self { start: second, end: second + 1 }
    }

    /// The shortest period that holds all of these seconds.
    pub fn around(seconds: impl Iterator<Item = i64>) -> Option<Self> {
        seconds.map(Self::instant).reduce(Self::joined)
    }

    pub(crate) fn ending(end: i64, length: i64) -> Self {
        Self { start: end - length, end }
    }

    pub(crate) fn length(self) -> i64 {
        self.end - self.start
    }

    pub(crate) fn last(self) -> i64 {
        self.end - 1
    }

    pub(crate) fn contains(self, second: i64) -> bool {
        (self.start..self.end).contains(&second)
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.start.max(other.start) < self.end.min(other.end)
    }

    pub(crate) fn joined(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    /// Widened at each end to midnight.
    pub(crate) fn whole_days(self) -> Self {
        Self { start: start_of_day(self.start), end: start_of_day(self.last()) + DAY }
    }
}

pub(crate) fn midnight(date: Date) -> i64 {
    date.duration_since(EPOCH).as_secs()
}

pub(crate) fn start_of_day(second: i64) -> i64 {
    second - second.rem_euclid(DAY)
}

/// The UTC date, or the nearest that the calendar has.
pub(crate) fn date_of(second: i64) -> Date {
    EPOCH.saturating_add(SignedDuration::from_secs(start_of_day(second)))
}
