//! What a mapping finds in the fields of one profile.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;
use tapestry_import::table::snake_case;

use crate::{
    Error, Fields, Level, Mapping, Persona, cell,
    hours::{self, HOURS, Hours},
    likeness::{Words, words},
    persona::merge,
    spread::{Measure, Scale},
    style,
};

pub(crate) const POST_TIME: &[&str] = &["time", "timestamp", "posted_at", "created_at", "date"];
pub(crate) const POST_TEXT: &[&str] = &["text", "full_text", "content", "body"];

#[derive(Default)]
pub(crate) struct Findings {
    /// The site as it was written.
    pub(crate) title: String,
    items: BTreeMap<Level, BTreeSet<String>>,
    /// The fields that it gives, even if only as blank or false.
    pub(crate) stated: BTreeSet<String>,
    /// How many of its posts have a text.
    pub(crate) texts: usize,
    pub(crate) values: BTreeMap<String, Measure>,
    pub(crate) hours: Option<Box<[f64; HOURS]>>,
    pub(crate) core: BTreeMap<String, Words>,
}

impl Findings {
    /// By the mapping's name for the site.
    pub(crate) fn by_site(
        persona: &Persona,
        mapping: &Mapping,
    ) -> Result<BTreeMap<String, Self>, Error> {
        Self::without(persona, mapping, &|_, _| false)
    }

    /// As if the persona had not given the fields that `is_left_out` picks, by site and name.
    pub(crate) fn without(
        persona: &Persona,
        mapping: &Mapping,
        is_left_out: &dyn Fn(&str, &str) -> bool,
    ) -> Result<BTreeMap<String, Self>, Error> {
        let mut sites = BTreeMap::<String, (&str, Fields)>::new();
        for (title, fields) in &persona.profiles {
            let (_, known) = sites.entry(mapping.site(title)).or_insert((title, Fields::new()));
            gather(known, fields, mapping);
        }
        let mut profiles = BTreeMap::new();
        for (site, (title, mut fields)) in sites {
            fields.retain(|name, _| !is_left_out(&site, name));
            let wrong = |why| Error::Profile { id: persona.id.clone(), site: title.into(), why };
            let mut profile = Self::of(&fields, mapping).map_err(wrong)?;
            profile.title = title.trim().to_owned();
            profile.build_upwards(&site, mapping);
            profiles.insert(site, profile);
        }
        Ok(profiles)
    }

    pub(crate) fn items(&self, level: Level) -> &BTreeSet<String> {
        static NONE: BTreeSet<String> = BTreeSet::new();
        self.items.get(&level).unwrap_or(&NONE)
    }

