//! Keeps a long outage out of memory. Its empty blocks are on disk anyway, so the tree of forks
//! holds only their links, and reads one back when a fork or finality reaches it.

use std::sync::Arc;

use super::{Chain, scaled};
use crate::{Block, CheckedBlock, Checkpoint, Store, StoreError};

/// Blocks this near the tip stay whole, and so does one in this many of the rest. Reading a block
/// back thus runs at most this many.
const SPAN: u64 = 64;

impl<S: Store> Chain<S> {
    /// Shelves the block that the tip has just left behind, if it is empty.
    pub(super) fn shelve(&mut self) -> Result<(), StoreError> {
        let span = scaled(SPAN, 3);
        let height = self.tip().block.height.saturating_sub(span);
        if let Some(at) = self.forks.best_at(height).filter(|_| !height.is_multiple_of(span))
            && self.forks.block(at).is_some_and(|block| block.entries().next().is_none())
            // Not every store can give it back.
            && self.store.unsettled_block(at)?.is_some()
        {
            self.forks.shelve(at);
        }
        Ok(())
    }

    /// Makes `wanted` whole again, if it is shelved.
    pub(super) fn recall(&mut self, wanted: Checkpoint) -> Result<(), StoreError> {
        let is_shelved = |at: &Checkpoint| self.forks.is_shelved(*at);
        let shelved: Vec<_> = self.forks.ancestry(wanted).take_while(is_shelved).collect();
        let base = shelved.last().and_then(|oldest| self.forks.parent(*oldest));
        let Some(mut head) = base.and_then(|base| self.forks.head(base)).cloned() else {
            return Ok(());
        };
        for at in shelved.into_iter().rev() {
            let block = self.read_shelved(at)?;
            let header = &block.header;
            (head, _) = self.execute(&head, header.signer, &header.body, std::iter::empty())?;
            head.block = at;
            if at == wanted {
                let block = CheckedBlock::new(block, self.network());
                let block =
                    block.map_err(|why| StoreError::Corrupt(format!("a stored block: {why}")))?;
                self.forks.restore(block, head);
                break;
            }
        }
        Ok(())
    }

    /// Makes `last` and all its ancestors whole, oldest first so that each costs one read.
    pub(super) fn recall_through(&mut self, last: Checkpoint) -> Result<(), StoreError> {
        let ancestry: Vec<_> = self.forks.ancestry(last).collect();
        ancestry.into_iter().rev().try_for_each(|block| self.recall(block))
    }

    pub(super) fn read_shelved(&self, at: Checkpoint) -> Result<Arc<Block>, StoreError> {
        let missing = || StoreError::Corrupt(format!("stored block {} is missing", at.height));
        self.store.unsettled_block(at)?.ok_or_else(missing)
    }
}
