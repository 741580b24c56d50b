//! Personae from JSON, JSON Lines and CSV, in the layouts that people write them in.

mod numbers;
mod records;
mod sites;

use std::{collections::HashMap, path::Path};

use serde_json::{Value, json};
use tapestry_import::{table::snake_case, text};

use tapestry_platforms::Platform;

use self::{numbers::Numbers, records::Record, sites::Columns};
use crate::{
    Error, Fields, Mapping, Persona, cell,
    findings::{POST_TEXT, POST_TIME},
    names::{Name, Names},
    packed::Packed,
    persona::merge,
};

/// `acct` comes first: a Mastodon `id` holds on one server only.
const ID: &[&str] = &[
    "acct",
    "id",
    "persona",
    "persona_id",
    "person",
    "participant",
    "account",
    "account_id",
    "user_id_str",
    "user_id",
    "user",
    "author",
    "author_id",
    "did",
];
/// Beside one of these and a text, `id` is the post's.
const AUTHOR: &[&str] = &["account", "account_id", "user_id_str", "user_id", "author_id"];
const SITE: &[&str] = &["site", "platform", "network", "service", "profile"];
const PROFILES: &[&str] = &["profiles", "sites", "accounts"];
const ELEMENT: &[&str] = &["element", "field", "attribute"];
/// The site of accounts in a file that names none.
const UNNAMED_SITE: &str = "account";

/// What the user can say that a file does not.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Reading {
    /// The site of rows that name none.
    pub site: Option<String>,
    /// Their site if `site` is `None` too, as [`Template::only_site`](crate::Template::only_site)
    /// gives it. Unlike `site`, it does not stop a table's columns from being read as sites.
    pub likely_site: Option<String>,
    /// Keeps only the personae with this label, in any letter case.
    pub label: Option<String>,
    /// The encoding of text without a byte-order mark.
    pub encoding: Option<&'static text::Encoding>,
}

impl Reading {
    /// A template whose cohort named no site is taken to be for this one.
    fn site_of(&self, platform: Platform) -> &str {
        let unnamed = self.likely_site.as_deref().filter(|site| *site == UNNAMED_SITE);
        self.site.as_deref().or(unnamed).unwrap_or(platform.site())
    }
}

/// What a file holds, packed small. There is always at least one persona.
#[derive(Debug)]
pub struct Personae {
    entries: Vec<Entry>,
    warnings: Vec<String>,
    are_accounts: bool,
}

/// A persona that is put together only when it is wanted.
#[derive(Debug)]
struct Entry {
    id: String,
    label: Option<String>,
    /// A site and some of its fields, in the order of the file.
    parts: Vec<(Name, Packed)>,
}

impl Personae {
    /// In the order of the file. Each is unpacked as it is reached.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Persona> {
        self.entries.iter().map(Entry::persona)
    }

    /// Whether they are single accounts, from a table or a platform's API. See
    /// [`Assessing::is_account`](crate::Assessing::is_account).
    pub fn are_accounts(&self) -> bool {
        self.are_accounts
    }

    /// What the user should know: guesses made, and columns left out.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Entry {
    fn persona(&self) -> Persona {
        let mut persona =
            Persona { id: self.id.clone(), label: self.label.clone(), ..Persona::default() };
        for (site, fields) in &self.parts {
            merge(persona.profiles.entry(site.to_string()).or_default(), fields.fields());
        }
        persona
    }
}

/// Reads a file, gzipped or not. One bad record refuses all of it, since a cohort with members
/// missing would give other scores.
pub fn read(path: &Path, mapping: &Mapping, reading: &Reading) -> Result<Personae, Error> {
    let text::Text { content, warning } = text::read(path, reading.encoding)?;
    let mut warnings = Vec::from_iter(warning);
    let mut rows = Vec::new();
    records::read(&content, |record| rows.push(Row::new(record)))?;
    drop(content);
    let layout = Layout::of(&rows, mapping, reading, &mut warnings);
    let are_accounts = matches!(layout, Layout::Flat(_)) && rows.iter().all(Row::is_account);
    let mut numbers = Numbers::default();
    let mut entries = assemble(rows, &layout, reading, &mut numbers)?;
    warnings.extend(numbers.warnings(mapping));
    if entries.is_empty() {
        return Err(Error::Unrecognised("there is no persona in it".into()));
    }
    if let Some(wanted) = &reading.label {
        entries
            .retain(|own| own.label.as_ref().is_some_and(|own| own.eq_ignore_ascii_case(wanted)));
        if entries.is_empty() {
            return Err(Error::Unrecognised(format!("no persona in it has the label {wanted:?}")));
        }
    }
    Ok(Personae { entries, warnings, are_accounts })
}

/// A record, with the fields that say whose it is taken out.
struct Row {
    line: usize,
    id: Option<String>,
    label: Option<String>,
    profiles: Option<Packed>,
    site: Option<String>,
    platform: Option<Platform>,
    /// Whether an object stands where its id should.
    is_id_nested: bool,
    /// Whether it is one element of a profile.
    is_element: bool,
    rest: Packed,
}

/// What to make of a row that has neither `profiles` nor a `site`.
enum Layout {
    /// Other rows have, so this one is a mistake unless it holds nothing.
    Explicit,
    /// Its columns are sites.
    Wide(Columns),
    /// Its columns are the elements of a profile on this site.
    Flat(String),
}

