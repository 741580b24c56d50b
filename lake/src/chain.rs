//! The lake as the ledger's [`Store`].

use std::sync::Arc;

use tapestry_ledger::{
    Account, Block, CertifiedBlock, CheckedBlock, Checkpoint, Hash, Head, MapNode, PublicKey,
    Quorum, Saved, Settlement, State, Store, VoteRecord,
};

use crate::{
    Lake, Placement, Result,
    schema::{ACCOUNTS, BLOCKS, ENTRIES, HEAD, JUSTIFIED, MAP_NODES, RECORDS, UNSETTLED, VOTES},
};

impl Lake {
    /// The state after the last final block.
    pub fn head(&self) -> Result<Head> {
        Ok(self.db.get(HEAD, &())?.unwrap_or_else(|| Head::genesis(&self.network)))
    }

    /// Where an entry is, once it is final.
    pub fn placement(&self, entry: Hash) -> Result<Option<Placement>> {
        self.db.get(ENTRIES, &entry)
    }
}

impl State for Lake {
    fn account(&self, subject: PublicKey) -> Result<Option<Account>> {
        let recent = self.recent.accounts.get(&subject);
        recent.map_or_else(|| self.db.get(ACCOUNTS, &subject), |account| Ok(Some(account)))
    }

    fn has_records(&self, subject: PublicKey, ids: &[Hash]) -> Result<Vec<bool>> {
        let keys: Vec<_> = ids.iter().map(|id| (subject, *id)).collect();
        Ok(self.db.get_many(RECORDS, &keys)?.iter().map(Option::is_some).collect())
    }

    fn has_entry(&self, id: Hash) -> Result<bool> {
        self.db.has(ENTRIES, &id)
    }

    fn map_node(&self, path: &[u8]) -> Result<Option<MapNode>> {
        let recent = self.recent.map_nodes.get(path);
        recent.map_or_else(|| self.db.get(MAP_NODES, &path.to_vec()), |node| Ok(Some(node)))
    }
}

impl Store for Lake {
    fn load(&self) -> Result<Saved> {
        let blocks = self.db.scan(UNSETTLED, None).map(|row| row.map(|(_, block)| Arc::new(block)));
        Ok(Saved {
            head: self.db.get(HEAD, &())?,
            blocks: blocks.collect::<Result<_>>()?,
            justified: self.db.get(JUSTIFIED, &())?,
            votes: self.db.get(VOTES, &())?,
        })
    }

    fn final_block(&self, height: u64) -> Result<Option<CertifiedBlock>> {
        self.db.get(BLOCKS, &height)
    }

    fn final_id(&self, height: u64) -> Result<Option<Hash>> {
        Ok(self.final_block(height)?.map(|found| found.block.header.id(&self.network)))
    }

    fn keep_block(&mut self, block: &CheckedBlock) -> Result<()> {
        let at = block.checkpoint();
        self.db.batch().put(UNSETTLED, &(at.height, at.id), block.block()).write()
    }

    fn unsettled_block(&self, at: Checkpoint) -> Result<Option<Arc<Block>>> {
        Ok(self.db.get(UNSETTLED, &(at.height, at.id))?.map(Arc::new))
    }

    fn keep_justified(&mut self, quorum: &Quorum) -> Result<()> {
        self.db.batch().put(JUSTIFIED, &(), quorum).write()
    }

    fn keep_votes(&mut self, record: &VoteRecord) -> Result<()> {
        self.db.batch().put(VOTES, &(), record).write()?;
        self.db.sync()
    }

    fn settle(&mut self, settlement: Settlement) -> Result<()> {
        crate::settle::write(self, &mut self.turn.write(), settlement)
    }
}
