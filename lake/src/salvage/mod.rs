//! Builds a sound lake out of all that can be read in a damaged one.
//!
//! If only sealed records are damaged, everything else is copied as it is. Otherwise the state is
//! not to be trusted, and the node builds it again from the blocks that are left: see
//! [`Lake::salvaged_blocks`]. Records that RocksDB cannot reach are sought later, in `wreck.rs`.

mod copier;

use std::{
    fs::File,
    path::{Path, PathBuf},
};

use tapestry_ledger::{CertifiedBlock, Checkpoint, Network, codec};

use self::copier::Copier;
use crate::{
    Lake, OpenError, Result,
    db::{
        Db, Family,
        files::with_extension,
        log::{self, Piece},
    },
    folder::{check_format, lock, too_new},
    schema::{
        CHORES, DEPARTURE, EVICTED, FLOOR, FORMER_EVICTED, FORMER_VOLUMES, HEAD, LAYOUT, PACKS,
        PENDING, PURGES, SALVAGED, UNSETTLED, VOLUMES, VOTES,
    },
    swap, wreck,
};

const EVERY_TAG: std::ops::Range<u8> = 0..u8::MAX;
/// The small tables that do not follow from the chain.
const KEPT_TAGS: [u8; 13] = [
    LAYOUT.tag,
    PENDING.tag,
    CHORES.tag,
    PURGES.tag,
    DEPARTURE.tag,
    FLOOR.tag,
    HEAD.tag,
    UNSETTLED.tag,
    PACKS.tag,
    FORMER_VOLUMES.tag,
    FORMER_EVICTED.tag,
    VOLUMES.tag,
    EVICTED.tag,
];

/// A new lake that is ready to replace a damaged one. Dropping it leaves the old one as it was.
#[derive(Debug)]
pub struct Salvage {
    dir: PathBuf,
    _lock: File,
    findings: Findings,
}

#[derive(Debug, Default)]
struct Findings {
    members: Option<usize>,
    lacks_blocks: bool,
    lacks_latest_writes: bool,
}

impl Salvage {
    /// Reads the lake in `dir`, which must be closed. It needs as much free disk as the lake takes.
    pub fn prepare(dir: &Path, network: &Network) -> Result<Self, OpenError> {
        check_format(dir, network)?;
        let mut salvage =
            Self { dir: dir.into(), _lock: lock(dir)?, findings: Findings::default() };
        swap::resume(dir).map_err(OpenError::folder(dir))?;
        let draft = swap::new_draft(dir).map_err(OpenError::folder(dir))?;
        let fresh = Lake::open(&draft, network, None)?;
        let scratch = draft.join("tables");
        let (tables, has_manifest) = Db::open_tables(dir, &scratch)?;
        salvage.findings =
            copy(dir, &tables, has_manifest, &fresh).map_err(|error| {
                match too_new(&tables).or(fresh.too_new()) {
                    Some(OpenError::NewerData { what, .. }) => {
                        OpenError::NewerData { dir: dir.into(), what }
                    }
                    _ => error.into(),
                }
            })?;
        drop(tables);
        swap::remove_folder(&scratch).map_err(OpenError::folder(dir))?;
        Ok(salvage)
    }

    /// How many members the old lake last knew of, if that could be read.
    pub fn members(&self) -> Option<usize> {
        self.findings.members
    }

    /// Whether final blocks are lost, and must come from peers.
    pub fn lacks_blocks(&self) -> bool {
        self.findings.lacks_blocks
    }

    /// Whether the last writes are lost, so that nobody can tell what they were.
    pub fn lacks_latest_writes(&self) -> bool {
        self.findings.lacks_latest_writes
    }

    /// Makes it the lake. The old files are kept: see [`Lake::damaged_files`].
    pub fn install(self) -> Result<(), OpenError> {
        swap::install(&self.dir).map_err(OpenError::folder(&self.dir))
    }
}

impl Drop for Salvage {
    fn drop(&mut self) {
        // The next to open the lake tries again.
        let _ = swap::discard_drafts(&self.dir);
    }
}

impl Lake {
    /// Replaces a corrupt lake with one that has all that can still be read. See [`Salvage`].
    pub fn salvage(dir: &Path, network: &Network) -> Result<(), OpenError> {
        Salvage::prepare(dir, network)?.install()
    }

    /// The last height that was final in a lake from which this one was salvaged, or zero.
    pub fn floor(&self) -> Result<u64> {
        Ok(self.db.get(FLOOR, &())?.unwrap_or(0))
    }

    /// Whether any salvaged block awaits its turn.
    pub fn has_salvaged_blocks(&self) -> Result<bool> {
        Ok(self.db.scan(SALVAGED, None).next().transpose()?.is_some())
    }

