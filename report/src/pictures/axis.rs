//! The long view's time axis: what it spans, how it is cut, and where its labels go.

use jiff::Timestamp;
use jiff::civil::Date;

use crate::calendar::{DAY, HOUR, MONTH, Period, YEAR, date_of, midnight};
use crate::timeline::Timeline;
use crate::words;

/// As many as stay distinct on a phone.
const MOST_COLUMNS: i64 = 62;
const MOST_TICKS: i64 = 5;
/// A request "since year 1" must not squeeze a real history into one bar.
const LONGEST_EMPTY_START: i64 = 10 * YEAR;

pub(super) struct Axis {
    pub window: Period,
    pub columns: i64,
    /// Whether a long start with no records is left undrawn.
    pub cut_short: bool,
}

impl Axis {
    /// Spans the days requested, without the future, and every record.
    pub(super) fn new(timeline: &Timeline, as_of: Timestamp) -> Self {
        let requested = timeline.requested();
        let end = requested.end.min(as_of.as_second() + 1);
        let past = Period { start: requested.start.min(end - 1), end };
        let claimed = timeline.claimed();
        let mut span = claimed.map_or(past, |claimed| past.joined(claimed));

        let first = claimed.map_or(span.end - YEAR, |claimed| claimed.start);
        let cut_short = first - span.start > LONGEST_EMPTY_START;
        if cut_short {
            span.start = first - ((span.end - first) / 10).clamp(DAY, LONGEST_EMPTY_START);
        }

        let span = span.whole_days();
        let step = [1, 2, 3, 6, 12]
            .map(|hours| hours * HOUR)
            .into_iter()
            .find(|step| span.length() <= step * MOST_COLUMNS)
            .unwrap_or_else(|| parts(span.length(), MOST_COLUMNS * DAY) * DAY);
        let columns = parts(span.length(), step);
        Self { window: Period::ending(span.end, columns * step), columns, cut_short }
    }

    /// From 0 at the left edge to 1 at the right, and beyond for times outside.
    pub(super) fn position(&self, second: i64) -> f64 {
        (second - self.window.start) as f64 / self.window.length() as f64
    }

    /// Round times within the window, with their labels.
    pub(super) fn ticks(&self) -> Vec<(i64, String)> {
        let least = self.window.length() / MOST_TICKS;
        let mut ticks = match least {
            ..DAY if self.window.length() == DAY => self.every(6 * HOUR, words::clock),
            _ if least < 15 * DAY => self.every(parts(least, DAY) * DAY, |second| {
                date_of(second).strftime("%-d %b").to_string()
            }),
            _ => self.every_few_months(least / MONTH),
        };
        ticks.retain(|(second, _)| self.window.contains(*second));
        ticks
    }

    fn every(&self, step: i64, label: fn(i64) -> String) -> Vec<(i64, String)> {
        let seconds = (0..=MOST_TICKS).map(|index| self.window.start + index * step);
        seconds.map(|second| (second, label(second))).collect()
    }

    fn every_few_months(&self, more_than: i64) -> Vec<(i64, String)> {
        let years = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000].map(|years| years * 12);
        let mut steps = [1, 2, 3, 6].into_iter().chain(years);
        let step = steps.find(|&months| months > more_than).unwrap_or(5000 * 12);
        let start = date_of(self.window.start);
        let first = (i64::from(start.year()) * 12 + i64::from(start.month()) - 1).div_euclid(step);
        (first..=first + MOST_TICKS + 1)
            .filter_map(|index| {
                let year = (index * step).div_euclid(12).try_into().ok()?;
                let date = Date::new(year, (index * step).rem_euclid(12) as i8 + 1, 1).ok()?;
                let format = if step >= 12 { "%Y" } else { "%b %Y" };
                Some((midnight(date), date.strftime(format).to_string()))
            })
            .collect()
    }
}

/// How many of `part` it takes to cover `whole`.
fn parts(whole: i64, part: i64) -> i64 {
    (whole + part - 1) / part
}
