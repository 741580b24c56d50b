//! Takes a snapshot from one member, with enough others vouching for what no header does.

use std::{collections::BTreeSet, sync::Arc, time::Duration};

use futures::{StreamExt, stream::FuturesUnordered};
use tapestry_lake::{Adoption, EVERY_SEGMENT};
use tapestry_ledger::{Hash, Head, PublicKey, Summit, codec};
use tokio::time::{Instant, sleep, timeout};
use tracing::{info, warn};

use super::{Answer, PATIENCE, Policy, Question, Stage, ask, digest};
use crate::node::{Node, Stopping};

/// A chain with fewer records and blocks than these is replayed within seconds.
const LONG_RECORDS: u64 = 250_000;
const LONG_BLOCKS: u64 = 25_000;
/// How long the members get to connect, and to reach the summit.
const VOUCH_WAIT: Duration = Duration::from_secs(10);
/// Each attempt has another source, if there is one. Then the chain is replayed.
const ATTEMPTS: usize = 4;
/// The least that a source must average, after a first page's [`PATIENCE`].
const MIN_BYTES_PER_SECOND: f64 = 32_000.0;
const PAUSE: Duration = Duration::from_millis(20);

/// Why an attempt came to nothing.
enum Failure {
    Stopping,
    /// The chain is short, or its members are too old to offer a snapshot.
    Needless,
    Failed(String),
}

/// Stops the node once it has a whole draft. If it can have none, it lets the node ask for blocks.
pub(crate) async fn adopt(node: Arc<Node>) -> Result<(), Stopping> {
    let mut tried = BTreeSet::new();
    for _ in 0..ATTEMPTS {
        let Some(source) = next_source(&node, &tried).await else { break };
        tried.insert(source);
        match attempt(&node, source).await {
            Ok(adoption) => {
                *node.snapshots.adopted.lock() = Some(adoption);
                node.stop.cancel();
                return Ok(());
            }
            Err(Failure::Stopping) => return Err(Stopping),
            Err(Failure::Needless) => break,
            Err(Failure::Failed(why)) => {
                warn!(member = node.name(source), %why, "gave up a snapshot")
            }
        }
    }
    if node.snapshots.stage.lock().take().is_some() {
        // The next start tries again.
        _ = node.disk(|lake| Ok(Adoption::abandon(lake))).await?;
    }
    Ok(())
}

/// Waits for a peer, unless the lake is no longer empty.
async fn next_source(node: &Node, tried: &BTreeSet<PublicKey>) -> Option<PublicKey> {
    while node.snapshots.stage().is_some() && node.head().block.height == 0 {
        let has_spoken = |peer: &PublicKey| node.peers.height_of(*peer) > Some(0);
        let peers = node.peers.connected().into_iter().filter(has_spoken);
        if let Some(peer) =
            peers.max_by_key(|peer| (!tried.contains(peer), node.peers.height_of(*peer)))
        {
            return Some(peer);
        }
        sleep(PAUSE).await;
    }
    None
}

async fn attempt(node: &Node, source: PublicKey) -> Result<Adoption, Failure> {
    let summit = match (ask(node, source, Question::Summit).await, node.snapshots.stage()) {
        (Some(Answer::Summit(summit)), _) if is_worth_it(node, &summit.head) => *summit,
        // Another member has shown that the chain is long.
        (_, Some(Stage::Fetching(_))) => return Err("it offers none".into()),
        _ => return Err(Failure::Needless),
    };
    let network = node.network.clone();
    let summit: Summit = work(move || summit.check(&network).map(|()| summit)).await?;
    let head = summit.head.clone();
    *node.snapshots.stage.lock() = Some(Stage::Fetching(0.0));
    let witnesses = find_witnesses(node, source, &head).await?;
    info!(
        member = node.name(source),
        height = head.block.height,
        records = head.records,
        "taking a snapshot"
    );

    let lake = node.lake.clone();
    let adoption = work(move || Adoption::begin(&lake, summit)).await?;
    let adoption = take_placements(node, source, &witnesses, head.block.height, adoption).await?;
    let adoption = take_leaves(node, source, &head, adoption).await?;
    info!(height = head.block.height, "the snapshot is whole, and matches its final header");
    Ok(adoption)
}