    /// About `bytes` of the salvaged blocks that come after `after`, lowest first. They are for the
    /// replica, as if from a peer. Some may be on forks that lost.
    pub fn salvaged_blocks(&self, after: Checkpoint, bytes: usize) -> Result<Vec<CertifiedBlock>> {
        let start = (after.height, after.id);
        let mut blocks = Vec::new();
        let mut read = 0;
        for row in self.db.scan(SALVAGED, Some(&start)) {
            let (key, block) = row?;
            if key != start {
                read += codec::length(&block);
                blocks.push(block);
            }
            if read >= bytes {
                break;
            }
        }
        Ok(blocks)
    }

    /// Drops the salvaged blocks beyond the first gap, and lowers the floor to the height before
    /// it, which it gives. Only for when no peer has the missing ones.
    pub fn give_up_lost_blocks(&self) -> Result<u64> {
        // Those in the archive are not lost, and make no gap.
        let archived = self.db.get(FORMER_EVICTED, &())?.unwrap_or(0);
        let mut reached = self.head()?.block.height.max(archived);
        let mut batch = self.db.batch();
        for row in self.db.scan(SALVAGED, None) {
            let (key @ (height, _), _) = row?;
            match height <= reached + 1 {
                true => reached = reached.max(height),
                false => _ = batch.delete(SALVAGED, &key),
            }
        }
        let floor = self.floor()?.min(reached);
        // It names blocks that will never come, and would bar voting for ever.
        batch.delete(VOTES, &()).put(FLOOR, &(), &floor).write()?;
        self.db.sync().map(|()| floor)
    }

    /// Forgets these salvaged blocks.
    pub fn forget_salvaged(&self, blocks: &[Checkpoint]) -> Result<()> {
        let mut batch = self.db.batch();
        blocks.iter().for_each(|block| _ = batch.delete(SALVAGED, &(block.height, block.id)));
        batch.write()
    }
}

fn copy(dir: &Path, tables: &Db, has_manifest: bool, fresh: &Lake) -> Result<Findings> {
    let mut copier = Copier::new(fresh);
    let has_all_records = tables.read_around_damage(Family::Records, EVERY_TAG, copier.taker())?;

    let logs = with_extension(dir, "log")?;
    let survey = survey_logs(&logs, tables.sequence())?;
    let lacks_latest_writes = match Db::synced(dir) {
        Some(synced) => survey.last.max(tables.sequence()) < synced,
        None => survey.ends_in_damage,
    };
    let others = || Family::ALL.into_iter().filter(|family| *family != Family::Records);
    // With no damage among the records, what brought us here must be in the state.
    copier.keeps_state = !has_all_records
        && has_manifest
        && survey.is_unbroken
        && !lacks_latest_writes
        && others().all(|family| tables.verify(family, &[], usize::MAX).is_ok());
    if copier.keeps_state {
        for family in others() {
            tables.read_around_damage(family, EVERY_TAG, copier.taker())?;
        }
    } else {
        for tag in KEPT_TAGS {
            tables.read_around_damage(Family::State, tag..tag + 1, copier.taker())?;
        }
        if !tables.read_around_damage(Family::Chain, EVERY_TAG, copier.taker())? {
            copier.fill_in_blocks(tables)?;
        }
        copier.votes = tables.get(VOTES, &()).ok().flatten().filter(|_| has_manifest);
    }
    for path in &logs {
        log::read(path, |piece| copier.replay(&piece))?;
    }
    if lacks_latest_writes {
        copier.votes = None;
    }
    let findings = copier.finish()?;
    wreck::complete_pending(fresh, dir)?;
    // Flushed, so that no log holds a record that was copied and then deleted.
    fresh.db.flush()?;
    fresh.db.sync()?;
    Ok(Findings { lacks_latest_writes, ..findings })
}

struct Survey {
    /// Whether the logs hold every write since the tables', in order.
    is_unbroken: bool,
    ends_in_damage: bool,
    /// The sequence number of the last sound write.
    last: u64,
}

fn survey_logs(logs: &[PathBuf], in_tables: u64) -> Result<Survey> {
    let mut survey = Survey { is_unbroken: true, ends_in_damage: false, last: 0 };
    for path in logs {
        log::read(path, |piece| {
            let sequences = match piece {
                Piece::Sound(batch) => log::sequences(batch),
                Piece::Damaged => None,
            };
            let before = if survey.last == 0 { in_tables } else { survey.last };
            survey.is_unbroken &= sequences.is_some_and(|(first, _)| first <= before + 1);
            survey.ends_in_damage = sequences.is_none();
            survey.last = sequences.map_or(survey.last, |(_, last)| last);
            Ok(())
        })?;
    }
    Ok(survey)
}
