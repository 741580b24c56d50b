//! Dates and times as people and programs write them.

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
}

#[derive(Clone, Copy, Debug)]
enum Day {
    Known(civil::Date),
    /// Three numbers, and whether dots part them.
    Numbers([i16; 3], bool),
}

/// A time from a service, which means UTC unless it says otherwise.
pub(crate) fn utc(text: &str) -> Option<Timestamp> {
    let written = Written::parse(text)?;
    written.resolve(order_of(&[written], false).ok()?, &TimeZone::UTC)
}

impl Written {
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
            | (Day::Numbers([year, month, day], _), YearFirst) => calendar(year, month, day),
        }
    }
}

fn calendar(year: i16, month: i16, day: i16) -> Option<civil::Date> {
    let year = match year {
        0..70 => 2000 + year,
        70..100 => 1900 + year,
        100..1900 => return None,
        _ => year,
    };
    civil::Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()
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
