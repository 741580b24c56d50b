//! Writes that happen all together or not at all.

use borsh::BorshSerialize;
use rocksdb::WriteBatch;

use super::{Db, Family, Key, Table, bulk};
use crate::Result;

/// More than RocksDB's batch adds to a row, its own header included.
const ROW_OVERHEAD: usize = 24;
/// A buffer takes no more rows once it has this much, so that none is copied much as it grows.
const BUFFER_BYTES: usize = 64 * 1024;

pub(crate) struct Batch<'a> {
    db: &'a Db,
    is_bulk: bool,
    /// Each row's key, and then its value.
    buffers: Vec<Vec<u8>>,
    rows: [Vec<Row>; Family::ALL.len()],
}

/// Rows sort nearly as their keys do, and far more quickly. Those of one key keep their order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Row {
    /// The key's start, and the part that follows a subject's key.
    place: [u64; 2],
    buffer: u32,
    start: u32,
    key_end: u32,
    /// Absent for a deletion.
    value_end: Option<u32>,
}

impl<'a> Batch<'a> {
    pub(super) fn new(db: &'a Db, is_bulk: bool) -> Self {
        Self { db, is_bulk, buffers: Vec::new(), rows: Default::default() }
    }

    pub(crate) fn put<K: Key, V: BorshSerialize>(
        &mut self,
        table: Table<K, V>,
        key: &K,
        value: &V,
    ) -> &mut Self {
        let write_value = |bytes: &mut Vec<u8>| {
            // Borsh would grow the buffer step by step.
            bytes.reserve(tapestry_ledger::codec::length(value));
            value.serialize(bytes).expect("writing to memory cannot fail");
        };
        self.add(table.family, |bytes| table.write_key(key, bytes), Some(write_value))
    }

    pub(crate) fn delete<K: Key, V>(&mut self, table: Table<K, V>, key: &K) -> &mut Self {
        self.add(table.family, |bytes| table.write_key(key, bytes), None::<fn(&mut _)>)
    }

    /// Adds a row as another database had it.
    pub(crate) fn copy(&mut self, family: Family, key: &[u8], value: Option<&[u8]>) -> &mut Self {
        let write_value = value.map(|value| |bytes: &mut Vec<u8>| bytes.extend_from_slice(value));
        self.add(family, |bytes| bytes.extend_from_slice(key), write_value)
    }

    /// Survives the process, but not the machine until [`Db::sync`].
    pub(crate) fn write(&mut self) -> Result<()> {
        let (buffers, mut rows) =
            (std::mem::take(&mut self.buffers), std::mem::take(&mut self.rows));
        // In key order, each insertion finds its path through the memtable still in the CPU's cache.
        rows.iter_mut().for_each(|rows| rows.sort_unstable());
        for (family, rows) in Family::ALL.into_iter().zip(&mut rows) {
            if self.is_bulk && rows.len() >= bulk::MIN_ROWS {
                let rows = std::mem::take(rows).into_iter().map(|row| row.read(&buffers));
                self.db.ingest(family, rows.collect())?;
            }
        }
        let size =
            |row: &Row| ROW_OVERHEAD + (row.value_end.unwrap_or(row.key_end) - row.start) as usize;
        let mut batch = WriteBatch::with_capacity_bytes(rows.iter().flatten().map(size).sum());
        for (family, rows) in Family::ALL.into_iter().zip(rows) {
            let family = self.db.family(family);
            for row in rows {
                match row.read(&buffers) {
                    (key, Some(value)) => batch.put_cf(family, key, value),
                    (key, None) => batch.delete_cf(family, key),
                }
            }
        }
        drop(buffers);
        self.db.checked(self.db.rocks.write(batch))
    }

    fn add(
        &mut self,
        family: Family,
        write_key: impl FnOnce(&mut Vec<u8>),
        write_value: Option<impl FnOnce(&mut Vec<u8>)>,
    ) -> &mut Self {
        if self.buffers.last().is_none_or(|last| last.len() >= BUFFER_BYTES) {
            let capacity = if self.buffers.is_empty() { 0 } else { BUFFER_BYTES + 1024 };
            self.buffers.push(Vec::with_capacity(capacity));
        }
        let buffer = self.buffers.len() - 1;
        let bytes = &mut self.buffers[buffer];
        let start = bytes.len();
        write_key(bytes);
        let (place, key_end) =
            ([0, 1 + 32].map(|at| word(&bytes[start..], at)), bytes.len() as u32);
        let value_end = write_value.map(|write| {
            write(bytes);
            bytes.len() as u32
        });
        let (buffer, start) = (buffer as u32, start as u32);
        self.rows[family as usize].push(Row { place, buffer, start, key_end, value_end });
        self
    }
}

impl Row {
    fn read(self, buffers: &[Vec<u8>]) -> bulk::Row<'_> {
        let part = |from: u32, to: u32| &buffers[self.buffer as usize][from as usize..to as usize];
        (part(self.start, self.key_end), self.value_end.map(|end| part(self.key_end, end)))
    }
}

fn word(key: &[u8], at: usize) -> u64 {
    let part = key.get(at..).unwrap_or_default();
    let padded = || std::array::from_fn(|place| part.get(place).copied().unwrap_or(0));
    u64::from_be_bytes(part.first_chunk().copied().unwrap_or_else(padded))
}
