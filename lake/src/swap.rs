//! Puts a new database in the place of a lake's old one, which is set aside and never deleted.
//!
//! It all happens inside the lake's folder, which may be a mount point or a link, and so cannot be
//! renamed. The name of the new database's folder says how far the swap has come, so that the next
//! start can finish it.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
};

use crate::folder::FORMAT_FILE;

/// Being written, and worth nothing after a crash.
pub(crate) const DRAFT: &str = "lake.draft";
/// Whole. The old files are being moved away.
const READY: &str = "lake.ready";
/// The old files are gone. These are being moved in.
const ARRIVING: &str = "lake.arriving";
/// Holds a numbered folder for each database that was replaced.
pub(crate) const DAMAGED: &str = "damaged";
/// RocksDB's. It stays, so that whoever holds it keeps others out throughout.
pub(crate) const LOCK_FILE: &str = "LOCK";

/// Makes an empty folder for the new database.
pub(crate) fn new_draft(dir: &Path) -> io::Result<PathBuf> {
    discard_drafts(dir)?;
    let draft = dir.join(DRAFT);
    fs::create_dir_all(&draft).map(|()| draft)
}

/// Removes what an interrupted salvage or restore left, so that no erased byte outlives a crash in
/// a folder that nobody looks at. The first release kept its drafts beside the lake.
pub(crate) fn discard_drafts(dir: &Path) -> io::Result<()> {
    remove_folder(&dir.join(DRAFT))?;
    let beside = dir.with_added_extension("draft");
    match beside.join(FORMAT_FILE).exists() {
        true => remove_folder(&beside),
        false => Ok(()),
    }
}

/// Makes the draft, which must be closed and synced, the lake.
pub(crate) fn install(dir: &Path) -> io::Result<()> {
    fs::rename(dir.join(DRAFT), dir.join(READY))?;
    sync(dir)?;
    resume(dir)
}

/// Finishes a swap, if one has begun.
pub(crate) fn resume(dir: &Path) -> io::Result<()> {
    let ready = dir.join(READY);
    let arriving = dir.join(ARRIVING);
    if ready.exists() {
        let old = files(dir, &[FORMAT_FILE, LOCK_FILE])?;
        if !old.is_empty() {
            let mut places = (1_u32..).map(|number| dir.join(DAMAGED).join(number.to_string()));
            let aside = places.find(|place| !place.exists()).unwrap_or_default();
            fs::create_dir_all(&aside)?;
            move_all(&old, &aside)?;
            sync(&dir.join(DAMAGED))?;
        }
        fs::rename(&ready, &arriving)?;
        sync(dir)?;
    }
    if arriving.exists() {
        move_all(&files(&arriving, &[LOCK_FILE])?, dir)?;
        remove_folder(&arriving)?;
    }
    Ok(())
}

/// Whether a swap has begun and not ended.
pub(crate) fn is_under_way(dir: &Path) -> bool {
    dir.join(READY).exists() || dir.join(ARRIVING).exists()
}

pub(crate) fn remove_folder(path: &Path) -> io::Result<()> {
    match fs::remove_dir_all(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
        _ => Ok(()),
    }
}

fn files(dir: &Path, except: &[&str]) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(dir)? {
        let entry = entry?;
        let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
        if !entry.path().is_dir()
            && !is_hidden
            && except.iter().all(|name| entry.file_name() != *name)
        {
            files.push(entry.path());
        }
    }
    Ok(files)
}

fn move_all(files: &[PathBuf], to: &Path) -> io::Result<()> {
    for file in files {
        fs::rename(file, to.join(file.file_name().unwrap_or_default()))?;
    }
    sync(to)
}

fn sync(dir: &Path) -> io::Result<()> {
    File::open(dir)?.sync_all()
}
