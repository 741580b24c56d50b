//! Copies final blocks to the archive in volumes, and later has the lake let go of them.

use std::{sync::Arc, time::Duration};

use tapestry_archive::{SHELF_BLOCKS, VOLUME_BLOCKS};
use tapestry_lake::{Lake, Volume};
use tapestry_ledger::{CertifiedBlock, Store, codec};
use tokio::time::{Instant, timeout};
use tracing::debug;

use super::{
    Duty, Result, Rounds, SURVEY_EVERY, make_folder, mend, random, read, room::Room, unavailable,
};
use crate::{
    node::{Node, Stopping},
    status,
};

/// A volume ends with the block that takes it past this.
const VOLUME_BYTES: usize = 4 * 1024 * 1024;
/// The default archive shares the lake's disk, and leaves it this much.
const RESERVED_BYTES: u64 = 1 << 30;

struct Shelver<'a> {
    node: &'a Node,
    /// The shelf that is being added to, and the volumes that the store had there.
    found: Option<(u64, Vec<Volume>)>,
    /// The next shelf to survey, and when the survey began.
    survey: (u64, Instant),
    sampled: Instant,
    room: Room,
}

pub(crate) async fn keep(node: Arc<Node>) -> Result<(), Stopping> {
    if node.archivist.settings.is_off() {
        return Ok(());
    }
    let mut shelver = Shelver::new(&node);
    let mut rounds = Rounds::of(Duty::Blocks);
    loop {
        rounds.note(shelver.upload(node.archivist.settings.every()).await)?;
        if node.archivist.is_named {
            let evicted = shelver.evict().await;
            shelver.reclaim(matches!(evicted, Ok(true))).await?;
            rounds.note(evicted)?;
        }
        rounds.note(shelver.survey().await)?;
        rounds.note(shelver.sample().await)?;
        rounds.rest(&node).await;
    }
}

/// Copies the last blocks of a node that is stopping, if the store takes them within `patience`.
pub(crate) async fn finish(node: &Node, patience: Duration) {
    let mut shelver = Shelver::new(node);
    let upload = async { while let Ok(true) = shelver.upload(Duration::ZERO).await {} };
    if !node.archivist.settings.is_off() && timeout(patience, upload).await.is_err() {
        debug!("the last blocks will be archived at the next start");
    }
}

impl<'a> Shelver<'a> {
    fn new(node: &'a Node) -> Self {
        let now = Instant::now();
        Self {
            node,
            found: None,
            survey: (0, now),
            sampled: now,
            room: Room::of(Lake::reclaim_blocks),
        }
    }

    /// Writes the next volume, once its first block has waited for `wait`.
    async fn upload(&mut self, wait: Duration) -> Result<bool> {
        let (node, head) = (self.node, self.node.head());
        let height =
            node.peek(Lake::gap)?.map_or(head.block.height, |gap| gap.heights().start() - 1);
        let next = node.disk(move |lake| {
            let first = lake.archived_height()? + 1;
            Ok(lake.final_block(first)?.map(|it| (first, it.block.header.body.time)))
        });
        let is_due = |(first, time): &(u64, _)| *first <= height && head.time.since(*time) >= wait;
        let Some((first, _)) = next.await?.filter(is_due) else { return Ok(false) };
        self.prepare()?;

        // Cutting where an earlier lake of ours did gives the same object, and not a second copy.
        let cuts = self.earlier_cuts(first).await?;
        let earlier = cuts.iter().copied().filter(|last| *last <= height).max();
        if earlier.is_none() && !cuts.is_empty() {
            return Ok(false);
        }
        let last = earlier.unwrap_or(height.min(first + VOLUME_BLOCKS - 1));
        // Synced, or a crash could leave the archive with a block that the lake has not.
        let read = move |lake: &Lake| {
            lake.sync().and_then(|()| lake.final_blocks(first..=last, VOLUME_BYTES))
        };
        let mut blocks = node.disk(read).await?;
        // So that it proves itself final, unless an outage left it no certificate at all.
        let certified = blocks.iter().rposition(|block| block.certificate.is_some());
        blocks.truncate(certified.map_or(blocks.len(), |place| place + 1));
        self.write(blocks).await.map(|()| true)
    }

    /// Has the lake let go of its oldest volume, if that is old enough and reads back sound.
    async fn evict(&mut self) -> Result<bool> {
        let (node, head) = (self.node, self.node.head());
        let oldest = node.disk(|lake| {
            let Some(volume) = lake.volume_at(lake.evicted_height()? + 1)? else { return Ok(None) };
            Ok(lake.final_block(volume.last)?.map(|it| (volume, it.block.header.body.time)))
        });
        let is_old = |(volume, time): &(Volume, _)| {
            volume.last < head.block.height
                && head.time.since(*time) >= node.archivist.settings.keep()
        };
        let Some((volume, _)) = oldest.await?.filter(is_old) else { return Ok(false) };
        let blocks = self.secure(volume).await?;
        let bytes = codec::length(&blocks) as u64;
        let is_evicted = node.disk(move |lake| lake.evict(&volume, &blocks)).await?;
        if is_evicted {
            debug!(height = volume.last, "blocks have left the lake");
            self.room.free(bytes);
        }
        Ok(is_evicted)
    }

