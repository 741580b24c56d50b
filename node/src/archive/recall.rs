//! Asking the other members for history that our store cannot give, and answering them.
//!
//! Nothing is taken on a peer's word. Leaves must match their stub's hash, and blocks must lead up
//! to one that we have.

use std::time::Duration;

use borsh::{BorshDeserialize, BorshSerialize};
use tapestry_archive::{Archive, MAX_OBJECT_BYTES};
use tapestry_lake::{CHUNK_LEAVES, Chunk, Lake, SegmentId, Stub, Volume};
use tapestry_ledger::{CertifiedBlock, Checkpoint, PublicKey, Store, codec};
use tokio::time::timeout;

use super::{
    leaves::{self, Sources},
    read,
};
use crate::{
    node::{Node, Stopping},
    p2p::{Request, Response},
};

/// How long one peer gets for a chunk, unless its link has proved slow.
const CHUNK_PATIENCE: Duration = Duration::from_secs(3);
const VOLUME_PATIENCE: Duration = Duration::from_secs(5 * 60);
/// An answer ends with the block that takes it past this.
const PAGE_BYTES: usize = 1024 * 1024;

#[derive(BorshSerialize, BorshDeserialize)]
pub(crate) enum Recall {
    /// The chunk from this segment up to this place.
    Leaves { start: SegmentId, end: u64 },
    /// The final blocks at these heights.
    Blocks { first: u64, last: u64 },
}

#[derive(BorshSerialize, BorshDeserialize)]
pub(crate) enum Recalled {
    Leaves(Chunk),
    /// The first of them, as many as fit.
    Blocks(Vec<CertifiedBlock>),
}

pub(crate) async fn answer(node: &Node, recall: Recall) -> Option<Response> {
    let recalled = match recall {
        Recall::Leaves { start, end } => {
            let span = start..(start.0, end);
            let segments = leaves::segments_from(node, Sources::Store, span, CHUNK_LEAVES).await;
            Recalled::Leaves(Chunk::new(start, segments.ok()?.into_iter().map(|(_, it)| it)))
        }
        Recall::Blocks { first, last } => {
            // To read one that we never had would count as damage to the lake.
            let has_first = node.disk(move |lake| {
                Ok(lake.final_block(first)?.is_some() || lake.volume_at(first)?.is_some())
            });
            if first > last || !has_first.await.ok()? {
                return None;
            }
            Recalled::Blocks(read::blocks(node, first..=last, PAGE_BYTES).await.ok()?)
        }
    };
    Some(Response::Recalled(recalled))
}

/// A stub's chunk, from the first peer that gives the right one.
pub(super) async fn chunk(node: &Node, stub: &Stub) -> Option<Chunk> {
    for peer in node.peers.connected() {
        let asked = ask(node, peer, Recall::Leaves { start: stub.start, end: stub.end });
        let patience = CHUNK_PATIENCE.max(node.peers.patience(peer));
        if let Ok(Some(Recalled::Leaves(chunk))) = timeout(patience, asked).await
            && Archive::is_chunk_at(&chunk, &stub.extent)
        {
            return Some(chunk);
        }
    }
    None
}

/// A volume's blocks, of which `last` is the last. Their certificates may differ from ours.
pub(super) async fn blocks(
    node: &Node,
    volume: Volume,
    last: Checkpoint,
) -> Result<Option<Vec<CertifiedBlock>>, Stopping> {
    let mut uncertified = None;
    for peer in node.peers.connected() {
        let Ok(Some(offered)) = timeout(VOLUME_PATIENCE, pages(node, peer, volume)).await else {
            continue;
        };
        match node.disk(move |lake: &Lake| lake.check_past(offered, last)).await? {
            Some(sound) if sound.iter().any(|it| it.certificate.is_some()) => {
                return Ok(Some(sound));
            }
            // A volume from an outage has none, but this peer may have left them out.
            sound => uncertified = uncertified.or(sound),
        }
    }
    Ok(uncertified)
}

async fn pages(node: &Node, peer: PublicKey, volume: Volume) -> Option<Vec<CertifiedBlock>> {
    // With room for the object's first line.
    let (mut blocks, mut bytes) = (Vec::new(), 64);
    while let first = volume.first + blocks.len() as u64
        && first <= volume.last
    {
        let wanted = Recall::Blocks { first, last: volume.last };
        let Recalled::Blocks(page) = ask(node, peer, wanted).await? else { return None };
        bytes += codec::length(&page) as u64;
        if !(1..=volume.last - first + 1).contains(&(page.len() as u64)) || bytes > MAX_OBJECT_BYTES
        {
            return None;
        }
        blocks.extend(page);
    }
    Some(blocks)
}

pub(crate) async fn ask(node: &Node, peer: PublicKey, recall: Recall) -> Option<Recalled> {
    match node.peers.ask(peer, &Request::Recall(recall)).await? {
        Response::Recalled(recalled) => Some(recalled),
        _ => None,
    }
}
