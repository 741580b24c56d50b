//! Making deleted records leave the disk.

use tapestry_ledger::Hash;

use crate::{
    Lake, Result,
    schema::{BUNDLES, PURGES},
};

impl Lake {
    /// Removes deleted records from every file, and gives the number of subjects for which the
    /// old files were seen to go. The others stay due, as when the disk has no room for new files.
    pub fn purge(&self) -> Result<usize> {
        let due = self.db.scan(PURGES, None).collect::<Result<Vec<_>>>()?;
        if due.is_empty() || !self.db.retire_logs()? {
            return Ok(0);
        }
        let mut purged = 0;
        for (subject, height) in &due {
            let range = [&(*subject, Hash([0; 32])), &(*subject, Hash([0xff; 32]))];
            if self.db.rewrite(BUNDLES, range)? {
                purged += 1;
                let _turn = self.turn.write();
                // A deletion at a later height needs its own purge.
                if self.db.get(PURGES, subject)? == Some(*height) {
                    self.db.batch().delete(PURGES, subject).write()?;
                }
            }
        }
        Ok(purged)
    }

    /// How many subjects may have deleted records on disk.
    pub fn purges_due(&self) -> Result<usize> {
        self.db.count(PURGES)
    }
}
