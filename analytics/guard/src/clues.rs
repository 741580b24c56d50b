//! What one received message holds against its sender, before anything is known of them.

use std::ops::Range;

use crate::{
    Dictionary, Message, Profile, Role, TermId, Wording,
    dictionary::{Reader, Sign},
    profile::claims,
    text::links::{Link, Owner},
    wording::{Score, Weighed, Weigher},
};

pub(crate) struct Findings {
    pub(crate) clues: Vec<Clue>,
    pub(crate) wording: Weighed,
    /// The judge sets it, since it depends on the sender's earlier messages.
    pub(crate) score: Score,
    /// Whether it gives somewhere to go, a number to ring, or a sum.
    pub(crate) has_hook: bool,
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
    weigher: Weigher<'a>,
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
        Self {
            dictionary,
            reader: Reader::new(dictionary),
            weigher: Weigher::new(wording, dictionary),
            profile,
        }
    }

    pub(crate) fn examine(&mut self, message: &Message) -> Findings {
        let scan = self.reader.scan(&message.text);
        let hits = scan
            .hits
            .iter()
            .filter(|hit| !scan.is_notice && self.dictionary.term(hit.term).role != Role::Reply);
        let mut clues = Vec::from_iter(hits.map(|hit| Clue {
            term: hit.term,
            source: Source::Phrase(hit.phrase),
            span: Some(hit.span.clone()),
            detail: None,
        }));
        clues.extend(
            scan.links.iter().filter(|_| !scan.is_notice).flat_map(|link| self.link_signs(link)),
        );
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
        Findings {
            clues,
            wording: self.weigher.weigh(&message.text, &scan),
            score: Score::NONE,
            has_hook: scan.has_hook(),
        }
    }

    fn link_signs(&self, link: &Link<'_>) -> impl Iterator<Item = Clue> {
        let is_random = link.has_random_name || link.has_coded_path;
        let signs = [
            link.borrowed.map(|name| (Sign::FalseLink, Some(format!("The name is {name}.")))),
            link.mismatched
                .map(|name| (Sign::MismatchedLink, Some(format!("The name is {name}.")))),
            is_random.then_some((Sign::RandomLink, None)),
            (link.owner == Owner::FreeHost).then_some((Sign::FreeHost, None)),
            (link.owner == Owner::Messenger).then_some((Sign::ChatLink, None)),
        ];
        signs.into_iter().flatten().map(|(sign, detail)| self.sign(sign, link.span.clone(), detail))
    }

    fn sign(&self, sign: Sign, span: Range<usize>, detail: Option<String>) -> Clue {
        Clue::sign(self.dictionary.sign(sign), Some(span), detail)
    }
}
