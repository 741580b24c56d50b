//! Picks the date, the clock and the offset out of a time's numbers and words.

use jiff::{civil, tz::Offset};

use super::{
    Day, Vocabulary, Written, calendar,
    locale::{self, DayPeriod},
    words,
};

#[derive(Default)]
pub(super) struct Fields<'a> {
    is_full_vocabulary: bool,
    numbers: Vec<&'a str>,
    dotted: bool,
    month: Option<i16>,
    clock: Option<civil::Time>,
    afternoon: Option<bool>,
    period: Option<DayPeriod>,
    offset_minutes: Option<i32>,
    has_unknown_word: bool,
}

impl<'a> Fields<'a> {
    pub(super) fn scan(mut rest: &'a str, vocabulary: Vocabulary) -> Option<Self> {
        let mut fields =
            Self { is_full_vocabulary: vocabulary == Vocabulary::Full, ..Self::default() };
        while let Some(first) = rest.chars().next() {
            if first.is_ascii_digit() {
                fields.number(&mut rest)?;
            } else if first.is_alphabetic() && fields.is_full_vocabulary {
                fields.phrase(&mut rest)?;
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

    fn phrase(&mut self, rest: &mut &'a str) -> Option<()> {
        // Chinese and Japanese put no space between the day and its part.
        *rest = rest.strip_prefix('日').unwrap_or(rest);
        let whole = *rest;
        let word = take(rest, locale::is_in_word);
        let zone = words::zone(word).or(words::further_zone(word));
        let zone = zone.filter(|_| self.clock.is_some());
        let period =
            self.day_period(whole).filter(|(_, length)| zone.is_none() || *length > word.len());
        let says_nothing = word.is_empty() || (self.clock.is_some() && locale::is_filler(word));
        if let Some((period, length)) = period {
            self.period = Some(period);
            *rest = &whole[length..];
        } else if let Some(minutes) = zone {
            self.offset_minutes.get_or_insert(minutes);
        } else if !says_nothing {
            self.word(word)?;
        }
        Some(())
    }

    /// Many short words are a part of the day somewhere, so one counts only beside the clock.
    fn day_period(&self, text: &str) -> Option<(DayPeriod, usize)> {
        let (period, length) = DayPeriod::starting(text).filter(|_| self.period.is_none())?;
        let is_beside_clock = match self.clock {
            Some(_) if self.has_date() => self.offset_minutes.is_none(),
            Some(_) => {
                self.numbers.is_empty() && length > 1 && words::month(&text[..length]).is_none()
            }
            None => self.has_date() && length > 1,
        };
        is_beside_clock.then_some((period, length))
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
        } else {
            self.has_unknown_word |= !words::is_idle(word) && !locale::is_filler(word);
        }
        Some(())
    }

    pub(super) fn assemble(self) -> Option<Written> {
        // Hugo and WordPress write the year 0001 for a date that they do not have.
        let is_padded_year = |number: &&str| number.len() == 4 && number.starts_with('0');
        if self.is_full_vocabulary && self.numbers.iter().any(is_padded_year) {
            return None;
        }
        let numbers: Vec<i16> =
            self.numbers.iter().map(|n| n.parse().ok()).collect::<Option<_>>()?;
        let year_first = self.numbers.first()?.len() == 4;
        let date = match (self.month, &numbers[..]) {
            (Some(month), &[year, day]) | (None, &[year, month, day]) if year_first => {
                Day::Known(calendar::date(year, month, day)?)
            }
            (Some(month), &[day, year]) => Day::Known(calendar::date(year, month, day)?),
            (None, &[a, b, c]) => Day::Numbers([a, b, c], self.dotted),
            _ => return None,
        };
        let afternoon = match (self.period, self.clock) {
            (Some(period), Some(clock)) if clock.hour() <= 12 => {
                Some(period.is_afternoon(clock.hour())?)
            }
            _ => self.afternoon,
        };
        let clock = match (self.clock, afternoon) {
            (Some(clock), Some(afternoon)) if clock.hour() <= 12 => {
                Some(clock.with().hour(clock.hour() % 12 + 12 * i8::from(afternoon)).build().ok()?)
            }
            (clock, _) => clock,
        };
        let offset = self.offset_minutes.map(|minutes| Offset::from_seconds(minutes * 60));
        let offset = offset.transpose().ok()?;
        Some(Written { date, clock, offset, has_unknown_word: self.has_unknown_word })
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
