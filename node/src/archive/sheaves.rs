//! Moves old leaves to the archive in sheaves, and replaces a sheaf that the store has lost.
//!
//! It runs in the task of `records`, so that no leaves go cold under a review that has thawed them.
//! No sheaf is ever deleted, since a backup may rely on it.

use std::ops::Bound;

use tapestry_lake::{Chunk, EVERY_SEGMENT, Lake, SegmentId, Stub};
use tapestry_ledger::{Hash, StoreError};
use tokio::time::Instant;
use tracing::{debug, warn};

use super::{
    MAX_REST, Result, SURVEY_EVERY,
    leaves::{self, Sources},
    random,
    room::Room,
};
use crate::node::Node;

const SHEAVES_A_ROUND: usize = 16;
const SHARDS_A_ROUND: usize = 64;

pub(super) struct Binder<'a> {
    node: &'a Node,
    /// Where this pass goes on, or when the next begins. Each ends with a sheaf that is not full.
    pass: Result<SegmentId, Instant>,
    /// The next shard to survey, and when the survey began.
    survey: (Option<u8>, Instant),
    sampled: Instant,
    /// The suspect that was looked at last, so that one beyond mending holds up no other.
    examined: Hash,
    pub(super) room: Room,
}

impl<'a> Binder<'a> {
    pub(super) fn new(node: &'a Node) -> Self {
        Self {
            node,
            pass: Ok(EVERY_SEGMENT.start),
            survey: (Some(0), Instant::now()),
            sampled: Instant::now(),
            examined: Hash::default(),
            room: Room::of(Lake::reclaim_leaves),
        }
    }

    /// Moves a few sheaves' worth of leaves.
    pub(super) async fn bind(&mut self) -> Result<bool> {
        let mut has_progressed = false;
        if self.pass.is_err_and(|due| due <= Instant::now()) {
            self.pass = Ok(EVERY_SEGMENT.start);
        }
        for _ in 0..SHEAVES_A_ROUND {
            // A member that has left needs its leaves to hand its records over.
            let Some(from) = self.pass.ok().filter(|_| !self.node.lake.has_departed()) else {
                break;
            };
            has_progressed |= self.bind_from(from).await?;
        }
        self.room.reclaim(self.node, self.pass.is_ok()).await?;
        Ok(has_progressed || (self.pass.is_ok() && !self.node.lake.has_departed()))
    }

    /// Suspects each sheaf that the store does not list: at start, and daily.
    pub(super) async fn survey(&mut self) -> Result<bool> {
        if self.survey.0.is_none() && self.survey.1.elapsed() >= SURVEY_EVERY {
            self.survey = (Some(0), Instant::now());
        }
        let (node, Some(first)) = (self.node, self.survey.0) else { return Ok(false) };
        for shard in (first..=u8::MAX).take(SHARDS_A_ROUND) {
            let mut noted = node.disk(move |lake| sheaves_of(lake, shard)).await?;
            if !noted.is_empty() {
                let listed = node.archivist.call(move |archive| archive.sheaves(shard)).await?;
                noted.retain(|sheaf| listed.binary_search(sheaf).is_err());
                node.archivist.reading.suspect_sheaves.lock().extend(noted);
            }
            self.survey.0 = shard.checked_add(1);
        }
        Ok(true)
    }

    /// Reads a sheaf that is suspect, or now and then one at random. If it is lost, its leaves
    /// come back from the peers, and go into another.
    pub(super) async fn mend(&mut self) -> Result<bool> {
        self.sample().await?;
        let (node, suspects) = (self.node, &self.node.archivist.reading.suspect_sheaves);
        let next = {
            let suspects = suspects.lock();
            let mut later = suspects.range((Bound::Excluded(self.examined), Bound::Unbounded));
            later.next().or(suspects.first()).copied()
        };
        let Some(sheaf) = next else { return Ok(false) };
        self.examined = sheaf;
        match node.archivist.call(move |archive| archive.check_sheaf(sheaf)).await {
            Err(loss) if loss.is_loss() => {
                while let cold = node.disk(move |lake| lake.write_off_sheaf(sheaf)).await?
                    && !cold.is_empty()
                {
                    for stub in cold {
                        leaves::thaw(node, stub.span()).await.map_err(|_| loss.clone())?;
                    }
                }
                warn!("{loss}; its leaves are back on this disk, and will be stored again");
            }
            checked => checked?,
        }
        suspects.lock().remove(&sheaf);
        Ok(true)
    }

    async fn sample(&mut self) -> Result<()> {
        if self.sampled.elapsed() >= self.node.archivist.settings.every().max(MAX_REST) {
            self.sampled = Instant::now();
            let dice = Hash(random()?);
            let choose = move |lake: &Lake| {
                lake.sheaves(dice).chain(lake.sheaves(Hash::default())).next().transpose()
            };
            let chosen = self.node.disk(choose).await?;
            self.node.archivist.reading.suspect_sheaves.lock().extend(chosen);
        }
        Ok(())
    }

    async fn bind_from(&mut self, from: SegmentId) -> Result<bool> {
        let (node, settings) = (self.node, &self.node.archivist.settings);
        // Those that are half as old go along, as they do with the records.
        let until = node.head().time.minus(settings.keep() / 2);
        let harvest = node.disk(move |lake| lake.harvest(from, until)).await?;
        self.pass = harvest.next.ok_or_else(|| Instant::now() + settings.every());
        let mut stubs = write(node, harvest.chunks).await?;
        let read = leaves::chunks(node, Sources::Store, &harvest.copied).await;
        stubs.extend(harvest.copied.into_iter().filter(|_| read.is_ok()));

        let shed = node.disk(move |lake| {
            stubs.into_iter().try_fold(0, |freed, stub| {
                let bytes = stub.extent.length;
                Ok(if lake.shed(stub)? { freed + bytes } else { freed })
            })
        });
        let freed = shed.await?;
        self.room.free(freed);
        read.map(|_| freed > 0)
    }
}

/// On `Ok` the store has given the sheaf back.
async fn write(node: &Node, chunks: Vec<Chunk>) -> Result<Vec<Stub>> {
    if chunks.is_empty() {
        return Ok(Vec::new());
    }
    let write = node.archivist.call(move |archive| Ok((archive.write_sheaf(&chunks)?, chunks)));
    let (extents, chunks) = write.await?;
    debug!(chunks = chunks.len(), "archived leaves");
    Ok(node.disk(move |lake| lake.note_sheaf(&chunks, &extents)).await?)
}

/// Those whose hashes start with the byte `shard`.
fn sheaves_of(lake: &Lake, shard: u8) -> Result<Vec<Hash>, StoreError> {
    let mut lowest = Hash::default();
    lowest.0[0] = shard;
    lake.sheaves(lowest).take_while(|it| !matches!(it, Ok(sheaf) if sheaf.0[0] != shard)).collect()
}
