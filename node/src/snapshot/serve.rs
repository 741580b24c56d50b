//! Answers a node that is starting from a snapshot. All of it is on the chain for anybody to read.

use tapestry_lake::{EVERY_SEGMENT, Lake, SegmentId};
use tapestry_ledger::Time;

use super::{Answer, Question, digest};
use crate::{archive, node::Node};

/// About 2 MiB, unless some are erasures of very many runs.
const LEAVES_PER_PAGE: usize = 25_000;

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
        Question::Leaves(..) => return None,
    })
}

async fn leaves(node: &Node, time: Time, from: SegmentId) -> Option<Answer> {
    let segments =
        archive::leaves::segments(node, from..EVERY_SEGMENT.end, LEAVES_PER_PAGE).await.ok()?;
    node.disk(move |lake| lake.leaf_page(time, from, segments)).await.ok().map(Answer::Leaves)
}
