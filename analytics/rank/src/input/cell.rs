//! One value of a row, and the ways that people write names, counts, flags and times.

use std::borrow::Cow;

use jiff::Timestamp;
use tapestry_import::{DateOrder, table};

const THOUSANDS: [char; 8] = [',', '.', ' ', '\u{a0}', '\u{202f}', '\'', '’', '_'];
/// Above this, a float no longer holds every whole number.
const EXACT_FLOATS: f64 = (1u64 << 53) as f64;
const MAX_NAME_BYTES: usize = 1024;
const QUOTED_CHARS: usize = 24;

#[derive(Clone)]
pub(crate) enum Cell<'a> {
    Empty,
    Flag(bool),
    Integer(i128),
    Float(f64),
    Text(Cow<'a, str>),
    List(Vec<Cell<'a>>),
    /// A nested object, with cells in the order of the schema.
    Record(Vec<Cell<'a>>),
}

/// A cell's meaning, if it has one, or the end of a sentence that starts with its column's name.
type Meaning<T> = Result<Option<T>, String>;

impl Cell<'_> {
    pub(crate) fn is_missing(&self) -> bool {
        match self {
            Self::Empty => true,
            Self::Float(number) => number.is_nan(),
            Self::Text(text) => table::is_missing(text),
            _ => false,
        }
    }

    pub(crate) fn text(&self) -> Meaning<Cow<'_, str>> {
        Ok(match self {
            Self::Text(text) => Some(text.trim()).filter(|text| !text.is_empty()).map(Cow::from),
            _ if self.is_missing() => None,
            Self::Flag(flag) => Some(flag.to_string().into()),
            Self::Integer(number) => Some(number.to_string().into()),
            Self::Float(number) => Some(number.to_string().into()),
            _ => return Err("is a list or an object, but should be text".into()),
        })
    }

    /// An account's name or number. One that was rounded would silently merge accounts.
    pub(crate) fn name(&self) -> Result<Cow<'_, str>, String> {
        let name = self.text()?.ok_or("is missing")?;
        let is_rounded = match self {
            Self::Float(number) => number.abs() >= EXACT_FLOATS,
            _ => {
                name.as_bytes().get(1).is_some_and(|byte| b".,".contains(byte))
                    && name.contains("E+")
            }
        };
        if is_rounded {
            return Err(self.is_not("a name but a rounded number; export the column as text"));
        }
        if name.starts_with('{') && name.ends_with('}') && name.contains(':') {
            return Err(
                "is an object written as text; give the JSON itself, or a column for each field"
                    .into(),
            );
        }
        if name.len() > MAX_NAME_BYTES {
            return Err(format!("is longer than {MAX_NAME_BYTES} bytes"));
        }
        Ok(name)
    }

    pub(crate) fn count(&self) -> Meaning<u64> {
        let count = match self {
            Self::Integer(number) => u64::try_from(*number).ok(),
            _ if self.is_missing() => return Ok(None),
            Self::Float(number) => whole(*number),
            Self::Text(text) => written_count(text.trim()),
            _ => None,
        };
        count.map(Some).ok_or_else(|| self.is_not("a count; write a whole number from 0 up"))
    }

    pub(crate) fn flag(&self) -> Meaning<bool> {
        match self {
            Self::Flag(flag) => Ok(Some(*flag)),
            Self::Text(text) if let Some(flag) = table::yes_or_no(text) => Ok(Some(flag)),
            _ => match self.count() {
                Ok(count @ (None | Some(0 | 1))) => Ok(count.map(|count| count == 1)),
                _ => Err(self.is_not("true or false")),
            },
        }
    }

    /// Seconds since 1970.
    pub(crate) fn time(&self, order: Option<DateOrder>) -> Meaning<u32> {
        const YEAR_1973: i128 = 100_000_000;
        let seconds = match self {
            _ if self.is_missing() => return Ok(None),
            // Seconds, or any thousandth of them down to nanoseconds.
            Self::Integer(number @ YEAR_1973..) => {
                let units = [1, 1_000, 1_000_000, 1_000_000_000].map(|unit| number / unit);
                units.into_iter().find(|seconds| *seconds < 1000 * YEAR_1973)
            }
            _ => {
                let text = self.text()?.unwrap_or_default();
                let time = match text.parse::<Timestamp>() {
                    Ok(time) => Some(time),
                    Err(_) => {
                        table::time(&text, order).map_err(|open| format!("is unclear: {open}"))?
                    }
                };
                time.map(|time| time.as_second().into())
            }
        };
        let seconds = seconds.and_then(|seconds| u32::try_from(seconds).ok());
        seconds
            .map(Some)
            .ok_or_else(|| self.is_not("a time from 1970 to 2105, like 2024-03-15T14:30:00Z"))
    }

    /// Quotes the value only if it is too short to be a post that slipped into the wrong column.
    fn is_not(&self, wanted: &str) -> String {
        match self.text() {
            Ok(Some(text)) if text.len() <= QUOTED_CHARS && text.split(' ').count() <= 3 => {
                format!("is {text:?}, which is not {wanted}")
            }
            _ => format!("is not {wanted}"),
        }
    }
}

fn whole(number: f64) -> Option<u64> {
    ((0.0..u64::MAX as f64).contains(&number) && number.fract() == 0.0).then_some(number as u64)
}

/// A count has no fraction, so a mark before exactly three digits can only part thousands.
fn written_count(text: &str) -> Option<u64> {
    if let Ok(count) = text.parse() {
        return Some(count);
    }
    let without_fraction = match text.rsplit_once(['.', ',']) {
        Some((units, zeros)) if zeros.len() != 3 && zeros.bytes().all(|digit| digit == b'0') => {
            units
        }
        _ => text,
    };
    let groups = Vec::from_iter(without_fraction.split(THOUSANDS));
    let is_grouped = match groups[..] {
        // India puts two digits in the middle groups.
        [first, ref middle @ .., last] => {
            (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && middle.iter().all(|group| (2..=3).contains(&group.len()))
                && last.len() == 3
        }
        _ => true,
    };
    let grouped = is_grouped.then(|| groups.concat().parse().ok()).flatten();
    grouped.or_else(|| whole(text.replace(',', ".").parse().ok()?))
}
