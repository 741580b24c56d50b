//! The words that phrases use, and how to recognise them when they are misspelt.

use std::{borrow::Cow, collections::BTreeMap};

use rust_stemmers::{Algorithm, Stemmer};
use rustc_hash::{FxHashMap, FxHashSet};

use super::file::File;
use crate::text::{fold, structures::Shape};

/// In a shorter word, one wrong letter usually makes another word.
const SHORTEST_CORRECTED: usize = 6;
/// In a shorter word, so does one consonant for another: "random" is no slip for "ransom".
const ANY_SLIP_FROM: usize = 9;
const LONGEST_CORRECTED: usize = 24;

/// A stem that some phrase uses. The first few are the [`Shape`]s.
pub(super) type WordId = usize;

pub(super) struct Lexicon {
    stemmer: Stemmer,
    stems: FxHashMap<String, WordId>,
    /// Words in full, by their first letter, which a slip seldom changes.
    by_initial: FxHashMap<char, BTreeMap<String, WordId>>,
    exact: FxHashSet<String>,
    whole: FxHashSet<String>,
    spellings: FxHashMap<String, String>,
}

impl Lexicon {
    pub(super) fn new(file: &File) -> Self {
        let spellings = file.spellings.iter().map(|(from, to)| (fold::word(from), fold::word(to)));
        Self {
            stemmer: Stemmer::create(Algorithm::English),
            stems: Shape::NAMES.into_iter().map(String::from).zip(0..).collect(),
            by_initial: FxHashMap::default(),
            exact: file.exact.split_whitespace().map(fold::word).collect(),
            whole: file.whole.split_whitespace().map(fold::word).collect(),
            spellings: spellings.collect(),
        }
    }

    /// Learns a word of a phrase, which may stand for several, as "dont" does.
    pub(super) fn add(&mut self, word: &str) -> Result<Vec<WordId>, String> {
        if word.starts_with('<') {
            let known = self.stems.get(word).map(|&id| vec![id]);
            return known.ok_or_else(|| format!("{word} is none of {}", Shape::NAMES.join(" ")));
        }
        let word = fold::word(word);
        if word.is_empty() || !word.chars().all(char::is_alphanumeric) {
            return Err(format!("{word:?} is not a word; use letters and digits alone"));
        }
        let respelt = self.respell(&word).to_owned();
        let learn = |word: &str| {
            let next = self.stems.len();
            let id = *self.stems.entry(self.stem(word).into()).or_insert(next);
            let initial = word.chars().next().unwrap_or_default();
            self.by_initial.entry(initial).or_default().insert(word.into(), id);
            id
        };
        Ok(respelt.split_whitespace().map(learn).collect())
    }

    /// The words that an abbreviation stands for, or else the word itself.
    pub(super) fn respell<'a>(&'a self, word: &'a str) -> &'a str {
        self.spellings.get(word).map_or(word, String::as_str)
    }

    /// The known word that a folded word is, or is meant to be.
    pub(super) fn recognise(&self, word: &str) -> Option<WordId> {
        if word.len() > LONGEST_CORRECTED * 4 {
            return None;
        }
        let known = |word: &str| self.stems.get(&*self.stem(word)).copied();
        known(word).or_else(|| {
            let letters = word.chars().filter(|c| c.is_alphabetic()).count();
            if letters == word.chars().count() {
                return self.correct(word);
            }
            // "5pm" and "4th" are not in disguise.
            let readings = ['i', 'l'].map(|one| fold::without_digits(word, one));
            readings.iter().filter(|_| letters >= 3).find_map(|reading| known(reading))
        })
    }

    fn stem<'a>(&self, word: &'a str) -> Cow<'a, str> {
        if self.whole.contains(word) { word.into() } else { self.stemmer.stem(word) }
    }

    fn correct(&self, word: &str) -> Option<WordId> {
        if !(SHORTEST_CORRECTED - 1..=LONGEST_CORRECTED).contains(&word.len())
            || self.exact.contains(word)
        {
            return None;
        }
        let is_meant = |known: &str| {
            known.len() >= SHORTEST_CORRECTED
                && known.len().abs_diff(word.len()) <= 1
                && strsim::osa_distance(known, word) == 1
                && (known.len() >= ANY_SLIP_FROM || !swaps_a_consonant(known, word))
        };
        let candidates = self.by_initial.get(&word.chars().next()?)?;
        candidates.iter().find(|(known, _)| is_meant(known)).map(|(_, &id)| id)
    }
}

/// An l can stand in for an i, and an s for a c.
fn swaps_a_consonant(known: &str, word: &str) -> bool {
    let mut changes = known.chars().zip(word.chars()).filter(|(a, b)| a != b);
    let is_mild = |(a, b): (char, char)| {
        ["aeiouy", "il", "csz"].iter().any(|alike| alike.contains(a) && alike.contains(b))
    };
    known.len() == word.len() && changes.clone().count() == 1 && !changes.all(is_mild)
}
