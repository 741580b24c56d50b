//! A persona seen through a mapping: its profiles, and their contexts, topics, elements and
//! inferences.

use std::{collections::BTreeMap, fmt, sync::Arc};

use serde::{Deserialize, Serialize};

use crate::{
    Error, Mapping, Persona,
    findings::Findings,
    hours::HOURS,
    names::{ByName, Name, Names},
    spread::{Measure, Scale},
};

/// A respect in which a persona is compared with a template.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Level {
    /// Which sites it is on.
    Profiles,
    /// What its profiles are used for: social, work, state, customer or community.
    Contexts,
    /// What they speak of.
    Topics,
    /// Which fields they fill.
    Elements,
    /// What can be worked out from them.
    Inferences,
    /// Whether they agree on name, age and the like.
    Consistency,
    /// Their numbers, and the habits in their posts.
    Values,
    /// When they post.
    Hours,
    /// Each profile's elements and inferences, weighted by how much the profile is expected.
    Tree,
    /// The mean of the levels above, the tree aside.
    Overall,
}

impl Level {
    /// The levels whose items a profile simply has or lacks.
    pub(crate) const WITHIN: [Self; 4] =
        [Self::Contexts, Self::Topics, Self::Elements, Self::Inferences];
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// All that is kept of a member of a cohort while it is learned from, so it is small.
#[derive(Debug)]
pub(crate) struct Presence {
    /// By the mapping's name for the site.
    pub(crate) profiles: ByName<Profile>,
    /// For each core element in two profiles or more, whether they agree.
    pub(crate) consistency: ByName<bool>,
}

#[derive(Debug)]
pub(crate) struct Profile {
    /// The site as it was written.
    pub(crate) title: Name,
    /// For each of [`Level::WITHIN`], in order of name.
    items: [Arc<[Name]>; Level::WITHIN.len()],
    /// The fields that it gives, even if only as blank or false, in order of name.
    pub(crate) stated: Arc<[Name]>,
    /// How many of its posts have a text.
    pub(crate) texts: usize,
    pub(crate) values: ByName<Measure>,
    pub(crate) hours: Option<Box<[f64; HOURS]>>,
}

impl Presence {
    pub(crate) fn of(
        persona: &Persona,
        mapping: &Mapping,
        names: &mut Names,
    ) -> Result<Self, Error> {
        Ok(Self::new(Findings::by_site(persona, mapping)?, mapping, names))
    }

    pub(crate) fn new(
        found: BTreeMap<String, Findings>,
        mapping: &Mapping,
        names: &mut Names,
    ) -> Self {
        let consistency = mapping.rules.core.iter().filter_map(|(element, core)| {
            let said = Vec::from_iter(found.values().filter_map(|own| own.core.get(element)));
            // Two abbreviations may differ from each other, but not from the fullest form.
            let fullest = said.iter().max_by_key(|words| words.concat().len())?;
            let agree = said.iter().all(|words| core.compare.same(words, fullest));
            (said.len() >= 2).then(|| (element.clone(), agree))
        });
        let consistency = names.map(consistency.collect());
        let profiles = found.into_iter().map(|(site, own)| (site, Profile::new(own, names)));
        let profiles = BTreeMap::from_iter(profiles);
        Self { profiles: names.map(profiles), consistency }
    }
}

impl Profile {
    fn new(found: Findings, names: &mut Names) -> Self {
        Self {
            title: names.name(&found.title),
            items: Level::WITHIN.map(|level| names.set(found.items(level))),
            stated: names.set(&found.stated),
            texts: found.texts,
            values: names.map(found.values),
            hours: found.hours,
        }
    }

    /// In order of name.
    pub(crate) fn items(&self, level: Level) -> impl Iterator<Item = &str> {
        self.names(level).iter().map(|name| &**name)
    }

    pub(crate) fn has(&self, level: Level, item: &str) -> bool {
        self.names(level).binary_search_by(|own| (**own).cmp(item)).is_ok()
    }

    pub(crate) fn states(&self, field: &str) -> bool {
        self.stated.binary_search_by(|own| (**own).cmp(field)).is_ok()
    }

    /// Whether a value was measured on its posts.
    pub(crate) fn is_habit(&self, name: &str) -> bool {
        !self.states(name) && self.values.get(name).is_some_and(|own| own.scale != Scale::Ratio)
    }

    fn names(&self, level: Level) -> &[Name] {
        match Level::WITHIN.iter().position(|own| *own == level) {
            Some(at) => &self.items[at],
            None => &[],
        }
    }
}