    fn of(fields: &Fields, mapping: &Mapping) -> Result<Self, &'static str> {
        let (mut profile, mut hours) = (Self::default(), Hours::default());
        for (name, value) in fields {
            let listed = || cell::names(value).into_iter().map(|name| snake_case(&name));
            match (name.as_str(), value) {
                ("context" | "contexts", _) => profile.add(Level::Contexts, listed()),
                ("topics", _) => profile.add(Level::Topics, listed()),
                ("inferences", _) => profile.add(Level::Inferences, listed()),
                ("hours" | "posting_hours", _) if cell::number(value).is_none() => {
                    hours.add_counts(value)?;
                }
                ("post_hours", _) => hours.add_each(value)?,
                ("post_times" | "times", Value::Array(times)) => {
                    times.iter().for_each(|time| hours.add_time(time));
                }
                ("posts", Value::Array(posts)) => profile.add_posts(posts, &mut hours, mapping),
                _ => profile.add_element(name, value, mapping),
            }
        }
        profile.hours = hours.shares().map(Box::new);
        for [above, below] in &mapping.rules.ratios {
            let amount = |name| profile.values.get(name).map(|own| 1.0 + own.value.abs());
            if let Some((a, b)) = amount(above).zip(amount(below)) {
                let ratio = Measure { scale: Scale::Ratio, value: a / b };
                profile.values.insert(format!("ratio of {above} to {below}"), ratio);
            }
        }
        Ok(profile)
    }

    fn add(&mut self, level: Level, items: impl IntoIterator<Item = String>) {
        self.items.entry(level).or_default().extend(items);
    }

    fn add_element(&mut self, name: &str, value: &Value, mapping: &Mapping) {
        self.stated.insert(name.to_owned());
        let text = cell::text(value);
        let is_text = mapping.rules.text.iter().any(|own| own == name);
        let amount = value.as_array().map(|list| list.len() as f64).or_else(|| cell::number(value));
        if let Some(value) = amount.filter(|_| !is_text) {
            self.values.insert(name.to_owned(), Measure { scale: Scale::Amount, value });
        }
        // "no" is a language and "F" a gender; "false" and "1" only say whether there is one.
        let is_core = mapping.rules.core.contains_key(name);
        let is_flag =
            ["true", "false", "0", "1"].iter().any(|flag| text.eq_ignore_ascii_case(flag));
        let is_words = (is_text || is_core) && !is_flag && !cell::is_blank(&text);
        if is_words || cell::is_present(value) {
            self.add(Level::Elements, [name.to_owned()]);
            self.add(Level::Inferences, mapping.infer(name, &text));
        }
        if is_core && is_words {
            self.core.extend(Some((name.to_owned(), words(&text))).filter(|(_, w)| !w.is_empty()));
        }
    }

    fn add_posts(&mut self, posts: &[Value], hours: &mut Hours, mapping: &Mapping) {
        let mut texts = Vec::new();
        for post in posts {
            let (time, text) = match post {
                Value::Object(fields) => (field(fields, POST_TIME), field(fields, POST_TEXT)),
                _ if hours::is_time(post) => (Some(post), None),
                _ => (None, Some(post)),
            };
            time.into_iter().for_each(|time| hours.add_time(time));
            texts
                .extend(text.and_then(Value::as_str).map(cell::tidy).filter(|own| !own.is_empty()));
        }
        self.stated.insert("posts".to_owned());
        self.texts = texts.len();
        if !posts.is_empty() {
            self.add(Level::Elements, ["posts".to_owned()]);
            self.add(Level::Inferences, mapping.infer("posts", &texts.join(" \n ")));
            self.values.extend(style::habits(&texts));
        }
    }

    /// Elements make topics and topics make contexts, beside those that the site is made for.
    fn build_upwards(&mut self, site: &str, mapping: &Mapping) {
        for (name, topic) in &mapping.rules.topics {
            let has_element =
                topic.elements.iter().any(|e| self.items(Level::Elements).contains(e));
            if has_element || self.items(Level::Topics).contains(name) {
                self.add(Level::Topics, [name.clone()]);
                self.add(Level::Contexts, topic.contexts.iter().cloned());
            }
        }
        if let Some(site) = mapping.rules.sites.get(site) {
            self.add(Level::Contexts, site.contexts.iter().cloned());
        }
    }
}

/// Adds fields under the mapping's names, bringing those within `elements` up beside the others.
fn gather(known: &mut Fields, fields: &Fields, mapping: &Mapping) {
    for (name, value) in fields {
        match (mapping.element(name).as_str(), value) {
            ("" | "id", _) => {}
            ("elements" | "values", Value::Object(inner)) => gather(known, inner, mapping),
            ("elements", list) => {
                let names = cell::names(list).into_iter();
                merge(known, names.map(|name| (mapping.element(&name), true.into())));
            }
            (name, _) => merge(known, [(name.to_owned(), value.clone())]),
        }
    }
}

fn field<'a>(fields: &'a Fields, names: &[&str]) -> Option<&'a Value> {
    let named = |name: &&str| fields.iter().find(|(own, _)| snake_case(own) == *name);
    names.iter().find_map(named).map(|(_, value)| value)
}
