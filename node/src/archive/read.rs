//! Serving what has left the lake. A store that fails makes a node unavailable, and never wrong.

use std::{collections::BTreeSet, ops::RangeInclusive, sync::Arc, time::Duration};

use parking_lot::Mutex;
use tapestry_archive::{Archive, Error};
use tapestry_lake::{Bundles, CHUNK_LEAVES, Lake, Pack, Segment, SegmentId, Stock, Volume};
use tapestry_ledger::{
    CertifiedBlock, Checkpoint, Hash, Message, Receipt, Record, Store, StoreError, codec,
};
use tokio::{
    sync::Semaphore,
    time::{Instant, timeout},
};

use super::{
    Result, Setback,
    leaves::{self, Sources},
    unavailable,
};
use crate::node::{Node, Stopping};

/// Each holds an object in memory twice over.
const READS_AT_ONCE: usize = 4;
const PATIENCE: Duration = Duration::from_secs(10);
/// What a peer takes in one page, and the most checkpoints that it may ask by.
const PAGE_BLOCKS: u64 = 512;
const PAGE_BYTES: usize = 1024 * 1024;
const MAX_LOCATOR: usize = 66;

/// What readers share.
pub(super) struct Reading {
    turns: Arc<Semaphore>,
    /// When a read last took too long. For as long again, callers are sent elsewhere at once.
    stalled: Mutex<Option<Instant>>,
    /// Blocks are mostly read in order, in pages far smaller than a volume.
    latest: Mutex<Option<(Volume, Arc<Vec<CertifiedBlock>>)>>,
    suspect: Mutex<Option<Volume>>,
    /// The sheaves that are due to be read whole.
    pub(super) suspect_sheaves: Mutex<BTreeSet<Hash>>,
}

impl Default for Reading {
    fn default() -> Self {
        Self {
            turns: Semaphore::new(READS_AT_ONCE).into(),
            stalled: Mutex::default(),
            latest: Mutex::default(),
            suspect: Mutex::default(),
            suspect_sheaves: Mutex::default(),
        }
    }
}

impl Reading {
    /// A volume that the store did not give as it should.
    pub(super) fn suspect(&self) -> Option<Volume> {
        *self.suspect.lock()
    }

    pub(super) fn set_suspect(&self, volume: Option<Volume>) {
        *self.suspect.lock() = volume;
    }
}

/// The first few of the final blocks at `heights`: one at least, and about `bytes`.
pub(crate) async fn blocks(
    node: &Node,
    heights: RangeInclusive<u64>,
    bytes: usize,
) -> Result<Vec<CertifiedBlock>> {
    let (first, last) = (*heights.start(), *heights.end());
    if node.peek(Lake::gap)?.is_some_and(|gap| gap.heights().contains(&first)) {
        return Err(Setback::Unfilled);
    }
    let found = node.disk(move |lake| {
        let here = lake.final_blocks(heights, bytes)?;
        if !here.is_empty() {
            return Ok(Ok(here));
        }
        let is_evicted = first <= lake.evicted_height()?;
        let missing = || StoreError::Corrupt(format!("final block {first} is missing"));
        lake.volume_at(first)?.filter(|_| is_evicted).map(Err).ok_or_else(missing)
    });
    let volume = match found.await? {
        Ok(here) => return Ok(here),
        Err(volume) => volume,
    };
    let all = self::volume(node, volume).await?;
    let wanted =
        &all[(first - volume.first) as usize..=(last.min(volume.last) - volume.first) as usize];
    let mut read = 0;
    let has_room = |block: &&CertifiedBlock| {
        let has_room = read < bytes;
        read += codec::length(block);
        has_room
    };
    Ok(wanted.iter().take_while(has_room).cloned().collect())
}

/// The receipt for an entry of the final block at `height`, which has been evicted.
pub(crate) async fn receipt(node: &Node, entry: Hash, height: u64) -> Result<Option<Receipt>> {
    let (last, mut proof) = (node.head().block.height, Vec::<CertifiedBlock>::new());
    while !proof.iter().any(|block| block.certificate.is_some()) {
        let next = height + proof.len() as u64;
        proof.extend(blocks(node, next..=last.max(next), PAGE_BYTES).await?);
    }
    Ok(node.disk(move |lake| lake.receipt_from(entry, &proof)).await?)
}

/// The answer to a peer's `GetBlocks`, if it needs evicted ones. The replica answers the rest.
pub(crate) async fn page(node: &Node, locator: &[Checkpoint]) -> Result<Option<Message>> {
    let locator = Vec::from_iter(locator.iter().copied().take(MAX_LOCATOR));
    let old = node.disk(move |lake| {
        let evicted = lake.evicted_height()?;
        let (old, recent): (Vec<Checkpoint>, _) =
            locator.into_iter().partition(|at| at.height <= evicted && evicted > 0);
        for at in recent.into_iter().filter(|_| !old.is_empty()) {
            if lake.final_id(at.height)? == Some(at.id) {
                return Ok(Vec::new());
            }
        }
        Ok(old)
    });
    for at in old.await? {
        let blocks = blocks(node, at.height + 1..=at.height + PAGE_BLOCKS, PAGE_BYTES).await?;
        if blocks.first().is_some_and(|next| next.block.header.body.parent() == at) {
            return Ok(Some(Message::Blocks { blocks, more: true }));
        }
    }
    Ok(None)
}

