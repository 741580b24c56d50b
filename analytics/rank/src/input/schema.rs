//! The columns that a reader wants, and the names that they go by.

use super::Cell;

/// The columns of a table of Bluesky's or Mastodon's accounts: the lasting name, and the handle.
const HANDLES: [(&str, &str); 2] = [("did", "handle"), ("acct", "username")];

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
    pub(super) const MAX_COLUMNS: usize = 17;

    pub(super) fn find(&self, name: &str) -> Option<Match> {
        let within = |(column, names): (usize, &&[&str])| {
            Some((column, names.iter().position(|own| *own == name)?))
        };
        self.columns.iter().enumerate().find_map(within)
    }

    /// For each column, which of a file's `names` holds it.
    pub(super) fn locate(&self, names: &[String]) -> Vec<Option<usize>> {
        let index = |wanted: &&str| names.iter().position(|name| name == wanted);
        let mut found = Vec::from_iter(self.columns.iter().map(|it| it.iter().find_map(index)));
        let beside = HANDLES.iter().find(|(name, _)| found[0].is_some_and(|at| names[at] == *name));
        if let Some(((_, handle), (known_as, _))) = beside.zip(self.find("known_as")) {
            found[known_as] = found[known_as].or(index(handle));
        }
        found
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
