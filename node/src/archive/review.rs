//! Makes the store hold exactly what the chain says that it should of one subject.

use tapestry_lake::{Bundles, Lake, Pack, Review};
use tapestry_ledger::{PublicKey, StoreError};
use tracing::{info, warn};

use super::{Result, leaves};
use crate::node::Node;

const ROWS_AT_ONCE: usize = 4096;

/// On `Ok` the store lists no version of any pack of the subject's with an erased record in it.
///
/// A pack that the store lacks is waited for, unless another has replaced it or we are `resigned`.
pub(super) async fn run(node: &Node, review: Review, is_resigned: bool) -> Result<()> {
    let subject = review.subject;
    let listed = node.archivist.call(move |archive| archive.packs_of(subject)).await?;
    let noted = node.disk(move |lake| lake.packs_of(subject)).await?;
    let mut doubtful: Vec<_> = noted.iter().map(|(pack, _)| *pack).chain(listed.clone()).collect();
    doubtful.sort_unstable();
    doubtful.dedup();
    doubtful.retain(|pack| {
        noted.binary_search(&(*pack, true)).is_err() || listed.binary_search(pack).is_err()
    });

    let (mut lost, mut found) = (Vec::new(), Vec::new());
    for pack in doubtful {
        leaves::thaw(node, pack.span()).await?;
        match node.archivist.call(move |archive| archive.read_pack(&pack)).await {
            Err(error) if error.is_loss() => lost.push((pack, error)),
            read => take(node, pack, read?).await.map(|_| found.push(pack))?,
        }
    }
    // Last, since the others may have brought back what these should have held.
    let mut outcome = Ok(());
    for (pack, _) in lost.clone() {
        node.disk(move |lake| lake.doubt(&pack)).await?;
    }
    for (pack, error) in lost {
        // As when the lake is a backup from before an erasure.
        let is_replaced =
            found.iter().any(|other| other.first < pack.end && pack.first < other.end);
        match node.disk(move |lake| lake.write_off(&pack)).await? {
            true => destroy(node, pack).await?,
            false if listed.binary_search(&pack).is_err() && (is_resigned || is_replaced) => {
                warn!("{error}; those of its records that no lake has count as lost");
                node.disk(move |lake| lake.forget_pack(&pack)).await?;
            }
            false => outcome = Err(error),
        }
    }
    outcome?;
    Ok(node.disk(move |lake| lake.end_review(review)).await?)
}

/// Gives the lake a pack that the store has just given back. False if it was not wanted as it is.
pub(super) async fn take(node: &Node, pack: Pack, bundles: Bundles) -> Result<bool> {
    let is_kept = node.disk(move |lake| lake.take_pack(&pack, bundles)).await?;
    if !is_kept {
        destroy(node, pack).await?;
    }
    Ok(is_kept)
}

async fn destroy(node: &Node, pack: Pack) -> Result<()> {
    node.archivist.call(move |archive| archive.destroy_pack(&pack)).await?;
    info!(subject = %pack.subject, "purged a pack from the object store");
    Ok(())
}

/// Asks for a review of each subject in `shard` with a pack that only the store or the lake lists.
pub(super) fn compare(lake: &Lake, shard: u8, listed: &[Pack]) -> Result<(), StoreError> {
    let mut unknown = vec![true; listed.len()];
    let mut lowest = [0; 32];
    lowest[0] = shard;
    let mut from = (PublicKey(lowest), 0);
    loop {
        let mut noted = lake.packs(from, ROWS_AT_ONCE)?;
        noted.retain(|pack| pack.subject.0[0] == shard);
        for pack in &noted {
            match listed.binary_search(pack) {
                Ok(place) => unknown[place] = false,
                Err(_) => _ = lake.ask_review(pack.subject)?,
            }
        }
        match noted.last().filter(|_| noted.len() == ROWS_AT_ONCE) {
            Some(last) => from = (last.subject, last.end),
            None => break,
        }
    }
    let mut unknown = listed.iter().zip(unknown).filter(|(_, is_unknown)| *is_unknown);
    unknown.try_for_each(|(pack, _)| lake.ask_review(pack.subject).map(drop))
}
