//! Answers what another member sends.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use tapestry_lake::{Lake, Parcel};
use tapestry_ledger::{Action, Entry, Hash, Invalid, Message, PublicKey, StoreError, codec};
use tracing::warn;

use super::wire::{Consignment, Holding, Request, Response};
use crate::{intake, node::Node, steward::RELEASES_AT_ONCE};

/// An answer to `Read` ends with the commit that takes it past this.
const READ_BYTES: usize = 1024 * 1024;
/// The most commits that one `Read` is answered for.
const MAX_READS: usize = 1024;
/// A peer can send what we cannot read as often as it likes, and must not fill the log.
const UNREADABLE_LOG_PAUSE: Duration = Duration::from_secs(60);

/// True if the message deserves to be passed on.
pub(super) async fn gossip(node: &Node, author: PublicKey, bytes: &[u8]) -> bool {
    match codec::decode(bytes) {
        Ok(message @ (Message::Block(_) | Message::Vote(_))) => {
            node.consensus.deliver(author, message).await.unwrap_or(false)
        }
        Ok(_) => false,
        Err(why) => {
            log_unreadable(node, author, &why);
            false
        }
    }
}

pub(super) async fn request(node: &Arc<Node>, peer: PublicKey, bytes: Arc<Vec<u8>>) -> Response {
    let request = codec::decode(&bytes);
    drop(bytes);
    let response = match request {
        Ok(Request::Consensus(message)) => consensus(node, peer, message).await,
        // One member's ballot makes a learner, which is too little to be shown records.
        Ok(_) if node.visitors.borrow().iter().any(|visitor| visitor.key == peer) => None,
        Ok(Request::Offer(entries)) => offer(node, peer, entries).await,
        Ok(Request::Keep(sent)) => keep(node, peer, sent).await,
        Ok(Request::Read(commits)) => node.disk(move |lake| read(lake, &commits)).await.ok(),
        Ok(Request::Holds(commits)) => node.disk(move |lake| holds(lake, &commits)).await.ok(),
        Ok(Request::Farewell(_)) => None,
        Err(why) => {
            log_unreadable(node, peer, &why);
            None
        }
    };
    response.unwrap_or(Response::Refused)
}

/// One peer's word is no reason to stop. The replica stops once enough say that we are out of date.
fn log_unreadable(node: &Node, peer: PublicKey, why: &Invalid) {
    static LOGGED: Mutex<Option<Instant>> = Mutex::new(None);
    let mut logged = LOGGED.lock();
    if logged.is_none_or(|when| when.elapsed() >= UNREADABLE_LOG_PAUSE) {
        *logged = Some(Instant::now());
        warn!(member = node.name(peer), %why, "could not read a message");
    }
}

async fn consensus(node: &Node, peer: PublicKey, message: Message) -> Option<Response> {
    if let Message::Status(status) = &message
        && let Some(link) = node.peers.links.lock().get_mut(&peer)
    {
        link.height = status.tip.height;
        link.clock_lead = status.clock.0.checked_signed_diff(node.now().0).unwrap_or(i64::MAX);
    }
    node.consensus.deliver(peer, message).await.ok()?.then_some(Response::Done)
}

async fn offer(node: &Arc<Node>, peer: PublicKey, entries: Vec<Arc<Entry>>) -> Option<Response> {
    let verify = |node: &Node| {
        entries.into_iter().map(|entry| node.intake.verify(&node.network, entry).ok()).collect()
    };
    let entries: Vec<_> = off_thread(node, verify).await?;
    let offered = node.consensus.with(move |replica, _| {
        for entry in entries {
            if replica.offer(peer, entry)?.is_err() {
                return Ok(None);
            }
        }
        Ok(Some(Response::Done))
    });
    offered.await.ok()?
}

async fn keep(node: &Arc<Node>, peer: PublicKey, sent: Vec<Consignment>) -> Option<Response> {
    let verify = move |node: &Node| {
        let parcel = |(entry, records): Consignment| {
            let entry = node.intake.verify(&node.network, entry).ok()?;
            // No miner would take it from us, so we would answer for it for ever.
            if matches!(entry.body, Action::Enact(_)) {
                return None;
            }
            let subject = entry.signer;
            let records = Arc::unwrap_or_clone(records)
                .into_iter()
                .map(|record| (record.fingerprint(&node.network, subject), record));
            Some(intake::parcel(peer, entry, records))
        };
        sent.into_iter().map(parcel).collect::<Option<Vec<Parcel>>>()
    };
    let mut tickets = Vec::new();
    for parcel in off_thread(node, verify).await? {
        tickets.push(node.intake.admit(parcel).await.ok()?);
    }
    for ticket in tickets {
        ticket.stored().await.ok()?;
    }
    Some(Response::Done)
}

fn read(lake: &Lake, commits: &[(PublicKey, Hash)]) -> Result<Response, StoreError> {
    let (mut holdings, mut bytes) = (Vec::new(), 0);
    for &(subject, entry) in commits.iter().take(MAX_READS) {
        let erased = lake.segment_of(entry)?.map_or(0, |segment| segment.erased() as u32);
        let holding = Holding { records: lake.bundle(subject, entry)?, erased };
        bytes += codec::length(&holding);
        holdings.push(holding);
        if bytes >= READ_BYTES {
            break;
        }
    }
    Ok(Response::Holdings(holdings))
}

fn holds(lake: &Lake, commits: &[Hash]) -> Result<Response, StoreError> {
    let held = commits.iter().take(RELEASES_AT_ONCE).map(|entry| lake.answers_for(*entry));
    held.collect::<Result<_, _>>().map(Response::Held)
}

/// Signatures take long enough to hold up the tasks that share a thread with them.
async fn off_thread<T: Send + 'static>(
    node: &Arc<Node>,
    work: impl FnOnce(&Node) -> Option<T> + Send + 'static,
) -> Option<T> {
    let node = node.clone();
    tokio::task::spawn_blocking(move || work(&node)).await.ok()?
}
