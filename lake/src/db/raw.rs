//! Rows as bytes, whatever their tables: to check them all, and to copy them out of damage.

use rocksdb::{ReadOptions, WriteBatch, WriteBatchIteratorCf};

use super::{Db, Family};
use crate::Result;

/// A key with its tag, and its value unless it was deleted.
pub(crate) type RawRow = (Vec<u8>, Option<Vec<u8>>);

impl Db {
    /// Reads about `bytes` of a family from the disk, from the key `from` on, so that RocksDB
    /// checks their checksums. Gives where to go on, until the end.
    pub(crate) fn verify(
        &self,
        family: Family,
        from: &[u8],
        bytes: usize,
    ) -> Result<Option<Vec<u8>>> {
        let mut rows = self.rocks.raw_iterator_cf_opt(self.family(family), uncached());
        let mut read = 0;
        rows.seek(from);
        while let Some((key, value)) = rows.item() {
            if read >= bytes {
                return Ok(Some(key.to_vec()));
            }
            read += key.len() + value.len();
            rows.next();
        }
        self.checked(rows.status()).map(|()| None)
    }

    /// Gives `each` the rows of a family whose tags are in `tags`, as far as they can be read from
    /// either end. True if that is all of them.
    pub(crate) fn read_around_damage(
        &self,
        family: Family,
        tags: std::ops::Range<u8>,
        mut each: impl FnMut(&[u8], &[u8]) -> Result<()>,
    ) -> Result<bool> {
        let open = || {
            let mut options = uncached();
            options.set_iterate_range(vec![tags.start]..vec![tags.end]);
            self.rocks.raw_iterator_cf_opt(self.family(family), options)
        };
        let mut rows = open();
        rows.seek_to_first();
        while let Some((key, value)) = rows.item() {
            each(key, value)?;
            rows.next();
        }
        if rows.status().is_ok() {
            return Ok(true);
        }
        let mut rows = open();
        rows.seek_to_last();
        while let Some((key, value)) = rows.item() {
            each(key, value)?;
            rows.prev();
        }
        Ok(false)
    }
}

/// The rows of a batch in a write-ahead log.
pub(crate) fn rows_of(batch: &[u8]) -> Vec<RawRow> {
    struct Rows(Vec<RawRow>);
    impl WriteBatchIteratorCf for Rows {
        fn put_cf(&mut self, _: u32, key: &[u8], value: &[u8]) {
            self.0.push((key.into(), Some(value.into())));
        }

        fn delete_cf(&mut self, _: u32, key: &[u8]) {
            self.0.push((key.into(), None));
        }

        // No table is ever merged.
        fn merge_cf(&mut self, _: u32, _: &[u8], _: &[u8]) {}
    }
    let mut rows = Rows(Vec::new());
    WriteBatch::from_data(batch).iterate_cf(&mut rows);
    rows.0
}

fn uncached() -> ReadOptions {
    let mut options = ReadOptions::default();
    options.fill_cache(false);
    options
}
