//! How far the database is known to have been synced, kept outside it.
//!
//! A log that is cut short or deleted looks to RocksDB like one that ended there. The mark is
//! written after each sync and is not synced itself, so it may be behind the truth, and never ahead.

use std::{
    fs::{self, File},
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
};

use parking_lot::Mutex;

use super::files::failed;
use crate::Result;

const FILE: &str = "SYNCED";

pub(super) struct Watermark {
    path: PathBuf,
    file: File,
    sequence: Mutex<u64>,
}

impl Watermark {
    /// The mark in `dir`. A backup has none, and neither has a lake of format 1.
    pub(super) fn read(dir: &Path) -> Option<u64> {
        let bytes = fs::read(dir.join(FILE)).ok()?;
        let sequence = u64::from_le_bytes(*bytes.first_chunk()?);
        (bytes == encode(sequence)).then_some(sequence)
    }

    pub(super) fn open(dir: &Path) -> Result<Self> {
        let path = dir.join(FILE);
        let file = File::options().create(true).write(true).truncate(false).open(&path);
        Ok(Self { file: file.map_err(failed(&path))?, path, sequence: Mutex::new(0) })
    }

    /// Notes that every write up to `sequence` is on disk.
    pub(super) fn raise(&self, sequence: u64) -> Result<()> {
        let mut marked = self.sequence.lock();
        if sequence > *marked {
            // In place and within one sector, so that it costs no sync and no new block.
            self.file.write_all_at(&encode(sequence), 0).map_err(failed(&self.path))?;
            *marked = sequence;
        }
        Ok(())
    }
}

/// The number and its complement, so that damage to the mark is not taken for damage to the lake.
fn encode(sequence: u64) -> Vec<u8> {
    [sequence.to_le_bytes(), (!sequence).to_le_bytes()].concat()
}
