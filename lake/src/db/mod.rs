//! Typed tables over RocksDB.

mod batch;
mod bulk;
pub(crate) mod files;
mod key;
pub(crate) mod log;
mod open;
mod range;
pub(crate) mod raw;
mod tuning;
mod watermark;

use std::{io, marker::PhantomData, path::Path, sync::OnceLock};

use borsh::BorshDeserialize;
use bytes::BufMut;
use rocksdb::{
    ColumnFamily, DB, Direction, ErrorKind, IteratorMode, ReadOptions, checkpoint::Checkpoint,
};
use tapestry_ledger::{StoreError, codec};

pub(crate) use self::batch::Batch;
use self::{key::Key, watermark::Watermark};
use crate::Result;

/// A tag and two hashes, with room to spare.
const MAX_KEY_BYTES: usize = 80;

/// Tables that are written alike share a column family, so that compacting one kind of data does
/// not rewrite another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Family {
    State,
    Chain,
    Index,
    Trees,
    Records,
}

impl Family {
    pub(crate) const ALL: [Self; 5] =
        [Self::State, Self::Chain, Self::Index, Self::Trees, Self::Records];

    fn name(self) -> &'static str {
        ["default", "chain", "index", "trees", "records"][self as usize]
    }
}

/// The rows of a family whose keys start with one tag byte. Values are Borsh.
pub(crate) struct Table<K, V> {
    pub(crate) family: Family,
    pub(crate) tag: u8,
    types: PhantomData<fn(K) -> V>,
}

impl<K: Key, V> Table<K, V> {
    pub(crate) const fn new(family: Family, tag: u8) -> Self {
        Self { family, tag, types: PhantomData }
    }

    fn key(&self, key: &K) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(MAX_KEY_BYTES);
        self.write_key(key, &mut bytes);
        bytes
    }

    fn bounds(&self) -> ReadOptions {
        let mut bounds = ReadOptions::default();
        bounds.set_iterate_range(vec![self.tag]..vec![self.tag + 1]);
        bounds
    }

    fn write_key(&self, key: &K, bytes: &mut impl BufMut) {
        bytes.put_u8(self.tag);
        key.write(bytes);
    }
}

pub(crate) struct Db {
    rocks: DB,
    /// Absent when the database is only read.
    watermark: Option<Watermark>,
    corruption: OnceLock<StoreError>,
    /// Why the first row that this version could not decode was not.
    unknown_row: OnceLock<String>,
}

impl Db {
    pub(crate) fn dir(&self) -> &Path {
        self.rocks.path()
    }

    /// The sequence number of the last write.
    pub(crate) fn sequence(&self) -> u64 {
        self.rocks.latest_sequence_number()
    }

    pub(crate) fn unknown_row(&self) -> Option<&str> {
        self.unknown_row.get().map(String::as_str)
    }

    pub(crate) fn corruption(&self) -> Option<StoreError> {
        self.corruption.get().cloned()
    }

    pub(crate) fn get<K: Key, V: BorshDeserialize>(
        &self,
        table: Table<K, V>,
        key: &K,
    ) -> Result<Option<V>> {
        let found = self.rocks.get_pinned_cf(self.family(table.family), table.key(key));
        self.checked(found)?.map(|bytes| self.decode(&bytes)).transpose()
    }

    pub(crate) fn get_many<K: Key + Ord, V: BorshDeserialize>(
        &self,
        table: Table<K, V>,
        keys: &[K],
    ) -> Result<Vec<Option<V>>> {
        if let [key] = keys {
            return Ok(vec![self.get(table, key)?]);
        }
        // RocksDB's own sort takes as long as the lookups.
        let mut order: Vec<_> = (0..keys.len()).collect();
        order.sort_unstable_by_key(|index| &keys[*index]);
        let sorted: Vec<_> = order.iter().map(|index| table.key(&keys[*index])).collect();
        let found = self.rocks.batched_multi_get_cf(self.family(table.family), &sorted, true);
        let mut values: Vec<_> = keys.iter().map(|_| None).collect();
        for (index, found) in order.into_iter().zip(found) {
            values[index] = self.checked(found)?.map(|bytes| self.decode(&bytes)).transpose()?;
        }
        Ok(values)
    }

    pub(crate) fn has<K: Key, V>(&self, table: Table<K, V>, key: &K) -> Result<bool> {
        Ok(self
            .checked(self.rocks.get_pinned_cf(self.family(table.family), table.key(key)))?
            .is_some())
    }

