//! What the user should hear of rows that were read.

use std::collections::BTreeSet;

/// More would not be read, and keys that are data would fill the memory.
const MOST_NAMED: usize = 24;
const LONGEST_NAME: usize = 64;

#[derive(Default)]
pub(super) struct Notes {
    pub(super) warning: Option<String>,
    pub(super) unread: Unread,
}

/// The columns that were passed over, so that no count is dropped in silence.
#[derive(Default)]
pub(super) struct Unread(BTreeSet<String>);

impl Unread {
    /// Keeps the first by name, so that the order of the rows does not matter.
    pub(super) fn add(&mut self, names: impl IntoIterator<Item = impl AsRef<str>>) {
        for name in names {
            if !matches!(name.as_ref(), "" | "id") {
                self.0.insert(name.as_ref().chars().take(LONGEST_NAME).collect());
            }
            if self.0.len() > MOST_NAMED + 1 {
                self.0.pop_last();
            }
        }
    }

    pub(super) fn merge(&mut self, other: Self) {
        self.add(other.0);
    }

    pub(super) fn warning(self) -> Option<String> {
        let more = if self.0.len() > MOST_NAMED { " and more" } else { "" };
        let names = Vec::from_iter(self.0.into_iter().take(MOST_NAMED)).join(", ");
        (!names.is_empty()).then(|| format!("these columns are not read: {names}{more}"))
    }
}
