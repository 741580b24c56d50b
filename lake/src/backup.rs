//! Copying a lake while it is in use, and putting the copy back.

use std::{fs, io, path::Path};

use tapestry_ledger::Network;

use crate::{
    Lake, OpenError,
    folder::{check_format, mark_format},
    schema::VOTES,
    swap,
};

impl Lake {
    /// Makes the new folder `to` a copy of the lake at one instant. On the same file system most
    /// of it is hard links.
    pub fn back_up(&self, to: &Path) -> Result<(), OpenError> {
        let trouble = OpenError::folder(to);
        self.db.checkpoint(to).map_err(trouble)?;
        // Last, so that an unfinished backup is not taken for a lake.
        mark_format(to, &self.network).map_err(trouble)
    }

    /// Makes the new folder `to` a lake again from `backup`, which stays as it is. Its vote record
    /// is out of date, so it counts as lost.
    pub fn restore_backup(backup: &Path, to: &Path, network: &Network) -> Result<(), OpenError> {
        check_format(backup, network)?;
        let trouble = OpenError::folder(to);
        if !Self::is_absent(to) {
            return Err(trouble(io::Error::other(
                "a lake is there; stop the node, and delete it or move it away",
            )));
        }
        let draft = swap::new_draft(to).map_err(trouble)?;
        copy_files(backup, &draft).map_err(trouble)?;
        let lake = Self::open(&draft, network, None)?;
        lake.db.batch().delete(VOTES, &()).write()?;
        lake.db.sync()?;
        drop(lake);
        swap::install(to).map_err(trouble)
    }
}

fn copy_files(from: &Path, to: &Path) -> io::Result<()> {
    for file in fs::read_dir(from)? {
        let file = file?;
        if file.path().is_dir() {
            continue;
        }
        let copy = to.join(file.file_name());
        fs::copy(file.path(), &copy)?;
        fs::File::open(copy)?.sync_all()?;
    }
    Ok(())
}
