//! Moving final history to an object store, and reading it back.
//!
//! `blocks`, `records` and `sheaves` upload, read back, and only then let the lake delete. `review`
//! carries erasures to the store, `read` and `leaves` serve what has left, and `refill` gives a lake
//! its blocks again. Where the store fails, `recall` asks the peers, and `mend` stores their blocks.
//! Calls to the store run on threads of their own that hold no part of the lake, so neither a
//! commit nor a shutdown ever waits for one.

pub(crate) mod blocks;
pub(crate) mod leaves;
mod mend;
pub(crate) mod read;
pub(crate) mod recall;
pub(crate) mod records;
pub(crate) mod refill;
mod review;
mod room;
mod sheaves;

use std::{io, path::Path, thread, time::Duration};

use tapestry_archive::{Archive, Error, Settings, Store};
use tapestry_lake::Lake;
use tapestry_ledger::{Network, PublicKey};
use tokio::{
    sync::oneshot,
    time::{Instant, sleep},
};
use tracing::{info, warn};

use crate::{
    Folder,
    node::{Node, Stopping},
};

const ROUND: Duration = Duration::from_secs(1);
const MAX_REST: Duration = Duration::from_secs(30);
/// How often the store's listing is compared with the lake's.
const SURVEY_EVERY: Duration = Duration::from_secs(24 * 60 * 60);

/// The node's way to its archive.
pub(crate) struct Archivist {
    archive: Archive,
    settings: Settings,
    /// Whether the operator has named a store. Only then does history leave the lake.
    pub(crate) is_named: bool,
    reading: read::Reading,
}

/// What the archive's tasks have found, for [`crate::health`].
#[derive(Clone, Default)]
pub(crate) struct Standing {
    /// Why the last round of each [`Duty`] failed.
    troubles: [Option<Error>; 3],
    /// Whether the store may hold packs that the lake does not know of.
    pub(crate) is_unsurveyed: bool,
    /// The share for which every pack that is not ours has been called back.
    placed: Option<Share>,
    /// The height up to which blocks have left the disk, and given their room back.
    blocks_moved: u64,
    /// The same for their records and leaves.
    contents_moved: u64,
}

/// What decides whose records we keep: the epoch, and whether we have been voted out.
type Share = (u64, bool);

#[derive(Clone, Copy)]
enum Duty {
    Blocks,
    Records,
    Refill,
}

/// Why work with the archive was not done.
pub(crate) enum Setback {
    Stopping,
    Store(Error),
    /// The lake began with a snapshot, and does not have those blocks yet.
    Unfilled,
}

type Result<T, E = Setback> = std::result::Result<T, E>;

/// Gathers the outcomes of a task's steps, and decides how long it rests.
struct Rounds {
    duty: Duty,
    began: Instant,
    rest: Duration,
    has_progressed: bool,
    trouble: Option<Error>,
}

impl Archivist {
    pub(crate) fn open(
        folder: &Folder,
        settings: &Settings,
        network: &Network,
        me: PublicKey,
        lake: &Lake,
    ) -> Result<Self, crate::Error> {
        let refuse = |problem| crate::Error::Setup { path: folder.config_path(), problem };
        let named = settings.store(folder.path()).map_err(refuse)?;
        if named.is_none() && lake.needs_archive()? {
            return Err(refuse(
                "part of this lake's history is in an object store; name it again in [archive]"
                    .into(),
            ));
        }
        Ok(Self {
            is_named: named.is_some(),
            archive: Archive::new(named.unwrap_or(default_store(folder.path())), network.id(), me),
            settings: settings.clone(),
            reading: read::Reading::default(),
        })
    }

    /// Calls the store. A caller that gives up leaves the call to end by itself.
    async fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Archive) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let (archive, (answer, answered)) = (self.archive.clone(), oneshot::channel());
        let thread = thread::Builder::new().name("archive".into());
        thread.spawn(move || _ = answer.send(work(&archive))).map_err(unavailable)?;
        answered.await.map_err(unavailable)?
    }
}

/// Inside the lake's folder, since that is where an operator has mounted the large disk.
pub(crate) fn default_store(folder: &Path) -> Store {
    Store::folder(Folder::new(folder).lake_path().join(Lake::ARCHIVE))
}

/// Whether every pack that is not ours to keep has been called back, for others to take.
pub(crate) fn is_placed(node: &Node, standing: &Standing) -> bool {
    !node.archivist.is_named || standing.placed == Some(share(node))
}