fn is_worth_it(node: &Node, head: &Head) -> bool {
    node.snapshots.policy == Policy::Always
        || head.records >= LONG_RECORDS
        || head.block.height >= LONG_BLOCKS
}

/// Members other than `source` that have the same head: so many that, with it, one is honest.
async fn find_witnesses(
    node: &Node,
    source: PublicKey,
    head: &Head,
) -> Result<Vec<PublicKey>, Failure> {
    let needed = head.roster.tolerated() + usize::from(!head.roster.is_member(source));
    let (question, ours) = (Question::Head(head.block.height), digest(node, head));
    let agrees = async |member| {
        while !vouches(node, member, question, ours).await {
            sleep(PAUSE * 5).await;
        }
        member
    };
    let others = head.roster.members.iter().map(|member| member.key);
    let others: FuturesUnordered<_> =
        others.filter(|key| ![source, node.me].contains(key)).map(agrees).collect();
    let found = timeout(VOUCH_WAIT, others.take(needed).collect::<Vec<_>>()).await;
    found.ok().filter(|found| found.len() == needed).ok_or("too few members vouch for it".into())
}

async fn vouches(node: &Node, member: PublicKey, question: Question, ours: Hash) -> bool {
    matches!(ask(node, member, question).await, Some(Answer::Digest(theirs)) if theirs == ours)
}

async fn take_placements(
    node: &Node,
    source: PublicKey,
    witnesses: &[PublicKey],
    height: u64,
    mut adoption: Adoption,
) -> Result<Adoption, Failure> {
    let mut next = Some(Hash::default());
    while let Some(from) = next {
        let check =
            |member: &PublicKey| ask(node, *member, Question::PlacementsDigest(height, from));
        let digests: Vec<_> = witnesses.iter().map(check).collect();
        let Some(Answer::Placements(page)) =
            ask(node, source, Question::Placements(height, from)).await
        else {
            return Err("it stopped sending".into());
        };
        let ours = digest(node, &page);
        for theirs in digests {
            if !matches!(theirs.await, Some(Answer::Digest(theirs)) if theirs == ours) {
                return Err("another member does not vouch for its entries".into());
            }
        }
        next = page.next;
        adoption = work(move || adoption.add_placements(&page).map(|()| adoption)).await?;
    }
    Ok(adoption)
}

async fn take_leaves(
    node: &Node,
    source: PublicKey,
    head: &Head,
    mut adoption: Adoption,
) -> Result<Adoption, Failure> {
    let request = |from| tokio::spawn(ask(node, source, Question::Leaves(head.time, from)));
    let (mut asked, mut allowed) = (Some(request(EVERY_SEGMENT.start)), Instant::now() + PATIENCE);
    while let Some(answer) = asked {
        let Ok(Some(Answer::Leaves(page))) = answer.await else {
            return Err("it stopped sending".into());
        };
        allowed += Duration::from_secs_f64(codec::length(&page) as f64 / MIN_BYTES_PER_SECOND);
        if Instant::now() > allowed {
            return Err("it is too slow".into());
        }
        // The next is on its way while this one is checked.
        asked = page.next.map(request);
        adoption = work(move || {
            adoption.add_leaves(page)??;
            Ok::<_, Box<dyn std::error::Error>>(adoption)
        })
        .await?;
        *node.snapshots.stage.lock() = Some(Stage::Fetching(adoption.progress()));
    }
    Ok(adoption)
}

/// Runs `work` off the async threads. A draft that fails is no reason to stop the node.
async fn work<T: Send + 'static, E: ToString>(
    work: impl FnOnce() -> Result<T, E> + Send + 'static,
) -> Result<T, Failure> {
    let done = tokio::task::spawn_blocking(|| work().map_err(|why| why.to_string())).await;
    match done {
        Ok(done) => done.map_err(Failure::Failed),
        Err(error) if error.is_cancelled() => Err(Failure::Stopping),
        Err(error) => Err(Failure::Failed(error.to_string())),
    }
}

impl From<&str> for Failure {
    fn from(why: &str) -> Self {
        Self::Failed(why.into())
    }
}
