//! The one way in which Tapestry writes a file: whole or not at all, on disk before it returns, and
//! never over a wallet or a key.

mod target;

use std::{
    fs::{self, File},
    io::{self, BufWriter, Write},
    path::Path,
};

pub use target::{check_target, resolve};
use tempfile::NamedTempFile;

/// Who may read a file that is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Readers {
    /// Its owner alone.
    Owner,
    /// Whoever could read the file that it replaces, or else whoever the umask allows.
    Usual,
}

/// Replaces the file at `path`. A link stays a link, and a device or a pipe is written through.
pub fn write(path: &Path, readers: Readers, bytes: &[u8]) -> io::Result<()> {
    write_with(path, readers, |file| file.write_all(bytes))
}

/// Like [`write()`], for contents that are made as they go.
pub fn write_with(
    path: &Path,
    readers: Readers,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    // Moving a file onto a device or a pipe would replace it.
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return fill(&File::create(path)?, contents);
    }
    check_target(path, [])?;
    let path = resolve(path)?;
    draft(&path, readers, contents)?.persist(&path)?;
    sync_folder_of(&path)
}

/// Like [`write()`], but fails with [`io::ErrorKind::AlreadyExists`] rather than replace anything.
pub fn write_new(path: &Path, readers: Readers, bytes: &[u8]) -> io::Result<()> {
    let path = resolve(path)?;
    draft(&path, readers, |file| file.write_all(bytes))?.persist_noclobber(&path)?;
    sync_folder_of(&path)
}

/// Makes a folder, and any above it, that only its owner can enter. One that exists is left alone.
pub fn make_private_folder(path: &Path) -> io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path)
}

/// The contents, synced, in a file beside `path` that goes if it is dropped.
fn draft(
    path: &Path,
    readers: Readers,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<NamedTempFile> {
    let mut options = File::options();
    options.write(true).create_new(true);
    #[cfg(unix)]
    if readers == Readers::Owner {
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    }
    // Opened by us, or an error would name the draft, which means nothing to the user.
    let draft = tempfile::Builder::new().make_in(folder_of(path), |draft| options.open(draft))?;
    if let (Readers::Usual, Ok(replaced)) = (readers, path.metadata()) {
        draft.as_file().set_permissions(replaced.permissions())?;
    }
    fill(draft.as_file(), contents)?;
    draft.as_file().sync_all()?;
    Ok(draft)
}

fn fill(file: &File, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut buffered = BufWriter::new(file);
    contents(&mut buffered)?;
    buffered.flush()
}

/// A new name lasts through a power cut only once its folder is synced.
fn sync_folder_of(path: &Path) -> io::Result<()> {
    match File::open(folder_of(path)).and_then(|folder| folder.sync_all()) {
        // Some folders may be written but not read, and some file systems cannot sync one.
        Err(error) if NO_FOLDER_SYNC.contains(&error.kind()) => Ok(()),
        synced => synced,
    }
}

const NO_FOLDER_SYNC: [io::ErrorKind; 3] =
    [io::ErrorKind::PermissionDenied, io::ErrorKind::InvalidInput, io::ErrorKind::Unsupported];

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(test)]
#[cfg(unix)]
mod tests;
