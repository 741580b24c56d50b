//! Dates and times as people and programs write them.

mod calendar;
mod fields;
mod locale;
mod parse;
mod words;

use jiff::{
    Timestamp, civil,
    tz::{Offset, TimeZone},
};

use crate::DateOrder::{self, DayFirst, MonthFirst, YearFirst};

/// A time as it was written, which may not say its zone, or which number is the day.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Written {
    date: Day,
    clock: Option<civil::Time>,
    offset: Option<Offset>,
    /// Whether a word was passed over that could have been an era or a part of the day.
    has_unknown_word: bool,
}

/// Which words a time may have in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Vocabulary {
    Full,
    /// The first release's, which misread some times. It finds the records that were made then.
    FirstRelease,
}

#[derive(Clone, Copy, Debug)]
enum Day {
    Known(civil::Date),
    /// Three numbers, and whether dots part them.
    Numbers([i16; 3], bool),
}

/// A time from a service, which means UTC unless it says otherwise.
pub(crate) fn utc(text: &str) -> Option<Timestamp> {
    Written::parse(text)?.in_utc().filter(is_real)
}

/// What [`utc`] gave in the first release.
pub(crate) fn utc_as_released(text: &str) -> Option<Timestamp> {
    Written::parse_with(text, Vocabulary::FirstRelease)?.in_utc()
}

/// Programs write the start of 1970, in their own zone, for a time that they do not have.
fn is_real(time: &Timestamp) -> bool {
    time.as_second() > 24 * 60 * 60
}

impl Written {
    fn in_utc(self) -> Option<Timestamp> {
        self.resolve(order_of(&[self], false).ok()?, &TimeZone::UTC)
    }

    pub(crate) fn has_unknown_word(&self) -> bool {
        self.has_unknown_word
    }

    /// For a source younger than 2009, in which the year 67 can only be the Buddhist 2567.
    pub(crate) fn with_short_buddhist_year(mut self) -> Self {
        if let Day::Numbers([_, _, year @ 52..100], _) = &mut self.date {
            *year += 2500 - calendar::BUDDHIST_LEAD;
        }
        self
    }

    pub(crate) fn has_zone(&self) -> bool {
        self.offset.is_some()
    }

    pub(crate) fn has_clock(&self) -> bool {
        self.clock.is_some()
    }

    pub(crate) fn depends_on_order(&self) -> bool {
        self.date(DayFirst) != self.date(MonthFirst)
    }

    /// A clock time that came twice, as summer time ended, is taken as the first.
    pub(crate) fn resolve(&self, order: DateOrder, zone: &TimeZone) -> Option<Timestamp> {
        let local = self.date(order)?.to_datetime(self.clock.unwrap_or_default());
        match self.offset {
            Some(offset) => offset.to_timestamp(local).ok(),
            None => zone.to_timestamp(local).ok(),
        }
    }

    fn date(&self, order: DateOrder) -> Option<civil::Date> {
        match (self.date, order) {
            (Day::Known(date), _) => Some(date),
            (Day::Numbers([day, month, year], _), DayFirst)
            | (Day::Numbers([month, day, year], _), MonthFirst)
            | (Day::Numbers([year, month, day], _), YearFirst) => calendar::date(year, month, day),
        }
    }
}

