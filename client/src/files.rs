//! Reading and writing the SDK's small files.

use std::{
    fs::File,
    io::{self, Read, Write},
    path::Path,
};

use tempfile::NamedTempFile;

use crate::{Error, Result};

/// Replaces the file at `path` all at once, or not at all. Only its owner can read it.
/// A link stays a link, and a device or pipe is written through.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    let target = path.canonicalize();
    let path = target.as_deref().unwrap_or(path);
    // Moving a file onto one would replace it.
    if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
        return std::fs::write(path, bytes).map_err(about(path));
    }
    let persist =
        |draft: NamedTempFile| draft.persist(path).map(drop).map_err(|failed| failed.error);
    draft(path, bytes).and_then(persist).map_err(about(path))
}

/// Like [`write_atomically`], but fails rather than replace a file.
pub(crate) fn write_new(path: &Path, bytes: &[u8]) -> io::Result<()> {
    draft(path, bytes)?.persist_noclobber(path).map_err(|failed| failed.error)?;
    File::open(folder_of(path))?.sync_all()
}

/// Reads text of at most `limit` bytes, in UTF-8 or as Windows saves it.
pub(crate) fn read_text(path: &Path, limit: u64) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(about(path))?;
    if bytes.len() as u64 > limit {
        return Err(unreadable(path, format!("it is over the limit of {} MiB", limit >> 20)));
    }
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    Ok(match bytes.as_slice() {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => String::from_utf8_lossy(rest).into_owned(),
    })
}

pub(crate) fn about(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::File { path: path.into(), error }
}

pub(crate) fn unreadable(path: &Path, problem: impl ToString) -> Error {
    Error::Unreadable { path: path.into(), problem: problem.to_string() }
}

fn draft(path: &Path, bytes: &[u8]) -> io::Result<NamedTempFile> {
    // Looked at first, or the error would name the draft rather than the folder.
    folder_of(path).metadata()?;
    let mut draft = NamedTempFile::new_in(folder_of(path))?;
    draft.write_all(bytes)?;
    draft.as_file().sync_all()?;
    Ok(draft)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(all(test, unix))]
mod tests {
    use std::fs;

    #[test]
    fn a_link_stays_a_link() {
        let folder = tempfile::tempdir().unwrap();
        let [file, link] = ["file", "link"].map(|name| folder.path().join(name));
        fs::write(&file, "old").unwrap();
        std::os::unix::fs::symlink(&file, &link).unwrap();
        super::write_atomically(&link, b"new").unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read(file).unwrap(), b"new");
    }
}
