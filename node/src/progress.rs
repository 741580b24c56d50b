//! How far the chain has come, noted outside the lake.
//!
//! A lake that is missing or old looks like a young network. Members that went on from it would
//! finalise a second chain under the same id, and nobody would be told.

use std::{fs, io, sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};
use tapestry_files::Readers;
use tapestry_ledger::Head;
use tokio::time::{Instant, sleep, timeout};
use tracing::warn;

use crate::{
    Error, Folder,
    node::{Node, Stopping},
};

const FILE: &str = "progress.json";
const VERSION: u32 = 1;
/// Each note costs two syncs. A change of members is noted at once.
const NOTE_EVERY: Duration = Duration::from_secs(10);
/// How many block intervals every member gets to show a restored node a longer chain.
const RESTORE_PATIENCE: u32 = 24;

/// Never ahead of what the lake had on disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Progress {
    version: u32,
    pub(crate) final_height: u64,
    pub(crate) epoch: u64,
    pub(crate) members: usize,
    /// The operator has since put a backup in the lake's place.
    pub(crate) restored: bool,
}

impl Progress {
    pub(crate) fn of(head: &Head) -> Self {
        Self {
            version: VERSION,
            final_height: head.block.height,
            epoch: head.roster.epoch,
            members: head.roster.members.len(),
            restored: false,
        }
    }

    /// A folder of the first release has none.
    pub(crate) fn load(folder: &Folder) -> Result<Option<Self>, Error> {
        let path = folder.path().join(FILE);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            read => read.map_err(|error| Error::File { path: path.clone(), error })?,
        };
        let fields: serde_json::Value = serde_json::from_slice(&bytes).unwrap_or_default();
        let problem = match (fields["version"].as_u64(), Self::deserialize(&fields)) {
            (Some(version), _) if version > VERSION.into() => {
                "its version is unknown; upgrade Tapestry"
            }
            (_, Ok(progress)) => return Ok(Some(progress)),
            (_, Err(_)) => {
                "it is damaged; see that the lake is this node's latest, and delete this file"
            }
        };
        Err(Error::Setup { path, problem: problem.into() })
    }

    pub(crate) fn save(&self, folder: &Folder) -> Result<(), Error> {
        let path = folder.path().join(FILE);
        let text = serde_json::to_string(self).map_err(io::Error::from)? + "\n";
        tapestry_files::write(&path, Readers::Usual, text.as_bytes())
            .map_err(|error| Error::File { path, error })
    }

    /// Whether the chain that ends in `head` goes at least as far.
    pub(crate) fn is_reached_by(&self, head: &Head) -> bool {
        head.block.height >= self.final_height && head.roster.epoch >= self.epoch
    }
}

/// Waits until the chain is back where it was, and then keeps the note up to date.
pub(crate) async fn keep(node: Arc<Node>, earlier: Progress) -> Result<(), Stopping> {
    if node.health.lock().behind.is_some() {
        regain(&node, earlier).await?;
        node.health.lock().behind = None;
    }
    let mut settled = node.settled.subscribe();
    let mut noted = earlier.final_height;
    loop {
        // Not before, or a crash while catching up would lower the note.
        let is_further = |head: &Arc<Head>| earlier.restored || head.block.height > noted;
        settled.wait_for(is_further).await.map(drop).map_err(|_| Stopping)?;
        let progress = Progress::of(&node.head());
        let folder = node.folder.clone();
        let saved = node.disk(move |lake| lake.sync().map(|()| progress.save(&folder))).await?;
        saved.map_err(|error| node.fail(error))?;
        let is_first = noted == 0 || progress.final_height == 0;
        noted = progress.final_height;
        let is_news = |head: &Arc<Head>| {
            head.roster.epoch != progress.epoch || (is_first && head.block.height > noted)
        };
        drop(timeout(NOTE_EVERY, settled.wait_for(is_news)).await);
    }
}

async fn regain(node: &Node, earlier: Progress) -> Result<(), Stopping> {
    let mut alone_since = Instant::now();
    loop {
        let tip = node.consensus.with(|replica, _| Ok(replica.chain().tip().clone())).await?;
        if earlier.is_reached_by(&tip) {
            return Ok(());
        }
        // Restoring is the operator's leave to go back, but only if no member has anything better.
        let has_no_more = |key| {
            key == node.me || node.peers.height_of(key).is_some_and(|it| it <= tip.block.height)
        };
        if !tip.roster.voters().all(|member| has_no_more(member.key))
            || tip.roster.epoch < earlier.epoch
        {
            alone_since = Instant::now();
        }
        if earlier.restored && alone_since.elapsed() >= node.network.interval() * RESTORE_PATIENCE {
            let (from, to) = (tip.block.height + 1, earlier.final_height);
            warn!(from, to, "no member has these final blocks any more; going on from the backup");
            return Ok(());
        }
        sleep(node.network.interval().min(Duration::from_secs(1)) / 4).await;
    }
}