/// Whether a pack has all of a final entry's unerased records, as the store gives it now.
pub(crate) async fn holds_all(
    node: &Node,
    unpacker: &mut Unpacker,
    entry: Hash,
) -> Result<bool, Stopping> {
    if !node.archivist.is_named {
        return Ok(false);
    }
    let found = node.disk(move |lake| {
        let Some(id) = lake.placement(entry)?.and_then(|it| it.segment) else { return Ok(None) };
        let is_ours = lake.is_assigned(&lake.head()?.roster, id.0);
        Ok(lake.pack_at(id)?.filter(|_| is_ours).map(|pack| (pack, id)))
    });
    let Some((pack, id)) = found.await? else { return Ok(false) };
    let Some(segment) = unpacker.segment(node, id).await? else { return Ok(false) };
    let records = unpacker.unpack(node, pack, id, &segment).await?;
    Ok(records.is_some_and(|records| records.len() == segment.live().count()))
}

/// Reads one caller's records, each pack once. Nothing is kept for later, when it may be erased.
#[derive(Default)]
pub(crate) struct Unpacker {
    latest: Option<(Pack, Option<Bundles>)>,
    /// The last segment that was asked for, and those after it.
    ahead: Vec<(SegmentId, Segment)>,
}

impl Unpacker {
    /// The segment at `id` and the records that we hold of it, unless our store cannot give either.
    pub(crate) async fn commit(
        &mut self,
        node: &Node,
        id: SegmentId,
    ) -> Result<Option<(Segment, Vec<Record>)>, Stopping> {
        let Some(segment) = self.segment(node, id).await? else { return Ok(None) };
        let same = segment.clone();
        let stock = node.disk(move |lake| lake.stock(id, &same)).await?;
        Ok(self.records(node, id, &segment, stock).await?.map(|records| (segment, records)))
    }

    /// The records that we hold of a segment, unless they are in a pack that cannot be read.
    pub(crate) async fn records(
        &mut self,
        node: &Node,
        id: SegmentId,
        segment: &Segment,
        stock: Stock,
    ) -> Result<Option<Vec<Record>>, Stopping> {
        let Some(pack) = stock.pack else { return Ok(Some(stock.records)) };
        if let Some(records) = self.unpack(node, pack, id, segment).await? {
            return Ok(Some(records));
        }
        // A review may just have brought them back, or packed them anew.
        let same = segment.clone();
        let stock = node.disk(move |lake| lake.stock(id, &same)).await?;
        match stock.pack {
            Some(pack) => self.unpack(node, pack, id, segment).await,
            None => Ok(Some(stock.records)),
        }
    }

    async fn segment(&mut self, node: &Node, id: SegmentId) -> Result<Option<Segment>, Stopping> {
        if !self.ahead.iter().any(|(at, _)| *at == id) {
            let rest = id..(id.0, u64::MAX);
            self.ahead = match leaves::segments_from(node, Sources::Store, rest, CHUNK_LEAVES).await
            {
                Ok(segments) => segments,
                Err(Setback::Store(_) | Setback::Unfilled) => Vec::new(),
                Err(Setback::Stopping) => return Err(Stopping),
            };
        }
        Ok(self.ahead.iter().find(|(at, _)| *at == id).map(|(_, segment)| segment.clone()))
    }

    async fn unpack(
        &mut self,
        node: &Node,
        pack: Pack,
        (subject, first): SegmentId,
        segment: &Segment,
    ) -> Result<Option<Vec<Record>>, Stopping> {
        if self.latest.as_ref().is_none_or(|(latest, _)| *latest != pack) {
            let read = patiently(node, move |archive| archive.read_pack(&pack)).await;
            if read.as_ref().is_err_and(Error::is_loss) {
                node.disk(move |lake: &Lake| lake.doubt(&pack)).await?;
            }
            self.latest = Some((pack, read.ok()));
        }
        let Some((_, Some(bundles))) = &self.latest else { return Ok(None) };
        // Sifted, since an erasure may not have reached the store yet.
        let records = bundles.get(&first).cloned().unwrap_or_default();
        Ok(Some(node.lake.sift(subject, segment, records)))
    }
}

async fn volume(node: &Node, volume: Volume) -> Result<Arc<Vec<CertifiedBlock>>> {
    let reading = &node.archivist.reading;
    let latest = reading.latest.lock().clone();
    if let Some((_, blocks)) = latest.filter(|(latest, _)| *latest == volume) {
        return Ok(blocks);
    }
    match patiently(node, move |archive| archive.read_volume(&volume)).await {
        Ok(blocks) => Ok(reading.latest.lock().insert((volume, blocks.into())).1.clone()),
        Err(error) => {
            reading.suspect.lock().get_or_insert(volume);
            Err(Setback::Store(error))
        }
    }
}

/// Calls the store for somebody who is waiting.
pub(super) async fn patiently<T: Send + 'static>(
    node: &Node,
    work: impl FnOnce(&Archive) -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    let reading = &node.archivist.reading;
    let too_slow = || unavailable("it is too slow");
    if reading.stalled.lock().is_some_and(|since| since.elapsed() < PATIENCE) {
        return Err(too_slow());
    }
    let call = async {
        let turn = reading.turns.clone().acquire_owned().await.map_err(unavailable)?;
        // The turn goes with the call, so that calls that hang cannot pile up.
        node.archivist.call(move |archive| (work(archive), turn).0).await
    };
    timeout(PATIENCE, call).await.unwrap_or_else(|_| {
        *reading.stalled.lock() = Some(Instant::now());
        Err(too_slow())
    })
}
