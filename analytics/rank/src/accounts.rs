//! Every account in the input.

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    path::PathBuf,
};

use serde::Serialize;

use crate::{
    Error, Label, Reading,
    account::{Account, SCHEMA, handles},
    attributes::{ATTRIBUTES, measure},
    by_name::{ByName, Key},
    handles::{Joins, SharedHandles},
    input::{self, Cell, Position, Schema, Sink},
};

/// The tallies of accounts. Memory grows with their number, and not with that of their posts.
pub struct Accounts {
    /// Sorted by name.
    entries: Vec<(Box<str>, Box<Entry>)>,
    shared_handles: SharedHandles,
    warnings: Vec<String>,
}

#[derive(Default)]
struct Entry {
    account: Account,
    handles: BTreeSet<Box<str>>,
    first_seen: Option<Position>,
}

/// An account as a row that [`Accounts::read`] merges with any others. It holds no post.
#[derive(Serialize)]
pub struct Tally<'a> {
    account: &'a str,
    tally: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    known_as: Option<&'a str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    also_known_as: Vec<&'a str>,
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
    /// rows of an account may lie anywhere among them, and may name it by a handle that no other
    /// account has had.
    pub fn read(paths: &[PathBuf], reading: Reading) -> Result<Self, Error> {
        let tallies = Tallies { entries: ByName::new(), reading };
        let warnings = input::read(paths, reading, &tallies)?;
        let entries = tallies.entries.into_sorted();
        let mut accounts = Self { entries, shared_handles: SharedHandles::default(), warnings };
        if !reading.is_partial {
            accounts.join_handles();
        }
        accounts.entries.iter_mut().for_each(|(_, entry)| entry.account.tidy());
        Ok(accounts)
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
            also_known_as: self.handles(index).rev().skip(1).collect(),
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

    /// If it has had several handles, the last by name, whatever the order of the rows.
    pub(crate) fn known_as(&self, index: usize) -> Option<&str> {
        self.handles(index).next_back()
    }

    /// All that stands for it and no other account: its name, and then its handles.
    pub(crate) fn names(&self, index: usize) -> impl Iterator<Item = &str> {
        let own = self.handles(index).filter(|handle| !self.shared_handles.contains(handle));
        [self.name(index)].into_iter().chain(own)
    }

    pub(crate) fn handles(&self, index: usize) -> impl DoubleEndedIterator<Item = &str> {
        self.entries[index].1.handles.iter().map(|handle| &**handle)
    }

    pub(crate) fn get(&self, index: usize) -> &Account {
        &self.entries[index].1.account
    }

    pub(crate) fn input_order(&self) -> impl Iterator<Item = usize> {
        let mut order = Vec::from_iter(0..self.len());
        order.sort_by_cached_key(|&index| self.entries[index].1.first_seen);
        order.into_iter()
    }

    fn join_handles(&mut self) {
        let Joins { moves, shared, warnings } = Joins::of(self);
        let mut is_moved = vec![false; self.len()];
        for (from, to) in moves {
            let mut rows = mem::take(&mut *self.entries[from].1);
            self.entries[to].1.merge(&mut rows);
            is_moved[from] = true;
        }
        let mut is_moved = is_moved.into_iter();
        self.entries.retain(|_| is_moved.next() == Some(false));
        self.shared_handles = shared;
        self.warnings.extend(warnings);
    }
}

impl Entry {
    fn merge(&mut self, other: &mut Self) {
        self.account.merge(&mut other.account);
        // `append` would take time in proportion to both.
        while let Some(handle) = other.handles.pop_last() {
            self.handles.insert(handle);
        }
        if self.first_seen.is_none() || other.first_seen < self.first_seen {
            self.first_seen = other.first_seen;
        }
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
            Entry { account, handles: handles(cells)?, first_seen: Some(at) },
        ))
    }

    fn keep(&self, rows: &mut [Self::Row]) {
        self.entries.update_all(rows, |entry| entry.account.warm(), Entry::merge);
    }
}
