//! What one received message holds against its sender, before anything is known of them.

use std::ops::Range;

use crate::{
    Dictionary, Message, Profile, Role, TermId, Wording,
    dictionary::{Reader, Scan, Sign},
    profile::claims,
    text::structures::Shape,
    wording::Weighed,
};

pub(crate) struct Findings {
    pub(crate) clues: Vec<Clue>,
    pub(crate) wording: Vec<Weighed>,
}

/// A term that a message shows.
#[derive(Clone)]
pub(crate) struct Clue {
    pub(crate) term: TermId,
    pub(crate) source: Source,
    pub(crate) span: Option<Range<usize>>,
    pub(crate) detail: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Source {
    /// One of the dictionary's phrases, by number.
    Phrase(usize),
    /// One of its combinations of cues, by number.
    Scheme(usize),
    /// Something worked out, with its strength from 0 to 1.
    Sign(f32),
}

pub(crate) struct Examiner<'a> {
    dictionary: &'a Dictionary,
    reader: Reader<'a>,
    wording: &'a Wording,
    profile: &'a Profile,
}

impl Findings {
    pub(crate) fn shows(&self, term: TermId) -> bool {
        self.clues.iter().any(|clue| clue.term == term)
    }
}

impl Clue {
    pub(crate) fn sign(term: TermId, span: Option<Range<usize>>, detail: Option<String>) -> Self {
        Self { term, source: Source::Sign(1.0), span, detail }
    }

    /// A sign that can be shown in part.
    pub(crate) fn graded(term: TermId, strength: f32) -> Self {
        Self { term, source: Source::Sign(strength), span: None, detail: None }
    }
}

impl<'a> Examiner<'a> {
    pub(crate) fn new(
        dictionary: &'a Dictionary,
        wording: &'a Wording,
        profile: &'a Profile,
    ) -> Self {
        Self { dictionary, reader: Reader::new(dictionary), wording, profile }
    }

    pub(crate) fn examine(&mut self, message: &Message) -> Findings {
        let scan = self.reader.scan(&message.text);
        let hits =
            scan.hits.iter().filter(|hit| self.dictionary.term(hit.term).role != Role::Reply);
        let mut clues = Vec::from_iter(hits.map(|hit| Clue {
            term: hit.term,
            source: Source::Phrase(hit.phrase),
            span: Some(hit.span.clone()),
            detail: None,
        }));
        clues.extend(self.false_links(&message.text, &scan));
        clues.extend(scan.disguised().map(|span| self.sign(Sign::Disguise, span, None)));
        for doubt in claims::doubts(self.profile, &message.text, &scan.structures, message.time) {
            let sign = if doubt.contradicted_by.is_some() {
                Sign::FalseClaim
            } else {
                Sign::UnverifiedClaim
            };
            let detail = doubt.contradicted_by.map(|facts| format!("It has: {facts}."));
            clues.push(self.sign(sign, doubt.span, detail));
        }
        Findings { clues, wording: self.wording.weigh(self.dictionary, &scan) }
    }

    fn false_links(&self, text: &str, scan: &Scan) -> impl Iterator<Item = Clue> {
        let links =
            scan.structures.iter().filter(|it| matches!(it.shape, Shape::Link | Shape::OddLink));
        links.filter_map(|link| {
            let name = self.dictionary.links.borrowed_name(&text[link.span.clone()])?;
            Some(self.sign(
                Sign::FalseLink,
                link.span.clone(),
                Some(format!("The name is {name}.")),
            ))
        })
    }

    fn sign(&self, sign: Sign, span: Range<usize>, detail: Option<String>) -> Clue {
        Clue::sign(self.dictionary.sign(sign), Some(span), detail)
    }
}