/// The one order that suits a whole file: the one that makes most dates real and, if the file
/// is `chronological`, keeps time moving forward. Otherwise, the index of a date that reads two ways.
pub(crate) fn order_of(times: &[Written], chronological: bool) -> Result<DateOrder, usize> {
    let faults = |order| {
        let dates = Vec::from_iter(times.iter().filter_map(|time| time.date(order)));
        let backwards = dates.windows(2).filter(|pair| chronological && pair[1] < pair[0]).count();
        (times.len() - dates.len(), backwards)
    };
    let [day, month, year] = [DayFirst, MonthFirst, YearFirst].map(faults);
    if year < day.min(month) {
        return Ok(YearFirst);
    }
    if day != month {
        return Ok(if day < month { DayFirst } else { MonthFirst });
    }
    // No locale puts the month first between dots.
    let is_open =
        |time: &Written| time.depends_on_order() && !matches!(time.date, Day::Numbers(_, true));
    times.iter().position(is_open).map_or(Ok(DayFirst), Err)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_same_instant() {
        let spellings = [
            "2024-03-15T14:30:00Z",
            "2024-03-15t14:30:00.000z",
            "2024-03-15 14:30:00 UTC",
            "2024-03-15 20:00:00 +0530",
            "2024-03-15T09:30-05",
            "2024-03-15T15:30:00+01:00[Europe/Paris]",
            "20240315T143000Z",
            "2024/03/15 14:30",
            "15/03/2024, 14:30",
            "3/15/24 2:30\u{202f}PM",
            "03/15/2024, 02:30 p.\u{a0}m.",
            "15.03.2024 14.30.00",
            "15-Mar-24 14:30",
            "14:30, 15/03/2024",
            "March 15th, 2024 at 2:30pm",
            "15 de marzo de 2024 14:30",
            "15. März 2024, 15:30 CET",
            "mar, 15 mars 2024 15:30:00 +0100",
            "Fri, 15 Mar 24 07:30:00 PDT",
            "Fri, 15 Mar 2024 06:30:00 -0800 (PST)",
            "Fri Mar 15 14:30:00 +0000 2024",
            "Fri Mar 15 2024 15:30:00 GMT+0100 (Central European Time)",
            "2024年3月15日 下午2:30",
            "١٥/٠٣/٢٠٢٤، ٢:٣٠ م",
            "15/03/2024, 2:30 in the afternoon",
            "15/03/2024 2:30 PTG",
            "15.3.2024 klo 2.30 ip.",
            "2024. 3. 15. PM 2:30",
            "15/3/24, दोपहर 2:30",
            "၁၅/၃/၂၀၂၄ ညနေ ၂:၃၀",
            "15.03.24 г., 14:30 ч.",
            "15/3/2567 BE 14:30",
            "۱۴۰۲/۱۲/۲۵, ۱۴:۳۰",
            "Fri, 15 Mar 2024 20:00:00 IST",
            "Sat, 16 Mar 2024 03:30:00 NZDT",
            "202403151430",
            "20240315143000",
            "1710513000",
            "1710513000.0",
            "1710513000000",
            "1710513000000000",
            "45366.6041666667",
        ];
        for spelling in spellings {
            assert_eq!(utc(spelling), "2024-03-15T14:30:00Z".parse().ok(), "{spelling}");
        }
    }

    #[test]
    fn nonsense_is_no_time() {
        let nonsense = [
            "",
            "Total",
            "7",
            "NaN",
            "2024-02-30",
            "2024-03-15 25:00",
            "2024-03-15 14:30 XYZT",
            "15 March",
            "Mon, 01 Jan 0001 00:00:00 +0000",
            "Wed, 30 Nov -0001 00:00:00 +0000",
            "0001-01-01 00:00:00",
            "Thu, 01 Jan 1970 01:00:00 +0100",
            "1402/12/30",
            "01/02/2024",
            "99999999999999999999999",
            "2024-03-15 14:30 +9999",
        ];
        for text in nonsense {
            assert_eq!(utc(text), None, "{text}");
        }
    }

    #[test]
    fn the_whole_file_decides_the_order() {
        let order = |dates: &[&str], chronological| {
            order_of(&Vec::from_iter(dates.iter().flat_map(|d| Written::parse(d))), chronological)
        };
        assert_eq!(order(&["01/02/24", "13/02/24"], false), Ok(DayFirst));
        assert_eq!(order(&["01/02/24", "02/13/24"], false), Ok(MonthFirst));
        assert_eq!(order(&["01/01/24", "01/02/24"], false), Err(1));
        assert_eq!(order(&["05/01/24", "02/02/24"], true), Ok(DayFirst));
        assert_eq!(order(&["24/01/30", "24/01/31", "24/01/02"], false), Ok(DayFirst));
        assert_eq!(order(&["23/12/30", "24/01/02", "24/01/20", "24/02/01"], true), Ok(YearFirst));
    }
}
