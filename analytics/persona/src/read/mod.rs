//! Personae from JSON, JSON Lines and CSV, in the layouts that people write them in.

mod records;
mod sites;

use std::{collections::HashMap, path::Path};

use serde_json::{Value, json};
use tapestry_import::{table::snake_case, text};

use self::{records::Record, sites::Columns};
use crate::{
    Error, Fields, Mapping, Persona, cell,
    findings::{POST_TEXT, POST_TIME},
    names::{Name, Names},
    packed::Packed,
    persona::merge,
};

const ID: &[&str] = &[
    "id",
    "persona",
    "persona_id",
    "person",
    "participant",
    "account",
    "account_id",
    "user_id",
    "user",
    "author",
];
const SITE: &[&str] = &["site", "platform", "network", "service", "profile"];
const PROFILES: &[&str] = &["profiles", "sites", "accounts"];
/// The site of accounts in a file that names none.
const UNNAMED_SITE: &str = "account";

/// What the user can say that a file does not.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Reading {
    /// The site of rows that name none.
    pub site: Option<String>,
    /// Keeps only the personae with this label, in any letter case.
    pub label: Option<String>,
    /// The encoding of text without a byte-order mark.
    pub encoding: Option<&'static text::Encoding>,
}

/// What a file holds, packed small. There is always at least one persona.
#[derive(Debug)]
pub struct Personae {
    entries: Vec<Entry>,
    warnings: Vec<String>,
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
    let mut entries = assemble(rows, &layout)?;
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
    Ok(Personae { entries, warnings })
}

/// A record, with the fields that say whose it is taken out.
struct Row {
    line: usize,
    id: Option<String>,
    label: Option<String>,
    profiles: Option<Packed>,
    site: Option<String>,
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
    fn new(Record { line, mut fields }: Record) -> Self {
        let mut profiles = take(&mut fields, PROFILES);
        let is_nested = fields.get("profile").is_some_and(Value::is_object);
        let nested = is_nested.then(|| fields.remove("profile")).flatten();
        let [id, label, site] = [ID, &["label"], SITE].map(|names| {
            let text = cell::text(&take(&mut fields, names)?).into_owned();
            (!text.is_empty()).then_some(text)
        });
        match nested {
            Some(Value::Object(own)) if site.is_some() => fields.extend(own),
            by_site => profiles = profiles.or(by_site),
        }
        let profiles = profiles.as_ref().map(Packed::new);
        Self { line, id, label, profiles, site, rest: Packed::of_fields(fields) }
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
        if let Some(columns) =
            Columns::of(rows.iter().map(|row| row.rest.fields()), mapping, warnings)
        {
            return Self::Wide(columns);
        }
        warnings.push(format!(
            "no site is named, so each record is a profile on {UNNAMED_SITE:?}; name one with --site"
        ));
        Self::Flat(UNNAMED_SITE.into())
    }
}

/// A row that holds one profile, or part of one, joins the earlier rows with its id.
fn assemble(rows: Vec<Row>, layout: &Layout) -> Result<Vec<Entry>, Error> {
    let (mut entries, mut places, mut names) =
        (Vec::<Entry>::new(), HashMap::new(), Names::default());
    for Row { line, id, label, profiles, site, rest } in rows {
        let wrong = |why: &str| Error::Record { line, why: why.into() };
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
            entries[at].parts.push((names.name(&site), Packed::of_fields(fields)));
        }
    }
    Ok(entries)
}

/// The fields of a row, which may be one element and its value, or one post.
fn part(mut fields: Fields) -> Fields {
    const ELEMENT: &[&str] = &["element", "field", "attribute"];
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
