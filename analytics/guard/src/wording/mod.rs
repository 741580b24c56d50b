//! The learned part: which language a message is in, and how much it reads like known scams.
//!
//! Each language has a [`Model`] of up to three linear classifiers, one for each [`Form`] that
//! scams take. They see windows of bounded length, so a long letter is no more suspect than a short
//! text, and never the characters of a number, link or address.

mod features;
mod language;
mod model;
mod training;
mod weighing;
mod window;

use std::sync::LazyLock;

pub(crate) use self::{
    features::hash,
    language::Legibility,
    weighing::{Weighed, Weigher},
    window::{Score, Window},
};
pub use self::{
    model::Model,
    training::{Label, Tally, Trained, Training},
};

static BUILT_IN: LazyLock<[Model; 3]> = LazyLock::new(|| {
    let files: [&[u8]; 3] = [
        include_bytes!("../../data/models/en.model"),
        include_bytes!("../../data/models/id.model"),
        include_bytes!("../../data/models/ru.model"),
    ];
    files.map(|file| Model::from_bytes(file).expect("the built-in models are whole"))
});

/// The models that a review reads with.
#[derive(Clone)]
pub struct Wording(Vec<Model>);

/// A form that scams take. What gives away a text is usual in a letter, so each is learned apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Form {
    /// One short message.
    Text,
    /// Long messages, each read alone.
    Letter,
    /// Short messages that build up to a request, read together.
    Chat,
}

/// One value for each [`Form`].
type ByForm<T> = [T; Form::ALL.len()];

impl Wording {
    /// English, Indonesian and Russian.
    pub fn built_in() -> Self {
        Self(BUILT_IN.to_vec())
    }

    /// With the user's own models first, each in place of any that has its language.
    pub(crate) fn with<'a>(&self, own: impl Iterator<Item = &'a Model>) -> Self {
        let mut models = Vec::from_iter(own.cloned());
        for model in &self.0 {
            if models.iter().all(|own| own.language() != model.language()) {
                models.push(model.clone());
            }
        }
        Self(models)
    }

    pub(crate) fn languages(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(Model::language)
    }
}

impl Form {
    const ALL: [Self; 3] = [Self::Text, Self::Letter, Self::Chat];

    /// Whether a message of so many words is judged as this form.
    fn fits(self, words: usize) -> bool {
        self != Self::Letter || words >= 20
    }

    /// What is taken from the score of a message of so many words. A few polite or pious lines
    /// read like part of a scam's letter, and are common among friends.
    fn allowance(self, words: usize) -> f32 {
        if self == Self::Letter { 0.8 * (1.0 - words as f32 / 60.0).max(0.0) } else { 0.0 }
    }

    /// What a window's weights are multiplied by. A handful of words is scaled as if it were more,
    /// since it can prove little.
    fn scale(self, distinct_words: usize) -> f32 {
        let fewest = if self == Self::Text { 12 } else { 20 };
        1.0 / (distinct_words.max(fewest) as f32).sqrt()
    }
}
