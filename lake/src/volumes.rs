//! Which final blocks have been copied to the archive, and which are only there.
//!
//! The lake never calls the archive, so nothing that holds it can wait on a store. Whoever asks it
//! to let go of something has just read that back.

use std::ops::RangeInclusive;

use borsh::{BorshDeserialize, BorshSerialize};
use tapestry_ledger::{CertifiedBlock, Hash, codec};

use crate::{
    Lake, Result,
    schema::{
        BLOCKS, BUNDLES, COOLING, EVICTED, FORMER_EVICTED, FORMER_VOLUMES, PACKS, RIPE, SEGMENTS,
        STUBS, VOLUMES,
    },
};

/// An object in the archive that holds consecutive final blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize)]
pub struct Volume {
    /// The height of its first block.
    pub first: u64,
    /// The height of its last.
    pub last: u64,
    /// The hash of its bytes.
    pub digest: Hash,
}

/// What came of trying to give the disk back the room of deleted rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reclaim {
    /// The files have been rewritten without them.
    Done,
    /// They take too little of it.
    NotWorthIt,
    /// The files are as they were, as when the disk has no room for new ones.
    Failed,
}

impl Lake {
    /// The blocks up to this height have been copied to the archive.
    pub fn archived_height(&self) -> Result<u64> {
        Ok(self.db.floor(VOLUMES, &u64::MAX)?.map_or(0, |(_, volume)| volume.last))
    }

    /// The blocks up to this height are in the archive alone. The last final block never is.
    pub fn evicted_height(&self) -> Result<u64> {
        Ok(self.db.get(EVICTED, &())?.unwrap_or(0))
    }

    /// Whether any of this lake's history is in the archive alone.
    pub fn needs_archive(&self) -> Result<bool> {
        let awaits_blocks = self.db.get(FORMER_EVICTED, &())? > Some(self.head()?.block.height);
        let has_packs = self.db.scan(PACKS, None).next().transpose()?.is_some();
        let has_stubs = self.db.scan(STUBS, None).next().transpose()?.is_some();
        Ok(self.evicted_height()? > 0 || awaits_blocks || has_packs || has_stubs)
    }

    /// The volume that holds the block at `height`.
    pub fn volume_at(&self, height: u64) -> Result<Option<Volume>> {
        Ok(covering(self.db.floor(VOLUMES, &height)?, height))
    }

    /// The same, by the word of the lake from which this one was salvaged.
    pub fn former_volume_at(&self, height: u64) -> Result<Option<Volume>> {
        Ok(covering(self.db.floor(FORMER_VOLUMES, &height)?, height))
    }

    /// The volumes that start at these heights.
    pub fn volumes(&self, heights: RangeInclusive<u64>) -> Result<Vec<Volume>> {
        let rows = self.db.scan(VOLUMES, Some(heights.start()));
        let rows = rows.take_while(|row| !matches!(row, Ok((first, _)) if first > heights.end()));
        rows.map(|row| row.map(|(_, volume)| volume)).collect()
    }

    /// The final blocks at `heights`, ending with the one that takes them past `bytes`. There are
    /// none if the first has been evicted.
    pub fn final_blocks(
        &self,
        heights: RangeInclusive<u64>,
        bytes: usize,
    ) -> Result<Vec<CertifiedBlock>> {
        let (mut blocks, mut read) = (Vec::new(), 0);
        let rows = self.db.scan(BLOCKS, Some(heights.start()));
        for (wanted, row) in heights.zip(rows) {
            let (height, block) = row?;
            if height != wanted {
                break;
            }
            read += codec::length(&block);
            blocks.push(block);
            if read >= bytes {
                break;
            }
        }
        Ok(blocks)
    }

    /// Notes the volume after the last, or one that replaces another of the same heights.
    pub fn note_volume(&self, volume: &Volume) -> Result<()> {
        self.db.batch().put(VOLUMES, &volume.first, volume).write()
    }

    /// Lets go of the oldest volume that is still here, whose `blocks` these are. Their records
    /// and leaves are then due to follow: see [`Lake::next_cooling`] and [`Lake::harvest`]. False if
    /// it must stay.
    pub fn evict(&self, volume: &Volume, blocks: &[CertifiedBlock]) -> Result<bool> {
        if volume.first != self.evicted_height()? + 1
            || volume.last >= self.head()?.block.height
            || self.volume_at(volume.first)? != Some(*volume)
        {
            return Ok(false);
        }
        let mut batch = self.db.batch();
        for entry in blocks.iter().flat_map(|certified| &certified.block.entries) {
            let id = entry.id(&self.network);
            let Some(segment) = self.placement(id)?.and_then(|it| it.segment) else { continue };
            if self.db.has(BUNDLES, &(entry.signer, id))? {
                batch.put(COOLING, &segment, &());
            }
            if self.db.has(SEGMENTS, &segment)? {
                batch.put(RIPE, &segment, &());
            }
        }
        for height in volume.first..=volume.last {
            batch.delete(BLOCKS, &height);
        }
        batch.put(EVICTED, &(), &volume.last).write().map(|()| true)
    }

    /// Gives the disk back the room of evicted blocks, if their `freed` bytes are worth it.
    pub fn reclaim_blocks(&self, freed: u64) -> Result<Reclaim> {
        self.db.reclaim(BLOCKS, [&0, &self.evicted_height()?], freed)
    }
}

fn covering(row: Option<(u64, Volume)>, height: u64) -> Option<Volume> {
    row.map(|(_, volume)| volume).filter(|volume| volume.last >= height)
}