    async fn reclaim(&mut self, has_evicted: bool) -> Result<(), Stopping> {
        let evicted = self.node.disk(Lake::evicted_height).await?;
        let archived = self.node.disk(Lake::archived_height).await?;
        self.room.reclaim(self.node, has_evicted && evicted < archived).await?;
        if !self.room.is_owed() {
            self.node.health.lock().archive.blocks_moved = evicted;
        }
        Ok(())
    }

    /// Sees that the store lists every volume of one shelf: at start, and daily.
    async fn survey(&mut self) -> Result<bool> {
        if self.survey.1.elapsed() >= SURVEY_EVERY {
            self.survey = (0, Instant::now());
        }
        let (node, shelf) = (self.node, self.survey.0);
        if shelf > node.head().block.height / SHELF_BLOCKS {
            return Ok(false);
        }
        let heights = shelf * SHELF_BLOCKS..=(shelf + 1) * SHELF_BLOCKS - 1;
        let noted = node.disk(move |lake| lake.volumes(heights)).await?;
        // A named store is asked in any case, so that wrong settings show at once.
        if node.archivist.is_named || !noted.is_empty() {
            self.prepare()?;
            let listed = node.archivist.call(move |archive| archive.volumes(shelf)).await?;
            for volume in noted.into_iter().filter(|it| listed.binary_search(it).is_err()) {
                self.secure(volume).await?;
            }
        }
        self.survey.0 += 1;
        Ok(true)
    }

    /// Reads the volume that a reader found wrong, or now and then one at random.
    async fn sample(&mut self) -> Result<bool> {
        let (node, reading) = (self.node, &self.node.archivist.reading);
        let mut volume = reading.suspect();
        if volume.is_none() && self.sampled.elapsed() >= node.archivist.settings.every() {
            self.sampled = Instant::now();
            let dice = random()?.into_iter().fold(0, |sum: u64, byte| sum << 8 | u64::from(byte));
            let choose =
                move |lake: &Lake| lake.volume_at(1 + dice % lake.archived_height()?.max(1));
            volume = node.disk(choose).await?;
        }
        let Some(volume) = volume else { return Ok(false) };
        let outcome = self.secure(volume).await;
        reading.set_suspect(outcome.is_err().then_some(volume));
        outcome.map(|_| false)
    }

    /// Reads a volume from the store. If it is not sound there, writes it again: from the lake, or
    /// else from the peers.
    async fn secure(&self, volume: Volume) -> Result<Vec<CertifiedBlock>> {
        let node = self.node;
        // Mending another may have replaced it.
        let volume = node.disk(move |lake| lake.volume_at(volume.first)).await?.unwrap_or(volume);
        let loss = match node.archivist.call(move |archive| archive.read_volume(&volume)).await {
            Err(error) if error.is_loss() => error,
            read => return Ok(read?),
        };
        let heights = volume.first..=volume.last;
        let blocks = node.disk(move |lake| lake.final_blocks(heights, usize::MAX)).await?;
        if blocks.len() as u64 != volume.last - volume.first + 1 {
            mend::volume(node, volume, loss).await?;
            return read::blocks(node, volume.first..=volume.last, usize::MAX).await;
        }
        self.prepare()?;
        self.write(blocks.clone()).await.map(|()| blocks)
    }

    async fn write(&self, blocks: Vec<CertifiedBlock>) -> Result<()> {
        let volume = self.node.archivist.call(move |archive| archive.write_volume(&blocks)).await?;
        debug!(first = volume.first, last = volume.last, "archived blocks");
        Ok(self.node.disk(move |lake| lake.note_volume(&volume)).await?)
    }

    /// The last heights of the volumes in the store that start at `first`.
    async fn earlier_cuts(&mut self, first: u64) -> Result<Vec<u64>> {
        let shelf = first / SHELF_BLOCKS;
        if self.found.as_ref().is_none_or(|(listed, _)| *listed != shelf) {
            let listed = self.node.archivist.call(move |archive| archive.volumes(shelf)).await?;
            self.found = Some((shelf, listed));
        }
        let found = self.found.iter().flat_map(|(_, volumes)| volumes);
        Ok(found.filter(|volume| volume.first == first).map(|volume| volume.last).collect())
    }

    /// Makes the default archive's folder, which must never be what fills the lake's disk.
    fn prepare(&self) -> Result<()> {
        if self.node.archivist.is_named {
            return Ok(());
        }
        if status::free_bytes(self.node) < RESERVED_BYTES {
            return Err(unavailable("it shares the lake's disk, which has under 1 GiB free").into());
        }
        Ok(make_folder(&self.node.folder.lake_path().join(Lake::ARCHIVE))?)
    }
}
