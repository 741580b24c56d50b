//! The database as files: which there are, and seeing deleted rows leave them.

use std::{
    collections::BTreeSet,
    fs, io,
    path::{Path, PathBuf},
    thread,
    time::Duration,
};

use rocksdb::{BottommostLevelCompaction, CompactOptions, LiveFile, properties};
use tapestry_ledger::StoreError;

use super::{Db, Key, Table};
use crate::{Reclaim, Result};

/// RocksDB deletes a file a moment after it has let go of it: up to two seconds in all.
const DELETION_CHECKS: usize = 100;
const DELETION_PAUSE: Duration = Duration::from_millis(20);

impl Db {
    /// Empties the logs into tables. True once the logs that held anything are seen to be gone.
    pub(crate) fn retire_logs(&self) -> Result<bool> {
        let mut logs = with_extension(self.dir(), "log")?;
        logs.retain(|log| log.metadata().is_ok_and(|log| log.len() > 0));
        self.flush()?;
        soon(|| Ok(!logs.iter().any(|log| log.exists())))
    }

    /// Rewrites every table that may hold a key of this range, dropping what was deleted. True
    /// once the old tables are seen to be gone: RocksDB's C interface does not say if it failed.
    pub(crate) fn rewrite<K: Key, V>(&self, table: Table<K, V>, range: [&K; 2]) -> Result<bool> {
        let [first, last] = range.map(|key| table.key(key));
        let may_hold = |file: &LiveFile| {
            file.column_family_name == table.family.name()
                && file.start_key.as_ref().is_none_or(|start| *start <= last)
                && file.end_key.as_ref().is_none_or(|end| *end >= first)
        };
        let errors = self.background_errors()?;
        let (old, others): (Vec<_>, Vec<_>) = self.live_files()?.into_iter().partition(may_hold);
        // Trying on a full disk would stop the node, which may have room enough for its other work.
        if old.iter().map(|file| file.size as u64).sum::<u64>() > free_bytes(self.dir())? {
            return Ok(false);
        }
        // Tables that have been replaced count too, since a reader or a backup may keep them.
        let mut suspects = with_extension(self.dir(), "sst")?;
        let others = self.paths(&others);
        suspects.retain(|path| !others.contains(path));
        let old = self.paths(&old);

        let mut options = CompactOptions::default();
        options.set_bottommost_level_compaction(BottommostLevelCompaction::ForceOptimized);
        let family = self.family(table.family);
        self.rocks.compact_range_cf_opt(family, Some(&first), Some(&last), &options);

        if self.background_errors()? > errors {
            return Ok(false);
        }
        soon(|| {
            // A suspect that has come into use was being written, and has been rewritten if need be.
            let live = self.paths(&self.live_files()?);
            let is_cleared =
                |path: &PathBuf| !path.exists() || (live.contains(path) && !old.contains(path));
            Ok(suspects.iter().all(is_cleared))
        })
    }

    /// Rewrites a range once `freed` bytes of deleted rows are a quarter of its family, so that
    /// each costs at most four more of writing.
    pub(crate) fn reclaim<K: Key, V>(
        &self,
        table: Table<K, V>,
        range: [&K; 2],
        freed: u64,
    ) -> Result<Reclaim> {
        let family = self.family(table.family);
        let size = || self.rocks.property_int_value_cf(family, properties::LIVE_SST_FILES_SIZE);
        let before = self.checked(size())?;
        if freed <= before.unwrap_or(0) / 4 {
            return Ok(Reclaim::NotWorthIt);
        }
        // Unlike a purge, it need not see every old file go.
        let is_done = self.rewrite(table, range)? || self.checked(size())? < before;
        Ok(if is_done { Reclaim::Done } else { Reclaim::Failed })
    }

    fn live_files(&self) -> Result<Vec<LiveFile>> {
        self.checked(self.rocks.live_files())
    }

    fn paths(&self, files: &[LiveFile]) -> BTreeSet<PathBuf> {
        files.iter().map(|file| self.dir().join(file.name.trim_start_matches('/'))).collect()
    }

    fn background_errors(&self) -> Result<u64> {
        Ok(self.checked(self.rocks.property_int_value(properties::BACKGROUND_ERRORS))?.unwrap_or(0))
    }
}

/// The files in `dir` with this extension, oldest first.
pub(crate) fn with_extension(dir: &Path, extension: &str) -> Result<Vec<PathBuf>> {
    let number = |path: &PathBuf| path.file_stem()?.to_str()?.parse::<u64>().ok();
    let mut paths = entries(dir)?;
    paths.retain(|path| path.extension() == Some(extension.as_ref()) && number(path).is_some());
    paths.sort_by_key(number);
    Ok(paths)
}

/// The files and folders in `dir`.
pub(crate) fn entries(dir: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(dir).map_err(failed(dir))?;
    entries.map(|entry| entry.map(|entry| entry.path()).map_err(failed(dir))).collect()
}

/// Names the file in an error. One that the database needs and the folder lacks is damage.
pub(crate) fn failed(path: &Path) -> impl Fn(io::Error) -> StoreError {
    move |error| match error.kind() {
        io::ErrorKind::NotFound => StoreError::Corrupt(format!("{} is missing", path.display())),
        _ => StoreError::Io(format!("{}: {error}", path.display())),
    }
}

fn free_bytes(dir: &Path) -> Result<u64> {
    let disk = rustix::fs::statvfs(dir).map_err(io::Error::from).map_err(failed(dir))?;
    Ok(disk.f_bavail.saturating_mul(disk.f_frsize))
}

fn soon(mut holds: impl FnMut() -> Result<bool>) -> Result<bool> {
    for _ in 0..DELETION_CHECKS {
        if holds()? {
            return Ok(true);
        }
        thread::sleep(DELETION_PAUSE);
    }
    Ok(false)
}