impl Row {
    fn new(Record { line, mut fields, platform }: Record) -> Self {
        let names = Vec::from_iter(fields.keys().map(|name| snake_case(name)));
        let has = |wanted: &[&str]| names.iter().any(|name| wanted.contains(&name.as_str()));
        if has(POST_TEXT) && has(AUTHOR) && !has(SITE) {
            take(&mut fields, &["id"]);
        }
        let mut profiles = take(&mut fields, PROFILES);
        let is_nested = fields.get("profile").is_some_and(Value::is_object);
        let nested = is_nested.then(|| fields.remove("profile")).flatten();
        let values = [ID, &["label"], SITE].map(|names| take(&mut fields, names));
        let is_id_nested =
            values[0].as_ref().is_some_and(|id| id.as_object().is_some_and(|id| id.len() > 1));
        let [id, label, site] = values
            .map(|value| Some(cell::text(&value?).into_owned()).filter(|text| !text.is_empty()));
        match nested {
            Some(Value::Object(own)) if site.is_some() => fields.extend(own),
            by_site => profiles = profiles.or(by_site),
        }
        let profiles = profiles.as_ref().map(Packed::new);
        let rest = Packed::of_fields(fields);
        Self {
            line,
            id,
            label,
            profiles,
            site,
            platform,
            is_id_nested,
            is_element: has(ELEMENT),
            rest,
        }
    }

    fn is_account(&self) -> bool {
        self.profiles.is_none() && self.site.is_none() && !self.is_element
    }
}

impl Layout {
    fn of(rows: &[Row], mapping: &Mapping, reading: &Reading, warnings: &mut Vec<String>) -> Self {
        if let Some(site) = &reading.site {
            return Self::Flat(site.clone());
        }
        if rows.iter().any(|row| row.profiles.is_some() || row.site.is_some()) {
            return Self::Explicit;
        }
        if let Some(platform) = rows.iter().find_map(|row| row.platform) {
            return Self::Flat(reading.site_of(platform).into());
        }
        if let Some(columns) =
            Columns::of(rows.iter().map(|row| row.rest.fields()), mapping, warnings)
        {
            return Self::Wide(columns);
        }
        let site = reading.likely_site.as_deref().unwrap_or(UNNAMED_SITE);
        warnings.push(format!(
            "no site is named, so each record is a profile on {site:?}; name one with --site"
        ));
        Self::Flat(site.into())
    }
}

/// A row that holds one profile, or part of one, joins the earlier rows with its id.
fn assemble(
    rows: Vec<Row>,
    layout: &Layout,
    reading: &Reading,
    numbers: &mut Numbers,
) -> Result<Vec<Entry>, Error> {
    let (mut entries, mut places, mut names) =
        (Vec::<Entry>::new(), HashMap::new(), Names::default());
    for Row { line, id, label, profiles, site, platform, is_id_nested, rest, .. } in rows {
        let wrong = |why: &str| Error::Record { line, why: why.into() };
        if is_id_nested {
            return Err(wrong("its id is an object; give a name or a number under `id`"));
        }
        let site = site.or(platform.map(|platform| reading.site_of(platform).into()));
        let rest = rest.fields();
        let is_empty = rest.values().all(|value| cell::text(value).is_empty());
        let (is_part, profiles) = match (profiles, site, layout) {
            (Some(profiles), ..) => (false, sites::listed(profiles.value()).map_err(wrong)?),
            (None, Some(site), _) => (true, vec![(site, part(rest))]),
            (None, None, _) if id.is_none() => {
                return Err(wrong(&format!("it has no id; {}", records::EXPECTED)));
            }
            (None, None, Layout::Flat(site)) => (true, vec![(site.clone(), part(rest))]),
            (None, None, Layout::Wide(columns)) => (false, columns.profiles(rest)),
            (None, None, Layout::Explicit) if is_empty => (true, Vec::new()),
            (None, None, Layout::Explicit) => {
                return Err(wrong("it has no `profiles` or `site`, as the other records have"));
            }
        };
        let id = id.unwrap_or_else(|| format!("#{}", entries.len() + 1));
        let at = if is_part {
            *places.entry(id.clone()).or_insert(entries.len())
        } else {
            entries.len()
        };
        if at == entries.len() {
            entries.push(Entry { id, label, parts: Vec::with_capacity(profiles.len()) });
        } else if entries[at].label.is_none() {
            entries[at].label = label;
        }
        for (site, fields) in profiles {
            numbers.add(&fields, line);
            entries[at].parts.push((names.name(&site), Packed::of_fields(fields)));
        }
    }
    Ok(entries)
}

/// The fields of a row, which may be one element and its value, or one post.
fn part(mut fields: Fields) -> Fields {
    if let Some(element) = take(&mut fields, ELEMENT) {
        let value = take(&mut fields, &["value"]).unwrap_or(true.into());
        fields.insert(cell::text(&element).into_owned(), value);
    }
    // Without a text beside it, `created_at` or `date` is more likely the account's.
    let text = take(&mut fields, POST_TEXT);
    let time = take(&mut fields, if text.is_some() { POST_TIME } else { &POST_TIME[..3] });
    if [&time, &text].into_iter().flatten().any(|value| !cell::text(value).is_empty()) {
        merge(&mut fields, [("posts".to_owned(), json!([{"time": time, "text": text}]))]);
    }
    fields
}

/// Removes the first of `names` that is there, however it is spelled.
fn take(fields: &mut Fields, names: &[&str]) -> Option<Value> {
    let rank = |own: &String| {
        let spelled = snake_case(own);
        Some((names.iter().position(|name| *name == spelled)?, own.clone()))
    };
    let (_, name) = fields.keys().filter_map(rank).min()?;
    fields.remove(&name)
}
