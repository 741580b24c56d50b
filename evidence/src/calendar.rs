//! Between the ledger's numbers and [`jiff`]'s dates. Values beyond the calendar are clamped.

use jiff::{Timestamp, ToSpan, civil::Date, tz::Offset};
use tapestry_ledger::{Day, Days, Time};

const DAY_SECONDS: i64 = 24 * 60 * 60;

/// This machine's clock.
#[cfg(feature = "system")]
pub fn now() -> Time {
    // The standard library has no clock in a browser.
    time(Timestamp::now())
}

/// The instant `time`.
pub fn timestamp(time: Time) -> Timestamp {
    let millis = i64::try_from(time.0).unwrap_or(i64::MAX);
    Timestamp::from_millisecond(millis).unwrap_or(Timestamp::MAX)
}

/// The ledger's time for `timestamp`.
pub fn time(timestamp: Timestamp) -> Time {
    Time(timestamp.as_millisecond().try_into().unwrap_or(0))
}

/// The UTC day that holds `timestamp`.
pub fn day_of(timestamp: Timestamp) -> Day {
    day(Offset::UTC.to_datetime(timestamp).date())
}

/// The ledger's number for `date`.
pub fn day(date: Date) -> Day {
    Day((date.duration_since(Date::constant(1970, 1, 1)).as_secs() / DAY_SECONDS) as i32)
}

/// The days from `since` to `until`.
pub fn days(since: Date, until: Date) -> Days {
    Days { since: day(since), until: day(until) }
}

/// The year that ends on the day of `time`.
pub fn year_until(time: Time) -> Days {
    let last = date(day_of(timestamp(time)));
    days(last.saturating_sub(1.year()), last)
}

/// Every day from 1970 to that of `time`: what a request asks for unless its verifier chooses.
pub fn all_until(time: Time) -> Days {
    Days { since: Day(0), until: day_of(timestamp(time)) }
}

/// The date of `day`.
pub fn date(day: Day) -> Date {
    let span = jiff::SignedDuration::from_secs(i64::from(day.0) * DAY_SECONDS);
    Date::constant(1970, 1, 1).checked_add(span).unwrap_or(if day.0 < 0 {
        Date::MIN
    } else {
        Date::MAX
    })
}
