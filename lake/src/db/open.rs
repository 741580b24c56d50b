//! Opening a database, but never one that has less than was written to it.

use std::{fs, path::Path, sync::OnceLock};

use rocksdb::{ColumnFamilyDescriptor, DB, Options};
use tapestry_ledger::StoreError;

use super::{
    Db, Family, classify,
    files::{failed, with_extension},
    log,
    tuning::{of_family, options},
    watermark::Watermark,
};
use crate::Result;

/// A running node may replace files while they are being opened, which looks like damage.
const READ_ONLY_TRIES: usize = 3;

impl Db {
    /// On `Ok` every write that was ever synced is there. Damaged files are left as they are.
    pub(crate) fn open(dir: &Path) -> Result<Self> {
        let (synced, logged) = check_files(dir)?;
        if logged < synced {
            // The rest should be in tables. Look first, since opening to write deletes old files.
            Self::load(dir, &options(), false)?.reaching(synced)?;
        }
        let mut db = Self::load(dir, &options(), true)?.reaching(synced)?;
        db.watermark = Some(Watermark::open(dir)?);
        Ok(db)
    }

    /// The same, changing nothing.
    pub(crate) fn open_read_only(dir: &Path) -> Result<Self> {
        let mut options = options();
        // A running node may delete files under a reader that has not opened them yet.
        options.set_max_open_files(-1);
        let open = || {
            let (synced, _) = check_files(dir)?;
            Self::load(dir, &options, false)?.reaching(synced)
        };
        (1..READ_ONLY_TRIES).fold(open(), |opened, _| opened.or_else(|_| open()))
    }

    /// Opens links in `scratch` to the tables of a damaged database, without its logs. Also says
    /// whether they are arranged by its own manifest; if not, rows may be old or missing.
    pub(crate) fn open_tables(dir: &Path, scratch: &Path) -> Result<(Self, bool)> {
        let mut options = options();
        options.set_paranoid_checks(false);
        options.set_disable_auto_compactions(true);
        let lay_out = |manifest: &[&Path]| {
            let _ = fs::remove_dir_all(scratch);
            fs::create_dir_all(scratch).map_err(failed(scratch))?;
            let beside = |file: &Path| scratch.join(file.file_name().unwrap_or_default());
            for table in with_extension(dir, "sst")? {
                let linked = fs::hard_link(&table, beside(&table));
                linked
                    .or_else(|_| fs::copy(&table, beside(&table)).map(drop))
                    .map_err(failed(&table))?;
            }
            let copy = |file: &&Path| fs::copy(file, beside(file)).map(drop).map_err(failed(file));
            manifest.iter().try_for_each(copy)
        };
        if let Ok(Some(manifest)) = log::check_manifest(dir) {
            lay_out(&[&manifest, &dir.join("CURRENT")])?;
            if let Ok(db) = Self::load(scratch, &options, true) {
                return Ok((db, true));
            }
        }
        lay_out(&[])?;
        if DB::repair(&options, scratch).is_err() {
            fs::remove_dir_all(scratch).map_err(failed(scratch))?;
        }
        Ok((Self::load(scratch, &options, true)?, false))
    }

    /// Whether the database in `dir` has a column family that this version does not know.
    pub(crate) fn has_unknown_family(dir: &Path) -> bool {
        let is_unknown = |name: &String| Family::ALL.iter().all(|known| known.name() != name);
        log::check_manifest(dir).is_ok()
            && DB::list_cf(&options(), dir).is_ok_and(|names| names.iter().any(is_unknown))
    }

    /// The sequence number up to which the database in `dir` was synced, if that is known.
    pub(crate) fn synced(dir: &Path) -> Option<u64> {
        Watermark::read(dir)
    }

    fn load(dir: &Path, options: &Options, writable: bool) -> Result<Self> {
        let families = Family::ALL
            .map(|family| ColumnFamilyDescriptor::new(family.name(), of_family(options, family)));
        let rocks = match writable {
            true => DB::open_cf_descriptors(options, dir, families),
            false => DB::open_cf_descriptors_read_only(options, dir, families, false),
        };
        Ok(Self {
            rocks: rocks.map_err(classify)?,
            watermark: None,
            corruption: OnceLock::new(),
            unknown_row: OnceLock::new(),
        })
    }

    fn reaching(self, synced: u64) -> Result<Self> {
        match synced.saturating_sub(self.sequence()) {
            0 => Ok(self),
            lost => Err(self.corrupt(format!("its log ends {lost} synced writes too soon"))),
        }
    }
}

/// Gives the sequence numbers of the last write that was synced, and the last that is in a log.
fn check_files(dir: &Path) -> Result<(u64, u64)> {
    // Before the logs, which a running node only adds to.
    let synced = Watermark::read(dir).unwrap_or(0);
    let has_data = synced > 0
        || !with_extension(dir, "sst")?.is_empty()
        || !with_extension(dir, "log")?.is_empty();
    // RocksDB would start a new database, and delete the tables as leftovers.
    if has_data && !dir.join("CURRENT").exists() {
        return Err(StoreError::Corrupt(format!("{} is missing", dir.join("CURRENT").display())));
    }
    Ok((synced, log::check(dir)?))
}
