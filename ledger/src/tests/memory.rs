//! A store in memory, which loses what was not synced when its machine crashes.

use std::{
    cell::{Ref, RefCell},
    collections::{BTreeMap, HashMap, HashSet},
    rc::Rc,
    sync::Arc,
};

use crate::*;

#[derive(Clone, Default)]
pub(super) struct Tables {
    pub(super) head: Option<Head>,
    pub(super) blocks: Vec<(Checkpoint, CertifiedBlock)>,
    pub(super) outcomes: HashMap<Hash, Outcome>,
    pub(super) leaves: HashMap<PublicKey, Vec<Leaf>>,
    pub(super) handovers: Vec<Finality>,
    unsettled: BTreeMap<Checkpoint, Arc<Block>>,
    justified: Option<Quorum>,
    votes: Option<VoteRecord>,
    accounts: HashMap<PublicKey, Account>,
    records: HashSet<(PublicKey, Hash)>,
    map_nodes: HashMap<Vec<u8>, MapNode>,
}

type Write = Box<dyn Fn(&mut Tables)>;

#[derive(Default)]
struct Disk {
    cached: Tables,
    durable: Tables,
    unsynced: Vec<Write>,
}

#[derive(Clone, Default)]
pub(super) struct Memory(Rc<RefCell<Disk>>);

impl Memory {
    /// The store of a key that has never voted.
    pub(super) fn fresh() -> Self {
        let mut store = Self::default();
        store.keep_votes(&VoteRecord::default()).unwrap();
        store
    }

    pub(super) fn tables(&self) -> Ref<'_, Tables> {
        Ref::map(self.0.borrow(), |disk| &disk.cached)
    }

    /// A copy as `node restore` would put it back, without the vote record.
    pub(super) fn backup(&self) -> Self {
        let tables = Tables { votes: None, ..self.tables().clone() };
        let disk = Disk { cached: tables.clone(), durable: tables, unsynced: Vec::new() };
        Self(Rc::new(disk.into()))
    }

    /// Keeps only the first `survivors` of the writes since the last sync.
    pub(super) fn crash(&self, survivors: usize) {
        let disk = &mut *self.0.borrow_mut();
        disk.unsynced.drain(..).take(survivors).for_each(|write| write(&mut disk.durable));
        disk.cached = disk.durable.clone();
    }

    fn write(&self, write: impl Fn(&mut Tables) + 'static) -> Result<(), StoreError> {
        let mut disk = self.0.borrow_mut();
        write(&mut disk.cached);
        disk.unsynced.push(Box::new(write));
        Ok(())
    }
}

impl State for Memory {
    fn account(&self, subject: PublicKey) -> Result<Option<Account>, StoreError> {
        Ok(self.tables().accounts.get(&subject).cloned())
    }

    fn has_records(&self, subject: PublicKey, ids: &[Hash]) -> Result<Vec<bool>, StoreError> {
        Ok(ids.iter().map(|id| self.tables().records.contains(&(subject, *id))).collect())
    }

    fn has_entry(&self, id: Hash) -> Result<bool, StoreError> {
        Ok(self.tables().outcomes.contains_key(&id))
    }

    fn map_node(&self, key: &[u8]) -> Result<Option<MapNode>, StoreError> {
        Ok(self.tables().map_nodes.get(key).cloned())
    }
}

impl Store for Memory {
    fn load(&self) -> Result<Saved, StoreError> {
        let Tables { head, unsettled, justified, votes, .. } = self.tables().clone();
        Ok(Saved { head, blocks: unsettled.into_values().collect(), justified, votes })
    }

    fn final_block(&self, height: u64) -> Result<Option<CertifiedBlock>, StoreError> {
        Ok(self
            .tables()
            .blocks
            .get((height as usize).wrapping_sub(1))
            .map(|(_, block)| block.clone()))
    }

    fn final_id(&self, height: u64) -> Result<Option<Hash>, StoreError> {
        Ok(self.tables().blocks.get((height as usize).wrapping_sub(1)).map(|(at, _)| at.id))
    }

    fn keep_block(&mut self, block: &CheckedBlock) -> Result<(), StoreError> {
        let (at, block) = (block.checkpoint(), block.block().clone());
        self.write(move |tables| drop(tables.unsettled.insert(at, block.clone())))
    }

    fn unsettled_block(&self, block: Checkpoint) -> Result<Option<Arc<Block>>, StoreError> {
        Ok(self.tables().unsettled.get(&block).cloned())
    }

    fn keep_justified(&mut self, quorum: &Quorum) -> Result<(), StoreError> {
        let quorum = quorum.clone();
        self.write(move |tables| tables.justified = Some(quorum.clone()))
    }

    fn keep_votes(&mut self, record: &VoteRecord) -> Result<(), StoreError> {
        let record = record.clone();
        self.write(move |tables| tables.votes = Some(record.clone()))?;
        let disk = &mut *self.0.borrow_mut();
        disk.unsynced.drain(..).for_each(|write| write(&mut disk.durable));
        Ok(())
    }

    fn settle(&mut self, settlement: Settlement) -> Result<(), StoreError> {
        self.write(move |tables| {
            let checkpoints = settlement.blocks.iter().map(CheckedBlock::checkpoint);
            tables.blocks.extend(checkpoints.clone().zip(settlement.certified()));
            for block in checkpoints.chain(settlement.abandoned.iter().copied()) {
                tables.unsettled.remove(&block);
            }
            let effects = settlement.effects.clone();
            tables.outcomes.extend(effects.outcomes);
            tables.accounts.extend(effects.accounts);
            tables.map_nodes.extend(effects.map_nodes);
            tables.handovers.extend(effects.handovers);
            for (subject, ids) in effects.records {
                tables.records.extend(ids.into_iter().map(|id| (subject, id)));
            }
            for growth in effects.growth {
                tables.leaves.entry(growth.subject).or_default().extend(growth.leaves);
            }
            tables.head = Some(settlement.head.clone());
        })
    }
}
