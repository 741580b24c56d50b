//! Typed tables over RocksDB.

mod batch;
mod key;
mod tuning;

use std::{io, marker::PhantomData, path::Path, sync::OnceLock};

use borsh::BorshDeserialize;
use bytes::BufMut;
use rocksdb::{
    BottommostLevelCompaction, ColumnFamily, ColumnFamilyDescriptor, CompactOptions, DB, Direction,
    ErrorKind, IteratorMode, ReadOptions, checkpoint::Checkpoint,
};
use tapestry_ledger::{StoreError, codec};

pub(crate) use self::batch::Batch;
use self::{key::Key, tuning::options};
use crate::Result;

/// A tag and two hashes, with room to spare.
const MAX_KEY_BYTES: usize = 80;

/// Tables that are written alike share a column family, so that compacting one kind of data does
/// not rewrite another.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Family {
    State,
    Chain,
    Index,
    Trees,
    Records,
}

impl Family {
    const ALL: [Self; 5] = [Self::State, Self::Chain, Self::Index, Self::Trees, Self::Records];

    fn name(self) -> &'static str {
        ["default", "chain", "index", "trees", "records"][self as usize]
    }
}

/// The rows of a family whose keys start with one tag byte. Values are Borsh.
pub(crate) struct Table<K, V> {
    family: Family,
    tag: u8,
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
    corruption: OnceLock<StoreError>,
}

impl Db {
    pub(crate) fn open(dir: &Path, writable: bool) -> Result<Self> {
        let mut options = options();
        if !writable {
            // A running node may delete files under a reader that has not opened them yet.
            options.set_max_open_files(-1);
        }
        let families =
            Family::ALL.map(|family| ColumnFamilyDescriptor::new(family.name(), options.clone()));
        let rocks = match writable {
            true => DB::open_cf_descriptors(&options, dir, families),
            false => DB::open_cf_descriptors_read_only(&options, dir, families, false),
        };
        Ok(Self { rocks: rocks.map_err(classify)?, corruption: OnceLock::new() })
    }

    /// Makes a database that will not open readable again, at the cost of the damaged parts.
    pub(crate) fn patch_up(dir: &Path) -> Result<()> {
        DB::repair(&options(), dir).map_err(classify)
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
        self.rows(table, IteratorMode::From(&start, Direction::Forward))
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
        self.rows(table, IteratorMode::From(&key, Direction::Reverse)).next().transpose()
    }

    pub(crate) fn batch(&self) -> Batch<'_> {
        Batch::new(self)
    }

    /// On `Ok` everything written so far survives a power cut.
    pub(crate) fn sync(&self) -> Result<()> {
        self.checked(self.rocks.flush_wal(true))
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

    /// Rewrites every file that holds a key of this range, dropping what was deleted.
    pub(crate) fn rewrite<K: Key, V>(&self, table: Table<K, V>, first: &K, last: &K) {
        let mut options = CompactOptions::default();
        options.set_bottommost_level_compaction(BottommostLevelCompaction::ForceOptimized);
        let (first, last) = (Some(table.key(first)), Some(table.key(last)));
        self.rocks.compact_range_cf_opt(self.family(table.family), first, last, &options);
    }

    /// Records that the tables contradict each other.
    pub(crate) fn corrupt(&self, what: impl Into<String>) -> StoreError {
        self.corruption.get_or_init(|| StoreError::Corrupt(what.into())).clone()
    }

    fn rows<K: Key, V: BorshDeserialize>(
        &self,
        table: Table<K, V>,
        mode: IteratorMode<'_>,
    ) -> impl Iterator<Item = Result<(K, V)>> + use<'_, K, V> {
        self.rocks.iterator_cf_opt(self.family(table.family), table.bounds(), mode).map(|row| {
            let (key, value) = self.checked(row)?;
            let key = K::read(&mut &key[1..]).ok_or_else(|| self.corrupt("a key is cut short"))?;
            Ok((key, self.decode(&value)?))
        })
    }

    fn family(&self, family: Family) -> &ColumnFamily {
        self.rocks.cf_handle(family.name()).expect("every family is opened with the database")
    }

    fn decode<V: BorshDeserialize>(&self, bytes: &[u8]) -> Result<V> {
        codec::decode(bytes).map_err(|error| self.corrupt(format!("a row is {error}")))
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
