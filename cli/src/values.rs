//! Values as users type them, and as they read them.

use std::time::Duration;

use jiff::{
    Span, SpanRelativeTo, Timestamp,
    civil::{Date, DateTime},
    tz::Offset,
};
use tapestry_client::{
    calendar,
    ledger::{Days, Kind, Scope, Time},
};
use tapestry_import::text::Encoding;
pub(crate) use tapestry_report::words::counted;

use crate::failure::{Failure, Outcome};

pub(crate) fn span(text: &str) -> Result<Duration, String> {
    let length =
        text.parse::<Span>().and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()));
    let length = length.ok().filter(|length| length.is_positive());
    length
        .map(|length| length.unsigned_abs())
        .ok_or("write a span like 500ms, 90s, 12h or 7d".into())
}

/// A date, or the UTC day of an instant.
pub(crate) fn date(text: &str) -> Result<Date, String> {
    let of_instant = text.parse::<Timestamp>().map(|time| calendar::date(calendar::day_of(time)));
    of_instant
        .or_else(|_| text.parse())
        .map_err(|_| "write a date that exists, as YYYY-MM-DD".into())
}

/// An instant, in UTC unless it says otherwise. A date alone is its start.
pub(crate) fn instant(text: &str) -> Result<Time, String> {
    let in_utc = |_| Offset::UTC.to_timestamp(text.parse::<DateTime>()?);
    text.parse::<Timestamp>()
        .or_else(in_utc)
        .map(calendar::time)
        .map_err(|_| "write a time like 2026-03-01 or 2026-03-01T09:30Z".into())
}

/// The days between two flags, with `rest` standing in for a flag that is absent.
pub(crate) fn days(since: Option<Date>, until: Option<Date>, rest: Days) -> Outcome<Days> {
    let days = Days {
        since: since.map_or(rest.since, calendar::day),
        until: until.map_or(rest.until, calendar::day),
    };
    if days.since > days.until {
        let (since, until) = (calendar::date(days.since), calendar::date(days.until));
        return Err(Failure::Usage(format!(
            "the range starts on {since}, after it ends on {until}"
        )));
    }
    Ok(days)
}

/// An instant to the second, in RFC 3339.
pub(crate) fn when(time: Time) -> String {
    format!("{:.0}", calendar::timestamp(time))
}

pub(crate) fn scope(scope: &Scope) -> String {
    let kinds: Vec<_> = scope.kinds.iter().map(Kind::as_str).collect();
    let kinds = if kinds.is_empty() { "every kind".into() } else { kinds.join(", ") };
    let until = calendar::date(scope.days.until);
    match scope.days.since.0 {
        0 => format!("every day up to {until}, {kinds}"),
        _ => format!("{} to {until}, {kinds}", calendar::date(scope.days.since)),
    }
}

pub(crate) fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    let label = label.to_lowercase();
    // Python and Windows have spellings that the Encoding Standard lacks.
    let known = match label.as_str() {
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "latin-1" => "latin1",
        "mac-roman" | "macroman" => "macintosh",
        other => other,
    };
    Encoding::for_label_no_replacement(known.as_bytes())
        .ok_or("expected an encoding such as utf-8, utf-16le, windows-1252 or shift_jis")
}

#[cfg(test)]
mod tests {
    use super::{date, instant, when};

    #[test]
    fn no_part_of_a_time_is_passed_over() {
        assert_eq!(date("2026-03-01").unwrap().to_string(), "2026-03-01");
        assert_eq!(date("2026-03-01T23:30-05:00").unwrap().to_string(), "2026-03-02");
        assert_eq!(when(instant("2026-03-01").unwrap()), "2026-03-01T00:00:00Z");
        for time in ["2026-03-01 09:30", "2026-03-01T09:30Z", "2026-03-01T10:30+01:00"] {
            assert_eq!(when(instant(time).unwrap()), "2026-03-01T09:30:00Z");
        }
    }
}
