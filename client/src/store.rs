//! Where a [`Home`](crate::Home) keeps its few small files.

use std::{
    fmt::Debug,
    fs, io,
    panic::RefUnwindSafe,
    path::{Path, PathBuf},
};

use tapestry_files::Readers;

/// Named bytes that only their owner can read. A name is `wallet`, or `given/ID`.
pub trait Store: Debug + Send + Sync + RefUnwindSafe {
    /// `None` if nothing has that name.
    fn read(&self, name: &str) -> io::Result<Option<Vec<u8>>>;

    /// Replaces the bytes whole or not at all. On `Ok` they last through a power cut.
    fn write(&self, name: &str, bytes: &[u8]) -> io::Result<()>;

    /// The same, but fails with [`io::ErrorKind::AlreadyExists`] rather than replace any.
    fn write_new(&self, name: &str, bytes: &[u8]) -> io::Result<()>;

    /// Succeeds too if nothing has that name.
    fn remove(&self, name: &str) -> io::Result<()>;

    /// What follows `folder/` in each name that starts so, in any order.
    fn list(&self, folder: &str) -> io::Result<Vec<String>>;
}

/// A folder on this machine, made when it is first written to.
#[derive(Debug)]
pub(crate) struct Folder(pub(crate) PathBuf);

impl Store for Folder {
    fn read(&self, name: &str) -> io::Result<Option<Vec<u8>>> {
        unless_absent(fs::read(self.0.join(name)))
    }

    fn write(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        tapestry_files::write(&self.made_for(name)?, Readers::Owner, bytes)
    }

    fn write_new(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        tapestry_files::write_new(&self.made_for(name)?, Readers::Owner, bytes)
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        unless_absent(fs::remove_file(self.0.join(name))).map(drop)
    }

    fn list(&self, folder: &str) -> io::Result<Vec<String>> {
        let files = unless_absent(fs::read_dir(self.0.join(folder)))?.into_iter().flatten();
        files.map(|file| Ok(file?.file_name().to_string_lossy().into_owned())).collect()
    }
}

impl Folder {
    fn made_for(&self, name: &str) -> io::Result<PathBuf> {
        let path = self.0.join(name);
        tapestry_files::make_private_folder(path.parent().unwrap_or(Path::new(".")))?;
        Ok(path)
    }
}

fn unless_absent<T>(found: io::Result<T>) -> io::Result<Option<T>> {
    match found {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        found => found.map(Some),
    }
}
