//! The date and clock that start a message, and the name after them.

use crate::time::Written;

/// Phones scatter these direction marks around stamps, names and their own sentences.
pub(super) const MARKS: [char; 3] = ['\u{200e}', '\u{200f}', '\u{feff}'];

const MAX_STAMP_BYTES: usize = 128;
const MAX_NAME_CHARS: usize = 80;
const DASHES: [&str; 3] = [" - ", " – ", "\u{a0}-\u{a0}"];

/// What ends a stamp. One export has one style throughout.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    /// iOS, and whatever is copied from a chat on any phone: `[stamp] `.
    Brackets,
    /// Android: `stamp - `.
    Dash,
    /// Old iOS: `stamp: `.
    Colon,
    /// Some old phones: `stamp `.
    Space,
}

/// A line that starts with a stamp.
pub(super) struct Stamped<'a> {
    pub(super) style: Style,
    pub(super) stamp: &'a str,
    /// `None` if it only has the shape of one.
    pub(super) time: Option<Written>,
    pub(super) rest: &'a str,
}

impl<'a> Stamped<'a> {
    pub(super) fn find(line: &'a str) -> Option<Self> {
        let line = line.trim_start_matches(MARKS);
        let split =
            |style, line: &'a str, end: &str| Self::at(style, line, opening(line).find(end)?, end);
        if let Some(line) = line.strip_prefix('[') {
            return split(Style::Brackets, line, "] ");
        }
        // A few locales also put a dash between the date and the clock.
        let mut dashes = DASHES.iter().flat_map(|dash| opening(line).match_indices(dash).take(2));
        let dashed = dashes.find_map(|(at, dash)| Self::at(Style::Dash, line, at, dash));
        if dashed.as_ref().is_some_and(|line| line.time.is_some()) {
            return dashed;
        }
        let ended = split(Style::Colon, line, ": ").filter(|line| line.time.is_some());
        // A short name can pass for a word of the stamp, unless a digit or "am" ends that.
        let ends_plainly = |line: &Self| {
            line.stamp.ends_with(|c: char| c.is_numeric() || "Mm.".contains(c))
                || sender(line.rest).is_some()
        };
        ended.filter(ends_plainly).or(dashed).or_else(|| Self::unended(line))
    }

    fn at(style: Style, line: &'a str, at: usize, end: &str) -> Option<Self> {
        let (stamp, rest) = (&line[..at], &line[at + end.len()..]);
        has_shape(stamp).then(|| Self { style, stamp, time: time(stamp), rest })
    }

    /// The longest opening that is a time, and still leaves a name.
    fn unended(line: &'a str) -> Option<Self> {
        line.chars().next().filter(|first| first.is_numeric())?;
        let (before_words, _) = opening(line).split_once(": ")?;
        let ends = before_words.rmatch_indices(' ');
        ends.filter_map(|(at, end)| Self::at(Style::Space, line, at, end))
            .find(|line| line.time.is_some())
    }
}

fn opening(line: &str) -> &str {
    &line[..line.floor_char_boundary(MAX_STAMP_BYTES)]
}

/// A date, with or without its year, and a clock: little but numbers, in any script.
fn has_shape(stamp: &str) -> bool {
    let first_digit = stamp.trim_start_matches(MARKS).chars().position(char::is_numeric);
    let has_minutes = stamp
        .split([':', '.', 'h'])
        .skip(1)
        .any(|rest| rest.trim_start().starts_with(char::is_numeric));
    // A table's row has a separator or a quotation mark here.
    first_digit.is_some_and(|at| at <= 2)
        && has_minutes
        && (4..=6).contains(&numbers(stamp))
        && stamp.split_whitespace().count() <= 10
        && !stamp.contains([';', '\t', '"', '|'])
        && !stamp.contains(": ")
}

pub(super) fn numbers(stamp: &str) -> usize {
    stamp.split(|c: char| !c.is_numeric()).filter(|digits| !digits.is_empty()).count()
}

/// A chat has no zone, and a word that is passed over could move the time by half a day.
fn time(stamp: &str) -> Option<Written> {
    let is_stamp =
        |time: &Written| time.has_clock() && !time.has_zone() && !time.has_unknown_word();
    // Basque puts the clock in brackets.
    Written::parse(&stamp.replace(['(', ')'], " "))
        .filter(is_stamp)
        .map(Written::with_short_buddhist_year)
}

/// Splits off the sender. Android's notices have none, though they may quote a colon.
pub(super) fn sender(rest: &str) -> Option<(String, &str)> {
    let first_line = rest.lines().next()?;
    let colon = first_line.find(": ").or(first_line.find(':'))?;
    let (name, body) = (&rest[..colon], &rest[colon + 1..]);
    let is_inside_quotes = name.matches(['"', '“', '”', '„', '«', '»']).count() % 2 == 1;
    if is_inside_quotes || body.starts_with("//") || name.chars().count() > MAX_NAME_CHARS {
        return None;
    }
    let name = name.replace(|c| MARKS.contains(&c) || ('\u{202a}'..='\u{202e}').contains(&c), "");
    Some((name.trim().to_owned(), body.trim()))
}
