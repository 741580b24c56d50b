//! Serving a subject's records to those whom it permits.

use std::{sync::Arc, time::Duration};

use tapestry_lake::{Segment, SegmentId};
use tapestry_ledger::{
    Action, Entry, HistoryProof, Item, Leaf, Permit, Record, Shown, State, Time, Verified, codec,
    window_start,
};
use tapestry_proto::v1;
use tonic::Status;

use super::Outlet;
use crate::{
    archive::{Setback, leaves},
    gather::{Search, gather},
    health::real_time,
    node::Node,
};

/// A page ends with the commit that takes it past this, so it stays under gRPC's 4 MiB.
const PAGE_LEAVES: usize = 500;
const PAGE_BYTES: usize = 1024 * 1024;
/// How many block intervals a caller waits for a fresh final block.
const FRESHNESS_PATIENCE: u32 = 20;
const MAX_FRESHNESS_WAIT: Duration = Duration::from_secs(45);
const MIN_FRESHNESS_WAIT: Duration = Duration::from_secs(8);

/// The caller's permit, if it holds.
pub(super) fn admit(node: &Node, access: Option<v1::Access>) -> Result<Verified<Permit>, Status> {
    let access = access.ok_or_else(|| Status::permission_denied("`access` is missing"))?;
    let permit = access.admit(&node.network, real_time());
    permit.map_err(|why| Status::permission_denied(why.to_string()))
}

pub(super) async fn verify(
    node: Arc<Node>,
    permit: Verified<Permit>,
    request: v1::VerifyRequest,
    abridge: bool,
    outlet: Outlet<v1::VerifyResponse>,
) -> Result<(), Status> {
    let (mut proof, mut pages) = Pages::open(&node, permit, Time(request.not_before_ms)).await?;
    if abridge {
        proof.abridge(&node.network);
    }
    outlet.send(v1::VerifyResponse { proof: codec::encode(&proof), items: Vec::new() }).await?;
    while let Some(items) = pages.next(&node).await? {
        let (mut reply, mut bytes) = (v1::VerifyResponse::default(), 0);
        for mut item in items {
            if let Shown::Record(record) = &item.shown
                && request.metadata_only
            {
                item.shown = Shown::Metadata(record.metadata.clone());
            }
            // An erasure's leaf can be large too.
            if bytes >= PAGE_BYTES {
                outlet.send(std::mem::take(&mut reply)).await?;
                bytes = 0;
            }
            let item = codec::encode(&item);
            bytes += item.len();
            reply.items.push(item);
        }
        outlet.send(reply).await?;
    }
    Ok(())
}

pub(super) async fn fetch(
    node: Arc<Node>,
    permit: Verified<Permit>,
    outlet: Outlet<v1::FetchResponse>,
) -> Result<(), Status> {
    let (_, mut pages) = Pages::open(&node, permit, Time(0)).await?;
    while let Some(items) = pages.next(&node).await? {
        let witnessed = |Item { leaf, shown }| match shown {
            Shown::Record(record) => Some(v1::WitnessedRecord {
                record: Some(record.into()),
                witnessed_ms: leaf.witnessed().0,
            }),
            Shown::Metadata(_) | Shown::Nothing => None,
        };
        outlet
            .send(v1::FetchResponse { records: items.into_iter().filter_map(witnessed).collect() })
            .await?;
    }
    Ok(())
}

/// Walks a subject's tree as it stood at one final block.
struct Pages {
    permit: Verified<Permit>,
    next: u64,
    size: u64,
}

impl Pages {
    async fn open(
        node: &Node,
        permit: Verified<Permit>,
        not_before: Time,
    ) -> Result<(HistoryProof, Self), Status> {
        let wait = (node.network.interval() * FRESHNESS_PATIENCE)
            .clamp(MIN_FRESHNESS_WAIT, MAX_FRESHNESS_WAIT);
        let not_before = not_before.min(node.now());
        let mut settled = node.settled.subscribe();
        let fresh = settled.wait_for(|head| head.block.height > 0 && head.time >= not_before);
        drop(tokio::time::timeout(wait, fresh).await);
        // After the wait, in which a node that has just started learns how it stands.
        node.check_may_disclose()?;

        let (subject, start) = (permit.signer, window_start(permit.body.scope.days));
        let withdrawal = Entry::id_of(&node.network, subject, &Action::Withdraw(permit.id()));
        let read = node.disk(move |lake| {
            Ok((lake.has_entry(withdrawal)?, lake.prove_history(subject, start)?))
        });
        let (withdrawn, proof) = read.await?;
        if withdrawn {
            return Err(Status::permission_denied("the subject has withdrawn this grant"));
        }
        let proof = proof.ok_or_else(|| Status::unavailable("no block is final here yet"))?;
        let size = proof.map.summary.as_ref().map_or(0, |summary| summary.size);
        let pages = Self { permit, next: proof.before.size(), size };
        Ok((proof, pages))
    }

    async fn next(&mut self, node: &Node) -> Result<Option<Vec<Item>>, Status> {
        let (from, end) = ((self.permit.signer, self.next), (self.permit.signer, self.size));
        if from >= end {
            return Ok(None);
        }
        let segments = match leaves::segments(node, from..end, PAGE_LEAVES).await {
            Err(Setback::Store(_)) => return Err(unanswered()),
            read => read?,
        };
        if segments.first().map(|(id, _)| *id) != Some(from) {
            return Err(Status::data_loss("this node's copy of the subject's tree has a hole"));
        }
        let start = window_start(self.permit.body.scope.days);
        let in_window = segments.partition_point(|(_, segment)| {
            segment.leaves.iter().all(|(leaf, _)| leaf.witnessed() < start)
        });
        let searches = gather(node, &segments[in_window..]).await?;

        let mut items = Vec::new();
        let searches =
            std::iter::repeat_with(|| None).take(in_window).chain(searches.into_iter().map(Some));
        for (segment, search) in segments.into_iter().zip(searches) {
            items.extend(self.show(node, segment, search)?);
        }
        self.next += items.len() as u64;
        Ok(Some(items))
    }

    fn show(
        &self,
        node: &Node,
        (_, segment): (SegmentId, Segment),
        mut search: Option<Search>,
    ) -> Result<Vec<Item>, Status> {
        let incomplete = search.as_ref().filter(|search| !search.is_complete());
        let erased_since = segment
            .leaves
            .iter()
            .any(|(_, erasure)| erasure.is_some_and(|place| place >= self.size));
        if erased_since || incomplete.is_some_and(|search| search.overtaken) {
            return Err(Status::aborted(
                "records were erased while they were being read; ask again",
            ));
        }
        if incomplete.is_some_and(|search| search.unanswered) {
            return Err(unanswered());
        }
        // Shown as missing, they would make an honest node look like one that withholds.
        if incomplete.is_some() && node.health.lock().expects_records() {
            return Err(Status::aborted("these records are on their way to a lake; ask again"));
        }
        let item = |(leaf, _)| {
            let record = match (&leaf, &mut search) {
                (Leaf::Record { fingerprint, .. }, Some(search)) => {
                    search.found.remove(fingerprint)
                }
                _ => None,
            };
            Item { leaf, shown: record.map_or(Shown::Nothing, |record| self.reveal(record)) }
        };
        Ok(segment.leaves.into_iter().map(item).collect())
    }

    fn reveal(&self, record: Record) -> Shown {
        match self.permit.body.scope.covers(&record.metadata) {
            true => Shown::Record(record),
            false => Shown::Metadata(record.metadata),
        }
    }
}

fn unanswered() -> Status {
    Status::unavailable("the lakes that hold these records do not answer")
}
