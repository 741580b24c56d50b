//! Gives a lake that was wiped or salvaged its blocks from its own archive. That spares the peers,
//! and is a lone member's only source. The replica checks them as it would a peer's.

use std::sync::Arc;

use tapestry_archive::{SHELF_BLOCKS, VOLUME_BLOCKS};
use tapestry_lake::Volume;
use tapestry_ledger::Message;

use super::{Duty, Result, Rounds};
use crate::node::{Node, Stopping};

/// Few enough that the replica goes on answering meanwhile, if they are full.
const BLOCKS_AT_ONCE: usize = 16;

/// The shelves that were listed last, and their volumes.
type Listing = Option<([u64; 2], Vec<Volume>)>;

/// A restored lake is left to its peers. They may all have gone back, and its archive has not.
pub(crate) async fn run(node: Arc<Node>, is_restored: bool) -> Result<(), Stopping> {
    let mut rounds = Rounds::of(Duty::Refill);
    let mut listing = None;
    crate::snapshot::give_way(&node).await;
    while node.archivist.is_named && !is_restored && node.health.lock().behind.is_some() {
        rounds.note(step(&node, &mut listing).await)?;
        rounds.rest(&node).await;
    }
    node.health.lock().archive.troubles[Duty::Refill as usize] = None;
    Ok(())
}

async fn step(node: &Node, listing: &mut Listing) -> Result<bool> {
    let next = tip(node).await? + 1;
    // A lone member that once went back to a backup has two chains there, and only one is its own.
    let former = node.disk(move |lake| lake.former_volume_at(next)).await?;
    let volume = match former {
        Some(volume) => volume,
        None => match find(node, listing, next).await? {
            Some(volume) => volume,
            None => return Ok(false),
        },
    };
    let blocks = node.archivist.call(move |archive| archive.read_volume(&volume)).await?;
    for blocks in blocks[(next - volume.first) as usize..].chunks(BLOCKS_AT_ONCE) {
        let (me, page) = (node.me, Message::Blocks { blocks: blocks.into(), more: false });
        node.consensus.with(move |replica, now| replica.handle(me, page, now)).await?;
    }
    Ok(tip(node).await? >= next)
}

async fn find(node: &Node, listing: &mut Listing, height: u64) -> Result<Option<Volume>> {
    let shelves = [height.saturating_sub(VOLUME_BLOCKS), height].map(|it| it / SHELF_BLOCKS);
    let volumes = match listing.take().filter(|(listed, _)| *listed == shelves) {
        Some((_, volumes)) => volumes,
        None => {
            let list = node.archivist.call(move |archive| {
                (shelves[0]..=shelves[1]).map(|shelf| archive.volumes(shelf)).collect()
            });
            let lists: Vec<Vec<Volume>> = list.await?;
            lists.concat()
        }
    };
    let covering = volumes.iter().filter(|it| (it.first..=it.last).contains(&height));
    let found = covering.max_by_key(|it| it.last).copied();
    *listing = found.map(|_| (shelves, volumes));
    Ok(found)
}

async fn tip(node: &Node) -> Result<u64, Stopping> {
    node.consensus.with(|replica, _| Ok(replica.chain().tip().block.height)).await
}
