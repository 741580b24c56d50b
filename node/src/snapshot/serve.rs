//! Answers a node that is starting from a snapshot. All of it is on the chain for anybody to read.

use tapestry_lake::{EVERY_SEGMENT, Lake, SegmentId};
use tapestry_ledger::{MAX_BLOCK_BYTES, Time};

use super::{Answer, Question, digest};
use crate::{
    archive::{self, read},
    node::Node,
};

/// About 2 MiB, unless some are erasures of very many runs.
const LEAVES_PER_PAGE: usize = 25_000;
const PAST_BLOCKS: u64 = 2048;

/// Nothing if our chain has not come that far, or that part cannot be read now.
pub(crate) async fn answer(node: &Node, question: Question) -> Option<Answer> {
    let _turn = node.snapshots.turns.acquire().await.ok()?;
    let head = node.head();
    let placements = async |height, from| {
        let page = node.disk(move |lake| lake.placement_page(height, from));
        if height <= head.block.height { page.await.ok() } else { None }
    };
    Some(match question {
        Question::Summit => Answer::Summit(node.disk(Lake::summit).await.ok()??.into()),
        Question::Head(height) => {
            let heads = node.snapshots.heads.lock();
            Answer::Digest(digest(node, &**heads.iter().find(|head| head.block.height == height)?))
        }
        Question::Placements(height, from) => Answer::Placements(placements(height, from).await?),
        Question::PlacementsDigest(height, from) => {
            Answer::Digest(digest(node, &placements(height, from).await?))
        }
        Question::Leaves(time, from) if time <= head.time => leaves(node, time, from).await?,
        Question::Past(first) if (1..=head.block.height).contains(&first) => {
            let heights = first..=head.block.height.min(first + PAST_BLOCKS - 1);
            Answer::Past(read::blocks(node, heights, MAX_BLOCK_BYTES / 2).await.ok()?)
        }
        Question::Leaves(..) | Question::Past(_) => return None,
    })
}

async fn leaves(node: &Node, time: Time, from: SegmentId) -> Option<Answer> {
    let segments =
        archive::leaves::segments(node, from..EVERY_SEGMENT.end, LEAVES_PER_PAGE).await.ok()?;
    node.disk(move |lake| lake.leaf_page(time, from, segments)).await.ok().map(Answer::Leaves)
}
