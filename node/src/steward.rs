//! Keeps the lake holding what it should, and nothing else.

use std::{
    collections::{BTreeMap, HashSet},
    sync::Arc,
    time::Duration,
};

use futures::future::join_all;
use tapestry_lake::{Bookmark, Lake, Segment, SegmentId};
use tapestry_ledger::{PublicKey, Roster, StoreError};
use tokio::time::{Instant, sleep, timeout};
use tracing::{debug, info, warn};

use crate::{
    archive::{Setback, leaves},
    gather::{Search, gather},
    node::{Node, Stopping},
    p2p::{Request, Response},
};

/// The pause between rounds of chores, and of purges.
const ROUND: Duration = Duration::from_secs(1);
const MAX_REST: Duration = Duration::from_secs(10);
const CHORES_AT_ONCE: usize = 1024;
/// Chores handled at once end with the one that takes them past this: at worst 16 MiB of records.
const CHORE_LEAVES_AT_ONCE: usize = 7000;
/// The commits that one question to a lake may name. It checks every record of each.
pub(crate) const RELEASES_AT_ONCE: usize = 64;
const SCRUB_EVERY: Duration = Duration::from_secs(24 * 60 * 60);
const SCRUB_LEAVES_AT_ONCE: usize = 2000;
const VERIFY_BYTES_AT_ONCE: usize = 1024 * 1024;
/// Checks rest this many times as long as they work, which leaves them a fifth of one core.
const REST_FACTOR: u32 = 4;
const MAX_PURGE_REST: Duration = Duration::from_secs(30);

/// The next few segments that need attention.
#[derive(Default)]
struct Chores {
    warm: Vec<(SegmentId, Segment)>,
    /// Their leaves are in the object store.
    cold: Vec<SegmentId>,
    last: Option<SegmentId>,
}

/// Fetches the records that we should hold, and forgets those that their own lakes now have.
pub(crate) async fn repair(node: Arc<Node>) {
    while let Ok(wasted) = do_chores(&node).await {
        // While a lake is down, the same chores come round again and must not fill our time.
        sleep(wasted.clamp(ROUND, MAX_REST)).await;
    }
}

/// Checks every record against the chain: at start, daily, and when the members change.
pub(crate) async fn scrub(node: Arc<Node>) -> Result<(), Stopping> {
    let mut settled = node.settled.subscribe();
    loop {
        // Salvaged records are checked once their blocks are back. Other blocks bring their chores.
        while is_salvaged_in_part(&node) || node.lake.has_departed() {
            sleep(ROUND / 10).await;
        }
        let roster = node.head().roster.clone();
        let mut from = Some((PublicKey([0; 32]), 0));
        while let Some(start) = from.filter(|_| node.head().roster.epoch == roster.epoch) {
            let (roster, began) = (roster.clone(), Instant::now());
            from = node.disk(move |lake| lake.scrub(&roster, start, SCRUB_LEAVES_AT_ONCE)).await?;
            sleep(began.elapsed() * REST_FACTOR).await;
        }
        if from.is_none() {
            debug!("checked every record");
            node.health.lock().scrubbed = Some(roster.epoch);
        }
        let change = settled.wait_for(|head| head.roster.epoch != roster.epoch);
        if timeout(SCRUB_EVERY, change).await.is_ok() {
            node.health.lock().moved = Some(Instant::now().into());
        }
    }
}

/// Reads the chain and its state, at start and daily. Most of it is otherwise never read, and
/// would rot unseen until no member had a sound copy.
pub(crate) async fn verify(node: Arc<Node>) -> Result<(), Stopping> {
    loop {
        let mut from = Some(Bookmark::default());
        while let Some(start) = from {
            let began = Instant::now();
            from = node.disk(move |lake| lake.verify_tables(&start, VERIFY_BYTES_AT_ONCE)).await?;
            sleep(began.elapsed() * REST_FACTOR).await;
        }
        sleep(SCRUB_EVERY).await;
    }
}

/// Removes erased records from every file, and tries again until they are seen to be gone.
pub(crate) async fn purge(node: Arc<Node>) -> Result<(), Stopping> {
    let mut rest = ROUND;
    loop {
        let purge = node.disk(|lake| Ok((lake.purges_due()?, lake.purge()?)));
        let (due, purged) = purge.await?;
        let left = due.saturating_sub(purged);
        if purged > 0 {
            info!(subjects = purged, "purged erased records from disk");
        }
        if left > 0 {
            warn!(subjects = left, "erased records are still on disk");
        }
        node.health.lock().unpurged = left;
        rest = if left > 0 { (rest * 2).min(MAX_PURGE_REST) } else { ROUND };
        sleep(rest).await;
    }
}

