//! Reads RocksDB's write-ahead logs and manifests, which share LevelDB's log format.
//!
//! RocksDB is not left to find their damage. It takes a wrong length near the end, or a blank
//! stretch, for the end of a crashed write; some wrong types send its reader into an endless loop;
//! and once it has opened a database it deletes the logs, with whatever it did not read.

use std::{
    fs::{self, File},
    io::{self, Read},
    path::{Path, PathBuf},
};

use tapestry_ledger::StoreError;

use super::files::{failed, with_extension};
use crate::Result;

/// No fragment crosses a multiple of this, so a reader can always start again at the next.
const BLOCK_BYTES: usize = 32 * 1024;
/// A checksum of four bytes, a length of two, and a type.
const HEADER_BYTES: usize = 7;
const WHOLE: u8 = 1;
const FIRST: u8 = 2;
const MIDDLE: u8 = 3;
const LAST: u8 = 4;

/// What a reader meets next.
pub(crate) enum Piece<'a> {
    /// A record that passes its checksums. In a write-ahead log it is one batch.
    Sound(&'a [u8]),
    /// One or more records are lost here.
    Damaged,
}

/// Checks the manifest and the logs in `dir`. Gives the sequence number of the last logged write.
pub(super) fn check(dir: &Path) -> Result<u64> {
    check_manifest(dir)?;
    let mut last = 0;
    for path in with_extension(dir, "log")? {
        read_strictly(&path, |batch| last = sequences(batch).map_or(last, |(_, end)| end))?;
    }
    Ok(last)
}

/// Checks the manifest in use, and gives its path. A new database has none.
pub(super) fn check_manifest(dir: &Path) -> Result<Option<PathBuf>> {
    let current = match fs::read(dir.join("CURRENT")) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        current => current.map_err(failed(dir))?,
    };
    let name = String::from_utf8_lossy(&current);
    let number = name.strip_prefix("MANIFEST-").and_then(|rest| rest.strip_suffix('\n'));
    if number.is_none_or(|number| number.parse::<u64>().is_err()) {
        return Err(StoreError::Corrupt("CURRENT names no manifest".into()));
    }
    let path = dir.join(name.trim_end());
    read_strictly(&path, |_| ()).map(|()| Some(path))
}

/// The sequence numbers of a batch's first and last writes.
pub(crate) fn sequences(batch: &[u8]) -> Option<(u64, u64)> {
    let (first, rest) = batch.split_first_chunk()?;
    let first = u64::from_le_bytes(*first);
    let count = u32::from_le_bytes(*rest.first_chunk()?);
    Some((first, first.checked_add(count.into())?.checked_sub(1)?))
}

/// Reads on past damage. A record that the end of the file cuts short is no damage, since a crash
/// leaves those; the [`Watermark`](super::watermark::Watermark) tells whether it mattered.
pub(crate) fn read(path: &Path, mut each: impl FnMut(Piece<'_>) -> Result<()>) -> Result<()> {
    let mut file = File::open(path).map_err(failed(path))?;
    let mut block = Vec::with_capacity(BLOCK_BYTES);
    // The record whose first fragments have been read.
    let mut open: Option<Vec<u8>> = None;
    let mut after_blank = false;
    loop {
        block.clear();
        (&mut file).take(BLOCK_BYTES as u64).read_to_end(&mut block).map_err(failed(path))?;
        let is_last = block.len() < BLOCK_BYTES;
        let mut rest = &block[..];
        while rest.len() >= HEADER_BYTES {
            if rest.iter().all(|byte| *byte == 0) {
                after_blank = true;
                break;
            }
            if std::mem::take(&mut after_blank) {
                open = None;
                each(Piece::Damaged)?;
            }
            let stated = stated_length(rest);
            let Some((kind, payload)) = fragment(rest, stated) else {
                let meant = (0..16).map(|bit| stated ^ 1 << bit);
                let meant = meant.into_iter().find(|length| fragment(rest, *length).is_some());
                if is_last && meant.is_none() && HEADER_BYTES + stated > rest.len() {
                    return Ok(());
                }
                open = None;
                each(Piece::Damaged)?;
                rest = rest.get(HEADER_BYTES + meant.unwrap_or(stated)..).unwrap_or_default();
                continue;
            };
            rest = &rest[HEADER_BYTES + payload.len()..];
            match (kind, open.take()) {
                (WHOLE, None) => each(Piece::Sound(payload))?,
                (FIRST, None) => open = Some(payload.to_vec()),
                (MIDDLE | LAST, Some(mut record)) => {
                    record.extend_from_slice(payload);
                    match kind {
                        LAST => each(Piece::Sound(&record))?,
                        _ => open = Some(record),
                    }
                }
                _ => each(Piece::Damaged)?,
            }
        }
        if is_last {
            return Ok(());
        }
    }
}

/// A log's bytes without the headers that split its records, and with no regard to checksums.
pub(crate) fn unsplit(log: &[u8]) -> Vec<u8> {
    let blocks = log.chunks(BLOCK_BYTES).map(|block| block.get(HEADER_BYTES..).unwrap_or_default());
    blocks.collect::<Vec<_>>().concat()
}

fn read_strictly(path: &Path, mut each: impl FnMut(&[u8])) -> Result<()> {
    read(path, |piece| match piece {
        Piece::Sound(record) => {
            each(record);
            Ok(())
        }
        Piece::Damaged => Err(StoreError::Corrupt(format!("{} is damaged", path.display()))),
    })
}

fn stated_length(header: &[u8]) -> usize {
    u16::from_le_bytes([header[4], header[5]]).into()
}

/// The type and payload of the fragment that starts `bytes`, if it is sound at this `length`.
fn fragment(bytes: &[u8], length: usize) -> Option<(u8, &[u8])> {
    /// The format masks its checksums, since a checksum of data that holds checksums is weak.
    const MASK: u32 = 0xa282_ead8;
    let stored = u32::from_le_bytes(*bytes.first_chunk()?);
    let covered = bytes.get(HEADER_BYTES - 1..HEADER_BYTES + length)?;
    let is_sound = crc32c::crc32c(covered).rotate_right(15).wrapping_add(MASK) == stored;
    is_sound.then(|| (covered[0], &covered[1..]))
}
