//! The stretches of a sender's text that are judged at once.

use std::collections::VecDeque;

use super::{ByForm, Form, Weighed, Wording, weighing::Sums};

const WINDOW_WORDS: usize = 80;
const WINDOW_PIECES: usize = 6;
/// The likeness at a score of 0. At the built-in cost of 0.45, it takes a stranger to the
/// built-in threshold.
const JUST_WARNS: f32 = 2.0 / 3.0;
/// The score over which likeness rises from 0 to 1.
const WIDTH: f32 = 0.45;

/// How far a message is above the point at which it would just warn of a stranger.
#[derive(Clone, Copy)]
pub(crate) struct Score {
    pub(crate) whole: f32,
    /// The same, but never raised by what its links look like.
    pub(crate) by_words: f32,
}

/// The latest pieces that fit in a window, each with its length in words.
pub(super) struct Latest<T>(VecDeque<(usize, T)>);

/// What one sender has written lately, in one language.
#[derive(Default)]
pub(crate) struct Window {
    model: usize,
    chat: Latest<Sums>,
}

impl<T> Default for Latest<T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<T> Latest<T> {
    /// Takes the next piece, and gives the window that ends with it.
    pub(super) fn advance(&mut self, words: usize, piece: T) -> impl Iterator<Item = &T> + Clone {
        self.0.push_back((words, piece));
        while self.0.len() > WINDOW_PIECES
            || self.0.iter().map(|(words, _)| words).sum::<usize>() > WINDOW_WORDS
        {
            self.0.pop_front();
        }
        self.0.iter().map(|(_, piece)| piece)
    }
}

impl Score {
    /// Of a message that no model has weighed.
    pub(crate) const NONE: Self = Self { whole: f32::NEG_INFINITY, by_words: f32::NEG_INFINITY };

    /// Its likeness to scams, from 0 to 1.
    pub(crate) fn likeness(self) -> f32 {
        (JUST_WARNS + self.whole / WIDTH).clamp(0.0, 1.0)
    }
}

impl Window {
    /// Takes the sender's next message, and scores it by the head that finds it most like a scam.
    pub(crate) fn score(&mut self, wording: &Wording, message: &Weighed) -> Score {
        let best = |scores: ByForm<Option<f32>>| {
            scores.into_iter().flatten().fold(f32::NEG_INFINITY, f32::max) - message.allowance
        };
        let mut scores = self.scores(wording, message);
        let whole = best(scores);
        // No other head sees links.
        let text = &mut scores[Form::Text as usize];
        *text = message.without_links.or(*text);
        Score { whole, by_words: best(scores).min(whole) }
    }

    /// Each head's mean over the windows that end in the message.
    pub(super) fn scores(&mut self, wording: &Wording, message: &Weighed) -> ByForm<Option<f32>> {
        if message.pieces.is_empty() {
            return ByForm::default();
        }
        if self.model != message.model {
            *self = Self { model: message.model, chat: Latest::default() };
        }
        let words = message.pieces.iter().map(|piece| piece.length).sum();
        Form::ALL.map(|form| {
            let head = wording.0[message.model].heads()[form as usize].as_ref()?;
            if !form.fits(words) || (message.is_notice && form != Form::Text) {
                return None;
            }
            let mut alone = Latest::default();
            let latest = if form == Form::Chat { &mut self.chat } else { &mut alone };
            let scores = message.pieces.iter().map(|&piece| {
                let window = latest.advance(piece.length, piece);
                let scale = form.scale(window.clone().map(|it| it.distinct).sum());
                head.unit * scale * window.map(|it| it.sums[form as usize]).sum::<f32>()
            });
            Some(
                head.bias - form.allowance(words)
                    + scores.sum::<f32>() / message.pieces.len() as f32,
            )
        })
    }
}
