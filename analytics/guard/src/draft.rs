//! Protection directives: what a reply would give away, and whether that is wise.

use std::{collections::BTreeSet, ops::Range, sync::LazyLock};

use regex::{Regex, RegexBuilder};
use rustc_hash::FxHashSet;

use crate::{
    Contact, Fact, InitialTrust, Message, Relation, Review, Role, TermId,
    dictionary::{Reader, Sign},
    text::{pattern, structures::Shape},
};

/// The part of a harm that full trust takes away. A friend's account can be stolen too.
const MOST_RELIEF: f32 = 0.8;
/// How much worse a disclosure is for each other kind that they already have.
const COMPOUNDING: f32 = 0.1;
/// How many of their last messages may have asked for a code.
const RECENT_MESSAGES: usize = 5;
/// The facts that banks and impostors ask for.
const TELLING: [Relation; 6] = [
    Relation::Born,
    Relation::LivesAt,
    Relation::WorksAt,
    Relation::StudiedAt,
    Relation::MarriedTo,
    Relation::CustomerOf,
];

static CODE_WORD: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?i)\b(?:code|otp|pin|digits)\b"));
static BARE_CODE: LazyLock<Regex> = LazyLock::new(|| pattern(r"\b(?:\d{4,8}|\d{3}[ -]\d{3})\b"));

/// What to know before sending a draft.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Advice {
    /// The recipient's trust, as it was counted: none, once they have been warned of.
    pub trust: f32,
    /// The risky words, in order.
    pub directives: Vec<Directive>,
    /// The bytes that would be risky, if the recipient did not have them already.
    pub already_known: Vec<Range<usize>>,
}

/// Some words that should not be sent.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Directive {
    /// What they give away.
    pub term: TermId,
    /// Their bytes in the draft.
    pub span: Range<usize>,
    /// From 0 to 1.
    pub risk: f32,
    /// The harm, who it goes to, and what else they have.
    pub why: String,
}

struct Disclosure {
    term: TermId,
    span: Range<usize>,
    /// Its letters and digits, if it is a value that somebody could know.
    value: Option<String>,
}

/// What has passed between the user and the recipient.
#[derive(Default)]
struct Known {
    values: FxHashSet<String>,
    given: BTreeSet<TermId>,
}

struct Checker<'a> {
    review: &'a Review,
    reader: Reader<'a>,
    facts: Vec<Regex>,
}

impl Review {
    /// Checks a draft to a contact or, with `None`, to a stranger.
    pub fn check_draft(&self, to: Option<&Contact>, draft: &str) -> Advice {
        let trust = to.map_or(InitialTrust::default().of_newcomer(), |to| {
            if to.warned { 0.0 } else { to.trust }
        });
        let mut advice = Advice { trust, ..Advice::default() };
        if to.is_some_and(|to| to.safe) {
            return advice;
        }
        let preferences = &self.memory.preferences;
        let facts = TELLING.iter().flat_map(|&relation| preferences.profile.about(relation));
        let mut checker = Checker {
            review: self,
            reader: Reader::new(&self.dictionary),
            facts: facts.filter_map(mention).collect(),
        };
        let known = to.map(|to| checker.known_to(to)).unwrap_or_default();
        for Disclosure { term, span, value } in
            checker.disclosures(draft, to.is_some_and(|to| self.wants_a_code(to)))
        {
            let found = self.dictionary.term(term);
            let is_ignored = |to: &Contact| {
                to.accounts.iter().all(|it| preferences.stance(it).ignored.contains(&found.id))
            };
            let others = known.given.iter().filter(|&&other| other != term);
            let others = Vec::from_iter(
                others.map(|&it| self.dictionary.term(it).id.trim_start_matches("my-")),
            );
            let risk = found.cost
                * (1.0 - MOST_RELIEF * trust)
                * (1.0 + COMPOUNDING * others.len() as f32);
            if value.is_some_and(|value| known.values.contains(&value)) {
                advice.already_known.push(span);
            } else if risk >= preferences.draft_threshold.get() && !to.is_some_and(is_ignored) {
                let why = format!("{} {}", found.why, circumstances(to, &others));
                advice.directives.push(Directive { term, span, risk: risk.min(1.0), why });
            }
        }
        advice
    }

