//! Writing rows straight into a table, past the log and the memtable.

use rocksdb::{IngestExternalFileOptions, SstFileWriter};

use super::{Db, Family, tuning};
use crate::Result;

/// Fewer are not worth a file and its syncs.
pub(super) const MIN_ROWS: usize = 1000;
const FILE: &str = "bulk.tmp";

/// A key, and its value unless it is deleted.
pub(super) type Row<'a> = (&'a [u8], Option<&'a [u8]>);

impl Db {
    /// Of the rows with one key, the last wins. It is quick if they are nearly in order.
    pub(super) fn ingest(&self, family: Family, mut rows: Vec<Row<'_>>) -> Result<()> {
        rows.sort_by_key(|(key, _)| *key);
        let (path, options) = (self.dir().join(FILE), tuning::options());
        let mut table = SstFileWriter::create(&options);
        self.checked(table.open(&path))?;
        for (key, value) in rows.chunk_by(|a, b| a.0 == b.0).filter_map(<[_]>::last) {
            self.checked(match value {
                Some(value) => table.put(key, value),
                None => table.delete(key),
            })?;
        }
        self.checked(table.finish())?;
        let mut options = IngestExternalFileOptions::default();
        options.set_move_files(true);
        self.checked(self.rocks.ingest_external_file_cf_opts(
            self.family(family),
            &options,
            vec![path],
        ))
    }
}
