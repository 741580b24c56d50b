//! Answers what another member sends.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use tapestry_lake::{Lake, Parcel, SegmentId};
use tapestry_ledger::{
    Action, Entry, Hash, Invalid, Message, PublicKey, Record, StoreError, Verified, codec,
};
use tracing::warn;

use super::wire::{Consignment, Holding, Request, Response};
use crate::{
    archive::{
        read::{self as archived, Unpacker},
        recall,
    },
    intake,
    node::Node,
    snapshot,
    steward::RELEASES_AT_ONCE,
};

/// An answer to `Read` ends with the commit that takes it past this.
const READ_BYTES: usize = 1024 * 1024;
/// The most commits that one `Read` is answered for.
const MAX_READS: usize = 1024;
/// An answer that needs the object store ends after this, well within the asker's patience.
const UNPACK_TIME: Duration = Duration::from_secs(1);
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
        Ok(Request::Snapshot(question)) => {
            snapshot::answer(node, question).await.map(Response::Snapshot)
        }
        // One member's ballot makes a learner, which is too little to be shown records.
        Ok(_) if node.visitors.borrow().iter().any(|visitor| visitor.key == peer) => None,
        Ok(Request::Offer(entries)) => offer(node, peer, entries).await,
        Ok(Request::Keep(sent)) => keep(node, peer, sent).await,
        Ok(Request::Read(commits)) => read(node, commits).await,
        Ok(Request::Holds(commits)) => holds(node, commits).await,
        Ok(Request::Recall(wanted)) => recall::answer(node, wanted).await,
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
    if let Message::GetBlocks(locator) = &message
        && node.archivist.is_named
        && let Some(page) = archived::page(node, locator).await.ok()?
    {
        node.peers.tell(peer, page);
        return Some(Response::Done);
    }
    node.consensus.deliver(peer, message).await.ok()?.then_some(Response::Done)
}

async fn offer(node: &Arc<Node>, peer: PublicKey, entries: Vec<Arc<Entry>>) -> Option<Response> {
    let verify = |node: &Node| intake::verify(node, entries).into_iter().map(Result::ok).collect();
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
        let (entries, records): (Vec<_>, Vec<_>) = sent.into_iter().unzip();
        let parcel = |(entry, records): (Result<Verified<Action>, _>, _)| {
            let entry = entry.ok()?;
            let records: Vec<Record> = Arc::unwrap_or_clone(records);
            // No miner would take it from us, so we would answer for it for ever.
            if matches!(entry.body, Action::Enact(_)) {
                return None;
            }
            let subject = entry.signer;
            let records = records
                .into_iter()
                .map(|record| (record.fingerprint(&node.network, subject), record));
            Some(intake::parcel(peer, entry, records))
        };
        intake::verify(node, entries)
            .into_iter()
            .zip(records)
            .map(parcel)
            .collect::<Option<Vec<Parcel>>>()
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

async fn read(node: &Node, commits: Vec<(PublicKey, Hash)>) -> Option<Response> {
    let found = node.disk(move |lake| look_up(lake, &commits)).await.ok()?;
    let (mut holdings, mut bytes) = (Vec::new(), 0);
    let (mut unpacker, began) = (Unpacker::default(), Instant::now());
    for (mut holding, packed) in found {
        if let Some(id) = packed {
            if !holdings.is_empty() && began.elapsed() >= UNPACK_TIME {
                break;
            }
            // No answer, since an empty one would say that they are lost.
            let Some((segment, records)) = unpacker.commit(node, id).await.ok()? else {
                break;
            };
            holding = Holding { records, erased: segment.erased() as u32 };
        }
        bytes += codec::length(&holding);
        holdings.push(holding);
        if bytes >= READ_BYTES {
            break;
        }
    }
    (!holdings.is_empty()).then_some(Response::Holdings(holdings))
}

/// What is on the disk of a commit, or its segment if the object store must be asked.
type Found = (Holding, Option<SegmentId>);

fn look_up(lake: &Lake, commits: &[(PublicKey, Hash)]) -> Result<Vec<Found>, StoreError> {
    let (mut found, mut bytes) = (Vec::new(), 0);
    for &(subject, entry) in commits.iter().take(MAX_READS) {
        let id = lake.placement(entry)?.and_then(|it| it.segment).filter(|id| id.0 == subject);
        let mut holding = Holding { records: Vec::new(), erased: 0 };
        let mut packed = None;
        match id.zip(id.map_or(Ok(None), |id| lake.segment(id))?) {
            // Its leaves are cold.
            None if id.is_some() => packed = id,
            None => holding.records = lake.bundle(subject, entry)?,
            Some((id, segment)) => {
                holding.erased = segment.erased() as u32;
                let stock = lake.stock(id, &segment)?;
                if stock.pack.is_some() {
                    bytes += codec::length(&segment);
                    packed = Some(id);
                } else {
                    holding.records = stock.records;
                }
            }
        }
        bytes += codec::length(&holding);
        found.push((holding, packed));
        if bytes >= READ_BYTES {
            break;
        }
    }
    Ok(found)
}

async fn holds(node: &Node, mut commits: Vec<Hash>) -> Option<Response> {
    commits.truncate(RELEASES_AT_ONCE);
    let asked = commits.clone();
    let on_disk = node.disk(move |lake| asked.iter().map(|it| lake.answers_for(*it)).collect());
    let mut held: Vec<bool> = on_disk.await.ok()?;
    let (mut unpacker, began) = (Unpacker::default(), Instant::now());
    for (is_held, entry) in held.iter_mut().zip(commits) {
        if !*is_held && began.elapsed() < UNPACK_TIME {
            *is_held = archived::holds_all(node, &mut unpacker, entry).await.ok()?;
        }
    }
    Some(Response::Held(held))
}

/// Signatures take long enough to hold up the tasks that share a thread with them.
async fn off_thread<T: Send + 'static>(
    node: &Arc<Node>,
    work: impl FnOnce(&Node) -> Option<T> + Send + 'static,
) -> Option<T> {
    let node = node.clone();
    tokio::task::spawn_blocking(move || work(&node)).await.ok()?
}
