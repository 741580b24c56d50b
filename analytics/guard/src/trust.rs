//! Trust over time: T = max(I, 1 − αⁿ), less what the sender's terms have cost.

use std::{borrow::Cow, ops::Range};

use rustc_hash::FxHashSet;

use crate::{
    Dictionary, Role, TermId,
    clues::{Clue, Source},
    dictionary::Sign,
    wording::Legibility,
};

/// α for a stranger: 1 − αⁿ passes their initial trust at the 69th message.
const STRANGER_ALPHA: f32 = 0.99;
/// How much lower α is for each unit of initial trust above a stranger's.
const ALPHA_SLOPE: f32 = 0.05;
/// The part of a cost that is still owed one message later: half is forgiven in ten.
const FADE: f32 = 0.93;
const MOST_FOR_MANNER: f32 = 0.15;

/// A sender's standing after one of their messages.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The sender's place among the contacts.
    pub contact: usize,
    /// From 0 to 1.
    pub trust: f32,
    /// Whether it is below the threshold, for a sender not on the safe list.
    pub warning: bool,
    /// What the message showed.
    pub marks: Vec<Mark>,
    pub(crate) legibility: Legibility,
}

/// A term that a message showed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mark {
    /// Which.
    pub term: TermId,
    /// The bytes that show it, unless it is the whole message or its timing.
    pub span: Option<Range<usize>>,
    /// What it took from their trust, which is less for something already counted.
    pub cost: f32,
    /// Whether the user said to ignore this term from this sender.
    pub ignored: bool,
    /// A sentence to follow the term's own.
    pub detail: Option<String>,
}

/// The paper's α, which social context lowers.
pub(crate) fn alpha(initial: f32) -> f32 {
    STRANGER_ALPHA - ALPHA_SLOPE * (initial - 0.5).max(0.0)
}

/// Trust after `count` messages, before any cost.
pub(crate) fn earned(initial: f32, count: usize) -> f32 {
    initial.max(1.0 - alpha(initial).powf(count as f32))
}

/// What one sender owes, by term.
pub(crate) struct Debts<'a> {
    dictionary: &'a Dictionary,
    owed: Vec<(TermId, f32)>,
    phrases: FxHashSet<usize>,
    schemes: FxHashSet<usize>,
}

impl<'a> Debts<'a> {
    pub(crate) fn new(dictionary: &'a Dictionary) -> Self {
        Self {
            dictionary,
            owed: Vec::new(),
            phrases: FxHashSet::default(),
            schemes: FxHashSet::default(),
        }
    }

    pub(crate) fn fade(&mut self) {
        self.owed.retain_mut(|(_, owed)| {
            *owed *= FADE;
            *owed > 1e-4
        });
    }

    /// Saying a thing again only renews its cost. Saying it in new words adds to it, up to double.
    pub(crate) fn charge(&mut self, clue: &Clue) -> f32 {
        let (before, cost) = (self.total(), self.dictionary.term(clue.term).cost);
        let place =
            self.owed.iter().position(|(term, _)| *term == clue.term).unwrap_or_else(|| {
                self.owed.push((clue.term, 0.0));
                self.owed.len() - 1
            });
        let owed = &mut self.owed[place].1;
        *owed = owed.max(match clue.source {
            Source::Phrase(phrase) if self.phrases.insert(phrase) => cost + *owed / 2.0,
            Source::Scheme(scheme) if self.schemes.insert(scheme) => cost + *owed / 2.0,
            Source::Phrase(_) | Source::Scheme(_) => cost,
            Source::Sign(strength) => cost * strength,
        });
        self.total() - before
    }

    /// The further cost of a story and a request together: the lesser of the two, once more.
    pub(crate) fn pairing(&self) -> Clue {
        let term = self.dictionary.sign(Sign::StoryAndAsk);
        let lesser = self.of(Role::Story).min(self.of(Role::Ask));
        let strength = (lesser / self.dictionary.term(term).cost.max(f32::EPSILON)).min(1.0);
        Clue::graded(term, strength)
    }

    pub(crate) fn total(&self) -> f32 {
        let in_full: f32 =
            [Role::Story, Role::Ask, Role::Sign].map(|role| self.of(role)).iter().sum();
        in_full + self.of(Role::Manner).min(MOST_FOR_MANNER)
    }

    fn of(&self, role: Role) -> f32 {
        let debts = self.owed.iter().filter(|(term, _)| self.dictionary.term(*term).role == role);
        debts.map(|(_, owed)| owed).sum()
    }
}

impl Step {
    /// Whether the guard could read the message's language.
    pub fn is_checked(&self) -> bool {
        self.legibility.is_enough()
    }

    /// Whether it could read enough of these messages for the lack of a warning to mean something.
    pub fn are_checked<'a>(steps: impl IntoIterator<Item = &'a Self>) -> bool {
        steps
            .into_iter()
            .fold(Legibility::default(), |all, step| all.and(step.legibility))
            .is_enough()
    }
}

impl Mark {
    pub(crate) fn new(clue: Clue, cost: f32, ignored: bool) -> Self {
        Self { term: clue.term, span: clue.span, cost, ignored, detail: clue.detail }
    }

    /// The term's reason, and the detail.
    pub fn why<'a>(&self, dictionary: &'a Dictionary) -> Cow<'a, str> {
        let why = &dictionary.term(self.term).why;
        self.detail.as_ref().map_or(why.into(), |detail| format!("{why} {detail}").into())
    }
}
