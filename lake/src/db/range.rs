//! Reading between two keys. An open-ended read steps over every deleted row beyond them, and the
//! archive deletes millions.

use std::ops::Range;

use borsh::BorshDeserialize;
use rocksdb::{IteratorMode, ReadOptions};

use super::{Db, Key, Table};
use crate::Result;

impl Db {
    /// The rows with these keys, in order.
    pub(crate) fn within<K: Key, V: BorshDeserialize>(
        &self,
        table: Table<K, V>,
        keys: Range<K>,
    ) -> impl Iterator<Item = Result<(K, V)>> + use<'_, K, V> {
        self.rows(table.family, between(&table, &keys), IteratorMode::Start)
    }

    /// The last row with one of these keys.
    pub(crate) fn last_within<K: Key, V: BorshDeserialize>(
        &self,
        table: Table<K, V>,
        keys: Range<K>,
    ) -> Result<Option<(K, V)>> {
        self.rows(table.family, between(&table, &keys), IteratorMode::End).next().transpose()
    }
}

fn between<K: Key, V>(table: &Table<K, V>, keys: &Range<K>) -> ReadOptions {
    let (start, end) = (table.key(&keys.start), table.key(&keys.end));
    let mut bounds = ReadOptions::default();
    bounds.set_iterate_range(start.min(end.clone())..end);
    bounds
}
