//! Coming back from a lake that is damaged or gone, and refusing to where that would lose in silence.

use std::{sync::Arc, time::Duration};

use tapestry_lake::{Lake, Salvage};
use tapestry_ledger::{Checkpoint, Hash, Head, MAX_BLOCK_BYTES, Message, Network, StoreError};
use tokio::time::sleep;
use tracing::info;

use crate::{
    Config, Error, Folder,
    node::{Node, Stopping},
    progress::Progress,
};

/// Small enough that the replica goes on answering meanwhile.
const REPLAY_BYTES: usize = MAX_BLOCK_BYTES / 4;
const PAUSE: Duration = Duration::from_millis(100);
const ROUND: Duration = Duration::from_secs(1);

/// How far the chain is known to have come. Refuses a missing lake that no peer can replace.
pub(crate) fn earlier_progress(
    folder: &Folder,
    network: &Network,
    config: &Config,
) -> Result<Progress, Error> {
    let start = Progress::of(&Head::genesis(network));
    let noted = Progress::load(folder)?;
    if !Lake::is_absent(&folder.lake_path()) || !folder.has_run() {
        return Ok(noted.unwrap_or(start));
    }
    match noted.unwrap_or(start) {
        progress @ Progress { members: 2.., .. } => Ok(progress),
        // A lone founder that is given peers says that others have joined since.
        mut progress if noted.is_none() && !config.peers.is_empty() => {
            (progress.epoch, progress.members) = (1, 2);
            progress.save(folder).map(|()| progress)
        }
        _ => Err(alone(folder, "the lake is missing. Mount it, or")),
    }
}

/// The height that the chain must reach before the node may take part, if it is not there.
pub(crate) fn shortfall(
    folder: &Folder,
    lake: &Lake,
    earlier: &mut Progress,
) -> Result<Option<u64>, Error> {
    let head = lake.head()?;
    let floor = lake.floor()?;
    if floor < earlier.final_height && !earlier.is_reached_by(&head) && earlier.members == 1 {
        let (has, had) = (head.block.height, earlier.final_height);
        let what =
            format!("the lake ends at block {has}, and block {had} was final. Put it back, or");
        return Err(alone(folder, &what));
    }
    earlier.final_height = earlier.final_height.max(floor);
    Ok((!earlier.is_reached_by(&head)).then_some(earlier.final_height))
}

/// Replaces a corrupt lake, unless that would lose what no peer can give back. Then it gives the
/// reason, and leaves the lake as it is.
pub(crate) fn salvage(folder: &Folder, accepts_loss: bool) -> Result<Result<(), String>, Error> {
    let network = folder.network()?;
    let salvage = Salvage::prepare(&folder.lake_path(), &network)?;
    let noted = Progress::load(folder)?;
    let members = noted.map(|noted| noted.members).max(salvage.members());
    if members.unwrap_or(network.genesis().members.len()) == 1 {
        let restore = "Stop the node, move the lake away, and run `tapestry node restore`";
        if salvage.lacks_blocks() {
            return Ok(Err(format!(
                "final blocks cannot be read, and there is no peer. {restore}"
            )));
        }
        if salvage.lacks_latest_writes() && !accepts_loss {
            return Ok(Err(format!(
                "its last writes are lost, and there is no peer. {restore}; or go on without them \
                 by `tapestry node salvage --accept-loss`, though some may have been final"
            )));
        }
    }
    salvage.install()?;
    if accepts_loss {
        let lake = Lake::open(&folder.lake_path(), &network, None)?;
        let reached = lake.give_up_lost_blocks()?;
        let mut progress = noted.unwrap_or(Progress::of(&Head::genesis(&network)));
        (progress.final_height, progress.epoch) = (reached.min(progress.final_height), 0);
        progress.save(folder)?;
    }
    Ok(Ok(()))
}

/// Gives the replica the salvaged blocks that follow its tip. False if none are left at all.
async fn replay(node: &Node, after: &mut Checkpoint) -> Result<bool, Stopping> {
    loop {
        let (from, me) = (*after, node.me);
        let blocks = node.disk(move |lake| lake.salvaged_blocks(from, REPLAY_BYTES)).await?;
        let count = blocks.len();
        let run = node.consensus.with(move |replica, now| {
            let mut taken = Vec::new();
            for block in blocks {
                let at = block.block.header.checkpoint(replica.chain().network());
                if at.height > replica.chain().tip().block.height + 1 {
                    break;
                }
                replica.handle(me, Message::Blocks { blocks: vec![block], more: false }, now)?;
                taken.push(at);
            }
            // One that it did not take, as when the clock is behind, may be the only copy.
            taken.retain(|at| at.height <= replica.chain().tip().block.height);
            Ok(taken)
        });
        let taken = run.await?;
        *after = taken.last().copied().unwrap_or(from);
        let is_blocked = taken.len() < count;
        // The replica has put them with its own.
        node.disk(move |lake| lake.forget_salvaged(&taken)).await?;
        if is_blocked || count == 0 {
            return Ok(is_blocked);
        }
    }
}

/// Runs the salvaged blocks before anything is asked of a peer, then those beyond each gap.
pub(crate) async fn rebuild(
    node: Arc<Node>,
    connect: impl Future<Output = ()>,
) -> Result<(), Stopping> {
    let mut after = Checkpoint { height: 0, id: Hash::default() };
    let mut are_left = replay(&node, &mut after).await?;
    node.health.lock().is_replaying = false;
    let beyond_gaps = async {
        while are_left {
            sleep(ROUND).await;
            are_left = replay(&node, &mut after).await?;
        }
        Ok(())
    };
    tokio::join!(beyond_gaps, connect).0
}

/// Searches the damaged files for records, and deletes them once the lake lacks nothing.
pub(crate) async fn clear_up(node: Arc<Node>) -> Result<(), Stopping> {
    if node.lake.damaged_files().is_none() {
        return Ok(());
    }
    let is_scrubbed = || node.health.lock().scrubbed == Some(node.head().roster.epoch);
    until(is_scrubbed).await;
    let mut found = node.disk(Lake::search_damaged_files).await?;
    node.health.lock().must_search = false;
    // Commits that were on their way at the time of the damage are final only now.
    let settled_by = node.now().plus(node.network.interval() * 4);
    until(|| node.head().time >= settled_by).await;
    found += node.disk(Lake::search_damaged_files).await?;
    info!(records = found, "searched the damaged files");
    while !is_scrubbed() || node.disk(lacks_records).await? {
        sleep(ROUND).await;
    }
    node.disk(Lake::discard_damaged_files).await?;
    info!("the lake is whole again, and its damaged files are deleted");
    Ok(())
}

fn lacks_records(lake: &Lake) -> Result<bool, StoreError> {
    let roster = lake.head()?.roster;
    let mut from = None;
    loop {
        let chores = lake.chores(from, 1024)?;
        let Some(&(subject, first)) = chores.last() else { return Ok(false) };
        if chores.iter().any(|(subject, _)| lake.is_assigned(&roster, *subject)) {
            return Ok(true);
        }
        from = Some((subject, first + 1));
    }
}

async fn until(holds: impl Fn() -> bool) {
    while !holds() {
        sleep(PAUSE).await;
    }
}

fn alone(folder: &Folder, what: &str) -> Error {
    let problem = format!(
        "{what} run `tapestry node restore` with a backup. This key has run before and has no peer \
         to fetch the chain from, so to go on would start a second chain under the same id"
    );
    Error::Setup { path: folder.lake_path(), problem }
}
