//! Reads a time in any common spelling.

use jiff::{SignedDuration, Timestamp, civil, tz::Offset};
use unicode_normalization::UnicodeNormalization;

use super::{Day, Vocabulary, Written, fields::Fields, locale, words};

const MAX_BYTES: usize = 192;

impl Written {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        Self::parse_with(text, Vocabulary::Full)
    }

    pub(crate) fn parse_with(text: &str, vocabulary: Vocabulary) -> Option<Self> {
        if text.len() > MAX_BYTES {
            return None;
        }
        if let Ok(instant) = text.parse() {
            return Self::at(instant);
        }
        // What follows a bracket only repeats the offset.
        let text = text.split(['(', '[']).next()?.trim().to_lowercase();
        let text: String = match vocabulary {
            // Canadian French writes `14 h 30 min 05 s`.
            Vocabulary::Full => String::from_iter(text.nfc().map(locale::ascii_digit))
                .replace(['\u{a0}', '\u{202f}'], " ")
                .replace(" h ", "h")
                .replace(" min ", ":"),
            Vocabulary::FirstRelease => text.chars().map(words::ascii_digit).collect(),
        };
        Self::from_number(&text).or_else(|| Fields::scan(&text, vocabulary)?.assemble())
    }

    fn local(time: civil::DateTime) -> Self {
        let date = Day::Known(time.date());
        Self { date, clock: Some(time.time()), offset: None, has_unknown_word: false }
    }

    fn at(instant: Timestamp) -> Option<Self> {
        let utc = Offset::UTC.to_datetime(instant);
        (utc.year() >= 1900).then_some(Self { offset: Some(Offset::UTC), ..Self::local(utc) })
    }

    /// Since 1973, the number of digits tells a Unix time's unit.
    fn from_number(text: &str) -> Option<Self> {
        let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
        let (count, fraction) =
            (whole.parse::<u64>().ok()?, format!("0.{fraction}").parse::<f64>().ok()?);
        if let Some(packed) = Self::from_packed(whole) {
            return Some(packed);
        }
        let nanoseconds_each = match whole.len() {
            5 => return Self::from_spreadsheet(count, fraction),
            9..=10 => 1_000_000_000,
            12..=13 => 1_000_000,
            15..=16 => 1_000,
            18..=19 => 1,
            _ => return None,
        };
        let fraction = (fraction.min(1.0) * nanoseconds_each as f64) as i128;
        Self::at(Timestamp::from_nanosecond(i128::from(count) * nanoseconds_each + fraction).ok()?)
    }

    /// `YYYYMMDDhhmm`, with or without seconds. As a Unix time it would be in 1976.
    fn from_packed(digits: &str) -> Option<Self> {
        let fits = matches!(digits.len(), 12 | 14) && matches!(digits.get(..2), Some("19" | "20"));
        let padded = fits.then(|| format!("{digits:0<14}"))?;
        civil::DateTime::strptime("%Y%m%d%H%M%S", padded).ok().map(Self::local)
    }

    /// Spreadsheets count days, in local time.
    fn from_spreadsheet(days: u64, fraction: f64) -> Option<Self> {
        let seconds = ((days as f64 + fraction) * 86_400.0).round() as i64;
        let start = civil::date(1899, 12, 30).at(0, 0, 0, 0);
        start.checked_add(SignedDuration::from_secs(seconds)).ok().map(Self::local)
    }
}
