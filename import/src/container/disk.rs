//! Finds an export's files on disk.

use std::{
    cell::Cell,
    fs::{self, File},
    path::{Path, PathBuf},
};

use super::{Meter, Visit, go_on, is_passed_over, open};
use crate::{Error, Options};

const MAX_FOLDER_DEPTH: usize = 32;

pub(crate) fn walk(path: &Path, options: &Options, visit: &mut Visit<'_>) -> Result<(), Error> {
    let is_folder = fs::metadata(path)?.is_dir();
    let mut paths = Vec::new();
    list(path, 0, &mut paths)?;
    let size = |path: &PathBuf| fs::metadata(path).map_or(0, |metadata| metadata.len());
    let meter = Meter { options, done: Cell::new(0), total: paths.iter().map(size).sum() };
    for file in &paths {
        let name = file.strip_prefix(path.parent().unwrap_or(path)).unwrap_or(file);
        let name = name.to_string_lossy().replace('\\', "/");
        let end = meter.done.get() + size(file);
        let opened = match file {
            #[cfg(feature = "git")]
            _ if is_repository(file) => visit(super::Member::Repository(&name, file)),
            _ => File::open(file)
                .map_err(Error::from)
                .and_then(|file| open(file, &name, !is_folder, &meter, visit)),
        };
        go_on(opened, &name, visit)?;
        meter.advance(end.saturating_sub(meter.done.get()));
    }
    Ok(())
}

pub(crate) fn is_repository(path: &Path) -> bool {
    path.join(".git").exists() || (path.join("HEAD").is_file() && path.join("objects").is_dir())
}

/// Lists files and repositories in a fixed order. Links to folders are not followed.
pub(crate) fn list(path: &Path, depth: usize, paths: &mut Vec<PathBuf>) -> Result<(), Error> {
    if !path.is_dir() || is_repository(path) {
        paths.push(path.to_owned());
        return Ok(());
    }
    if depth > MAX_FOLDER_DEPTH {
        return Err(Error::Limit(format!(
            "folders are nested more than {MAX_FOLDER_DEPTH} deep; name the export's own folder"
        )));
    }
    let mut entries = fs::read_dir(path)?.collect::<Result<Vec<_>, _>>()?;
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries {
        let wanted = entry.file_type()?.is_dir() || entry.path().is_file();
        if wanted && !is_passed_over(&entry.file_name().to_string_lossy()) {
            list(&entry.path(), depth + 1, paths)?;
        }
    }
    Ok(())
}
