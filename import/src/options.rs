//! What the user can say that a file does not.

use std::str::FromStr;

use jiff::{fmt::temporal::DateTimeParser, tz::TimeZone};

use crate::text::Encoding;

/// How to read an export. With the defaults, what cannot be told is an
/// [`Error::Unclear`](crate::Error::Unclear).
///
/// It will gain fields, so end a literal with `..Options::default()`.
#[derive(Default)]
pub struct Options {
    /// The owner's names, addresses or ids, for files that do not say. `*` is every author.
    pub me: Vec<String>,
    /// The zone of times written without one.
    pub timezone: Option<TimeZone>,
    /// How to read a date such as 01/02/03.
    pub date_order: Option<DateOrder>,
    /// The encoding of text without a byte-order mark.
    pub encoding: Option<&'static Encoding>,
    /// Whether to fill [`Export::conversations`](crate::Export::conversations), which holds
    /// other people's words too.
    pub conversations: bool,
    /// Called as reading advances.
    pub progress: Option<Box<dyn Fn(Progress) + Send + Sync>>,
    /// The attribute of this name would forbid `..Options::default()` too.
    #[doc(hidden)]
    pub __non_exhaustive: (),
}

/// A time zone as people type one: `Europe/Paris`, `UTC`, `+05:30`, or `local` for this computer's.
pub fn time_zone(name: &str) -> Result<TimeZone, &'static str> {
    match name.trim().to_lowercase().as_str() {
        "local" => TimeZone::try_system().map_err(|_| "this computer's time zone is not set"),
        "utc" | "z" => Ok(TimeZone::UTC),
        _ => DateTimeParser::new()
            .parse_time_zone(name.trim())
            .map_err(|_| "expected a zone such as Europe/Paris, UTC, +05:30 or local"),
    }
}

/// How far reading has come, in bytes on disk.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// Read or passed over.
    pub done: u64,
    /// In all.
    pub total: u64,
}

/// The order of the numbers in a date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    /// `dmy`
    DayFirst,
    /// `mdy`
    MonthFirst,
    /// `ymd`
    YearFirst,
}

impl FromStr for DateOrder {
    type Err = &'static str;

    fn from_str(order: &str) -> Result<Self, Self::Err> {
        match order.trim().to_lowercase().as_str() {
            "dmy" => Ok(Self::DayFirst),
            "mdy" => Ok(Self::MonthFirst),
            "ymd" => Ok(Self::YearFirst),
            _ => Err("expected dmy, mdy or ymd"),
        }
    }
}
