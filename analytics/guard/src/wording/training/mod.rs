//! Learning a language's model from labelled conversations.

mod corpus;
mod file;
mod head;
mod svm;

use std::io::{Read, Seek};

use serde::Serialize;
use tapestry_import::text::Encoding;

use self::{
    corpus::{Corpus, Example},
    file::Labelled,
};
use super::{
    Form, Model,
    model::{Stored, is_language_name},
};
use crate::{Conversation, Dictionary, Error, Result, Share};

/// With fewer of either label, or of a form, there is nothing to cross-validate.
const FEWEST_EXAMPLES: usize = 20;
const USUAL_FALSE_ALARMS: f32 = 0.01;

/// What a conversation is known to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Label {
    /// Its sender was a scammer.
    Scam,
    /// Its sender was honest.
    Ordinary,
}

/// Labelled conversations in one language, from which a [`Model`] is learned. The user's own
/// messages in them are passed over. The same input gives the same model.
pub struct Training {
    language: String,
    false_alarms: f32,
    conversations: Vec<(Conversation, Label)>,
}

/// A model, and how it fared in cross-validation: alone, and with near-duplicates kept together.
#[non_exhaustive]
pub struct Trained {
    /// Learned from all the conversations.
    pub model: Model,
    /// The scams.
    pub scams: Tally,
    /// The ordinary conversations.
    pub ordinary: Tally,
}

/// The conversations of one label.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Tally {
    /// How many had words to learn from.
    pub conversations: usize,
    /// How many of those were warned of, by a model that had not seen them.
    pub warned: usize,
}

impl Training {
    /// `language` is any short name, such as `pt`. A model named `en`, `id` or `ru` is used in
    /// place of the built-in one.
    pub fn new(language: &str) -> Result<Self> {
        let language = language.trim().to_lowercase();
        if !is_language_name(&language) {
            let cure = "name the language in 1 to 40 letters, such as pt or swahili";
            return Err(Error::Mistake(cure.into()));
        }
        Ok(Self { language, false_alarms: USUAL_FALSE_ALARMS, conversations: Vec::new() })
    }

    /// The share of ordinary conversations that may be warned of: 0.01 unless set.
    pub fn set_false_alarms(&mut self, share: Share) {
        self.false_alarms = share.get();
    }

    /// Adds one conversation.
    pub fn add(&mut self, conversation: Conversation, label: Label) {
        self.conversations.push((conversation, label));
    }

    /// Adds a file in the [plain layout](crate::Layout), in which each conversation has a `label`,
    /// or a table of single messages with the columns `label` and `text`. Gives a warning if its
    /// encoding was guessed. On an error nothing is added.
    pub fn read_from(
        &mut self,
        file: impl Read + Seek,
        encoding: Option<&'static Encoding>,
    ) -> Result<Option<String>> {
        let Labelled { conversations, warning } = Labelled::read(file, encoding)?;
        self.conversations.extend(conversations);
        Ok(warning)
    }

    /// Learns the model, reading with the built-in dictionary.
    pub fn run(&self) -> Result<Trained> {
        let corpus = Corpus::of(&self.conversations, &Dictionary::with([])?);
        let (scams, ordinary) =
            (corpus.distinct(|it| it.is_scam), corpus.distinct(|it| !it.is_scam));
        if scams.min(ordinary) < FEWEST_EXAMPLES {
            return Err(Error::File(format!(
                "it has {scams} scams and {ordinary} ordinary conversations that differ from each other; give at least {FEWEST_EXAMPLES} of each"
            )));
        }
        // The scams of a rare form are learned with those of the commonest.
        let counts = Form::ALL.map(|form| corpus.distinct(|it| it.is_scam && it.form == form));
        let commonest = Form::ALL.into_iter().rev().max_by_key(|&form| counts[form as usize]);
        let taught = |example: &Example| {
            let is_rare = counts[example.form as usize] < FEWEST_EXAMPLES;
            commonest.filter(|_| is_rare).unwrap_or(example.form)
        };
        let mut is_warned = vec![false; corpus.examples.len()];
        let heads = Form::ALL.map(|form| {
            let teaches = |example: &Example| !example.is_scam || taught(example) == form;
            let learned =
                head::learn(&corpus, form, &teaches, commonest == Some(form), self.false_alarms)?;
            is_warned.iter_mut().zip(learned.is_warned).for_each(|(any, this)| *any |= this);
            Some(learned.head)
        });
        let tally = |is_scam: bool| {
            let own = corpus.examples.iter().zip(&is_warned).filter(|it| it.0.is_scam == is_scam);
            Tally { conversations: own.clone().count(), warned: own.filter(|it| *it.1).count() }
        };
        let (vocabulary, coverage) = corpus.vocabulary();
        let model = Model::new(Stored {
            language: self.language.clone(),
            detected_as: corpus.detected_as.into(),
            vocabulary,
            coverage,
            heads,
        });
        Ok(Trained { model, scams: tally(true), ordinary: tally(false) })
    }
}
