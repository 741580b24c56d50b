//! A year, month and day as a date, in the calendars that phones are set to.

use jiff::{ToSpan, civil};

/// The Buddhist era's lead on the common one.
pub(super) const BUDDHIST_LEAD: i16 = 543;

/// The year tells the calendar, since no two of them have recent years in common.
pub(super) fn date(year: i16, month: i16, day: i16) -> Option<civil::Date> {
    let year = match year {
        0..70 => 2000 + year,
        70..100 => 1900 + year,
        1370..1425 => return persian(year, month, day),
        100..1900 => return None,
        2540..2600 => year - BUDDHIST_LEAD,
        _ => year,
    };
    civil::Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()
}

/// Eight years in 33 are leap years. Six months of 31 days come first, and then those of 30.
fn persian(year: i16, month: i16, day: i16) -> Option<civil::Date> {
    let start = |year: i32| 365 * year + (8 * year + 21) / 33;
    let (year, month, day) = (i32::from(year), i32::from(month), i32::from(day));
    let days_before = 30 * (month - 1) + (month - 1).min(6);
    let length = (start(year + 1) - start(year) - days_before).min(30 + i32::from(month <= 6));
    if !(1..=12).contains(&month) || !(1..=length).contains(&day) {
        return None;
    }
    let new_year_of_1400 = civil::date(2021, 3, 21);
    new_year_of_1400.checked_add((start(year) - start(1400) + days_before + day - 1).days()).ok()
}
