//! The ways of saying which sites a persona is on.

use std::collections::BTreeMap;

use serde_json::Value;

use super::{SITE, take};
use crate::{Fields, Mapping, cell, mapping::is_domain};

/// The profiles in a `profiles` field: an object by site, or a list of sites or of profiles.
pub(super) fn listed(profiles: Value) -> Result<Vec<(String, Fields)>, &'static str> {
    const WRONG: &str =
        r#"its profiles must be an object by site, such as {"facebook": {}}, or a list of sites"#;
    let entry = |entry| match entry {
        Value::String(site) => Ok((site, Fields::new())),
        Value::Object(mut fields) => {
            let site = take(&mut fields, SITE).or_else(|| take(&mut fields, &["name"]));
            Ok((cell::text(&site.ok_or(WRONG)?).into_owned(), fields))
        }
        _ => Err(WRONG),
    };
    match profiles {
        Value::Object(sites) => {
            Ok(sites.into_iter().filter_map(|(site, own)| Some((site, profile(own)?))).collect())
        }
        Value::Array(entries) => entries.into_iter().map(entry).collect(),
        Value::String(_) | Value::Null => {
            cell::names(&profiles).into_iter().map(|site| entry(site.into())).collect()
        }
        Value::Bool(_) | Value::Number(_) => Err(WRONG),
    }
}

/// What stands under a site's name: its fields, a list of its elements, a username, or yes or no.
fn profile(value: Value) -> Option<Fields> {
    let only = |name: &str, value| Fields::from_iter([(name.to_owned(), value)]);
    match value {
        Value::Object(mut fields) => {
            let exists = take(&mut fields, &["present", "exists"]);
            exists.is_none_or(|mark| cell::is_present(&mark)).then_some(fields)
        }
        Value::Array(_) => Some(only("elements", value)),
        _ if !cell::is_present(&value) => None,
        Value::String(ref name) if cell::mark(&value).is_none() && !name.contains('/') => {
            Some(only("username", value))
        }
        _ => Some(Fields::new()),
    }
}

/// For each column of a wide table, its site, and the element if it is about only one.
pub(super) struct Columns(BTreeMap<String, (String, Option<String>)>);

impl Columns {
    /// `None` if the columns look more like the elements of one profile.
    pub(super) fn of(
        rows: impl Iterator<Item = Fields>,
        mapping: &Mapping,
        warnings: &mut Vec<String>,
    ) -> Option<Self> {
        let mut all_marks = BTreeMap::<String, bool>::new();
        let mut any_nested = false;
        for (name, value) in rows.flatten() {
            any_nested |= value.is_object();
            *all_marks.entry(name).or_insert(true) &=
                value.is_object() || cell::mark(&value).is_some();
        }
        let (mut columns, mut others, mut any_named) = (BTreeMap::new(), Vec::new(), false);
        for (name, &is_marks) in &all_marks {
            let named = site_named(name, mapping);
            any_named |= named.is_some();
            match named.or((is_marks && !mapping.knows_element(name)).then_some((name, None))) {
                Some((site, element)) => {
                    columns.insert(name.clone(), (site.to_owned(), element.map(String::from)));
                }
                None => others.push(name.as_str()),
            }
        }
        if any_nested || !others.is_empty() {
            (any_named && columns.len() > others.len()).then_some(())?;
        }
        if !others.is_empty() {
            warnings.push(format!(
                "these columns are not sites, and were left out: {}",
                others.join(", ")
            ));
        }
        Some(Self(columns))
    }

    pub(super) fn profiles(&self, row: Fields) -> Vec<(String, Fields)> {
        let read = |(name, value): (String, Value)| {
            let (site, element) = self.0.get(&name)?;
            let fields = match element {
                None => profile(value)?,
                Some(_) if cell::is_blank(&cell::text(&value)) => return None,
                Some(element) => Fields::from_iter([(element.clone(), value)]),
            };
            Some((site.clone(), fields))
        };
        row.into_iter().filter_map(read).collect()
    }
}

/// Reads `facebook`, `example.org`, `facebook.age` and `profiles.example.age`.
fn site_named<'a>(column: &'a str, mapping: &Mapping) -> Option<(&'a str, Option<&'a str>)> {
    let flattened = column.strip_prefix("profiles.");
    let name = flattened.unwrap_or(column);
    let is_site = |name: &str| mapping.knows_site(name) || is_domain(name);
    match name.rsplit_once(['.', ':']) {
        _ if is_site(name) => Some((name, None)),
        Some((site, element)) if is_site(site) || flattened.is_some() => {
            Some((site, Some(element)))
        }
        _ => flattened.map(|site| (site, None)),
    }
}
