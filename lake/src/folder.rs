//! Opening a lake's folder, and starting a damaged one afresh.

use std::{
    fs, io,
    path::{Path, PathBuf},
    sync::Arc,
};

use tapestry_ledger::{Network, PublicKey, StoreError};

use crate::{
    Lake,
    backlog::Backlog,
    db::Db,
    schema::{BUNDLES, FORMAT_VERSION, PENDING},
};

/// Read before RocksDB is, which would change a folder merely by opening it.
const FORMAT_FILE: &str = "FORMAT";

/// Why a lake did not open.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
#[non_exhaustive]
pub enum OpenError {
    #[error("{} holds no Tapestry lake; name a node's folder, or move these files away", .0.display())]
    Foreign(PathBuf),
    #[error("{} is in format {found}, and this Tapestry reads {FORMAT_VERSION}; upgrade it", .dir.display())]
    Newer { dir: PathBuf, found: u32 },
    #[error("{} belongs to another network; use its own genesis, or an empty folder", .0.display())]
    OtherNetwork(PathBuf),
    #[error("{} is in use; stop the node that runs there", .0.display())]
    InUse(PathBuf),
    #[error("cannot use {}: {error}", .dir.display())]
    Folder { dir: PathBuf, error: io::Error },
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl Lake {
    /// Opens the lake in `dir`, or makes one. It keeps `keeper`'s share of the records.
    pub fn open(
        dir: &Path,
        network: &Network,
        keeper: Option<PublicKey>,
    ) -> Result<Self, OpenError> {
        let trouble = |error| OpenError::Folder { dir: dir.into(), error };
        fs::create_dir_all(dir).map_err(trouble)?;
        if fs::read_dir(dir).map_err(trouble)?.next().is_none() {
            mark_format(dir, network).map_err(trouble)?;
        }
        Self::attach(dir, network, keeper, true)
    }

    /// Opens the lake in `dir` as it is now, changing nothing.
    pub fn inspect(
        dir: &Path,
        network: &Network,
        keeper: Option<PublicKey>,
    ) -> Result<Self, OpenError> {
        Self::attach(dir, network, keeper, false)
    }

    /// Replaces a corrupt lake with one that has only the records and pending entries that can
    /// still be read. The chain comes back from the peers, and the vote record counts as lost.
    pub fn salvage(dir: &Path, network: &Network) -> Result<(), OpenError> {
        check_format(dir, network)?;
        let trouble = |error| OpenError::Folder { dir: dir.into(), error };
        let fresh_dir = Self::discard_draft(dir).map_err(trouble)?;
        let fresh = Self::open(&fresh_dir, network, None)?;
        let damaged =
            Db::open(dir, false).or_else(|_| Db::patch_up(dir).and_then(|()| Db::open(dir, false)));
        if let Ok(damaged) = damaged {
            for (key, bundle) in damaged.scan(BUNDLES, None).map_while(Result::ok) {
                fresh.db.batch().put(BUNDLES, &key, &bundle).write()?;
            }
            for (row, group) in damaged.scan(PENDING, None).map_while(Result::ok) {
                fresh.db.batch().put(PENDING, &row, &group).write()?;
            }
        }
        fresh.db.sync()?;
        drop(fresh);
        fs::remove_dir_all(dir).and_then(|()| fs::rename(&fresh_dir, dir)).map_err(trouble)
    }

    /// Removes what an interrupted salvage or restore left, and gives its path. It has a fixed
    /// name, so that no erased byte outlives a crash in a folder that nobody looks at.
    pub(crate) fn discard_draft(dir: &Path) -> io::Result<PathBuf> {
        let leftover = dir.with_added_extension("draft");
        match fs::remove_dir_all(&leftover) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
            _ => Ok(leftover),
        }
    }

    fn attach(
        dir: &Path,
        network: &Network,
        keeper: Option<PublicKey>,
        writable: bool,
    ) -> Result<Self, OpenError> {
        check_format(dir, network)?;
        let db = Db::open(dir, writable).map_err(|error| match error {
            StoreError::Io(why) if why.contains("LOCK") => OpenError::InUse(dir.into()),
            error => error.into(),
        })?;
        if writable && keeper.is_some() {
            Self::discard_draft(dir)
                .map_err(|error| OpenError::Folder { dir: dir.into(), error })?;
        }
        let turn = Arc::new(Backlog::load(&db, network)?.into());
        Ok(Self { db: db.into(), recent: Arc::default(), network: network.clone(), keeper, turn })
    }
}

fn format_line(network: &Network) -> String {
    format!("{FORMAT_VERSION} tapestry-lake {}\n", network.id())
}

/// Written beside the folder and moved in, so that a crash leaves all of it or none.
pub(crate) fn mark_format(dir: &Path, network: &Network) -> io::Result<()> {
    let draft = dir.with_added_extension(FORMAT_FILE);
    fs::write(&draft, format_line(network))?;
    fs::File::open(&draft)?.sync_all()?;
    fs::rename(&draft, dir.join(FORMAT_FILE))
}

pub(crate) fn check_format(dir: &Path, network: &Network) -> Result<(), OpenError> {
    let line = fs::read_to_string(dir.join(FORMAT_FILE)).unwrap_or_default();
    let version = line.split_once(" tapestry-lake").and_then(|(version, _)| version.parse().ok());
    match version {
        None => Err(OpenError::Foreign(dir.into())),
        Some(FORMAT_VERSION) if line == format_line(network) => Ok(()),
        Some(FORMAT_VERSION) => Err(OpenError::OtherNetwork(dir.into())),
        Some(found) => Err(OpenError::Newer { dir: dir.into(), found }),
    }
}