/// Whether a node that has been voted out has no record left in its archive.
pub(crate) async fn is_emptied(node: &Node) -> Result<bool, Stopping> {
    let standing = node.health.lock().archive.clone();
    let is_idle = |lake: &Lake| {
        Ok(lake.reviews(None, 1)?.is_empty() && lake.packs((PublicKey([0; 32]), 0), 1)?.is_empty())
    };
    let has_looked = !standing.is_unsurveyed && is_placed(node, &standing);
    Ok(!node.archivist.is_named || (has_looked && node.disk(is_idle).await?))
}

impl Standing {
    pub(crate) fn at_start(archivist: &Archivist) -> Self {
        Self { is_unsurveyed: archivist.is_named, ..Self::default() }
    }

    /// The height up to which all that can leave the disk has been seen to, since the start.
    pub(crate) fn moved_height(&self) -> u64 {
        self.blocks_moved.min(self.contents_moved)
    }

    pub(crate) fn is_failing(&self) -> bool {
        self.troubles.iter().any(Option::is_some)
    }

    /// Anybody may read these, so the store's own words and names are left to the log.
    pub(crate) fn problems(&self) -> Vec<String> {
        let in_words = |trouble: &Error| match trouble {
            Error::Unavailable(_) => {
                "the object store is failing, so history stays on this disk, what is there cannot \
                 be read, and erasures wait to reach it; the log has its answer"
            }
            Error::Undeleted(_) => {
                "the object store keeps records that it was told to delete; lift its object lock \
                 or retention. The log names the object"
            }
            Error::Unreadable(..) => {
                "the object store has an object that this version cannot read; the log names it"
            }
            _ => {
                "the object store has lost or changed an object; the log names it, and the \
                 node tries again until it is put back or made good"
            }
        };
        let mut problems: Vec<_> = self.troubles.iter().flatten().map(in_words).collect();
        problems.dedup();
        problems.into_iter().map(String::from).collect()
    }
}

impl Rounds {
    fn of(duty: Duty) -> Self {
        Self { duty, began: Instant::now(), rest: ROUND, has_progressed: false, trouble: None }
    }

    /// Takes whether a step did any work. One that fails does not keep the next from its turn.
    fn note(&mut self, step: Result<bool>) -> Result<(), Stopping> {
        match step {
            Ok(has_progressed) => self.has_progressed |= has_progressed,
            Err(Setback::Store(error)) => _ = self.trouble.get_or_insert(error),
            Err(Setback::Unfilled) => {}
            Err(Setback::Stopping) => return Err(Stopping),
        }
        Ok(())
    }

    async fn rest(&mut self, node: &Node) {
        let trouble = self.trouble.take();
        let slot = self.duty as usize;
        let before =
            std::mem::replace(&mut node.health.lock().archive.troubles[slot], trouble.clone());
        match (&before, &trouble) {
            (_, Some(error)) if before.is_none() || !self.has_progressed => warn!("{error}"),
            (Some(_), None) => info!("the object store is in order again"),
            _ => {}
        }
        // With much to do it rests as long as it works, which leaves commits the processor.
        let has_progressed = std::mem::take(&mut self.has_progressed);
        let rest = match (has_progressed, &trouble) {
            (true, None) => self.began.elapsed().min(ROUND),
            (true, Some(_)) => ROUND,
            (false, _) => self.rest,
        };
        sleep(rest).await;
        let is_stuck = trouble.is_some() && !has_progressed;
        self.rest = if is_stuck { (self.rest * 2).min(MAX_REST) } else { ROUND };
        self.began = Instant::now();
    }
}

impl From<Stopping> for Setback {
    fn from(Stopping: Stopping) -> Self {
        Self::Stopping
    }
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        Self::Store(error)
    }
}

impl From<Setback> for tonic::Status {
    fn from(setback: Setback) -> Self {
        match setback {
            Setback::Stopping => Stopping.into(),
            Setback::Unfilled => {
                Self::unavailable("this node is still fetching those blocks; ask another")
            }
            Setback::Store(_) => {
                Self::unavailable("this node cannot read that from its object store; ask another")
            }
        }
    }
}

fn share(node: &Node) -> Share {
    (node.head().roster.epoch, node.lake.has_departed())
}

fn unavailable(why: impl ToString) -> Error {
    Error::Unavailable(why.to_string())
}

/// For choosing what to check, so that a store cannot tell what will be.
fn random() -> Result<[u8; 32], Error> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).map_err(unavailable)?;
    Ok(bytes)
}

fn make_folder(path: &Path) -> Result<(), Error> {
    match std::fs::create_dir(path) {
        Err(error) if error.kind() != io::ErrorKind::AlreadyExists => Err(unavailable(error)),
        _ => Ok(()),
    }
}
