//! Which model can read a message, if any can.
//!
//! A detector of languages is often wrong about a short text in slang, and the words that a model
//! knows are often words of another language too. So the words decide where they are clear, and
//! the detector where they are not.

use super::{Model, features::Piece};

/// No vocabulary covers more: a language's rarest words are as often another language's.
pub(super) const FULL_COVERAGE: f32 = 0.9;
/// The share of a message that a model must know: if the detector names its language, if the
/// detector is unsure, and if it surely names another.
const IF_AGREED: f32 = 0.25;
const IF_UNSURE: f32 = 0.55;
const IF_DISPUTED: f32 = 0.75;
/// The letters that are taken as known at the start, so that a lone name is not foreign.
const BENEFIT_OF_DOUBT: f32 = 4.0;
/// A longer word says no more about its language.
const MOST_LETTERS: usize = 5;
/// What an unknown word counts for if it may be a name.
const NAME: f32 = 0.3;
/// The detector needs no more words than this.
const DETECTED_WORDS: usize = 60;
/// An unread message of this many letters, with a sum, link or number, may be a whole scam.
const PITCH_LETTERS: usize = 30;

/// How much of one or more messages could be read.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Legibility {
    read: u32,
    unread: u32,
    may_hide_a_pitch: bool,
}

/// The model that knows the most of a message.
pub(super) struct Match {
    pub(super) model: usize,
    pub(super) known: f32,
    pub(super) can_read: bool,
}

impl Legibility {
    pub(super) fn of(pieces: &[Piece], can_read: bool, may_be_a_pitch: bool) -> Self {
        let words = pieces.iter().flat_map(|piece| &piece.words);
        let letters: usize = words.map(|(word, _)| word.letters.min(MOST_LETTERS)).sum();
        let count = u32::try_from(letters).unwrap_or(u32::MAX);
        if can_read {
            return Self { read: count, ..Self::default() };
        }
        Self {
            read: 0,
            unread: count,
            may_hide_a_pitch: may_be_a_pitch && letters >= PITCH_LETTERS,
        }
    }

    pub(crate) fn and(self, other: Self) -> Self {
        Self {
            read: self.read.saturating_add(other.read),
            unread: self.unread.saturating_add(other.unread),
            may_hide_a_pitch: self.may_hide_a_pitch || other.may_hide_a_pitch,
        }
    }

    /// Whether two thirds were read, and the rest looks unimportant.
    pub(crate) fn is_enough(self) -> bool {
        self.unread <= self.read / 2 && !self.may_hide_a_pitch
    }
}

/// Of models that know as much, the first is chosen.
pub(super) fn best_match(models: &[Model], text: &str, pieces: &[Piece]) -> Option<Match> {
    let shares = models.iter().map(|model| known_share(model, pieces)).enumerate();
    let (model, known) = shares.rev().max_by(|a, b| a.1.total_cmp(&b.1))?;
    // A small vocabulary knows less of its own language, and less of any other.
    let known = known / (models[model].coverage() / FULL_COVERAGE).clamp(0.6, 1.0);
    let needed = || match detect(text, pieces) {
        Some(info) if info.lang().code() == models[model].detected_as() => IF_AGREED,
        Some(info) => {
            IF_UNSURE + (IF_DISPUTED - IF_UNSURE) * (2.0 * info.confidence() as f32).min(1.0)
        }
        None => IF_UNSURE,
    };
    let can_read = known >= IF_DISPUTED || (known >= IF_AGREED && known >= needed());
    Some(Match { model, known, can_read })
}

/// The detector's view of a message's words, without its links and numbers.
pub(super) fn detect(text: &str, pieces: &[Piece]) -> Option<whatlang::Info> {
    let words = pieces.iter().flat_map(|piece| &piece.words).filter(|(word, _)| word.letters > 0);
    let written = words.take(DETECTED_WORDS).map(|(_, span)| &text[span.clone()]);
    whatlang::detect(&Vec::from_iter(written).join(" "))
}

fn known_share(model: &Model, pieces: &[Piece]) -> f32 {
    let (mut known, mut all) = (BENEFIT_OF_DOUBT, BENEFIT_OF_DOUBT);
    for (word, _) in pieces.iter().flat_map(|piece| &piece.words) {
        let letters = word.letters.min(MOST_LETTERS) as f32;
        if model.knows(word.hash) {
            known += letters;
            all += letters;
        } else {
            all += if word.is_capitalised { NAME * letters } else { letters };
        }
    }
    known / all
}
