//! A bucket's objects: a file for each version, and an index of them in memory.

use std::{
    collections::BTreeMap,
    fs, io,
    ops::RangeInclusive,
    path::{Path, PathBuf},
    sync::atomic::{AtomicU64, Ordering},
};

use parking_lot::Mutex;
use tempfile::TempDir;

/// An object's key, and a number that rises with each version of any object.
pub(super) type VersionId = (String, u64);
/// The size of each version. A plain deletion only adds a marker, which has none.
type Index = BTreeMap<VersionId, Option<u64>>;

pub(super) struct Objects {
    dir: TempDir,
    index: Mutex<Index>,
    versions: AtomicU64,
}

impl Objects {
    pub(super) fn new(parent: &Path) -> io::Result<Self> {
        let dir = tempfile::Builder::new().prefix("bucket-").tempdir_in(parent)?;
        Ok(Self { dir, index: Mutex::default(), versions: AtomicU64::default() })
    }

    pub(super) fn put(&self, key: &str, bytes: &[u8]) -> io::Result<()> {
        let version = self.next_version();
        fs::write(self.file(version), bytes)?;
        self.index.lock().insert((key.into(), version), Some(bytes.len() as u64));
        Ok(())
    }

    pub(super) fn get(&self, key: &str) -> io::Result<Option<Vec<u8>>> {
        let latest = latest(&self.index.lock(), key);
        latest.map_or(Ok(None), |version| self.read(version))
    }

    pub(super) fn hide(&self, key: &str) {
        self.index.lock().insert((key.into(), self.next_version()), None);
    }

    pub(super) fn delete(&self, key: &str, versions: RangeInclusive<u64>) -> io::Result<()> {
        let (first, last) = versions.into_inner();
        let mut index = self.index.lock();
        let doomed = index.range((key.into(), first)..=(key.into(), last));
        for (key, version) in Vec::from_iter(doomed.map(|(id, _)| id.clone())) {
            if index.remove(&(key, version)).flatten().is_some() {
                fs::remove_file(self.file(version))?;
            }
        }
        Ok(())
    }

    /// Up to `limit` versions under `prefix`, with their sizes: all, or those that a `GET` gives.
    pub(super) fn list(
        &self,
        prefix: &str,
        from: VersionId,
        with_old: bool,
        limit: usize,
    ) -> Vec<(VersionId, Option<u64>)> {
        let index = self.index.lock();
        let found = index.range(from..).take_while(|((key, _), _)| key.starts_with(prefix));
        let found = found.filter(|((key, id), _)| with_old || latest(&index, key) == Some(*id));
        found.take(limit).map(|(id, size)| (id.clone(), *size)).collect()
    }

    /// Shows `each` every version of every object whose key has `part` in it.
    pub(super) fn scan(&self, part: &str, mut each: impl FnMut(&[u8])) -> io::Result<()> {
        // Locked throughout, so that bytes that move from one object to another are not missed.
        let index = self.index.lock();
        for ((_, version), _) in matching(&index, part) {
            each(&fs::read(self.file(*version))?);
        }
        Ok(())
    }

    pub(super) fn copy(&self, part: &str) -> io::Result<()> {
        let mut index = self.index.lock();
        let found = Vec::from_iter(matching(&index, part).map(|(id, size)| (id.clone(), size)));
        for ((key, original), size) in found {
            let version = self.next_version();
            fs::hard_link(self.file(original), self.file(version))?;
            index.insert((key, version), Some(size));
        }
        Ok(())
    }

    pub(super) fn lose(&self, part: &str) -> io::Result<()> {
        let keys = Vec::from_iter(self.index.lock().keys().map(|(key, _)| key.clone()));
        let mut lost = keys.iter().filter(|key| key.contains(part));
        lost.try_for_each(|key| self.delete(key, 0..=u64::MAX))
    }

    pub(super) fn bytes(&self, part: &str) -> u64 {
        matching(&self.index.lock(), part).map(|(_, size)| size).sum()
    }

    /// Nothing if it has just been deleted.
    fn read(&self, version: u64) -> io::Result<Option<Vec<u8>>> {
        match fs::read(self.file(version)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            read => read.map(Some),
        }
    }

    fn next_version(&self) -> u64 {
        self.versions.fetch_add(1, Ordering::Relaxed)
    }

    fn file(&self, version: u64) -> PathBuf {
        self.dir.path().join(version.to_string())
    }
}

/// An object's newest version, unless that is a marker.
fn latest(index: &Index, key: &str) -> Option<u64> {
    let ((_, version), size) = index.range((key.into(), 0)..=(key.into(), u64::MAX)).next_back()?;
    size.map(|_| *version)
}

fn matching<'a>(index: &'a Index, part: &str) -> impl Iterator<Item = (&'a VersionId, u64)> {
    let found = index.iter().filter(move |((key, _), _)| key.contains(part));
    found.filter_map(|(id, size)| Some((id, (*size)?)))
}
