//! A folder as a store.
//!
//! `object_store` writes to `NAME#1` and then renames it. It never lists such a file, but one that
//! a crash left holds records, so erasure treats it as a version of `NAME`.

use std::{
    fs::{self, File},
    io,
    path::Path,
};

use object_store::local::LocalFileSystem;

use crate::store::Version;

pub(crate) fn open(root: &Path) -> object_store::Result<LocalFileSystem> {
    Ok(LocalFileSystem::new_with_prefix(root)?.with_fsync(true))
}

pub(crate) fn each_version(
    root: &Path,
    folder: &str,
    each: &mut dyn FnMut(Version),
) -> io::Result<()> {
    let entries = match fs::read_dir(root.join(folder)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound && root.is_dir() => return Ok(()),
        entries => entries.map_err(at(&root.join(folder)))?,
    };
    for entry in entries {
        let entry = entry?;
        let name = format!("{folder}/{}", entry.file_name().to_string_lossy());
        match (entry.path().is_dir(), name.rsplit_once('#')) {
            (true, _) => each_version(root, &name, each)?,
            (false, Some((key, draft))) => {
                each(Version { key: key.into(), id: Some(draft.into()) })
            }
            (false, None) => each(Version { key: name, id: None }),
        }
    }
    Ok(())
}

pub(crate) fn delete(root: &Path, Version { key, id }: &Version) -> io::Result<()> {
    let path = root.join(id.as_ref().map_or(key.clone(), |draft| format!("{key}#{draft}")));
    match fs::remove_file(&path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(at(&path)(error)),
        _ => File::open(path.parent().unwrap_or(root))?.sync_all(),
    }
}

fn at(path: &Path) -> impl Fn(io::Error) -> io::Error {
    move |error| io::Error::new(error.kind(), format!("{}: {error}", path.display()))
}
