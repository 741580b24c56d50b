//! Decides what becomes of each row that is read from a damaged lake.

use std::sync::Arc;

use tapestry_ledger::{Block, CertifiedBlock, Checkpoint, Head, VoteRecord, codec};

use super::Findings;
use crate::{
    Lake, Result, Volume,
    db::{Batch, Db, log::Piece, raw},
    schema::{
        BLOCKS, BUNDLES, CHORES, DEPARTURE, EVICTED, FLOOR, FORMER_EVICTED, FORMER_VOLUMES, HEAD,
        LAYOUT, PACKS, PENDING, PURGES, SALVAGED, UNSETTLED, VOLUMES, VOTES, family_of,
    },
};

const BATCH_BYTES: usize = 4 * 1024 * 1024;

pub(super) struct Copier<'a> {
    fresh: &'a Lake,
    batch: Batch<'a>,
    batch_bytes: usize,
    /// Whether the state is sound, so that every row is copied as it is.
    pub(super) keeps_state: bool,
    /// The vote record, while it is certain to be the latest. An older one could let the node
    /// contradict itself.
    pub(super) votes: Option<VoteRecord>,
    /// The highest block that is known to have been final.
    top: Option<Checkpoint>,
    /// What an earlier salvage knew to have been final.
    floor: u64,
    /// The blocks up to this height are in the archive, and need not be found here.
    evicted: u64,
    members: Option<usize>,
}

impl<'a> Copier<'a> {
    pub(super) fn new(fresh: &'a Lake) -> Self {
        let mut batch = fresh.db.batch();
        // The rows are in the old lake's format, and are migrated when the new one is opened.
        batch.delete(LAYOUT, &());
        Self {
            fresh,
            batch,
            batch_bytes: 0,
            keeps_state: false,
            votes: None,
            top: None,
            floor: 0,
            evicted: 0,
            members: None,
        }
    }

    pub(super) fn taker(&mut self) -> impl FnMut(&[u8], &[u8]) -> Result<()> {
        |key, value| self.take(key, Some(value))
    }

    pub(super) fn replay(&mut self, piece: &Piece<'_>) -> Result<()> {
        match piece {
            Piece::Sound(batch) => raw::rows_of(batch)
                .iter()
                .try_for_each(|(key, value)| self.take(key, value.as_deref())),
            Piece::Damaged => {
                self.votes = None;
                Ok(())
            }
        }
    }

    /// Asks for each final block by its height, which reaches those between two damaged places.
    pub(super) fn fill_in_blocks(&mut self, tables: &Db) -> Result<()> {
        for height in self.evicted + 1..=self.top.map_or(0, |top| top.height) {
            if let Ok(Some(block)) = tables.get(BLOCKS, &height) {
                self.keep_block(&block);
                self.wrote(codec::length(&block))?;
            }
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Findings> {
        let top = self.top.map_or(0, |top| top.height);
        if !self.keeps_state {
            self.batch.put(FLOOR, &(), &top.max(self.floor));
            self.batch.put(FORMER_EVICTED, &(), &self.evicted);
            // A record whose blocks are lost bars voting until a peer sends them. Alone, none will.
            if let Some(votes) = self.votes.as_ref().filter(|_| self.members != Some(1)) {
                self.batch.put(VOTES, &(), votes);
            }
        }
        self.batch.write()?;
        let lacks_blocks = !self.keeps_state && (self.floor > top || !self.links_to_genesis()?);
        Ok(Findings { members: self.members, lacks_blocks, lacks_latest_writes: false })
    }

    fn take(&mut self, key: &[u8], value: Option<&[u8]>) -> Result<()> {
        let Some(&tag) = key.first() else { return Ok(()) };
        let db = &self.fresh.db;
        if let Some(value) = value.filter(|_| tag == HEAD.tag) {
            let head: Head = db.decode(value)?;
            self.members = Some(head.roster.members.len());
            self.top = self.top.max(Some(head.block));
        }
        let as_it_is = [
            LAYOUT.tag,
            BUNDLES.tag,
            PENDING.tag,
            CHORES.tag,
            PURGES.tag,
            DEPARTURE.tag,
            PACKS.tag,
        ];
        match value {
            // The log may put a record into the new lake and then delete it, so it is due there too.
            None if tag == PURGES.tag => {}
            _ if self.keeps_state || as_it_is.contains(&tag) => {
                self.batch.copy(family_of(tag), key, value);
            }
            Some(value) if tag == BLOCKS.tag => {
                let block = self.keep_block(&db.decode(value)?);
                self.top = self.top.max(Some(block));
            }
            Some(value) if tag == SALVAGED.tag => _ = self.keep_block(&db.decode(value)?),
            // A block is logged when it arrives and again when it is final, and either copy will do.
            Some(value) if tag == UNSETTLED.tag => {
                let block = Arc::new(db.decode::<Block>(value)?);
                let at = block.header.checkpoint(&self.fresh.network);
                self.batch.write()?;
                if !db.has(SALVAGED, &(at.height, at.id))? {
                    self.keep_block(&CertifiedBlock { block, certificate: None });
                }
            }
            Some(value) if tag == FLOOR.tag => self.floor = db.decode(value)?,
            Some(value) if tag == EVICTED.tag || tag == FORMER_EVICTED.tag => {
                self.evicted = self.evicted.max(db.decode(value)?);
            }
            Some(value) if tag == VOLUMES.tag || tag == FORMER_VOLUMES.tag => {
                let volume: Volume = db.decode(value)?;
                self.batch.put(FORMER_VOLUMES, &volume.first, &volume);
            }
            _ if tag == VOTES.tag => {
                self.votes = value.map(|value| db.decode(value)).transpose()?
            }
            _ => {}
        }
        self.wrote(key.len() + value.map_or(0, <[u8]>::len))
    }

    fn keep_block(&mut self, block: &CertifiedBlock) -> Checkpoint {
        let at = block.block.header.checkpoint(&self.fresh.network);
        self.batch.put(SALVAGED, &(at.height, at.id), block);
        at
    }

    fn wrote(&mut self, bytes: usize) -> Result<()> {
        self.batch_bytes += bytes;
        if self.batch_bytes >= BATCH_BYTES {
            self.batch_bytes = 0;
            self.batch.write()?;
        }
        Ok(())
    }

    fn links_to_genesis(&self) -> Result<bool> {
        // With no head and no block, there is no telling how many there were.
        let Some(mut next) = self.top else { return Ok(false) };
        while next.height > self.evicted {
            match self.fresh.db.get(SALVAGED, &(next.height, next.id))? {
                Some(found) => next = found.block.header.body.parent(),
                None => return Ok(false),
            }
        }
        Ok(true)
    }
}