    /// The rows in order, from `start` on if there is one.
    pub(crate) fn scan<K: Key, V: BorshDeserialize>(
        &self,
        table: Table<K, V>,
        start: Option<&K>,
    ) -> impl Iterator<Item = Result<(K, V)>> + use<'_, K, V> {
        let start = start.map_or(vec![table.tag], |key| table.key(key));
        self.rows(table.family, table.bounds(), IteratorMode::From(&start, Direction::Forward))
    }

    pub(crate) fn count<K: Key, V>(&self, table: Table<K, V>) -> Result<usize> {
        let mut rows = self.rocks.raw_iterator_cf_opt(self.family(table.family), table.bounds());
        let mut count = 0;
        rows.seek_to_first();
        while rows.valid() {
            count += 1;
            rows.next();
        }
        self.checked(rows.status()).map(|()| count)
    }

    /// The last row at or before `key`.
    pub(crate) fn floor<K: Key, V: BorshDeserialize>(
        &self,
        table: Table<K, V>,
        key: &K,
    ) -> Result<Option<(K, V)>> {
        let key = table.key(key);
        self.rows(table.family, table.bounds(), IteratorMode::From(&key, Direction::Reverse))
            .next()
            .transpose()
    }

    pub(crate) fn batch(&self) -> Batch<'_> {
        Batch::new(self, false)
    }

    /// A batch that is far quicker with many rows in a narrow range of keys, and is not atomic.
    pub(crate) fn bulk(&self) -> Batch<'_> {
        Batch::new(self, true)
    }

    /// On `Ok` everything written so far survives a power cut.
    pub(crate) fn sync(&self) -> Result<()> {
        let written = self.sequence();
        self.checked(self.rocks.flush_wal(true))?;
        self.watermark.as_ref().map_or(Ok(()), |mark| mark.raise(written))
    }

    /// Its errors are the copy's, so they do not count against this database.
    pub(crate) fn checkpoint(&self, to: &Path) -> io::Result<()> {
        Checkpoint::new(&self.rocks)
            .and_then(|copy| copy.create_checkpoint(to))
            .map_err(io::Error::other)
    }

    /// Empties the write-ahead log into tables.
    pub(crate) fn flush(&self) -> Result<()> {
        Family::ALL
            .into_iter()
            .try_for_each(|family| self.checked(self.rocks.flush_cf(self.family(family))))
    }

    /// Records that the tables contradict each other.
    pub(crate) fn corrupt(&self, what: impl Into<String>) -> StoreError {
        self.corruption.get_or_init(|| StoreError::Corrupt(what.into())).clone()
    }

    fn rows<K: Key, V: BorshDeserialize>(
        &self,
        family: Family,
        bounds: ReadOptions,
        mode: IteratorMode<'_>,
    ) -> impl Iterator<Item = Result<(K, V)>> + use<'_, K, V> {
        self.rocks.iterator_cf_opt(self.family(family), bounds, mode).map(|row| {
            let (key, value) = self.checked(row)?;
            let key = K::read(&mut &key[1..]).ok_or_else(|| self.corrupt("a key is cut short"))?;
            Ok((key, self.decode(&value)?))
        })
    }

    fn family(&self, family: Family) -> &ColumnFamily {
        self.rocks.cf_handle(family.name()).expect("every family is opened with the database")
    }

    /// The bytes have passed RocksDB's checksum, so they are as they were written. If they make no
    /// sense, a later version wrote them, and salvage would destroy a sound lake.
    pub(crate) fn decode<V: BorshDeserialize>(&self, bytes: &[u8]) -> Result<V> {
        codec::decode(bytes).map_err(|error| {
            let why = self.unknown_row.get_or_init(|| error.to_string());
            StoreError::Io(format!("a newer Tapestry wrote one of its rows ({why}); upgrade"))
        })
    }

    fn checked<T>(&self, result: Result<T, rocksdb::Error>) -> Result<T> {
        result.map_err(|error| match classify(error) {
            StoreError::Corrupt(what) => self.corrupt(what),
            other => other,
        })
    }
}

fn classify(error: rocksdb::Error) -> StoreError {
    // A file that the manifest names and the folder lacks is damage too.
    match error.kind() == ErrorKind::Corruption || error.as_ref().contains("No such file") {
        true => StoreError::Corrupt(error.into_string()),
        false => StoreError::Io(error.into_string()),
    }
}
