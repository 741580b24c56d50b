//! A message as the models see it, in training and in use.

use std::{ops::Range, rc::Rc};

use rustc_hash::FxHashMap;

use crate::{
    Dictionary, Role,
    dictionary::Scan,
    text::{
        fold,
        links::{Link, Owner},
        structures::Shape,
    },
};

const PIECE_WORDS: usize = 40;
/// Parts of words carry over to other endings and misspellings.
const GRAM_LETTERS: Range<usize> = 3..6;
const LONGEST_WORD: usize = 20;
/// Bounds the cache, whatever the text.
const MOST_REMEMBERED: usize = 100_000;

// A word counts for 1. What stands for many words counts for more, and so is held back less.
const PAIR: f32 = 0.7;
const CUE: f32 = 1.5;
const TRAIT: f32 = 2.0;
const DETAIL: f32 = 1.0;

/// A hash, and how much it counts for.
pub(super) type Feature = (u32, f32);

/// A word, or a stand-in for a sum, a number or a link.
pub(super) struct Word {
    pub(super) hash: u32,
    /// Its runs of letters, which together count as much as it does.
    pub(super) grams: Vec<Feature>,
    /// How much it says about the language: nothing, for a stand-in or a word with digits.
    pub(super) letters: usize,
    pub(super) is_capitalised: bool,
    is_disguised: bool,
}

/// A word, and where it stands.
pub(super) type Written = (Rc<Word>, Range<usize>);

/// Part of a message.
#[derive(Default)]
pub(super) struct Piece {
    pub(super) length: usize,
    /// Each once.
    pub(super) words: Vec<Written>,
    /// Pairs of words, and the dictionary's terms and cues.
    pub(super) phrases: Vec<Feature>,
    /// What its links are like, and how its sender can be answered.
    pub(super) traits: Vec<Feature>,
}

/// Cuts messages into pieces, with a cache of the words met so far.
#[derive(Default)]
pub(super) struct Cutter {
    met: FxHashMap<String, Rc<Word>>,
}

impl Cutter {
    pub(super) fn cut(&mut self, dictionary: &Dictionary, text: &str, scan: &Scan) -> Vec<Piece> {
        let words = self.words(text, scan);
        let size = words.len().div_ceil(words.len().div_ceil(PIECE_WORDS).max(1)).max(1);
        let mut hits = scan.hits.iter().filter(|_| !scan.is_notice).peekable();
        let mut links = scan.links.iter().peekable();
        let of_message = message_trait(scan);
        let piece = |(index, part): (usize, &[Written])| {
            let end = words.get((index + 1) * size).map_or(usize::MAX, |(_, next)| next.start);
            let pairs =
                part.windows(2).map(|it| (it[0].0.hash.rotate_left(13) ^ it[1].0.hash, PAIR));
            let terms = std::iter::from_fn(|| hits.next_if(|hit| hit.span.start < end));
            let terms = terms.map(|hit| dictionary.term(hit.term));
            // Any link shows this cue. What kind of link it is says more.
            let cues = terms.filter(|term| term.role != Role::Reply && term.id != "link");
            let phrases = pairs.chain(cues.map(|term| (!hash(&term.id), CUE)));

            let mut traits = Vec::from_iter(of_message.map(|name| (hash(name), TRAIT)));
            while let Some(link) = links.next_if(|link| link.span.start < end) {
                traits.extend(link_traits(link, &text[link.span.clone()]));
            }
            if part.iter().any(|(word, _)| word.is_disguised) {
                traits.push((hash("<disguise>"), TRAIT));
            }
            let mut distinct = part.to_vec();
            distinct.sort_by_key(|(word, _)| word.hash);
            distinct.dedup_by_key(|(word, _)| word.hash);
            Piece {
                length: part.len(),
                words: distinct,
                phrases: once_each(phrases.collect()),
                traits: once_each(traits),
            }
        };
        words.chunks(size).enumerate().map(piece).collect()
    }

    fn words(&mut self, text: &str, scan: &Scan) -> Vec<Written> {
        let (mut words, mut structures) = (Vec::new(), scan.structures.iter().peekable());
        // A contraction is two tokens in one place.
        for same in scan.tokens.chunk_by(|a, b| a.span == b.span) {
            let span = same[0].span.clone();
            let written = &text[span.clone()];
            if let Some(structure) = structures.next_if(|it| it.span == span) {
                let shape =
                    if structure.shape == Shape::OddLink { Shape::Link } else { structure.shape };
                words.push((self.word(Shape::NAMES[shape as usize]), span));
            } else if text[..span.start].ends_with('@') || written.contains('@') {
                words.push((self.word("<handle>"), span));
            } else if !written.is_ascii() && written.contains(is_unspaced) {
                for (at, c) in written.char_indices().filter(|(_, c)| c.is_alphabetic()) {
                    let span = span.start + at..span.start + at + c.len_utf8();
                    words.push((self.word(&text[span.clone()]), span));
                }
            } else if !written.chars().all(char::is_numeric) {
                words.push((self.word(written), span));
            }
        }
        words
    }

