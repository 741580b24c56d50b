//! Being voted out: learning it, handing the records over, and wiping them.
//!
//! The members stop talking to a node the moment that its removal is final, which may be before it
//! has seen so, or while it is down. So it asks, and believes only a proof. It has records that
//! nobody else may have, so it forgets each commit only once the members have it on disk.

use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
    time::Duration,
};

use futures::future::join_all;
use tapestry_lake::Lake;
use tapestry_ledger::{Finality, Hash, PublicKey, Record, Roster};
use tokio::time::{Instant, sleep};
use tracing::{info, warn};

use crate::{
    archive,
    node::{Node, Stopping},
    p2p::{
        Request, Response,
        farewell::{Answer, COMMITS_AT_ONCE, Custody, Farewell},
    },
};

const ROUND: Duration = Duration::from_millis(500);
/// A node asks whether it is still a member once finality has rested for this many intervals.
const DOUBT_INTERVALS: u32 = 4;
/// A message ends with the commit that takes it past this.
const HANDOVER_BYTES: usize = 1024 * 1024;
/// How long an entry that no member knows of gets to reach one: time for `dispatch` to push it.
const PENDING_INTERVALS: u32 = 120;
const MIN_PENDING_WAIT: Duration = Duration::from_secs(20);

type Bundle = (PublicKey, Hash, Vec<Record>);

pub(crate) async fn run(node: Arc<Node>) -> Result<(), Stopping> {
    let mut departure = node.disk(Lake::departure).await?;
    let mut since = Instant::now();
    loop {
        sleep(ROUND).await;
        let is_vacated = node.health.lock().is_vacated;
        if departure.as_ref().is_some_and(|proof| is_back(&node, proof)) {
            info!("this node has been voted in again");
            departure = None;
            node.disk(|lake| lake.set_departure(None)).await?;
            node.health.lock().is_vacated = false;
        } else if !is_vacated && let Some(proof) = ask_standing(&node, departure.as_ref()).await {
            if departure.replace(proof.clone()).is_none() {
                warn!(height = proof.header.body.height, "this node has been voted out");
                since = Instant::now();
            }
            node.disk(move |lake| lake.set_departure(Some(&proof))).await?;
            // The members may have changed more than once, so there may be new ones to dial.
            node.participants.send_modify(|_| ());
        }
        let wait = (node.network.interval() * PENDING_INTERVALS).max(MIN_PENDING_WAIT);
        if let Some(proof) = departure.as_ref().filter(|_| !is_vacated)
            // Asked first, since the last pack's records may come back during the handover.
            && let is_emptied = archive::is_emptied(&node).await?
            && hand_over(&node, &proof.roster, since.elapsed() >= wait).await?
            && is_emptied
            && vacate(&node).await?
        {
            info!("handed every record over, and wiped them from this disk");
            node.health.lock().is_vacated = true;
        }
    }
}

/// Only a node that is let in again gets the blocks from its removal on.
fn is_back(node: &Node, departure: &Finality) -> bool {
    let participates = node.participants.borrow().iter().any(|member| member.key == node.me);
    participates && node.head().block.height >= departure.header.body.height
}

/// A final block without us, from a later epoch than the one that we `know` of.
async fn ask_standing(node: &Node, known: Option<&Finality>) -> Option<Finality> {
    let head = node.head();
    if node.now().since(head.time) < node.network.interval() * DOUBT_INTERVALS {
        return None;
    }
    let ask = |peer| node.peers.ask(peer, &Request::Farewell(Farewell::Standing));
    let answers = join_all(node.peers.connected().into_iter().map(ask)).await;
    answers.into_iter().find_map(|answer| {
        let Response::Farewell(Answer::Removed { finality, handovers }) = answer? else {
            return None;
        };
        let is_news = finality.header.body.height >= head.block.height
            && known.is_none_or(|known| finality.roster.epoch > known.roster.epoch);
        let was_member = handovers.iter().any(|step| step.roster.is_member(node.me));
        let is_out = finality.roster.voters().all(|member| member.key != node.me);
        let holds = is_news && was_member && is_out;
        (holds && finality.check(&node.network, &handovers).is_ok()).then_some(*finality)
    })
}

