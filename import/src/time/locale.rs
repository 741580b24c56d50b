//! What Unicode's locale data knows of times: parts of the day, the words between the numbers, digits.

use std::{collections::HashMap, sync::LazyLock};

use unicode_normalization::char::is_combining_mark;

/// Longer than any phrase in the table.
const MAX_PHRASE_CHARS: usize = 40;

/// Each entry with its sort. The table's head explains both.
static ENTRIES: LazyLock<HashMap<(Sort, &str), &str>> = LazyLock::new(|| {
    let lines = include_str!("cldr.txt").lines().filter_map(|line| line.split_once('\t'));
    let entries = lines.flat_map(|(name, entries)| {
        let sort = match name {
            "filler" => Sort::Filler,
            "zero" => Sort::Zero,
            _ => Sort::DayPeriod,
        };
        entries.split('|').map(move |entry| ((sort, entry), name))
    });
    entries.collect()
});

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Sort {
    DayPeriod,
    Filler,
    Zero,
}

/// A part of the day, such as "pm" or "at night".
#[derive(Clone, Copy)]
pub(super) struct DayPeriod(&'static str);

impl DayPeriod {
    /// The longest phrase that `text`, in lower case, starts with, and its length in bytes.
    /// Dots and spaces within a phrase vary between versions of a phone, and are passed over.
    pub(super) fn starting(text: &str) -> Option<(Self, usize)> {
        let (mut phrase, mut longest) = (String::new(), None);
        for (at, c) in text.char_indices().take(MAX_PHRASE_CHARS) {
            if c.is_ascii_digit() {
                break;
            }
            let end = at + c.len_utf8();
            phrase.extend(is_in_word(c).then_some(c));
            if is_in_word(c)
                && !text[end..].starts_with(is_in_word)
                && let Some(halves) = find(Sort::DayPeriod, &phrase)
            {
                longest = Some((Self(halves), end));
            }
        }
        longest
    }

    /// `None` where the phrase could mean either.
    pub(super) fn is_afternoon(self, hour: i8) -> Option<bool> {
        match self.0.as_bytes().get(usize::from(hour.unsigned_abs() % 12))? {
            b'a' => Some(false),
            b'p' => Some(true),
            _ => None,
        }
    }
}

/// Whether some locale writes `word` in every date or clock, so that it says nothing.
pub(super) fn is_filler(word: &str) -> bool {
    find(Sort::Filler, word).is_some()
}

/// Turns a digit of any script into ASCII.
pub(super) fn ascii_digit(c: char) -> char {
    if c.is_ascii() || !c.is_numeric() {
        return c;
    }
    let is_value = |value: &u32| {
        let zero = char::from_u32(u32::from(c) - value);
        zero.is_some_and(|zero| find(Sort::Zero, zero.encode_utf8(&mut [0; 4])).is_some())
    };
    (0..10).find(is_value).and_then(|value| char::from_digit(value, 10)).unwrap_or(c)
}

/// Indic and Thai words hold marks that are not letters.
pub(super) fn is_in_word(c: char) -> bool {
    c.is_alphabetic() || is_combining_mark(c)
}

fn find(sort: Sort, entry: &str) -> Option<&'static str> {
    let entries: &HashMap<(Sort, &str), &'static str> = &ENTRIES;
    entries.get(&(sort, entry)).copied()
}