    fn wants_a_code(&self, contact: &Contact) -> bool {
        let mut recent = contact.received.iter().rev().take(RECENT_MESSAGES);
        recent.any(|at| {
            CODE_WORD
                .is_match(&self.memory.conversations[at.conversation].messages[at.message].text)
        })
    }
}

impl Checker<'_> {
    fn known_to(&mut self, contact: &Contact) -> Known {
        let (mut known, conversations) = (Known::default(), &self.review.memory.conversations);
        for Message { mine, text, .. } in
            contact.conversations.iter().flat_map(|&it| &conversations[it].messages)
        {
            for Disclosure { term, value, .. } in self.disclosures(text, false) {
                // A value that they wrote may be a guess, but it is no longer a secret.
                known.given.extend((*mine && value.is_some()).then_some(term));
                known.values.extend(value);
            }
        }
        known
    }

    /// In order, and where two overlap, the more harmful.
    fn disclosures(&mut self, text: &str, code_wanted: bool) -> Vec<Disclosure> {
        let dictionary = &self.review.dictionary;
        let scan = self.reader.scan(text);
        let value = |span: &Range<usize>| {
            text[span.clone()].replace(|c: char| !c.is_alphanumeric(), "").to_lowercase()
        };
        let valued =
            |term, span: Range<usize>| Disclosure { term, value: Some(value(&span)), span };
        let structure_at = |span: &Range<usize>| {
            let next = scan
                .structures
                .get(scan.structures.partition_point(|it| it.span.end <= span.start));
            next.filter(|it| it.span.start < span.end)
        };
        let hits = scan.hits.iter().filter(|hit| dictionary.term(hit.term).role == Role::Reply);
        let mut found = Vec::from_iter(hits.map(|hit| match structure_at(&hit.span) {
            // To repeat their wallet's address is to be about to pay it.
            Some(it) if it.span == hit.span && it.shape != Shape::Wallet => {
                valued(hit.term, hit.span.clone())
            }
            _ => Disclosure { term: hit.term, span: hit.span.clone(), value: None },
        }));
        let facts = self.facts.iter().flat_map(|fact| fact.find_iter(text));
        found.extend(facts.map(|it| valued(dictionary.sign(Sign::MyFact), it.range())));
        let codes = BARE_CODE
            .find_iter(text)
            .filter(|it| code_wanted && structure_at(&it.range()).is_none());
        found.extend(codes.map(|it| valued(dictionary.sign(Sign::MySecret), it.range())));

        found.sort_by_key(|it| it.span.start);
        found.dedup_by(|next, kept| {
            let overlaps = next.span.start < kept.span.end;
            if overlaps && dictionary.term(next.term).cost > dictionary.term(kept.term).cost {
                std::mem::swap(next, kept);
            }
            overlaps
        });
        found
    }
}

/// The ways to write a fact: a date in the usual orders, or else its words up to the first comma.
fn mention(fact: &Fact) -> Option<Regex> {
    let source = match fact.value().parse::<jiff::civil::Date>() {
        Ok(date) if fact.relation() == Relation::Born => {
            let (year, day) = (date.year(), format!("0?{}(?:st|nd|rd|th)?", date.day()));
            let month = format!("(?:0?{}|{}[a-z]*)", date.month(), date.strftime("%b"));
            format!(r"(?:{day}\W+(?:of )?{month}|{month}\W+{day})\W+{year}|{year}\W{month}\W{day}")
        }
        _ => {
            // A word boundary needs a letter beside it, which the stop of "Acme Inc." is not.
            let name = fact.value().split(',').next()?.trim_matches(|c: char| !c.is_alphanumeric());
            let words = name.split_whitespace().map(regex::escape);
            Some(Vec::from_iter(words).join(r"\s+")).filter(|words| !words.is_empty())?
        }
    };
    RegexBuilder::new(&format!(r"\b(?:{source})\b")).case_insensitive(true).build().ok()
}

fn circumstances(to: Option<&Contact>, given: &[&str]) -> String {
    let who = match to {
        None => "The guard knows nothing of this person.".into(),
        Some(to) if to.warned => "You have been warned about this person.".into(),
        Some(to) => format!("This person's trust is {:.2}.", to.trust),
    };
    match given {
        [] => who,
        _ => format!("{who} It adds to what you gave them before: {}.", given.join(", ")),
    }
}
