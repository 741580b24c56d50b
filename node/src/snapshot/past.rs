//! Fetches the blocks before a snapshot, from the first on, so that the archive can take them as
//! they come.

use std::{sync::Arc, time::Duration};

use tapestry_lake::Lake;
use tapestry_ledger::{CertifiedBlock, Gap, PublicKey, codec};
use tokio::time::{Instant, sleep, timeout};
use tracing::{info, warn};

use super::PATIENCE;
use crate::{
    archive::recall::{self, Recall, Recalled},
    node::{Node, Stopping},
};

/// More than the blocks between two certificates can take, even in an outage.
const MAX_UNCERTIFIED_BYTES: usize = 192 * 1024 * 1024;
const ROUND: Duration = Duration::from_secs(1);

pub(crate) async fn fill(node: Arc<Node>) -> Result<(), Stopping> {
    let mut turn = 0;
    while let Some(gap) = node.disk(Lake::gap).await? {
        let (began, mut peers) = (Instant::now(), node.peers.connected());
        peers.sort_unstable();
        turn += 1;
        let is_narrower = match peers.get(turn % peers.len().max(1)) {
            Some(peer) => narrow(&node, *peer, gap).await?,
            None => false,
        };
        if node.peek(Lake::gap)?.is_none() {
            info!("has every block from before its snapshot");
        }
        // It rests as long as it works, which leaves commits the processor.
        sleep(if is_narrower { began.elapsed().min(ROUND) } else { ROUND }).await;
    }
    Ok(())
}

async fn narrow(node: &Node, peer: PublicKey, gap: Gap) -> Result<bool, Stopping> {
    let Some(blocks) = fetch(node, peer, gap).await else { return Ok(false) };
    let filled = node.disk(move |lake| lake.fill(&blocks)).await?;
    if let Err(why) = &filled {
        warn!(member = node.name(peer), %why, "refused past blocks");
    }
    Ok(filled.is_ok())
}

/// The gap's first blocks by `peer`'s word, up to one that should prove them final.
async fn fetch(node: &Node, peer: PublicKey, gap: Gap) -> Option<Vec<CertifiedBlock>> {
    let (first, last) = gap.heights().into_inner();
    let (mut blocks, mut bytes) = (Vec::new(), 0);
    while bytes < MAX_UNCERTIFIED_BYTES {
        let next = first + blocks.len() as u64;
        let asked =
            timeout(PATIENCE, recall::ask(node, peer, Recall::Blocks { first: next, last }));
        let Recalled::Blocks(mut page) = asked.await.ok()?? else { return None };
        page.truncate(usize::try_from(last.checked_sub(next)? + 1).unwrap_or(usize::MAX));
        if let Some(end) = page.iter().rposition(|block| gap.can_end_with(block)) {
            blocks.extend(page.drain(..=end));
            return Some(blocks);
        }
        // Each page counts as a full one, so that a peer cannot keep us with small ones.
        bytes += codec::length(&page).max(1024 * 1024);
        blocks.append(&mut page);
    }
    None
}