    fn word(&mut self, written: &str) -> Rc<Word> {
        if let Some(word) = self.met.get(written) {
            return word.clone();
        }
        if self.met.len() >= MOST_REMEMBERED {
            self.met.clear();
        }
        self.met.entry(written.into()).or_insert(Rc::new(Word::of(written))).clone()
    }
}

impl Word {
    fn of(written: &str) -> Self {
        let folded = fold::word(written);
        // "50GB" and "2GB" are one word, and no number is learned.
        let mut letters =
            Vec::from_iter(folded.chars().map(|c| if c.is_numeric() { '0' } else { c }));
        letters.dedup_by(|a, b| (*a, *b) == ('0', '0'));
        letters.retain(|&c| !crate::text::words::APOSTROPHES.contains(&c));
        letters.truncate(LONGEST_WORD);
        let is_stand_in = written.starts_with('<');
        let padded = [&['^'], &letters[..], &['$']].concat();
        let runs = GRAM_LETTERS.filter(|_| !is_stand_in).flat_map(|length| padded.windows(length));
        let mut grams = once_each(runs.map(|run| (hash_of(run).rotate_left(7), 0.0)).collect());
        let share = 1.0 / (grams.len() as f32).sqrt();
        grams.iter_mut().for_each(|(_, value)| *value = share);
        Self {
            hash: hash_of(&letters),
            grams,
            letters: match letters.len() {
                _ if is_stand_in || letters.contains(&'0') => 0,
                _ if written.contains(is_unspaced) => 3,
                count => count,
            },
            is_capitalised: written.starts_with(char::is_uppercase)
                && written.contains(char::is_lowercase),
            is_disguised: fold::is_disguised(written),
        }
    }
}

/// FNV-1a.
pub(crate) fn hash(word: &str) -> u32 {
    word.chars().fold(FNV_BASIS, fnv)
}

const FNV_BASIS: u32 = 0x811c_9dc5;

fn hash_of(letters: &[char]) -> u32 {
    letters.iter().copied().fold(FNV_BASIS, fnv)
}

fn fnv(hash: u32, c: char) -> u32 {
    (hash ^ u32::from(c)).wrapping_mul(0x0100_0193)
}

/// A scam needs a way to be answered, and most honest texts give none.
fn message_trait(scan: &Scan) -> Option<&'static str> {
    if scan.is_notice {
        Some("<notice>")
    } else if scan.leads_away() {
        None
    } else if scan.holds(Shape::Phone) {
        Some("<only-a-phone>")
    } else {
        Some("<no-way-to-answer>")
    }
}

fn link_traits(link: &Link<'_>, written: &str) -> impl Iterator<Item = Feature> {
    let owner = match link.owner {
        Owner::Organisation => "<organisation>",
        Owner::Site => "<site>",
        Owner::Named => "<named>",
        Owner::Shortener => "<shortener>",
        Owner::Messenger => "<messenger>",
        Owner::FreeHost => "<free-host>",
        Owner::Unknown => "<unknown-host>",
    };
    let signs = [
        (true, owner),
        (link.is_odd, "<odd>"),
        (link.has_cheap_ending, "<cheap-ending>"),
        (link.has_random_name, "<random-name>"),
        (link.has_coded_path, "<coded-path>"),
        (link.borrowed.is_some(), "<borrowed>"),
        (link.mismatched.is_some(), "<mismatched>"),
    ];
    let (scheme, rest) = written.split_once("://").unwrap_or(("", written));
    let (host, path) = rest.split_once('/').unwrap_or((rest, ""));
    let details = [
        (scheme.is_empty() && !host.to_lowercase().starts_with("www."), "<bare>"),
        (scheme.eq_ignore_ascii_case("http"), "<http>"),
        (host.contains('-'), "<hyphen>"),
        (host.contains(char::is_numeric), "<digit>"),
        (path.is_empty(), "<no-path>"),
        (path.len() > 20, "<long-path>"),
    ];
    let is_obscure = matches!(link.owner, Owner::Unknown | Owner::FreeHost);
    let details = details.map(|(shows, name)| (shows && is_obscure, name, DETAIL));
    let all = signs.map(|(shows, name)| (shows, name, TRAIT)).into_iter().chain(details);
    all.filter(|(shows, ..)| *shows).map(|(_, name, value)| (hash(name), value))
}

/// Thai, Lao, Burmese, Khmer, Japanese and Chinese put no spaces between words.
fn is_unspaced(c: char) -> bool {
    matches!(c, '\u{e00}'..='\u{eff}' | '\u{1000}'..='\u{109f}' | '\u{1780}'..='\u{17ff}' | '\u{3040}'..='\u{9fff}')
}

fn once_each(mut features: Vec<Feature>) -> Vec<Feature> {
    features.sort_by_key(|(hash, _)| *hash);
    features.dedup_by_key(|(hash, _)| *hash);
    features
}
