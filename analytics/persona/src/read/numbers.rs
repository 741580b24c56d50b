//! Finds the cells that should be numbers and are not, since no value can be made of them.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::{Fields, Mapping, cell};

/// Anything longer may be a post in the wrong column, and is not quoted.
const QUOTED_BYTES: usize = 12;

/// By the field's name as written.
#[derive(Default)]
pub(super) struct Numbers(BTreeMap<String, Column>);

#[derive(Default)]
struct Column {
    numbers: usize,
    others: usize,
    /// Where the first of the others is.
    first: String,
}

impl Numbers {
    pub(super) fn add(&mut self, fields: &Fields, line: usize) {
        for (name, value) in fields {
            let other = match value {
                Value::Number(_) => None,
                Value::String(_) if cell::number(value).is_some() => None,
                Value::String(text) if cell::mark(value).is_none() => Some(text.trim()),
                _ => continue,
            };
            let column = self.0.entry(name.clone()).or_default();
            column.numbers += usize::from(other.is_none());
            column.others += usize::from(other.is_some());
            if let Some(text) = other.filter(|_| column.others == 1) {
                column.first = match text.len() {
                    ..=QUOTED_BYTES => format!("{text:?} on line {line}"),
                    _ => format!("on line {line}"),
                };
            }
        }
    }

    /// For the fields that the mapping knows as counts, or that are mostly numbers.
    pub(super) fn warnings(self, mapping: &Mapping) -> impl Iterator<Item = String> {
        self.0.into_iter().filter_map(|(name, Column { numbers, others, first })| {
            let element = mapping.element(&name);
            let is_count = mapping.rules.ratios.iter().flatten().any(|own| *own == element);
            let is_numeric = is_count || (numbers >= others && !mapping.rules.text.contains(&element));
            (is_numeric && others > 0).then(|| {
                format!(
                    "values of {element} that are not numbers, and are not compared: {others}. The first is {first}; write it in digits"
                )
            })
        })
    }
}
