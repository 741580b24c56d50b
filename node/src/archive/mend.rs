//! Replaces volumes that the store has lost, and that have left the lake, with the peers' blocks.

use tapestry_archive::Error;
use tapestry_lake::Volume;
use tapestry_ledger::Checkpoint;
use tracing::warn;

use super::{Result, Setback, read, recall};
use crate::node::Node;

/// Gives the `loss` back if no peer can make it good.
pub(super) async fn volume(node: &Node, volume: Volume, loss: Error) -> Result<()> {
    if node.peers.connected().is_empty() {
        return Err(loss.into());
    }
    // A block vouches for the one before, so the newest is mended first.
    let (lost, mut last) = up_to_a_sound_block(node, volume).await?;
    for old in lost.into_iter().rev() {
        let blocks = recall::blocks(node, old, last).await?.ok_or_else(|| loss.clone())?;
        last = blocks.first().map_or(last, |first| first.block.header.body.parent());
        let replace = node.archivist.call(move |archive| {
            let new = archive.write_volume(&blocks)?;
            // An auditor of the store would find what is left of it, and call it a fault.
            if new != old {
                archive.destroy_volume(&old)?;
            }
            Ok(new)
        });
        let new = replace.await?;
        node.disk(move |lake| lake.note_volume(&new)).await?;
        warn!(old.first, old.last, "the object store had lost blocks; stored them again");
    }
    Ok(())
}

/// `first` and the lost volumes that follow it, and the last of their blocks.
async fn up_to_a_sound_block(node: &Node, first: Volume) -> Result<(Vec<Volume>, Checkpoint)> {
    let (mut lost, mut next) = (vec![first], first.last + 1);
    loop {
        let error = match read::blocks(node, next..=next, 1).await {
            Ok(blocks) => return Ok((lost, blocks[0].block.header.body.parent())),
            Err(Setback::Store(error)) if error.is_loss() => error,
            Err(setback) => return Err(setback),
        };
        let volume = node.disk(move |lake| lake.volume_at(next)).await?.ok_or(error)?;
        lost.push(volume);
        next = volume.last + 1;
    }
}