/// Goes through all that we hold once. True if nothing is left that a member should have.
async fn hand_over(node: &Node, roster: &Roster, gives_up: bool) -> Result<bool, Stopping> {
    let mut is_done = true;
    let mut after = None;
    loop {
        let read = move |lake: &Lake| lake.bundles(after, COMMITS_AT_ONCE, HANDOVER_BYTES);
        let bundles = node.disk(read).await?;
        let Some(&(subject, entry, _)) = bundles.last() else { break };
        after = Some((subject, entry));
        let taken = offer(node, roster, &bundles, gives_up).await;
        is_done &= taken.len() == bundles.len();
        node.disk(move |lake| lake.surrender(&taken)).await?;
    }
    // Erasures and withdrawals have no records, and we answer for them too.
    let pending = node.lake.pending().into_iter();
    let pending: Vec<_> = pending.map(|(id, it)| (it.entry.signer, id, Vec::new())).collect();
    for entries in pending.chunks(COMMITS_AT_ONCE) {
        is_done &= offer(node, roster, entries, gives_up).await.len() == entries.len();
    }
    Ok(is_done)
}

/// Offers each commit to its lakes, or to those that stand in, and gives the ones that are safe.
async fn offer(
    node: &Node,
    roster: &Roster,
    bundles: &[Bundle],
    gives_up: bool,
) -> Vec<(PublicKey, Hash)> {
    let replicas = roster.replicas(&node.network);
    let mut loads: BTreeMap<PublicKey, Vec<&Bundle>> = BTreeMap::new();
    for bundle @ (subject, ..) in bundles {
        let lakes = roster.lakes(&node.network, *subject).into_iter();
        for lake in lakes.filter(|lake| node.peers.is_connected(*lake)).take(replicas) {
            loads.entry(lake).or_default().push(bundle);
        }
    }
    let mut answers: HashMap<Hash, Vec<Option<Custody>>> = HashMap::new();
    let gifts = loads.iter().map(|(lake, load)| give(node, *lake, load));
    for (entry, custody) in join_all(gifts).await.into_iter().flatten() {
        answers.entry(entry).or_default().push(custody);
    }

    let is_safe = |entry: &Hash| {
        let answers = answers.get(entry).map_or(&[][..], Vec::as_slice);
        let all = |custody| answers.iter().all(|answer| *answer == Some(custody));
        if answers.len() <= replicas / 2 {
            return false;
        }
        let is_abandoned = gives_up && all(Custody::Unknown);
        if is_abandoned {
            warn!(%entry, "no member took this entry, which never became final; dropping it");
        }
        is_abandoned || all(Custody::Held)
    };
    let safe = bundles.iter().filter(|(_, entry, _)| is_safe(entry));
    safe.map(|(subject, entry, _)| (*subject, *entry)).collect()
}

/// Asks what the lake lacks, and sends only that.
async fn give(node: &Node, lake: PublicKey, load: &[&Bundle]) -> Vec<(Hash, Option<Custody>)> {
    let send = async |commits: Vec<(Hash, Vec<Record>)>| {
        let count = commits.len();
        match node.peers.ask(lake, &Request::Farewell(Farewell::Take(commits))).await {
            Some(Response::Farewell(Answer::Custody(of))) if of.len() == count => Some(of),
            _ => None,
        }
    };
    let mut custody = vec![None; load.len()];
    if let Some(answers) = send(load.iter().map(|(_, id, _)| (*id, Vec::new())).collect()).await {
        custody = answers.into_iter().map(Some).collect();
    }
    let lacking = load.iter().zip(&custody).filter(|(_, it)| **it == Some(Custody::Lacking));
    let lacking: Vec<_> = lacking.map(|((_, id, records), _)| (*id, records.clone())).collect();
    if !lacking.is_empty() && send(lacking).await.is_some() {
        // Whatever it lacks still, we do not have.
        let given = custody.iter_mut().filter(|it| **it == Some(Custody::Lacking));
        given.for_each(|it| *it = Some(Custody::Held));
    }
    load.iter().map(|(_, id, _)| *id).zip(custody).collect()
}

async fn vacate(node: &Node) -> Result<bool, Stopping> {
    let pending: Vec<_> = node.lake.pending().into_iter().map(|(id, _)| id).collect();
    node.intake.forget(&pending);
    node.disk(Lake::vacate).await
}
