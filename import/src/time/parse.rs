//! Picks the date, the clock and the offset out of a time in any common spelling.

use jiff::{SignedDuration, Timestamp, civil, tz::Offset};

use super::{Day, Written, calendar, words};

const MAX_BYTES: usize = 128;

impl Written {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        if text.len() > MAX_BYTES {
            return None;
        }
        if let Ok(instant) = text.parse() {
            return Self::at(instant);
        }
        // What follows a bracket only repeats the offset.
        let text = text.split(['(', '[']).next()?.trim().to_lowercase();
        let text: String = text.chars().map(words::ascii_digit).collect();
        Self::from_number(&text).or_else(|| Fields::scan(&text)?.assemble())
    }

    fn at(instant: Timestamp) -> Option<Self> {
        let utc = Offset::UTC.to_datetime(instant);
        let date = Day::Known(utc.date());
        (utc.year() >= 1900).then_some(Self {
            date,
            clock: Some(utc.time()),
            offset: Some(Offset::UTC),
        })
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
        let local = civil::DateTime::strptime("%Y%m%d%H%M%S", padded).ok()?;
        Some(Self { date: Day::Known(local.date()), clock: Some(local.time()), offset: None })
    }

    /// Spreadsheets count days, in local time.
    fn from_spreadsheet(days: u64, fraction: f64) -> Option<Self> {
        let seconds = ((days as f64 + fraction) * 86_400.0).round() as i64;
        let start = civil::date(1899, 12, 30).at(0, 0, 0, 0);
        let local = start.checked_add(SignedDuration::from_secs(seconds)).ok()?;
        Some(Self { date: Day::Known(local.date()), clock: Some(local.time()), offset: None })
    }
}

#[derive(Default)]
struct Fields<'a> {
    numbers: Vec<&'a str>,
    dotted: bool,
    month: Option<i16>,
    clock: Option<civil::Time>,
    afternoon: Option<bool>,
    offset_minutes: Option<i32>,
}

impl<'a> Fields<'a> {
    fn scan(mut rest: &'a str) -> Option<Self> {
        let mut fields = Self::default();
        while let Some(first) = rest.chars().next() {
            if first.is_ascii_digit() {
                fields.number(&mut rest)?;
            } else if first.is_alphabetic() {
                fields.word(take(&mut rest, char::is_alphabetic))?;
            } else {
                rest = &rest[first.len_utf8()..];
                let is_sign = matches!(first, '+' | '-' | '−') && rest.starts_with(is_digit);
                // After a clock, a sign starts an offset, unless it joins the numbers of a date.
                if is_sign
                    && fields.clock.is_some()
                    && (fields.has_date() || fields.month.is_some())
                {
                    let sign = if first == '+' { 1 } else { -1 };
                    fields.offset_minutes = Some(sign * offset(&mut rest)?);
                }
            }
        }
        Some(fields)
    }

    fn has_date(&self) -> bool {
        self.numbers.len() + usize::from(self.month.is_some()) >= 3
    }

    fn number(&mut self, rest: &mut &'a str) -> Option<()> {
        let digits = take(rest, is_digit);
        if rest.starts_with(':') || self.has_date() {
            return self.clock.replace(clock(digits, rest)?).is_none().then_some(());
        }
        if digits.len() == 8 && self.numbers.is_empty() {
            self.numbers = vec![&digits[..4], &digits[4..6], &digits[6..]];
        } else {
            self.dotted |= self.numbers.is_empty() && rest.starts_with('.');
            self.numbers.push(digits);
        }
        Some(())
    }

    fn word(&mut self, word: &str) -> Option<()> {
        let after_clock = self.clock.is_some();
        if let Some(afternoon) = words::half_of_day(word, after_clock) {
            self.afternoon = Some(afternoon);
        } else if let Some(minutes) = words::zone(word).filter(|_| after_clock) {
            self.offset_minutes.get_or_insert(minutes);
        } else if let Some(month) = words::month(word).filter(|_| self.numbers.len() < 3) {
            // The last wins: "mar" may have been a Tuesday.
            self.month = Some(month);
        } else if after_clock && self.has_date() && self.offset_minutes.is_none() {
            // An unknown word here is probably a zone, and passing over it would move the time.
            return matches!(word, "m" | "h" | "uhr").then_some(());
        }
        Some(())
    }

    fn assemble(self) -> Option<Written> {
        let numbers: Vec<i16> =
            self.numbers.iter().map(|n| n.parse().ok()).collect::<Option<_>>()?;
        let year_first = self.numbers.first()?.len() == 4;
        let date = match (self.month, &numbers[..]) {
            (Some(month), &[year, day]) | (None, &[year, month, day]) if year_first => {
                Day::Known(calendar(year, month, day)?)
            }
            (Some(month), &[day, year]) => Day::Known(calendar(year, month, day)?),
            (None, &[a, b, c]) => Day::Numbers([a, b, c], self.dotted),
            _ => return None,
        };
        let clock = match (self.clock, self.afternoon) {
            (Some(clock), Some(afternoon)) if clock.hour() <= 12 => {
                Some(clock.with().hour(clock.hour() % 12 + 12 * i8::from(afternoon)).build().ok()?)
            }
            (clock, _) => clock,
        };
        let offset = self.offset_minutes.map(|minutes| Offset::from_seconds(minutes * 60));
        Some(Written { date, clock, offset: offset.transpose().ok()? })
    }
}

/// `14:30:05.25`, `14.30`, `14h30`, `143005`, or the `2` of `2pm`.
fn clock(first: &str, rest: &mut &str) -> Option<civil::Time> {
    let (hour, minute, second) = match first.len() {
        4 | 6 => (&first[..2], Some(&first[2..4]), first.get(4..6)),
        _ => (first, digits_after(rest, &[':', '.', 'h']), digits_after(rest, &[':', '.'])),
    };
    let fraction = second.and_then(|_| digits_after(rest, &['.', ','])).unwrap_or("0");
    let value = |digits: Option<&str>| digits.unwrap_or("0").parse::<i8>().ok();
    let second = value(second).map(|second| if second == 60 { 59 } else { second })?;
    let nanosecond = format!("{fraction:0<9.9}").parse().ok()?;
    civil::Time::new(hour.parse().ok()?, value(minute)?, second, nanosecond).ok()
}

/// The minutes in `05:30`, `0530` or `5`.
fn offset(rest: &mut &str) -> Option<i32> {
    let digits = take(rest, is_digit);
    let (hours, minutes) = match digits.len() {
        3 | 4 => digits.split_at(digits.len() - 2),
        _ => (digits, digits_after(rest, &[':']).unwrap_or("0")),
    };
    Some(i32::from(hours.parse::<u8>().ok()?) * 60 + i32::from(minutes.parse::<u8>().ok()?))
}

fn digits_after<'a>(rest: &mut &'a str, marks: &[char]) -> Option<&'a str> {
    *rest = rest.strip_prefix(marks).filter(|after| after.starts_with(is_digit))?;
    Some(take(rest, is_digit))
}

fn take<'a>(rest: &mut &'a str, wanted: fn(char) -> bool) -> &'a str {
    let taken;
    (taken, *rest) = rest.split_at(rest.find(|c| !wanted(c)).unwrap_or(rest.len()));
    taken
}

fn is_digit(c: char) -> bool {
    c.is_ascii_digit()
}
