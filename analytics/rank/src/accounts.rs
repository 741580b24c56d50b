//! Every account in the input.

use std::{collections::BTreeMap, path::PathBuf};

use serde::Serialize;

use crate::{
    Error, Label, Reading,
    account::{Account, SCHEMA, known_as},
    attributes::{ATTRIBUTES, measure},
    by_name::{ByName, Key},
    input::{self, Cell, Position, Schema, Sink},
};

/// The tallies of accounts. Memory grows with their number, and not with that of their posts.
pub struct Accounts {
    /// Sorted by name.
    entries: Vec<(Box<str>, Box<Entry>)>,
    warnings: Vec<String>,
}

#[derive(Default)]
struct Entry {
    account: Account,
    /// If it has had several handles, the last by name, whatever the order of the rows.
    known_as: Option<Box<str>>,
    first_seen: Option<Position>,
}

/// An account as a row that [`Accounts::read`] merges with any others. It holds no post.
#[derive(Serialize)]
pub struct Tally<'a> {
    account: &'a str,
    tally: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    known_as: Option<&'a str>,
}

/// What a model sees of an account.
#[derive(Serialize)]
#[non_exhaustive]
pub struct Attributes<'a> {
    /// Its name.
    pub account: &'a str,
    /// Its label, if it has a clear one.
    pub label: Option<Label>,
    /// The attributes that are not missing.
    pub attributes: BTreeMap<&'static str, f32>,
}

impl Accounts {
    /// Reads files and folders of CSV, JSON or Parquet on all cores; `-` is standard input. The
    /// rows of an account may lie anywhere among them.
    pub fn read(paths: &[PathBuf], reading: Reading) -> Result<Self, Error> {
        let tallies = Tallies { entries: ByName::new(), reading };
        let warnings = input::read(paths, reading, &tallies)?;
        let mut entries = tallies.entries.into_sorted();
        entries.iter_mut().for_each(|(_, entry)| entry.account.tidy());
        Ok(Self { entries, warnings })
    }

    /// What was guessed or left out in reading.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// In the order of the input.
    pub fn tallies(&self) -> impl Iterator<Item = Tally<'_>> {
        self.input_order().map(|index| Tally {
            account: self.name(index),
            tally: self.get(index).to_tally(),
            known_as: self.known_as(index),
        })
    }

    /// In the order of the input.
    pub fn attributes(&self) -> impl Iterator<Item = Attributes<'_>> {
        self.input_order().map(|index| {
            let account = self.get(index);
            let named = ATTRIBUTES.iter().map(|attribute| attribute.name).zip(measure(account));
            Attributes {
                account: self.name(index),
                label: account.label().ok().flatten(),
                attributes: named.filter(|(_, value)| !value.is_nan()).collect(),
            }
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn name(&self, index: usize) -> &str {
        &self.entries[index].0
    }

    pub(crate) fn known_as(&self, index: usize) -> Option<&str> {
        self.entries[index].1.known_as.as_deref()
    }

    pub(crate) fn get(&self, index: usize) -> &Account {
        &self.entries[index].1.account
    }

    pub(crate) fn input_order(&self) -> impl Iterator<Item = usize> {
        let mut order = Vec::from_iter(0..self.len());
        order.sort_by_cached_key(|&index| self.entries[index].1.first_seen);
        order.into_iter()
    }
}

/// The accounts while they are read.
struct Tallies {
    entries: ByName<Entry>,
    reading: Reading,
}

impl Sink for Tallies {
    const SCHEMA: Schema = SCHEMA;
    type Row = (Key, Entry);

    fn parse(&self, cells: &[Cell<'_>], at: Position) -> Result<Self::Row, String> {
        let (name, account) = Account::of_row(cells, self.reading.date_order)?;
        Ok((
            self.entries.key(&name),
            Entry { account, known_as: known_as(cells)?, first_seen: Some(at) },
        ))
    }

    fn keep(&self, rows: &mut [Self::Row]) {
        let merge = |entry: &mut Entry, row: &mut Entry| {
            entry.account.merge(&mut row.account);
            if row.known_as > entry.known_as {
                entry.known_as = row.known_as.take();
            }
            if entry.first_seen.is_none() || row.first_seen < entry.first_seen {
                entry.first_seen = row.first_seen;
            }
        };
        self.entries.update_all(rows, |entry| entry.account.warm(), merge);
    }
}
