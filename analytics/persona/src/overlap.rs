//! The fields that only a persona has, or only its cohort.
//!
//! A field that nobody collected says nothing of anybody. It differs from one that is blank, false
//! or zero, and from one that some of the cohort give and others do not.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use serde::Serialize;

use crate::{
    Level, Mapping,
    hours::MIN_POSTS,
    pattern::{MIN_EXAMPLES, Pattern, Site},
    presence::{Presence, Profile},
    spread::Scale,
};

/// A field that this share of a cohort gives is a column of its file, and not each one's choice.
const COLUMN_SHARE: f64 = 0.95;

/// A field that only one side has.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[non_exhaustive]
pub struct OneSided {
    /// The side that has it.
    pub only_in: Side,
    /// The mapping's name for the site.
    pub site: String,
    /// The mapping's name for the field; `None` for the whole profile.
    pub field: Option<String>,
}

/// One side of a comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Side {
    /// Those that the template was learned from.
    Cohort,
    /// The one that is assessed.
    Persona,
}

impl fmt::Display for OneSided {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { only_in, site, field } = self;
        let side = if *only_in == Side::Cohort { "cohort" } else { "persona" };
        write!(f, "{} on {site}, only in the {side}", field.as_deref().unwrap_or("a profile"))
    }
}

/// What cannot be known of a persona, and is left out of a comparison.
#[derive(Default)]
pub(crate) struct Unknown {
    pub(crate) sites: BTreeSet<String>,
    items: BTreeMap<String, BTreeSet<(Level, String)>>,
}

/// With `is_account`, the other sites were not looked at either.
pub(crate) fn one_sided(presence: &Presence, cohort: &Pattern, is_account: bool) -> Vec<OneSided> {
    let mut found = Vec::new();
    let mut add = |only_in, site: &str, field: Option<&str>| {
        found.push(OneSided { only_in, site: site.into(), field: field.map(String::from) });
    };
    for (name, profile) in presence.profiles.iter() {
        match cohort.sites.get(name) {
            Some(site) if site.holders >= MIN_EXAMPLES => {
                lacking(profile, site).for_each(|field| add(Side::Cohort, name, Some(field)));
                let extra = profile.stated.iter().filter(|field| site.mentions(field) == 0);
                let extra = extra.filter(|field| profile.has(Level::Elements, field));
                extra.for_each(|field| add(Side::Persona, name, Some(field)));
            }
            None if is_account => add(Side::Persona, name, None),
            _ => {}
        }
    }
    let elsewhere = cohort.sites.keys().filter(|name| presence.profiles.get(name).is_none());
    elsewhere.filter(|_| is_account).for_each(|name| add(Side::Cohort, name, None));
    found.sort();
    found
}

/// The cohort's fields on which a profile is silent.
fn lacking<'a>(profile: &'a Profile, site: &'a Site) -> impl Iterator<Item = &'a str> {
    let elements = site.items.get(&Level::Elements).into_iter().flat_map(BTreeMap::keys);
    let has_habits = site.values.values().any(|range| range.scale == Scale::Share);
    elements.map(String::as_str).filter(move |&field| {
        let is_column = site.mentions(field) as f64 >= COLUMN_SHARE * site.holders as f64;
        match field {
            // A few posts show none of what many do.
            "posts" if has_habits => {
                is_column && profile.texts < MIN_POSTS.max(site.texts.div_ceil(2))
            }
            // Nobody chooses to have no count: a blank or a word in its place is a gap in the file.
            _ if site.values.contains_key(field) => {
                is_column && profile.values.get(field).is_none()
            }
            _ => is_column && !profile.states(field),
        }
    })
}

impl Site {
    /// A template of the first release knows only who has a field, not who gives it as blank.
    fn mentions(&self, field: &str) -> usize {
        let holders = || self.items.get(&Level::Elements)?.get(field);
        self.stated.get(field).or_else(holders).copied().unwrap_or(0)
    }
}

impl Unknown {
    /// The fields that only the cohort has, and all that the mapping would make of them.
    pub(crate) fn of(one_sided: &[OneSided], mapping: &Mapping) -> Self {
        let mut unknown = Self::default();
        for OneSided { only_in, site, field } in one_sided {
            match (only_in, field) {
                (_, None) => _ = unknown.sites.insert(site.clone()),
                (Side::Persona, Some(_)) => {}
                (Side::Cohort, Some(field)) => {
                    let items = unknown.items.entry(site.clone()).or_default();
                    items.insert((Level::Elements, field.clone()));
                    items.extend(mapping.inferences(field).map(|own| (Level::Inferences, own)));
                    let topics = mapping.rules.topics.iter();
                    for (name, topic) in topics.filter(|(_, own)| own.elements.contains(field)) {
                        items.insert((Level::Topics, name.clone()));
                        items.extend(
                            topic.contexts.iter().map(|own| (Level::Contexts, own.clone())),
                        );
                    }
                }
            }
        }
        unknown
    }

    pub(crate) fn has_fields(&self) -> bool {
        !self.items.is_empty()
    }

    /// Whether a profile that seems to lack an item may have it after all.
    pub(crate) fn hides(&self, site: &str, level: Level, item: &str) -> bool {
        self.items.get(site).is_some_and(|items| items.contains(&(level, item.to_owned())))
    }
}
