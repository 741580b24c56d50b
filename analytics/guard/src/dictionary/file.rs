//! A dictionary as it is written, in TOML.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::{Role, Term};
use crate::{Error, Result, text::links::Links};

const FORMAT: u32 = 1;
/// Twenty times the built-in dictionary.
const MAX_BYTES: usize = 1 << 20;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct File {
    format: u32,
    pub(super) exact: String,
    pub(super) whole: String,
    pub(super) spellings: BTreeMap<String, String>,
    pub(super) words: BTreeMap<String, String>,
    pub(super) cues: BTreeMap<String, Vec<String>>,
    organisations: BTreeMap<String, Vec<String>>,
    links: LinkLists,
    pub(super) terms: BTreeMap<String, Entry>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct LinkLists {
    sites: String,
    shorteners: String,
    messengers: String,
    free: String,
    common: String,
    cheap: String,
    bait: String,
}

/// An edit gives only what it changes.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Entry {
    role: Option<Role>,
    cost: Option<f32>,
    why: Option<String>,
    phrases: Option<Vec<String>>,
    also: Vec<String>,
    pub(super) together: Option<Vec<String>>,
}

impl File {
    pub(super) fn parse(text: &str) -> Result<Self> {
        if text.len() > MAX_BYTES {
            return Err(Error::Dictionary("it is over the limit of 1 MiB".into()));
        }
        let file: Self = toml::from_str(text).map_err(|why| Error::Dictionary(why.to_string()))?;
        match file.format {
            FORMAT => Ok(file),
            0 => Err(Error::Dictionary(format!("start it with the line `format = {FORMAT}`"))),
            other => Err(Error::Dictionary(format!("format {other} is unknown; upgrade Tapestry"))),
        }
    }

    pub(super) fn overlay(&mut self, edit: Self) {
        for (list, more) in [
            (&mut self.exact, edit.exact),
            (&mut self.whole, edit.whole),
            (&mut self.links.shorteners, edit.links.shorteners),
            (&mut self.links.sites, edit.links.sites),
            (&mut self.links.messengers, edit.links.messengers),
            (&mut self.links.free, edit.links.free),
            (&mut self.links.common, edit.links.common),
            (&mut self.links.cheap, edit.links.cheap),
            (&mut self.links.bait, edit.links.bait),
        ] {
            list.extend([" ", &more]);
        }
        self.spellings.extend(edit.spellings);
        self.words.extend(edit.words);
        self.cues.extend(edit.cues);
        self.organisations.extend(edit.organisations);
        for (id, new) in edit.terms {
            let old = self.terms.entry(id).or_default();
            old.role = new.role.or(old.role);
            old.cost = new.cost.or(old.cost);
            old.why = new.why.or(old.why.take());
            old.phrases = new.phrases.or(old.phrases.take());
            old.together = new.together.or(old.together.take());
            old.also.extend(new.also);
        }
    }

    pub(super) fn links(&self) -> Links {
        let set = |list: &str| list.split_whitespace().map(str::to_lowercase).collect();
        let lowered = |(name, own): (&String, &Vec<String>)| {
            (name.to_lowercase(), own.iter().map(|name| name.to_lowercase()).collect())
        };
        Links {
            organisations: self.organisations.iter().map(lowered).collect(),
            shorteners: set(&self.links.shorteners),
            sites: set(&self.links.sites),
            messengers: set(&self.links.messengers),
            free: set(&self.links.free),
            common: set(&self.links.common),
            cheap: set(&self.links.cheap),
            bait: set(&self.links.bait),
        }
    }
}

impl Entry {
    pub(super) fn phrases(&self) -> impl Iterator<Item = &String> {
        self.phrases.iter().flatten().chain(&self.also)
    }

    pub(super) fn term(&self, id: &str) -> Result<Term, String> {
        let (Some(role), Some(cost), Some(why)) = (self.role, self.cost, &self.why) else {
            return Err("a new term needs a role, a cost and a why".into());
        };
        if !(0.0..=1.0).contains(&cost) {
            return Err(format!("its cost is {cost}, and must be from 0 to 1"));
        }
        Ok(Term { id: id.into(), role, cost, why: why.clone() })
    }
}
