//! Opening a lake's folder.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

use rustix::{fs::FlockOperation, io::Errno};
use tapestry_files::Readers;
use tapestry_ledger::{Network, PublicKey, StoreError};

use crate::{
    Lake,
    backlog::Backlog,
    db::Db,
    migrate,
    schema::{DEPARTURE, FORMAT_VERSION, HEAD},
    swap,
};

/// Read before RocksDB is, which would change a folder merely by opening it.
pub(crate) const FORMAT_FILE: &str = "FORMAT";

/// Why a lake did not open.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
#[non_exhaustive]
pub enum OpenError {
    #[error("{} holds no Tapestry lake; name a node's folder, or move these files away", .0.display())]
    Foreign(PathBuf),
    #[error("{} is in format {found}, and this Tapestry reads {FORMAT_VERSION}; upgrade it", .dir.display())]
    Newer { dir: PathBuf, found: u32 },
    #[error("a newer Tapestry has written to {} ({what}); upgrade this one", .dir.display())]
    NewerData { dir: PathBuf, what: String },
    #[error("{} belongs to another network; use its own genesis, or an empty folder", .0.display())]
    OtherNetwork(PathBuf),
    #[error("{} is in use; stop the node that runs there", .0.display())]
    InUse(PathBuf),
    #[error("cannot use {}: {error}", .dir.display())]
    Folder { dir: PathBuf, error: io::Error },
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl OpenError {
    pub(crate) fn folder(dir: &Path) -> impl Fn(io::Error) -> Self + Copy {
        move |error| Self::Folder { dir: dir.into(), error }
    }
}

impl Lake {
    /// The name of a folder inside the lake's that it leaves alone, for the node's default archive.
    pub const ARCHIVE: &str = "archive";

    /// Opens the lake in `dir`, or makes one, and brings it to the present format. It keeps
    /// `keeper`'s share of the records.
    pub fn open(
        dir: &Path,
        network: &Network,
        keeper: Option<PublicKey>,
    ) -> Result<Self, OpenError> {
        let trouble = OpenError::folder(dir);
        fs::create_dir_all(dir).map_err(trouble)?;
        if Self::is_absent(dir) {
            mark_format(dir, network).map_err(trouble)?;
        }
        if swap::is_under_way(dir) {
            let _lock = lock(dir)?;
            swap::resume(dir).map_err(trouble)?;
        }
        let format = check_format(dir, network)?;
        let db = Db::open(dir).map_err(|error| explain(dir, error))?;
        swap::discard_drafts(dir).map_err(trouble)?;
        if format < FORMAT_VERSION {
            // First, so that an older Tapestry never opens a lake that is half migrated.
            mark_format(dir, network).map_err(trouble)?;
        }
        migrate::run(&db).map_err(|error| too_new(&db).unwrap_or(error))?;
        Self::attach(db, network, keeper)
    }

    /// Opens the lake in `dir` as it is now, changing nothing.
    pub fn inspect(
        dir: &Path,
        network: &Network,
        keeper: Option<PublicKey>,
    ) -> Result<Self, OpenError> {
        check_format(dir, network)?;
        let db = Db::open_read_only(dir).map_err(|error| explain(dir, error))?;
        Self::attach(db, network, keeper)
    }

    /// Whether [`Lake::open`] would make a new lake in `dir`: it is not there, or it is as empty
    /// as a volume that did not mount.
    pub fn is_absent(dir: &Path) -> bool {
        let is_litter = |entry: fs::DirEntry| {
            let name = entry.file_name().to_string_lossy().into_owned();
            name.starts_with('.') || ["lost+found", swap::DRAFT, Self::ARCHIVE].contains(&&*name)
        };
        match fs::read_dir(dir) {
            Ok(mut entries) => entries.all(|entry| entry.is_ok_and(is_litter)),
            Err(error) => error.kind() == io::ErrorKind::NotFound,
        }
    }

    fn attach(db: Db, network: &Network, keeper: Option<PublicKey>) -> Result<Self, OpenError> {
        // The head too, so that a later version's is refused here, and in the right words.
        let backlog = db.get(HEAD, &()).and_then(|_| Backlog::load(&db, network));
        let backlog = backlog.map_err(|error| too_new(&db).unwrap_or(error.into()))?;
        Ok(Self {
            departed: Arc::new(db.has(DEPARTURE, &())?.into()),
            db: db.into(),
            recent: Arc::default(),
            network: network.clone(),
            keeper,
            turn: Arc::new(backlog.into()),
        })
    }
}

pub(crate) fn too_new(db: &Db) -> Option<OpenError> {
    let what = format!("a row is {}", db.unknown_row()?);
    Some(OpenError::NewerData { dir: db.dir().into(), what })
}

/// Keeps other processes' RocksDB out of `dir` until the file is closed.
pub(crate) fn lock(dir: &Path) -> Result<File, OpenError> {
    let file = File::options().create(true).append(true).open(dir.join(swap::LOCK_FILE));
    let file = file.map_err(OpenError::folder(dir))?;
    match rustix::fs::fcntl_lock(&file, FlockOperation::NonBlockingLockExclusive) {
        Ok(()) => Ok(file),
        Err(Errno::AGAIN | Errno::ACCESS) => Err(OpenError::InUse(dir.into())),
        Err(error) => Err(OpenError::Folder { dir: dir.into(), error: error.into() }),
    }
}

fn explain(dir: &Path, error: StoreError) -> OpenError {
    match error {
        StoreError::Io(why) if why.contains("LOCK") => OpenError::InUse(dir.into()),
        StoreError::Io(_) if Db::has_unknown_family(dir) => {
            OpenError::NewerData { dir: dir.into(), what: "it has tables of a new kind".into() }
        }
        error => error.into(),
    }
}

fn format_line(version: u32, network: &Network) -> String {
    format!("{version} tapestry-lake {}\n", network.id())
}

pub(crate) fn mark_format(dir: &Path, network: &Network) -> io::Result<()> {
    let line = format_line(FORMAT_VERSION, network);
    tapestry_files::write(&dir.join(FORMAT_FILE), Readers::Usual, line.as_bytes())
}

/// The format of the lake in `dir`, if this version can open it.
pub(crate) fn check_format(dir: &Path, network: &Network) -> Result<u32, OpenError> {
    let line = match fs::read(dir.join(FORMAT_FILE)) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => {
            return Err(OpenError::Folder { dir: dir.into(), error });
        }
        read => String::from_utf8_lossy(&read.unwrap_or_default()).into_owned(),
    };
    let version = line.split_once(" tapestry-lake").and_then(|(version, _)| version.parse().ok());
    match version {
        None | Some(0) => Err(OpenError::Foreign(dir.into())),
        Some(found) if found > FORMAT_VERSION => Err(OpenError::Newer { dir: dir.into(), found }),
        Some(found) if line == format_line(found, network) => Ok(found),
        Some(_) => Err(OpenError::OtherNetwork(dir.into())),
    }
}
