//! Telling operators how the node is: in the log, to Prometheus, and to a load balancer.

use std::{
    fs,
    sync::{Arc, atomic::Ordering},
    time::Duration,
};

use axum::{
    Router,
    extract::State,
    http::{StatusCode, header::CONTENT_TYPE},
    response::{IntoResponse, Response},
    routing::get,
};
use prometheus_client::{
    encoding::text::encode,
    metrics::{
        counter::ConstCounter,
        family::Family,
        gauge::{ConstGauge, Gauge},
    },
    registry::Registry,
};
use tapestry_lake::Lake;
use tapestry_ledger::{PublicKey, Time};
use tapestry_proto::v1::{MemberStatus, NodeStatus};
use tracing::{info, warn};

use crate::{health, node::Node, sockets::Listener, status};

const LOOK_EVERY: Duration = Duration::from_secs(3);
/// A problem that lasts is logged again after this many looks.
const REMIND_AFTER: u32 = 20;

/// Logs progress while catching up, and what is wrong when that changes.
pub(crate) async fn log(node: Arc<Node>) {
    let (mut known, mut quiet) = (0, 0);
    loop {
        tokio::time::sleep(LOOK_EVERY).await;
        let Ok(now) = status::describe(&node).await else { return };
        quiet += 1;
        if status::is_catching_up(&now) {
            info!(height = now.tip_height, of = now.peers_height, "catching up");
        } else if now.problems.len() != known || (known > 0 && quiet >= REMIND_AFTER) {
            now.problems.iter().for_each(|problem| warn!("{problem}"));
            if now.problems.is_empty() {
                info!(height = now.final_height, "nothing is wrong any more");
            }
            (known, quiet) = (now.problems.len(), 0);
        }
    }
}

pub(crate) async fn serve(node: Arc<Node>, listener: Listener) {
    let routes = Router::new().route("/metrics", get(metrics)).route("/ready", get(ready));
    let _ = axum::serve(listener, routes.with_state(node)).await;
}

async fn ready(State(node): State<Arc<Node>>) -> (StatusCode, String) {
    match status::describe(&node).await {
        Ok(now) if now.ready => (StatusCode::OK, "ready\n".into()),
        Ok(now) => (StatusCode::SERVICE_UNAVAILABLE, now.problems.join("\n") + "\n"),
        Err(_) => (StatusCode::SERVICE_UNAVAILABLE, "stopping\n".into()),
    }
}

async fn metrics(State(node): State<Arc<Node>>) -> Response {
    let mut text = String::new();
    match status::describe(&node).await.map(|now| encode(&mut text, &registry(&node, &now))) {
        Ok(Ok(())) => {
            ([(CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text)
                .into_response()
        }
        _ => StatusCode::SERVICE_UNAVAILABLE.into_response(),
    }
}

fn registry(node: &Node, now: &NodeStatus) -> Registry {
    let mut registry = Registry::with_prefix("tapestry");
    let files = fs::read_dir(node.folder.lake_path()).into_iter().flatten().flatten();
    let health = node.health.lock().clone();
    let gauges = [
        ("ready", "1 if the node is up to date and finality works", now.ready.into()),
        ("tip_height", "The height of the best chain", now.tip_height),
        ("final_height", "The height of the last final block", now.final_height),
        (
            "final_age_seconds",
            "The age of the last final block",
            now.clock_ms.saturating_sub(now.final_time_ms) / 1000,
        ),
        ("records", "Final records on the chain", now.records),
        ("pending_entries", "Entries kept here that are not final", now.pending),
        (
            "repairs",
            "Commits whose records this node must fetch, or keeps for a lake that lacks them",
            now.repairs,
        ),
        (
            "lake_bytes",
            "The size of the lake",
            files.filter_map(|file| file.metadata().ok()).map(|file| file.len()).sum(),
        ),
        (
            "problems",
            "How many things `tapestry node status` finds wrong",
            now.problems.len() as u64,
        ),
        ("lost_records", "Records of this lake that no member has", health.lost_records as u64),
        ("unpurged_subjects", "Subjects whose erased records a purge left", health.unpurged as u64),
        (
            "archived_height",
            "The last block that has been copied to the archive",
            node.peek(Lake::archived_height).unwrap_or(0),
        ),
        (
            "evicted_height",
            "The last block that is in the archive alone",
            node.peek(Lake::evicted_height).unwrap_or(0),
        ),
        (
            "moved_height",
            "The last block whose records and leaves have left too, and given their room back",
            health.archive.moved_height(),
        ),
        ("archive_failing", "1 if the object store fails", health.archive.is_failing().into()),
        ("disk_free_bytes", "Free space on the lake's disk", status::free_bytes(node)),
    ];
    for (name, help, value) in gauges {
        registry.register(name, help, ConstGauge::new(value as f64));
    }
    let left = |expires: Time| expires.since(health::real_time()).as_secs_f64();
    registry.register(
        "certificate_seconds_left",
        "How long the TLS certificate in use lasts; infinite without one",
        ConstGauge::new(health.certificate_expires.map_or(f64::INFINITY, left)),
    );
    for (name, help, count) in [
        ("accepted_entries", "Entries accepted from clients", &node.accepted),
        ("refused_entries", "Entries refused to clients", &node.refused),
    ] {
        registry.register(name, help, ConstCounter::new(count.load(Ordering::Relaxed)));
    }

    let lead = |member: &MemberStatus| {
        member.key.as_slice().try_into().map_or(0, |key| node.peers.clock_lead(PublicKey(key)))
    };
    type Reading<'a> = &'a dyn Fn(&MemberStatus) -> i64;
    let of_members: [(_, _, Reading<'_>); 4] = [
        ("member_connected", "1 if this node is connected to the member, or is it", &|member| {
            member.connected.into()
        }),
        ("member_voted_height", "The target of the member's highest vote", &|member| {
            member.voted_height.cast_signed()
        }),
        ("member_accused", "1 if the member has signed conflicting votes", &|member| {
            member.accused.into()
        }),
        (
            "member_clock_lead_milliseconds",
            "The member's clock less this node's, less the delay between them",
            &lead,
        ),
    ];
    for (name, help, value) in of_members {
        let family = Family::<[(&str, String); 1], Gauge>::default();
        for member in &now.members {
            // The encoder writes a label as it is given.
            let name = member.name.replace('\\', r"\\").replace('"', r#"\""#);
            family.get_or_create(&[("member", name)]).set(value(member));
        }
        registry.register(name, help, family);
    }
    registry
}
