//! Giving the disk back the room of what has left the lake.

use tapestry_lake::{Lake, Reclaim};
use tapestry_ledger::StoreError;

use crate::node::{Node, Stopping};

type Reclaimer = fn(&Lake, u64) -> Result<Reclaim, StoreError>;

/// The room of one kind of row.
pub(super) struct Room {
    reclaimer: Reclaimer,
    /// Deleted bytes that the lake's files may still hold.
    freed: u64,
    is_owed: bool,
}

impl Room {
    pub(super) fn of(reclaimer: Reclaimer) -> Self {
        Self { reclaimer, freed: 0, is_owed: false }
    }

    pub(super) fn free(&mut self, bytes: u64) {
        self.freed += bytes;
        self.is_owed |= bytes > 0;
    }

    /// Whether there may be room that is worth giving back.
    pub(super) fn is_owed(&self) -> bool {
        self.is_owed
    }

    /// While more is about to leave it waits for twice as much, so that a long move rewrites the
    /// lake once in all, and not three times.
    pub(super) async fn reclaim(&mut self, node: &Node, is_busy: bool) -> Result<(), Stopping> {
        if !self.is_owed {
            return Ok(());
        }
        let (reclaimer, freed) = (self.reclaimer, self.freed / if is_busy { 2 } else { 1 });
        match node.disk(move |lake| reclaimer(lake, freed)).await? {
            Reclaim::Done => *self = Self::of(reclaimer),
            Reclaim::NotWorthIt => self.is_owed = is_busy,
            Reclaim::Failed => {}
        }
        Ok(())
    }
}
