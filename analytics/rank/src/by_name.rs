//! A map from names that all cores update at once.
//!
//! With many accounts, finding one costs more in cache misses than measuring its post does. So
//! short names and their values lie in the table itself, and updates come in batches whose misses
//! the processor can overlap.

use std::{
    hash::{BuildHasher, Hash, Hasher, RandomState},
    sync::{Mutex, MutexGuard, PoisonError},
};

use rayon::slice::ParallelSliceMut;
use rustc_hash::FxHashMap;

const SHARDS: usize = 32;
const SHORT: usize = 22;
/// About as many cache misses as a processor can wait for at once.
const WARMED_TOGETHER: usize = 16;

/// One map for all cores, rather than one each, keeps memory from growing with their number.
pub(crate) struct ByName<T> {
    shards: [Mutex<FxHashMap<Key, T>>; SHARDS],
    /// Keyed, so that no file can choose names that collide.
    hasher: RandomState,
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Key {
    hash: u64,
    name: Name,
}

#[derive(Clone, PartialEq, Eq)]
enum Name {
    Short { bytes: [u8; SHORT], length: u8 },
    Long(Box<str>),
}

impl<T: Default + Send> ByName<T> {
    pub(crate) fn new() -> Self {
        Self { shards: Default::default(), hasher: RandomState::new() }
    }

    pub(crate) fn key(&self, name: &str) -> Key {
        Key { hash: self.hasher.hash_one(name), name: Name::new(name) }
    }

    pub(crate) fn update<R>(&self, key: Key, change: impl FnOnce(&mut T) -> R) -> R {
        change(self.lock(key.shard()).entry(key).or_default())
    }

    /// Calls `warm` on several values in a row, to bring them into the cache, and then changes them.
    pub(crate) fn update_all<C>(
        &self,
        changes: &mut [(Key, C)],
        warm: impl Fn(&T),
        change: impl Fn(&mut T, &mut C),
    ) {
        let mut by_shard =
            Vec::from_iter(changes.iter_mut().map(|change| (change.0.shard(), change)));
        by_shard.sort_unstable_by_key(|(shard, _)| *shard);
        for run in by_shard.chunk_by_mut(|a, b| a.0 == b.0) {
            let mut shard = self.lock(run[0].0);
            for some in run.chunks(WARMED_TOGETHER) {
                // Finding comes first, or each search would wait for the last value's misses.
                let mut found = [None; WARMED_TOGETHER];
                found.iter_mut().zip(some).for_each(|(slot, (_, (key, _)))| *slot = shard.get(key));
                found.into_iter().flatten().for_each(&warm);
            }
            for (_, (key, news)) in run {
                change(shard.entry(key.clone()).or_default(), news);
            }
        }
    }

    /// The boxes reuse the memory of the shards, where one long list would need as much again.
    pub(crate) fn into_sorted(self) -> Vec<(Box<str>, Box<T>)> {
        let shards =
            self.shards.map(|shard| shard.into_inner().unwrap_or_else(PoisonError::into_inner));
        let named = |(key, value): (Key, T)| (key.name.into_text(), Box::new(value));
        let mut entries = Vec::from_iter(shards.into_iter().flatten().map(named));
        entries.par_sort_unstable_by(|a, b| a.0.cmp(&b.0));
        entries
    }

    fn lock(&self, shard: usize) -> MutexGuard<'_, FxHashMap<Key, T>> {
        self.shards[shard].lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Key {
    fn shard(&self) -> usize {
        (self.hash >> 48) as usize % SHARDS
    }
}

impl Hash for Key {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.hash);
    }
}

impl Name {
    fn new(name: &str) -> Self {
        let mut bytes = [0; SHORT];
        let Some(start) = bytes.get_mut(..name.len()) else { return Self::Long(name.into()) };
        start.copy_from_slice(name.as_bytes());
        Self::Short { bytes, length: name.len() as u8 }
    }

    fn into_text(self) -> Box<str> {
        match self {
            Self::Short { bytes, length } => {
                String::from_utf8_lossy(&bytes[..length.into()]).into()
            }
            Self::Long(name) => name,
        }
    }
}
