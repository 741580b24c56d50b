//! The conversations to learn from, cut into pieces and grouped with their near-duplicates.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Label;
use crate::{
    Conversation, Dictionary,
    dictionary::Reader,
    wording::{
        Form,
        features::{Cutter, Piece},
        language::{self, FULL_COVERAGE},
    },
};

/// A longer conversation teaches little more, and would drown the others.
const MOST_PIECES: usize = 60;
/// A longer message is a letter, and so are several of this mean length.
const LONGEST_TEXT: usize = 120;
const LETTER_WORDS: usize = 40;
const LARGEST_VOCABULARY: usize = 50_000;
/// How many conversations are shown to the detector of languages.
const DETECTED: usize = 400;
/// Near-duplicates are found by MinHash. With these, texts that share 70% of their phrases are
/// grouped nine times in ten, and those that share 20% once in twenty.
const BANDS: u32 = 6;
const BAND_HASHES: u32 = 3;

pub(super) struct Corpus {
    pub(super) examples: Vec<Example>,
    pub(super) detected_as: &'static str,
}

pub(super) struct Example {
    pub(super) is_scam: bool,
    pub(super) form: Form,
    /// The place of the first example that it is a near-duplicate of, or its own.
    pub(super) group: usize,
    pub(super) messages: Vec<Cut>,
}

/// A message that has words.
pub(super) struct Cut {
    pub(super) pieces: Vec<Piece>,
    pub(super) is_notice: bool,
}

impl Corpus {
    pub(super) fn of(conversations: &[(Conversation, Label)], dictionary: &Dictionary) -> Self {
        let (mut reader, mut cutter) = (Reader::new(dictionary), Cutter::default());
        let (mut examples, mut groups) = (Vec::new(), FxHashMap::default());
        let mut votes = BTreeMap::<&str, usize>::new();
        for (index, (conversation, label)) in conversations.iter().enumerate() {
            let (mut messages, mut room) = (Vec::new(), MOST_PIECES);
            for message in conversation.messages.iter().filter(|it| !it.mine) {
                let scan = reader.scan(&message.text);
                let mut pieces = cutter.cut(dictionary, &message.text, &scan);
                if messages.is_empty() && index % conversations.len().div_ceil(DETECTED) == 0 {
                    let found = language::detect(&message.text, &pieces);
                    found.inspect(|it| *votes.entry(it.lang().code()).or_default() += 1);
                }
                pieces.truncate(room);
                room -= pieces.len();
                messages.extend(
                    (!pieces.is_empty()).then_some(Cut { pieces, is_notice: scan.is_notice }),
                );
                if room == 0 {
                    break;
                }
            }
            if messages.is_empty() {
                continue;
            }
            let keys = band_keys(&messages);
            let group =
                keys.iter().find_map(|key| groups.get(key).copied()).unwrap_or(examples.len());
            for key in keys {
                groups.entry(key).or_insert(group);
            }
            let (is_scam, form) = (*label == Label::Scam, form_of(&messages));
            examples.push(Example { is_scam, form, group, messages });
        }
        // A language that the detector lacks scatters its votes.
        let cast: usize = votes.values().sum();
        let winner = votes.into_iter().find(|(_, votes)| 3 * votes > cast);
        Self { examples, detected_as: winner.map_or("", |(code, _)| code) }
    }

    /// How many of the chosen examples are not near-duplicates of each other.
    pub(super) fn distinct(&self, chosen: impl Fn(&Example) -> bool) -> usize {
        FxHashSet::from_iter(self.examples.iter().filter(|it| chosen(it)).map(|it| it.group)).len()
    }

    /// The commonest words that are not names and that more than one sender used, and the share of
    /// all uses that are of them.
    pub(super) fn vocabulary(&self) -> (Vec<u32>, f32) {
        let (mut uses, mut not_names) = (FxHashSet::default(), FxHashSet::default());
        for example in &self.examples {
            let words = example.pieces().flat_map(|piece| &piece.words);
            for (word, _) in words.filter(|(word, _)| word.letters > 0) {
                uses.insert((word.hash, example.group));
                not_names.extend((!word.is_capitalised).then_some(word.hash));
            }
        }
        let mut counts = BTreeMap::<u32, usize>::new();
        for (word, _) in uses.into_iter().filter(|(word, _)| not_names.contains(word)) {
            *counts.entry(word).or_default() += 1;
        }
        let all = counts.values().sum::<usize>().max(1) as f32;
        let mut counts = Vec::from_iter(counts);
        counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let (mut words, mut covered) = (Vec::new(), 0);
        for (word, count) in counts.into_iter().take(LARGEST_VOCABULARY) {
            if count < 2 || covered as f32 / all >= FULL_COVERAGE {
                break;
            }
            words.push(word);
            covered += count;
        }
        words.sort_unstable();
        (words, covered as f32 / all)
    }
}

impl Example {
    pub(super) fn pieces(&self) -> impl Iterator<Item = &Piece> {
        self.messages.iter().flat_map(|message| &message.pieces)
    }
}

impl Cut {
    pub(super) fn words(&self) -> usize {
        self.pieces.iter().map(|piece| piece.length).sum()
    }
}

fn form_of(messages: &[Cut]) -> Form {
    let words: usize = messages.iter().map(Cut::words).sum();
    match messages.len() {
        1 if words <= LONGEST_TEXT => Form::Text,
        count if words >= LETTER_WORDS * count => Form::Letter,
        _ => Form::Chat,
    }
}

/// Hashes of which near-duplicates are likely to share one. They are of a conversation's opening.
fn band_keys(messages: &[Cut]) -> Vec<(u32, u64)> {
    let opening = messages.iter().flat_map(|message| &message.pieces).take(4);
    let parts = Vec::from_iter(opening.flat_map(|piece| {
        let words = piece.words.iter().map(|(word, _)| word.hash);
        piece.phrases.iter().map(|(hash, _)| *hash).chain(words.filter(|_| piece.length == 1))
    }));
    let least = |seed: u32| {
        let mixed =
            parts.iter().map(|&part| super::svm::mix(u64::from(seed) << 32 | u64::from(part)));
        mixed.min().unwrap_or(0)
    };
    let key = |band| (0..BAND_HASHES).fold(0, |key, row| key ^ least(band * BAND_HASHES + row));
    (0..BANDS).map(|band| (band, key(band))).collect()
}
