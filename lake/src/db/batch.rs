//! Writes that happen all together or not at all.

use borsh::BorshSerialize;
use bytes::{BufMut, BytesMut};
use rocksdb::WriteBatch;
use tapestry_ledger::codec;

use super::{Db, Family, Key, MAX_KEY_BYTES, Table};
use crate::Result;

/// Small rows share buffers of this size.
const BUFFER_BYTES: usize = 32 * 1024;
/// More than RocksDB's batch adds to a row, its own header included.
const ROW_OVERHEAD: usize = 24;

pub(crate) struct Batch<'a> {
    db: &'a Db,
    spare: BytesMut,
    rows: Vec<Row>,
}

struct Row {
    family: Family,
    /// The key, and then the value.
    bytes: BytesMut,
    key_length: usize,
    deleted: bool,
}

impl<'a> Batch<'a> {
    pub(super) fn new(db: &'a Db) -> Self {
        Self { db, spare: BytesMut::new(), rows: Vec::new() }
    }

    pub(crate) fn put<K: Key, V: BorshSerialize>(
        &mut self,
        table: Table<K, V>,
        key: &K,
        value: &V,
    ) -> &mut Self {
        self.add(table, key, Some(value))
    }

    pub(crate) fn delete<K: Key, V: BorshSerialize>(
        &mut self,
        table: Table<K, V>,
        key: &K,
    ) -> &mut Self {
        self.add(table, key, None)
    }

    /// Adds a row as another database had it.
    pub(crate) fn copy(&mut self, family: Family, key: &[u8], value: Option<&[u8]>) -> &mut Self {
        let mut bytes = BytesMut::from(key);
        bytes.extend_from_slice(value.unwrap_or_default());
        self.rows.push(Row { family, bytes, key_length: key.len(), deleted: value.is_none() });
        self
    }

    /// Survives the process, but not the machine until [`Db::sync`].
    pub(crate) fn write(&mut self) -> Result<()> {
        // In key order, each insertion finds its path through the memtable still in the CPU's
        // cache. Writes to one key keep their order, so the last still wins.
        let mut order: Vec<_> = self.rows.iter().map(Row::place).zip(0..).collect();
        order.sort_unstable();
        let size = self.rows.iter().map(|row| ROW_OVERHEAD + row.bytes.len()).sum();
        let mut batch = WriteBatch::with_capacity_bytes(size);
        let families = Family::ALL.map(|family| self.db.family(family));
        for row in order.into_iter().map(|(_, index): (_, usize)| &self.rows[index]) {
            let (key, value) = row.bytes.split_at(row.key_length);
            match row.deleted {
                true => batch.delete_cf(families[row.family as usize], key),
                false => batch.put_cf(families[row.family as usize], key, value),
            }
        }
        self.rows = Vec::new();
        self.db.checked(self.db.rocks.write(batch))
    }

    fn add<K: Key, V: BorshSerialize>(
        &mut self,
        table: Table<K, V>,
        key: &K,
        value: Option<&V>,
    ) -> &mut Self {
        let room = MAX_KEY_BYTES + value.map_or(0, codec::length);
        if self.spare.capacity() < room {
            self.spare = BytesMut::with_capacity(room.max(BUFFER_BYTES));
        }
        table.write_key(key, &mut self.spare);
        let key_length = self.spare.len();
        if let Some(value) = value {
            let mut writer = (&mut self.spare).writer();
            value.serialize(&mut writer).expect("writing to memory cannot fail");
        }
        let (family, bytes) = (table.family, self.spare.split());
        self.rows.push(Row { family, bytes, key_length, deleted: value.is_none() });
        self
    }
}

impl Row {
    /// Sorts nearly as the key does, and far more quickly: its start, and the part that follows a
    /// subject's key.
    fn place(&self) -> (Family, u64, u64) {
        let key = &self.bytes[..self.key_length];
        let word = |at: usize| {
            let part = key.get(at..).unwrap_or_default();
            let (mut word, length) = ([0; 8], part.len().min(8));
            word[..length].copy_from_slice(&part[..length]);
            u64::from_be_bytes(word)
        };
        (self.family, word(0), word(1 + 32))
    }
}
