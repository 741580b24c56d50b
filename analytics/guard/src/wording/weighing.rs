//! Weighing one message with the model of its language.

use rustc_hash::FxHashMap;

use super::{
    ByForm, Form, Legibility, Model, Window, Wording,
    features::{Cutter, Piece, Word, Written},
    language,
};
use crate::{Dictionary, dictionary::Scan};

/// Taken from the score of a notice. Enough of a scam's words still outweigh it, so a receipt
/// pasted below a pitch does not hide it.
pub(super) const NOTICE_ALLOWANCE: f32 = 1.0;
/// Scams mix languages, so a message that cannot be read is still weighed if this much of it is
/// known. It must then score higher.
const LEAST_KNOWN: f32 = 0.35;
const UNREAD_ALLOWANCE: f32 = 0.3;
/// A message that scores less alone is not worth quoting from.
const QUOTED_FROM: f32 = -0.5;
const WORDS_QUOTED: usize = 4;
const LONGEST_QUOTED: usize = 40;
/// "A", "to" and "you" do weigh, but explain nothing.
const SHORTEST_QUOTED_ASCII: usize = 4;
/// Bounds the cache, whatever the text.
const MOST_REMEMBERED: usize = 200_000;

/// What a message weighs, before what came before it is known.
#[derive(Default)]
pub(crate) struct Weighed {
    pub(crate) legibility: Legibility,
    /// A sentence that quotes the words which weigh most.
    pub(crate) detail: Option<String>,
    pub(super) model: usize,
    pub(super) pieces: Vec<Sums>,
    pub(super) is_notice: bool,
    pub(super) allowance: f32,
    /// If it leads somewhere unknown, its score as a text with the looks of its links left out.
    pub(super) without_links: Option<f32>,
}

/// What a piece weighs.
#[derive(Clone, Copy)]
pub(super) struct Sums {
    pub(super) length: usize,
    pub(super) distinct: usize,
    pub(super) sums: ByForm<f32>,
}

pub(crate) struct Weigher<'a> {
    wording: &'a Wording,
    dictionary: &'a Dictionary,
    cutter: Cutter,
    /// By model and word.
    weights: FxHashMap<(usize, u32), ByForm<f32>>,
}

impl<'a> Weigher<'a> {
    pub(crate) fn new(wording: &'a Wording, dictionary: &'a Dictionary) -> Self {
        Self { wording, dictionary, cutter: Cutter::default(), weights: FxHashMap::default() }
    }

    pub(crate) fn weigh(&mut self, text: &str, scan: &Scan) -> Weighed {
        let pieces = self.cutter.cut(self.dictionary, text, scan);
        let found = language::best_match(&self.wording.0, text, &pieces);
        let can_read = found.as_ref().is_some_and(|it| it.can_read);
        let may_ask = (scan.has_hook() || scan.leads_away()) && !scan.is_notice;
        let legibility = Legibility::of(&pieces, can_read, may_ask);
        let Some(found) = found.filter(|it| can_read || it.known >= LEAST_KNOWN) else {
            return Weighed { legibility, ..Weighed::default() };
        };
        let allowances = [(scan.is_notice, NOTICE_ALLOWANCE), (!can_read, UNREAD_ALLOWANCE)];
        let mut weighed = Weighed {
            legibility,
            detail: None,
            model: found.model,
            pieces: pieces.iter().map(|piece| self.sum_words(found.model, piece)).collect(),
            is_notice: scan.is_notice,
            allowance: allowances.iter().filter(|it| it.0).map(|it| it.1).sum(),
            without_links: None,
        };
        if scan.leads_away() {
            let scores = Window::default().scores(self.wording, &weighed);
            weighed.without_links = scores[Form::Text as usize];
        }
        for (own, piece) in weighed.pieces.iter_mut().zip(&pieces) {
            self.wording.0[found.model].add(&piece.traits, &mut own.sums);
        }
        weighed.detail = self.quote(text, &pieces, &weighed);
        weighed
    }

    fn sum_words(&mut self, model: usize, piece: &Piece) -> Sums {
        let mut sums = ByForm::default();
        self.wording.0[model].add(&piece.phrases, &mut sums);
        for (word, _) in &piece.words {
            let weights = self.weights_of(model, word);
            sums = std::array::from_fn(|form| sums[form] + weights[form]);
        }
        Sums { length: piece.length, distinct: piece.words.len(), sums }
    }

    fn weights_of(&mut self, model: usize, word: &Word) -> ByForm<f32> {
        if self.weights.len() >= MOST_REMEMBERED {
            self.weights.clear();
        }
        let weigh = |model: &Model| {
            let mut sums = ByForm::default();
            model.add(&[(word.hash, 1.0)], &mut sums);
            model.add(&word.grams, &mut sums);
            sums
        };
        *self.weights.entry((model, word.hash)).or_insert_with(|| weigh(&self.wording.0[model]))
    }

    /// The heaviest words, by the head that finds the message most like a scam.
    fn quote(&mut self, text: &str, pieces: &[Piece], weighed: &Weighed) -> Option<String> {
        let scores = Window::default().scores(self.wording, weighed).into_iter().enumerate();
        let scores = scores.filter_map(|(form, score)| Some((form, score?)));
        let (form, _) =
            scores.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|it| it.1 > QUOTED_FROM)?;
        let words = pieces.iter().flat_map(|piece| &piece.words);
        let telling = words.filter(|(_, span)| {
            span.len() <= LONGEST_QUOTED
                && (span.len() >= SHORTEST_QUOTED_ASCII || !text[span.clone()].is_ascii())
        });
        let weigh = |(word, span): &Written| {
            (self.weights_of(weighed.model, word)[form], word.hash, span.clone())
        };
        let mut heavy = Vec::from_iter(telling.map(weigh).filter(|(weight, ..)| *weight > 0.0));
        heavy.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        heavy.dedup_by_key(|(_, hash, _)| *hash);
        heavy.truncate(WORDS_QUOTED);
        heavy.sort_by_key(|(.., span)| span.start);
        let quoted =
            Vec::from_iter(heavy.into_iter().map(|(.., span)| format!("“{}”", &text[span])));
        (!quoted.is_empty()).then(|| format!("Most of all: {}.", quoted.join(", ")))
    }
}
