//! The columns that a reader wants, and the names that they go by.

use super::Cell;

pub(crate) struct Schema {
    /// Each column's names in `snake_case`, the preferred one first. Every file needs the first
    /// column and at least one other.
    pub(crate) columns: &'static [&'static [&'static str]],
    /// The names that count inside a list of objects, in Parquet.
    pub(crate) nested: &'static [&'static str],
    /// Whether a record of JSON may be a platform's account, post or page.
    pub(crate) has_platforms: bool,
    /// Tells the user what a file should hold.
    pub(crate) expected: &'static str,
}

/// A column, and how far down the list of its names a name is.
pub(super) type Match = (usize, usize);

impl Schema {
    pub(super) const MAX_COLUMNS: usize = 16;

    pub(super) fn find(&self, name: &str) -> Option<Match> {
        let within = |(column, names): (usize, &&[&str])| {
            Some((column, names.iter().position(|own| *own == name)?))
        };
        self.columns.iter().enumerate().find_map(within)
    }

    /// For each column, which of a file's `names` holds it.
    pub(super) fn locate(&self, names: &[String]) -> Vec<Option<usize>> {
        let index = |wanted: &&str| names.iter().position(|name| name == wanted);
        self.columns.iter().map(|column| column.iter().find_map(index)).collect()
    }

    /// Those of a file's `names` that are not read: unknown ones, and second names for one column.
    pub(super) fn unread<'a>(&self, names: &'a [String]) -> impl Iterator<Item = &'a String> {
        let found = self.locate(names);
        let is_read = move |at| found.contains(&Some(at));
        let unread = names.iter().enumerate().filter(move |(at, _)| !is_read(*at));
        unread.map(|(_, name)| name).filter(|name| !self.columns[0].contains(&name.as_str()))
    }

    pub(super) fn empty_row<'a>(&self) -> Vec<Cell<'a>> {
        self.columns.iter().map(|_| Cell::Empty).collect()
    }
}
