//! A store for replaying a chain, which is quicker written in bulk than block by block.

use super::{Account, Layers, MapNode, Saved, Settlement, State, Store, StoreError, VoteRecord};
use crate::{CertifiedBlock, CheckedBlock, Hash, PublicKey, Quorum};

/// Holds final blocks in memory until [`Buffered::flush`], and keeps nothing that is not final.
pub struct Buffered<S> {
    store: S,
    held: Option<Settlement>,
}

impl<S: Store> Buffered<S> {
    /// Buffers the writes to `store`.
    pub fn new(store: S) -> Self {
        Self { store, held: None }
    }

    /// Gives the store all that has become final since the last time, as one settlement.
    pub fn flush(&mut self) -> Result<(), StoreError> {
        self.held.take().map_or(Ok(()), |held| self.store.settle(held))
    }

    fn read<T>(&self, read: impl FnOnce(Layers<'_, S>) -> T) -> T {
        let effects = self.held.as_ref().map(|held| &held.effects);
        read(Layers { effects: effects.as_slice(), store: &self.store })
    }
}

impl<S: Store> State for Buffered<S> {
    fn account(&self, subject: PublicKey) -> Result<Option<Account>, StoreError> {
        self.read(|state| state.account(subject))
    }

    fn has_records(&self, subject: PublicKey, ids: &[Hash]) -> Result<Vec<bool>, StoreError> {
        self.read(|state| state.has_records(subject, ids))
    }

    fn has_entry(&self, id: Hash) -> Result<bool, StoreError> {
        self.read(|state| state.has_entry(id))
    }

    fn map_node(&self, path: &[u8]) -> Result<Option<MapNode>, StoreError> {
        self.read(|state| state.map_node(path))
    }
}

impl<S: Store> Store for Buffered<S> {
    fn load(&self) -> Result<Saved, StoreError> {
        let held = self.held.as_ref().map(|held| held.head.clone());
        Ok(Saved { head: held.or(self.store.load()?.head), ..Saved::default() })
    }

    fn final_block(&self, height: u64) -> Result<Option<CertifiedBlock>, StoreError> {
        let mut held = self.held.iter().flat_map(Settlement::certified);
        let held = held.find(|held| held.block.header.body.height == height);
        held.map_or_else(|| self.store.final_block(height), |block| Ok(Some(block)))
    }

    fn final_id(&self, height: u64) -> Result<Option<Hash>, StoreError> {
        let mut held = self.held.iter().flat_map(|held| &held.blocks).map(CheckedBlock::checkpoint);
        let held = held.find(|block| block.height == height);
        held.map_or_else(|| self.store.final_id(height), |block| Ok(Some(block.id)))
    }

    fn keep_block(&mut self, _: &CheckedBlock) -> Result<(), StoreError> {
        Ok(())
    }

    fn keep_justified(&mut self, _: &Quorum) -> Result<(), StoreError> {
        Ok(())
    }

    fn keep_votes(&mut self, record: &VoteRecord) -> Result<(), StoreError> {
        self.flush()?;
        self.store.keep_votes(record)
    }

    fn settle(&mut self, mut later: Settlement) -> Result<(), StoreError> {
        if let Some(Settlement { mut blocks, mut effects, .. }) = self.held.take() {
            blocks.append(&mut later.blocks);
            effects.absorb(later.effects);
            later = Settlement { blocks, effects, ..later };
        }
        self.held = Some(later);
        Ok(())
    }
}
