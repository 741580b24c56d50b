//! The entries that are on this disk and not final yet.
//!
//! Those that arrive together share a row, which costs far less than a row each. So they are found
//! through memory, where the node holds them anyway.

use ahash::HashMap;
use tapestry_ledger::{Hash, Network};

use crate::{
    Pending, Result,
    db::{Batch, Db},
    schema::{ENTRIES, PENDING},
};

#[derive(Default)]
pub(crate) struct Backlog {
    /// Each entry, with its row.
    entries: HashMap<Hash, (Waiting, u64)>,
    /// How many of each row's entries are not final.
    open: HashMap<u64, usize>,
    next_row: u64,
}

pub(crate) struct Waiting {
    pub(crate) pending: Pending,
    /// Whether every record that it names is known to have been stored with it.
    pub(crate) is_whole: bool,
}

impl Backlog {
    pub(crate) fn load(db: &Db, network: &Network) -> Result<Self> {
        let mut backlog = Self::default();
        for row in db.scan(PENDING, None) {
            let (row, group) = row?;
            backlog.next_row = row.saturating_add(1);
            for pending in group {
                let id = pending.entry.id(network);
                if !db.has(ENTRIES, &id)? {
                    backlog.insert(id, Waiting { pending, is_whole: false }, row);
                }
            }
        }
        Ok(backlog)
    }

    pub(crate) fn get(&self, id: Hash) -> Option<&Pending> {
        self.entries.get(&id).map(|(waiting, _)| &waiting.pending)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Hash, &Pending)> {
        self.entries.iter().map(|(id, (waiting, _))| (*id, &waiting.pending))
    }

    /// Writes the `arrivals` that are new as one row.
    pub(crate) fn add(&mut self, batch: &mut Batch<'_>, arrivals: Vec<(Hash, Waiting)>) {
        let (row, mut group) = (self.next_row, Vec::new());
        for (id, waiting) in arrivals {
            let pending = waiting.pending.clone();
            group.extend(self.insert(id, waiting, row).then_some(pending));
        }
        if !group.is_empty() {
            batch.put(PENDING, &row, &group);
            self.next_row += 1;
        }
    }

    /// Forgets an entry that is final, and deletes its row if it was the last.
    pub(crate) fn remove(&mut self, batch: &mut Batch<'_>, id: Hash) -> Option<Waiting> {
        let (waiting, row) = self.entries.remove(&id)?;
        let open = self.open.get_mut(&row)?;
        *open -= 1;
        if *open == 0 {
            self.open.remove(&row);
            batch.delete(PENDING, &row);
        }
        Some(waiting)
    }

    /// Forgets every entry.
    pub(crate) fn clear(&mut self, batch: &mut Batch<'_>) {
        self.entries.clear();
        self.open.drain().for_each(|(row, _)| _ = batch.delete(PENDING, &row));
    }

    /// False if the entry is here already.
    fn insert(&mut self, id: Hash, waiting: Waiting, row: u64) -> bool {
        let is_new = !self.entries.contains_key(&id);
        if is_new {
            self.entries.insert(id, (waiting, row));
            *self.open.entry(row).or_default() += 1;
        }
        is_new
    }
}
