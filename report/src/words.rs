//! Numbers, dates and other people's text, as the reader sees them.

use maud::{Markup, html};
use tapestry_evidence::account::Month;

use crate::calendar::{DAY, HOUR, MONTH, Period, WEEK, YEAR, date_of};

const LONGEST_NAME: usize = 200;
const LONGEST_PASSAGE: usize = 4_000;

/// "12,345"
pub fn number(value: u64) -> String {
    match value {
        ..1000 => value.to_string(),
        _ => format!("{},{:03}", number(value / 1000), value % 1000),
    }
}

/// "1 record", "12,345 records"
pub fn counted(value: impl TryInto<u64>, noun: &str) -> String {
    let value = value.try_into().unwrap_or(u64::MAX);
    format!("{} {noun}{}", number(value), if value == 1 { "" } else { "s" })
}

/// "3 Mar 2026"
pub fn day(second: i64) -> String {
    date_of(second).strftime("%-d %b %Y").to_string()
}

/// "March 2017"
pub fn month(month: Month) -> String {
    month.first_day().strftime("%B %Y").to_string()
}

/// "14:05"
pub(crate) fn clock(second: i64) -> String {
    format!("{:02}:{:02}", second.rem_euclid(DAY) / HOUR, second.rem_euclid(HOUR) / 60)
}

/// "3 Mar 2026, 14:05 UTC"
pub fn moment(second: i64) -> String {
    format!("{}, {} UTC", day(second), clock(second))
}

/// "3 Mar 2026", "3 Mar to 9 Apr 2026", "3 Mar 2025 to 9 Apr 2026"
pub fn days(period: Period) -> String {
    let (first, last) = (date_of(period.start), date_of(period.last()));
    if first == last {
        day(period.start)
    } else if period.start == 0 {
        // As a request for everything says it.
        format!("every day up to {}", day(period.last()))
    } else if first.year() == last.year() {
        format!("{} to {}", first.strftime("%-d %b"), day(period.last()))
    } else {
        format!("{} to {}", day(period.start), day(period.last()))
    }
}

/// "on 3 Mar 2026", "from 3 Mar to 9 Apr 2026"
pub(crate) fn during(period: Period) -> String {
    let one_day = period.whole_days().length() == DAY;
    format!("{} {}", if one_day { "on" } else { "from" }, days(period))
}

/// Like [`days`], with times of day unless the period runs from midnight to midnight.
pub(crate) fn exactly(period: Period) -> String {
    if period == period.whole_days() {
        return days(period);
    }
    let one_day = date_of(period.start) == date_of(period.end);
    let end = if one_day { format!("{} UTC", clock(period.end)) } else { moment(period.end) };
    format!("{}, {} to {end}", day(period.start), clock(period.start))
}

/// Rounded down, so that no history sounds older than it is.
pub(crate) fn duration(seconds: i64) -> String {
    let (unit, name) = match seconds {
        ..DAY => return "under a day".to_owned(),
        _ if seconds < 3 * WEEK => (DAY, "day"),
        _ if seconds < 3 * MONTH => (WEEK, "week"),
        _ if seconds < 3 * YEAR => (MONTH, "month"),
        _ => (YEAR, "year"),
    };
    counted((seconds / unit).unsigned_abs(), name)
}

/// An exact number of hours or days.
pub(crate) fn step(seconds: i64) -> String {
    let (unit, name) = if seconds < DAY { (HOUR, "hour") } else { (DAY, "day") };
    counted((seconds / unit).unsigned_abs(), name)
}

/// Someone else's name for something.
pub fn name(text: &str) -> Markup {
    foreign(text, LONGEST_NAME)
}

/// Someone else's sentences.
pub fn passage(text: &str) -> Markup {
    foreign(text, LONGEST_PASSAGE)
}

/// The words of `markup` on one line, for a terminal or a JSON field.
pub(crate) fn plain(markup: &Markup) -> String {
    // Every `<` of the text itself is escaped, so each one left opens a tag.
    let html = markup.0.replace("<small>", "<small> (").replace("</small>", ")</small>");
    let text = html.split('<').map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text));
    let text = Vec::from_iter(String::from_iter(text).split_whitespace().map(String::from));
    let escapes = [("&lt;", "<"), ("&gt;", ">"), ("&quot;", "\""), ("&amp;", "&"), (" ()", "")];
    escapes.into_iter().fold(text.join(" "), |text, (escaped, bare)| text.replace(escaped, bare))
}

/// Escaped, cut short, and unable to reorder the words around it.
fn foreign(text: &str, limit: usize) -> Markup {
    let mut characters = text.chars().map(harmless);
    let shown: String = characters.by_ref().take(limit).collect();
    html! { bdi { (shown) @if characters.next().is_some() { "…" } } }
}

pub fn harmless(character: char) -> char {
    match character {
        '\n' | '\r' | '\t' | '\u{2028}' | '\u{2029}' => ' ',
        // Direction overrides and isolates, then the two code points that XML forbids.
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}' => '\u{fffd}',
        _ if character.is_control() => '\u{fffd}',
        _ => character,
    }
}
