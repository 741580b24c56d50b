//! All that a member still hears from a key that was voted out.
//!
//! The key may have been stolen. It gets a proof that any client could get and, once its grace is
//! over, can add only records that the chain already names.

use std::{sync::Arc, time::Duration};

use borsh::{BorshDeserialize, BorshSerialize};
use tapestry_lake::Lake;
use tapestry_ledger::{Finality, Hash, PublicKey, Record, StoreError, Time, codec};

use super::{Request, Response, answer};
use crate::{archive::leaves, node::Node, status};

/// The commits that one message may name. Every record of each is checked.
pub(crate) const COMMITS_AT_ONCE: usize = 64;
/// For this long after its removal it may also pass on the entries that it had accepted.
const GRACE: Duration = Duration::from_secs(10 * 60);

#[derive(BorshSerialize, BorshDeserialize)]
pub(crate) enum Farewell {
    /// Have I been voted out?
    Standing,
    /// Keep these records of these commits. With no records, it only asks what you hold.
    Take(Vec<(Hash, Vec<Record>)>),
}

#[derive(BorshSerialize, BorshDeserialize)]
pub(crate) enum Answer {
    /// The last final block, whose members do not include you.
    Removed { finality: Box<Finality>, handovers: Vec<Finality> },
    /// For each commit, now that the records are on disk.
    Custody(Vec<Custody>),
}

#[derive(Clone, Copy, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) enum Custody {
    /// It is final, and we have all of its records.
    Held,
    /// It is final, and we lack some.
    Lacking,
    /// It is not final yet.
    Pending,
    Unknown,
}

/// Answers `peer`, which was a member until about `left`.
pub(super) async fn request(
    node: &Arc<Node>,
    peer: PublicKey,
    left: Time,
    bytes: Arc<Vec<u8>>,
) -> Response {
    let answer = match codec::decode(&bytes) {
        Ok(Request::Keep(_) | Request::Offer(_)) if node.now().since(left) < GRACE => {
            return answer::request(node, peer, bytes).await;
        }
        Ok(Request::Farewell(Farewell::Standing)) => standing(node, peer).await,
        Ok(Request::Farewell(Farewell::Take(commits))) => take(node, commits).await,
        _ => None,
    };
    answer.map_or(Response::Refused, Response::Farewell)
}

async fn standing(node: &Node, peer: PublicKey) -> Option<Answer> {
    let proof = node.disk(move |lake| lake.prove_history(peer, Time(0))).await.ok()??;
    Some(Answer::Removed { finality: proof.finality.into(), handovers: proof.handovers })
}

async fn take(node: &Node, commits: Vec<(Hash, Vec<Record>)>) -> Option<Answer> {
    // A node that is behind would call final commits unknown, and they would be dropped.
    let is_current = node.check_may_disclose().is_ok() && !status::is_stalled(node, &node.head());
    if commits.len() > COMMITS_AT_ONCE || !is_current {
        return None;
    }
    node.health.lock().moved = Some(std::time::Instant::now());
    // Asked in the order in which an entry moves, so that one on the move is not missed.
    let are_open: Vec<_> = commits.iter().map(|(id, _)| node.intake.is_open(*id)).collect();
    let ids: Vec<_> = commits.iter().map(|(id, _)| *id).collect();
    let are_mined = node.consensus.with(move |replica, _| {
        Ok(ids.iter().map(|id| replica.chain().inclusion(*id).is_some()).collect::<Vec<_>>())
    });
    let are_mined = are_mined.await.ok()?;
    for (entry, _) in commits.iter().filter(|(_, records)| !records.is_empty()) {
        if let Some(id) = node.peek(|lake| lake.placement(*entry)).ok()?.and_then(|it| it.segment) {
            leaves::thaw(node, leaves::only(id)).await.ok()?;
        }
    }
    let finals = node.disk(move |lake| keep(lake, commits)).await.ok()??;
    let custody = finals.into_iter().zip(are_open).zip(are_mined).map(|((held, open), mined)| {
        held.unwrap_or(if open || mined { Custody::Pending } else { Custody::Unknown })
    });
    Some(Answer::Custody(custody.collect()))
}

/// Gives what we hold of each commit that is final, unless some records could not be taken.
fn keep(
    lake: &Lake,
    commits: Vec<(Hash, Vec<Record>)>,
) -> Result<Option<Vec<Option<Custody>>>, StoreError> {
    let mut finals = Vec::new();
    let mut gifts = Vec::new();
    for (id, records) in commits {
        let placement = lake.placement(id)?;
        finals.push(placement.map(|_| id));
        let segment = placement.and_then(|placement| placement.segment);
        gifts.extend(segment.filter(|_| !records.is_empty()).map(|segment| (segment, records)));
    }
    // It syncs, so whatever we then say that we hold is on disk.
    if !lake.receive(gifts)? {
        return Ok(None);
    }
    let custody = |id| Ok(if lake.holds_all(id)? { Custody::Held } else { Custody::Lacking });
    finals.into_iter().map(|id| id.map(custody).transpose()).collect::<Result<_, _>>().map(Some)
}
