//! Copies accepted entries to their lakes, and only then offers them for mining. A record that the
//! chain named and no lake held would leave a hole in its subject's history for ever.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use futures::{StreamExt, stream::FuturesUnordered};
use tapestry_lake::Parcel;
use tapestry_ledger::{Action, PublicKey, Submission, Verified};
use tokio::{
    sync::{Semaphore, mpsc},
    time::{Instant, MissedTickBehavior, interval, timeout, timeout_at},
};

use crate::{
    intake::{Outgoing, weight},
    node::{Node, Stopping},
    p2p::{Request, Response},
};

/// A batch ends with the parcel that takes it past this.
const BATCH_BYTES: u32 = 2 * 1024 * 1024;
/// Few, so that under load batches grow rather than multiply.
const BATCHES_IN_FLIGHT: usize = 4;
/// Each batch costs every member messages and an fsync, so only full ones go more often than this.
const BATCHES_PER_INTERVAL: u32 = 6;
const MAX_PAUSE: Duration = Duration::from_millis(500);
/// How long lakes get before the next in order is asked to stand in.
const STAND_IN_AFTER: Duration = Duration::from_secs(1);
const RETRY: Duration = Duration::from_millis(500);

/// `fresh` is bounded by the intake.
pub(crate) async fn run(node: Arc<Node>, mut fresh: mpsc::UnboundedReceiver<Outgoing>) {
    let slots = Arc::new(Semaphore::new(BATCHES_IN_FLIGHT));
    let pause = (node.network.interval() / BATCHES_PER_INTERVAL).min(MAX_PAUSE);
    let first_pushes = async {
        let mut due = Instant::now();
        while let (Ok(slot), Some(first)) =
            (slots.clone().acquire_owned().await, fresh.recv().await)
        {
            let (batch, memory): (_, Vec<_>) =
                fill(first, &mut fresh, due).await.into_iter().unzip();
            due = Instant::now() + pause;
            let node = node.clone();
            tokio::spawn(async move {
                let ready = replicate(&node, batch).await;
                drop((memory, slot));
                offer(&node, ready).await
            });
        }
    };
    tokio::select! {
        () = first_pushes => {}
        _ = push_again(&node) => {}
    }
}

/// Pushes on whatever is still open after a restart, a failure, or too long.
async fn push_again(node: &Arc<Node>) -> Result<(), Stopping> {
    let mut ticks = interval(RETRY);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        ticks.tick().await;
        let mut due = node.intake.take_due();
        while !due.is_empty() {
            let origin = node.me;
            let batch;
            (batch, due) = node
                .disk(move |lake| {
                    let (mut batch, mut bytes) = (Vec::new(), 0);
                    while let Some(entry) = due.pop_if(|_| bytes < BATCH_BYTES) {
                        if let Some(Submission { records, .. }) = lake.submission(entry.id())? {
                            bytes += weight(&entry, &records);
                            batch.push(Parcel { entry, records: records.into(), origin });
                        }
                    }
                    Ok((batch, due))
                })
                .await?;
            offer(node, replicate(node, batch).await).await?;
        }
    }
}

/// Adds to a batch until it is full, or is `due`.
async fn fill(
    first: Outgoing,
    fresh: &mut mpsc::UnboundedReceiver<Outgoing>,
    due: Instant,
) -> Vec<Outgoing> {
    let mut bytes = first.1.num_permits();
    let mut batch = vec![first];
    while bytes < BATCH_BYTES as usize
        && let Ok(Some(next)) = timeout_at(due, fresh.recv()).await
    {
        bytes += next.1.num_permits();
        batch.push(next);
    }
    batch
}

/// Gives the entries whose records are now safe. The others come round again.
async fn replicate(node: &Arc<Node>, batch: Vec<Parcel>) -> Vec<Verified<Action>> {
    let mut ready = Vec::new();
    for (is_safe, Parcel { entry, .. }) in consign(node, &batch).await.into_iter().zip(batch) {
        match is_safe {
            true => ready.push(entry),
            false => node.intake.retry(entry.id(), RETRY),
        }
    }
    ready
}

async fn offer(node: &Node, ready: Vec<Verified<Action>>) -> Result<(), Stopping> {
    if ready.is_empty() {
        return Ok(());
    }
    node.peers.offer(ready.iter().map(|entry| entry.shared()).collect());
    let me = node.me;
    let left_out = node.consensus.with(move |replica, _| {
        let mut left_out = Vec::new();
        for entry in ready {
            let id = entry.id();
            left_out.extend(replica.offer(me, entry)?.err().map(|_| id));
        }
        Ok(left_out)
    });
    left_out.await?.into_iter().for_each(|id| node.intake.retry(id, node.network.interval() * 4));
    Ok(())
}

/// For each parcel, whether a majority of its lakes, or of their stand-ins, have it on disk.
async fn consign(node: &Arc<Node>, batch: &[Parcel]) -> Vec<bool> {
    let roster = node.head().roster.clone();
    let replicas = roster.replicas(&node.network);
    let is_up = |lake: &PublicKey| *lake == node.me || node.peers.is_connected(*lake);
    let candidates = |parcel: &Parcel| {
        roster.lakes(&node.network, parcel.entry.signer).into_iter().filter(is_up)
    };
    let mut unasked: Vec<_> = batch.iter().map(candidates).collect();
    let mut lacking = vec![replicas / 2 + 1; batch.len()];
    let mut answers = FuturesUnordered::new();

    let mut lakes_to_ask = replicas;
    while lacking.iter().any(|lacking| *lacking > 0) {
        let mut loads: BTreeMap<PublicKey, Vec<usize>> = BTreeMap::new();
        for index in (0..batch.len()).filter(|index| lacking[*index] > 0) {
            unasked[index]
                .by_ref()
                .take(lakes_to_ask)
                .for_each(|lake| loads.entry(lake).or_default().push(index));
        }
        if loads.is_empty() && answers.is_empty() {
            break;
        }
        for (lake, load) in loads {
            let submit = |index: &usize| {
                let Parcel { entry, records, .. } = &batch[*index];
                (entry.shared(), records.clone())
            };
            let asked = (lake != node.me)
                .then(|| node.peers.ask(lake, &Request::Keep(load.iter().map(submit).collect())));
            answers.push(async move {
                let Some(asked) = asked else { return load };
                if matches!(asked.await, Some(Response::Done)) { load } else { Vec::new() }
            });
        }
        let count_answers = async {
            while let Some(kept) = answers.next().await {
                kept.into_iter()
                    .for_each(|index| lacking[index] = lacking[index].saturating_sub(1));
                if lacking.iter().all(|lacking| *lacking == 0) {
                    break;
                }
            }
        };
        let _ = timeout(STAND_IN_AFTER, count_answers).await;
        lakes_to_ask = 1;
    }
    lacking.into_iter().map(|lacking| lacking == 0).collect()
}