fn is_salvaged_in_part(node: &Node) -> bool {
    let health = node.health.lock();
    health.must_search && health.is_incomplete()
}

/// Goes through the chores once, and gives the time spent on those that are still not done.
async fn do_chores(node: &Node) -> Result<Duration, Stopping> {
    let (mut from, mut wasted) = (None, Duration::ZERO);
    let mut lost = 0;
    // What is on this disk need not be fetched, and a node that has left has its own way to empty.
    if node.health.lock().must_search || node.lake.has_departed() {
        return Ok(wasted);
    }
    loop {
        let (began, roster) = (Instant::now(), node.head().roster.clone());
        let Chores { warm, cold, last } = node.disk(move |lake| next_chores(lake, from)).await?;
        let Some((subject, first)) = last else {
            let mut health = node.health.lock();
            health.lost_records = if health.expects_records() { 0 } else { lost };
            return Ok(wasted);
        };
        from = Some((subject, first + 1));
        let count = (warm.len() + cold.len()).max(1);
        let (ours, theirs): (Vec<_>, Vec<_>) = warm
            .into_iter()
            .partition(|((subject, _), _)| node.lake.is_assigned(&roster, *subject));
        let mut done = if ours.is_empty() { 0 } else { fetch(node, &ours, &mut lost).await? };
        done += thaw(node, &cold).await?;
        for segments in theirs.chunks(RELEASES_AT_ONCE) {
            done += release(node, &roster, segments.to_vec()).await?;
        }
        wasted += began.elapsed().mul_f64((count - done) as f64 / count as f64);
    }
}

fn next_chores(lake: &Lake, from: Option<SegmentId>) -> Result<Chores, StoreError> {
    let (mut chores, mut leaves) = (Chores::default(), 0);
    for id in lake.chores(from, CHORES_AT_ONCE)? {
        chores.last = Some(id);
        let Some(segment) = lake.segment(id)? else {
            chores.cold.extend(lake.stub_at(id)?.map(|_| id));
            continue;
        };
        leaves += segment.leaves.len();
        chores.warm.push((id, segment));
        if leaves >= CHORE_LEAVES_AT_ONCE {
            break;
        }
    }
    Ok(chores)
}

/// Readies cold segments for the next round, and gives how many it could.
async fn thaw(node: &Node, cold: &[SegmentId]) -> Result<usize, Stopping> {
    for (done, id) in cold.iter().enumerate() {
        match leaves::thaw(node, leaves::only(*id)).await {
            Ok(()) => {}
            Err(Setback::Store(_) | Setback::Unfilled) => return Ok(done),
            Err(Setback::Stopping) => return Err(Stopping),
        }
    }
    Ok(cold.len())
}

/// Gives the number of segments that are now whole, and adds to the count of `lost` records.
async fn fetch(
    node: &Node,
    segments: &[(SegmentId, Segment)],
    lost: &mut usize,
) -> Result<usize, Stopping> {
    let searches = gather(node, segments).await?;
    *lost += searches.iter().map(Search::lost).sum::<usize>();
    let complete: Vec<_> =
        searches.iter().filter(|search| search.is_complete()).map(|search| search.id).collect();
    let found = searches
        .into_iter()
        .map(|search| (search.id, search.found.into_values().collect()))
        .collect();
    debug!(commits = complete.len(), "fetched records");
    node.disk(move |lake| lake.restore(found, &complete).map(|()| complete.len())).await
}

/// The lakes fetch for themselves, so all that is left to us is to ask whether they have.
/// Gives the number of segments forgotten.
async fn release(
    node: &Node,
    roster: &Roster,
    mut segments: Vec<(SegmentId, Segment)>,
) -> Result<usize, Stopping> {
    let mut questions: BTreeMap<PublicKey, Vec<_>> = BTreeMap::new();
    for ((subject, _), segment) in &segments {
        for lake in
            roster.lakes(&node.network, *subject).into_iter().take(roster.replicas(&node.network))
        {
            questions.entry(lake).or_default().push(segment.entry);
        }
    }
    let lacking = join_all(questions.into_iter().map(|(lake, mut entries)| async move {
        if let Some(Response::Held(held)) =
            node.peers.ask(lake, &Request::Holds(entries.clone())).await
        {
            let mut held = held.into_iter();
            entries.retain(|_| held.next() != Some(true));
        }
        entries
    }));
    let lacking: HashSet<_> = lacking.await.into_iter().flatten().collect();
    segments.retain(|(_, segment)| !lacking.contains(&segment.entry));
    node.disk(move |lake| lake.release(&segments).map(|()| segments.len())).await
}
