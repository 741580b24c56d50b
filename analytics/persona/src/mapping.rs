//! The editable part of the model: which sites, elements, topics, contexts and inferences belong
//! together.

use std::{collections::BTreeMap, path::Path, str::FromStr};

use regex::Regex;
use serde::{Deserialize, Serialize};
use tapestry_import::table::snake_case;

use crate::{Error, cell::tidy, likeness::Likeness};

const VERSION: u32 = 1;
const DOMAIN_ENDINGS: &[&str] = &[
    ".com", ".co.uk", ".com.au", ".co.jp", ".org", ".net", ".app", ".social", ".ca", ".de", ".es",
    ".fr", ".it",
];

/// How the fields of a profile become elements, topics, contexts and inferences.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Rules", into = "Rules")]
pub struct Mapping {
    pub(crate) rules: Rules,
    /// From each spelling to the name that it stands for.
    site_names: BTreeMap<String, String>,
    element_names: BTreeMap<String, String>,
    /// One for each of the rules' inferences.
    conditions: Vec<Option<Regex>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Rules {
    version: u32,
    pub(crate) text: Vec<String>,
    pub(crate) ratios: Vec<[String; 2]>,
    pub(crate) sites: BTreeMap<String, Site>,
    elements: BTreeMap<String, Vec<String>>,
    pub(crate) topics: BTreeMap<String, Topic>,
    pub(crate) core: BTreeMap<String, Core>,
    inferences: Vec<Inference>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Site {
    pub(crate) contexts: Vec<String>,
    aliases: Vec<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Topic {
    pub(crate) elements: Vec<String>,
    pub(crate) contexts: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Core {
    pub(crate) compare: Likeness,
    pub(crate) same: i16,
    pub(crate) different: i16,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Inference {
    from: String,
    to: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    when: Option<String>,
}

impl Mapping {
    /// The standard mapping, as commented TOML to copy and edit.
    pub const STANDARD: &str = include_str!("../assets/mapping.toml");

    /// The mapping that [`Self::STANDARD`] describes.
    pub fn standard() -> Self {
        Self::STANDARD.parse().expect("the standard mapping is a constant, and tests use it")
    }

    /// Reads a mapping from a TOML file.
    pub fn read(path: &Path) -> Result<Self, Error> {
        tapestry_import::text::read(path, None)?.content.parse()
    }

    /// One name for all the ways of writing a site.
    pub(crate) fn site(&self, written: &str) -> String {
        let host = host(written);
        self.listed_site(&host).map_or(host, String::from)
    }

    pub(crate) fn knows_site(&self, written: &str) -> bool {
        self.listed_site(&host(written)).is_some()
    }

    fn listed_site(&self, host: &str) -> Option<&str> {
        let stems = DOMAIN_ENDINGS.iter().filter_map(|ending| host.strip_suffix(ending));
        let listed = [host].into_iter().chain(stems).find_map(|name| self.site_names.get(name));
        listed.map(String::as_str)
    }

    /// One name for all the ways of writing an element.
    pub(crate) fn element(&self, written: &str) -> String {
        let name = snake_case(&tidy(written));
        self.element_names.get(&name).cloned().unwrap_or(name)
    }

    pub(crate) fn knows_element(&self, written: &str) -> bool {
        let element = self.element(written);
        self.rules.topics.values().any(|topic| topic.elements.contains(&element))
    }

    /// Every inference that some text of an element would allow.
    pub(crate) fn inferences(&self, element: &str) -> impl Iterator<Item = String> {
        self.rules
            .inferences
            .iter()
            .filter(move |rule| rule.from == element)
            .flat_map(Inference::names)
    }

    /// The inferences that can be drawn from an element with this text.
    pub(crate) fn infer(&self, element: &str, text: &str) -> Vec<String> {
        let rules = self.rules.inferences.iter().zip(&self.conditions);
        let met = rules.filter(|(rule, when)| {
            rule.from == element && when.as_ref().is_none_or(|when| when.is_match(text))
        });
        met.flat_map(|(rule, _)| rule.names()).collect()
    }
}

impl Inference {
    fn names(&self) -> impl Iterator<Item = String> {
        self.to.iter().map(|to| format!("{} → {to}", self.from))
    }
}

/// `https://www.Example.com/` is `example`.
fn host(written: &str) -> String {
    let name = tidy(written).to_lowercase().replace(' ', "_");
    let name = name.split_once("://").map_or(&*name, |(_, rest)| rest).trim_end_matches(['/', '.']);
    let name = name.strip_prefix("www.").unwrap_or(name);
    name.strip_suffix(".com").unwrap_or(name).to_owned()
}

pub(crate) fn is_domain(name: &str) -> bool {
    DOMAIN_ENDINGS.iter().any(|ending| name.to_lowercase().ends_with(ending))
}

impl FromStr for Mapping {
    type Err = Error;

    fn from_str(toml: &str) -> Result<Self, Error> {
        let rules = toml::from_str::<Rules>(toml);
        rules.map_err(|error| Error::Mapping(error.to_string().trim_end().into()))?.try_into()
    }
}

impl TryFrom<Rules> for Mapping {
    type Error = Error;

    fn try_from(mut rules: Rules) -> Result<Self, Error> {
        if rules.version != VERSION {
            return Err(Error::Mapping(format!(
                "a mapping must start with `version = {VERSION}`; `tapestry persona mapping` prints one to edit"
            )));
        }
        rules.sites = rules.sites.into_iter().map(|(name, site)| (host(&name), site)).collect();
        let sites = rules.sites.iter().map(|(name, site)| (name, &site.aliases));
        let mut mapping = Self {
            site_names: spellings(sites, host)?,
            element_names: spellings(rules.elements.iter(), snake_case)?,
            conditions: rules.inferences.iter().map(condition).collect::<Result<_, _>>()?,
            rules: Rules::default(),
        };
        // The rules may call an element by any of its names, as a profile may.
        let mentions = (rules.text.iter_mut())
            .chain(rules.ratios.iter_mut().flatten())
            .chain(rules.topics.values_mut().flat_map(|topic| &mut topic.elements))
            .chain(rules.inferences.iter_mut().map(|rule| &mut rule.from));
        mentions.for_each(|name| *name = mapping.element(name));
        rules.core =
            rules.core.into_iter().map(|(name, core)| (mapping.element(&name), core)).collect();
        mapping.rules = rules;
        Ok(mapping)
    }
}

impl From<Mapping> for Rules {
    fn from(mapping: Mapping) -> Self {
        mapping.rules
    }
}

fn spellings<'a>(
    entries: impl Iterator<Item = (&'a String, &'a Vec<String>)>,
    normalise: fn(&str) -> String,
) -> Result<BTreeMap<String, String>, Error> {
    let mut names = BTreeMap::new();
    for (name, aliases) in entries {
        for spelling in aliases.iter().chain([name]) {
            let earlier = names.insert(normalise(spelling), normalise(name));
            if let Some(other) = earlier.filter(|other| *other != normalise(name)) {
                return Err(Error::Mapping(format!(
                    "{spelling:?} names both {other} and {name}; remove it from one of them"
                )));
            }
        }
    }
    Ok(names)
}

fn condition(rule: &Inference) -> Result<Option<Regex>, Error> {
    rule.when.as_deref().map(Regex::new).transpose().map_err(|error| {
        Error::Mapping(format!("the `when` of an inference from {} is wrong: {error}", rule.from))
    })
}
