//! Sources on this computer: a git repository, and a folder that exports are dropped into.

use std::{collections::BTreeMap, fs, mem, path::Path};

use sha2::{Digest, Sha256};

use super::{Batch, PollError};
use crate::{Error, Options, container, formats::git};

/// What browsers and editors call a file until it is whole.
const UNFINISHED: [&str; 6] = [".crdownload", ".download", ".part", ".partial", ".tmp", "~"];

pub(super) fn poll_repository(
    path: &Path,
    options: &Options,
    batch: &mut Batch,
) -> Result<(), PollError> {
    if !container::is_repository(path) {
        return Err(PollError::Refused(format!(
            "{} is not the top folder of a git repository",
            path.display()
        )));
    }
    let tips = fingerprint(path, options)?;
    // The first release's cursor lists no commits, and must before one is amended.
    if batch.cursor.unchanged.get("tips") != Some(&tips) || batch.cursor.commits.is_empty() {
        batch.take_commits(".", crate::read(path, options)?);
        batch.cursor.unchanged.insert("tips".into(), tips);
    }
    Ok(())
}

/// An export is read once it has looked the same at two polls, so that half a copy never is.
pub(super) fn poll_folder(
    path: &Path,
    options: &Options,
    batch: &mut Batch,
) -> Result<(), PollError> {
    let cannot_list =
        |error| PollError::unavailable(format!("cannot list {}: {error}", path.display()));
    let mut exports = BTreeMap::new();
    for entry in fs::read_dir(path).map_err(cannot_list)? {
        let entry = entry.map_err(cannot_list)?;
        let name = entry.file_name().to_string_lossy().into_owned();
        let is_unfinished =
            name.starts_with('.') || UNFINISHED.iter().any(|end| name.ends_with(end));
        if !is_unfinished && (entry.path().is_file() || entry.path().is_dir()) {
            exports.insert(name, entry.path());
        }
    }
    batch.cursor.unchanged.retain(|name, _| exports.contains_key(name));
    batch.cursor.commits.retain(|name, _| exports.contains_key(name));
    let arriving = mem::take(&mut batch.cursor.arriving);
    for (name, path) in exports {
        // Whatever prevents a fingerprint prevents reading too, and is reported then, once.
        let now = fingerprint(&path, options).unwrap_or_default();
        if batch.cursor.unchanged.get(&name) == Some(&now) {
            continue;
        }
        if arriving.get(&name) != Some(&now) {
            batch.cursor.arriving.insert(name, now);
            continue;
        }
        match crate::read(&path, options) {
            Ok(export) if container::is_repository(&path) => batch.take_commits(&name, export),
            Ok(export) => batch.take_unseen(export),
            Err(error) => {
                batch.warnings.push(format!("{name}: {error}"));
                // The disk may recover, or the permissions be put right, without the file changing.
                if matches!(&error, Error::Io(error) if error.raw_os_error().is_some()) {
                    continue;
                }
            }
        }
        batch.cursor.unchanged.insert(name, now);
    }
    Ok(())
}

/// Changes when reading might give something new: when the files do, or the options.
fn fingerprint(path: &Path, options: &Options) -> Result<String, Error> {
    let Options { me, timezone, date_order, encoding, .. } = options;
    let mut hash =
        Sha256::new_with_prefix(format!("{me:?} {timezone:?} {date_order:?} {encoding:?}"));
    let mut paths = Vec::new();
    container::list(path, 0, &mut paths)?;
    for path in paths {
        if container::is_repository(&path) {
            hash.update(git::tips(&path)?);
        } else {
            let file = fs::metadata(&path)?;
            hash.update(format!("{path:?} {} {:?}", file.len(), file.modified()?));
        }
    }
    Ok(hex::encode(&hash.finalize()[..16]))
}
