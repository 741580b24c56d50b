//! Small files that only their owner reads, and that outlast a power cut.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use tapestry_files::Readers;

use crate::{Error, Result, error::about};

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    #[serde(flatten)]
    contents: T,
}

#[derive(Deserialize)]
struct Anything {}

/// On `Ok` the whole file is on disk, under its name.
pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    make_folder_of(path)?;
    tapestry_files::write(path, Readers::Owner, bytes).map_err(about(path))
}

pub(crate) fn write_json(path: &Path, contents: &impl Serialize) -> Result<()> {
    let json = serde_json::to_string_pretty(&Versioned { version: VERSION, contents });
    write(path, (json.map_err(|why| about(path)(why.into()))? + "\n").as_bytes())
}

/// The default, if there is no such file.
pub(crate) fn read_json<T: DeserializeOwned + Default>(path: &Path) -> Result<T> {
    let bytes = match fs::read(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(T::default()),
        read => read.map_err(about(path))?,
    };
    let damaged =
        |why: serde_json::Error| Error::Damaged { path: path.into(), why: why.to_string() };
    match serde_json::from_slice::<Versioned<Anything>>(&bytes).map_err(damaged)?.version {
        VERSION => serde_json::from_slice(&bytes).map_err(damaged),
        version => Err(Error::Version { path: path.into(), version }),
    }
}

/// What is in `folder`, in order of name. Nothing, if there is no such folder.
pub(crate) fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.map_err(about(folder))?,
    };
    let paths = entries.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>();
    let mut paths = paths.map_err(about(folder))?;
    paths.sort();
    Ok(paths)
}

/// An empty file to take a lock on. The system frees the lock however the process ends.
pub(crate) fn lockable(path: &Path) -> Result<File> {
    make_folder_of(path)?;
    File::create(path).map_err(about(path))
}

fn make_folder_of(path: &Path) -> Result<()> {
    let folder = path.parent().unwrap_or(path);
    tapestry_files::make_private_folder(folder).map_err(about(folder))
}
