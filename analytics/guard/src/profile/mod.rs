//! Facts about a person, each true for a span of time, and the rules that they must keep.

pub(crate) mod claims;
mod rdf;
pub(crate) mod taxonomy;

use std::{fmt, str::FromStr};

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::{Error, Result, text::fold};

/// Streets as they are abbreviated.
const STREETS: [(&str, &str); 7] = [
    ("st", "street"),
    ("ave", "avenue"),
    ("rd", "road"),
    ("ln", "lane"),
    ("dr", "drive"),
    ("blvd", "boulevard"),
    ("ct", "court"),
];

/// What is known of a person. A fact that contradicts another is kept, and flagged.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Profile {
    facts: Vec<Fact>,
}

/// One fact.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fact {
    relation: Relation,
    value: String,
    since: Option<Date>,
    until: Option<Date>,
}

/// What a fact says of its person.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Relation {
    /// The value is a date.
    Born,
    /// An address, street first.
    LivesAt,
    /// While it holds, two addresses are no contradiction. The value says why.
    Travels,
    /// An employer.
    WorksAt,
    /// A trade or profession.
    Occupation,
    /// A school or university.
    StudiedAt,
    /// A subject.
    Studied,
    /// A pastime.
    Interest,
    /// A spouse.
    MarriedTo,
    /// A kind of relative that they have, such as `son`.
    Relative,
    /// A bank, shop or insurer.
    CustomerOf,
}

/// Two facts that cannot both be true.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Conflict {
    /// Their places in [`Profile::facts`].
    pub facts: [usize; 2],
    /// The rule that they break.
    pub rule: &'static str,
}

impl Profile {
    /// In the order that they were added.
    pub fn facts(&self) -> &[Fact] {
        &self.facts
    }

    /// Adds a fact, unless it is there already.
    pub fn add(&mut self, fact: Fact) {
        if !self.facts.contains(&fact) {
            self.facts.push(fact);
        }
    }

    /// Removes the fact at this place in [`Self::facts`], if there is one.
    pub fn remove(&mut self, index: usize) -> Option<Fact> {
        (index < self.facts.len()).then(|| self.facts.remove(index))
    }

    /// Every pair of facts that breaks a rule.
    pub fn conflicts(&self) -> Vec<Conflict> {
        let pairs = (0..self.facts.len()).flat_map(|b| (0..b).map(move |a| [a, b]));
        let conflict = |facts: [usize; 2]| {
            let [a, b] = facts.map(|index| &self.facts[index]);
            let rule = self.broken_rule(a, b).or_else(|| self.broken_rule(b, a))?;
            Some(Conflict { facts, rule })
        };
        pairs.filter_map(conflict).collect()
    }

    pub(crate) fn about(&self, relation: Relation) -> impl Iterator<Item = &Fact> + Clone {
        self.facts.iter().filter(move |fact| fact.relation == relation)
    }

    fn broken_rule(&self, a: &Fact, b: &Fact) -> Option<&'static str> {
        let (from, to) = (a.first().max(b.first()), a.last().min(b.last()));
        // Moving house takes a day that belongs to both.
        let clash = from < to && !a.names(&b.value);
        let travels =
            || self.about(Relation::Travels).any(|it| it.first() <= from && to <= it.last());
        match (a.relation, b.relation) {
            (Relation::LivesAt, Relation::LivesAt) if clash && !travels() => {
                Some("somebody who does not travel lives at one address at a time")
            }
            (Relation::MarriedTo, Relation::MarriedTo) if clash => Some("one spouse at a time"),
            (Relation::Born, Relation::Born) if a.value != b.value => Some("a person is born once"),
            (Relation::Born, _) if b.since.or(b.until)? < a.value.parse::<Date>().ok()? => {
                Some("nothing is true of a person before their birth")
            }
            _ => None,
        }
    }
}

impl Fact {
    /// A fact that holds from `since` to `until`, both included. An end that is absent is open.
    pub fn new(
        relation: Relation,
        value: &str,
        since: Option<Date>,
        until: Option<Date>,
    ) -> Result<Self> {
        let mistake = |why: &str| Err(Error::Mistake(why.into()));
        let value = match (relation, value.trim().parse::<Date>()) {
            (Relation::Born, Ok(date)) => date.to_string(),
            (Relation::Born, Err(_)) => return mistake("write a date of birth as YYYY-MM-DD"),
            _ => value.trim().into(),
        };
        let fact = Self { relation, value, since, until };
        if fold::key(&fact.value).is_empty() {
            return mistake("a fact needs a value");
        }
        if fact.first() > fact.last() {
            mistake("the fact ends before it starts")
        } else {
            Ok(fact)
        }
    }

    pub(crate) fn relation(&self) -> Relation {
        self.relation
    }

    pub(crate) fn value(&self) -> &str {
        &self.value
    }

    /// Whether `other` is this value, perhaps with more or fewer words at the end, as "Acme" is
    /// "Acme Ltd", and "12 Elm St" is "12 Elm Street, Modesto".
    pub(crate) fn names(&self, other: &str) -> bool {
        let (own, other) = (spelt_out(&self.value), spelt_out(other));
        !other.is_empty() && own.iter().zip(&other).all(|(a, b)| a == b)
    }

    pub(crate) fn holds_within(&self, from: Date, to: Date) -> bool {
        self.first() <= to && from <= self.last()
    }

    fn first(&self) -> Date {
        self.since.unwrap_or(Date::MIN)
    }

    fn last(&self) -> Date {
        self.until.unwrap_or(Date::MAX)
    }
}

impl fmt::Display for Fact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.relation, self.value)?;
        self.since.iter().try_for_each(|since| write!(f, " since {since}"))?;
        self.until.iter().try_for_each(|until| write!(f, " until {until}"))
    }
}

impl Relation {
    /// Every relation, with its name.
    const ALL: [(Self, &str); 11] = [
        (Self::Born, "born"),
        (Self::LivesAt, "lives-at"),
        (Self::Travels, "travels"),
        (Self::WorksAt, "works-at"),
        (Self::Occupation, "occupation"),
        (Self::StudiedAt, "studied-at"),
        (Self::Studied, "studied"),
        (Self::Interest, "interest"),
        (Self::MarriedTo, "married-to"),
        (Self::Relative, "relative"),
        (Self::CustomerOf, "customer-of"),
    ];
}

impl fmt::Display for Relation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(Self::ALL[*self as usize].1)
    }
}

impl FromStr for Relation {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|(_, own)| fold::key(own) == fold::key(name));
        let names = || Self::ALL.map(|(_, name)| name).join(", ");
        found.map(|it| it.0).ok_or_else(|| Error::Mistake(format!("a fact is one of {}", names())))
    }
}

fn spelt_out(value: &str) -> Vec<String> {
    let in_full = |word| STREETS.iter().find(|(short, _)| *short == word).map_or(word, |it| it.1);
    let key = fold::key(value);
    key.split_whitespace().filter(|word| *word != "the").map(|word| in_full(word).into()).collect()
}
