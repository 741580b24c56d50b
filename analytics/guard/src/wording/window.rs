//! The stretches of a sender's text that are judged at once.

use std::collections::VecDeque;

use super::{ByForm, Form, Weighed, Wording, weighing::Sums};

const WINDOW_WORDS: usize = 80;
const WINDOW_PIECES: usize = 6;
/// The likeness at a score of 0. At the built-in cost of 0.45, it takes a stranger to the
/// built-in threshold.
pub(crate) const JUST_WARNS: f32 = 2.0 / 3.0;
/// The score over which likeness rises from 0 to 1.
const WIDTH: f32 = 0.45;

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

impl Window {
    /// Takes the sender's next message, and gives its likeness to scams, from 0 to 1.
    pub(crate) fn likeness(&mut self, wording: &Wording, message: &Weighed) -> f32 {
        let scores = self.scores(wording, message);
        let best = scores.into_iter().flatten().reduce(f32::max);
        best.map_or(0.0, |score| (JUST_WARNS + (score - message.allowance) / WIDTH).clamp(0.0, 1.0))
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
