//! The time from commit to `FINAL` under a steady load.

use std::time::Duration;

use anyhow::{Result, ensure};
use tapestry_devnet::NodeProcess;
use tapestry_proto::v1::{self, CommitState, ledger_service_client::LedgerServiceClient};
use tokio::{
    task::JoinSet,
    time::{Instant, sleep_until},
};
use tonic::{Code, transport::Channel};

use super::{BATCH, LARGE_COMMIT, PATIENCE, SUBJECTS, Site, new_subjects};
use crate::results::{Latency, median, quantile};

const LONGEST_WAIT_MS: u32 = 30_000;

/// Commits go out on a fixed schedule and are timed from it, so a slow node cannot slow the load.
pub(crate) async fn measure(
    site: &Site,
    records_per_second: f64,
    duration: Duration,
) -> Result<Latency> {
    site.drain().await?;
    let (network, subjects) = (site.devnet.network(), new_subjects(SUBJECTS));
    let nodes: Vec<_> = site.devnet.nodes.iter().map(NodeProcess::rpc).collect();
    let gap = Duration::from_secs_f64(BATCH as f64 / records_per_second);
    let commits = duration.div_duration_f64(gap).ceil() as usize;

    let (mut timings, started) = (JoinSet::new(), Instant::now());
    for (index, node) in nodes.iter().cycle().take(commits).enumerate() {
        let subject = &subjects[rand::random_range(..SUBJECTS)];
        let commit = LARGE_COMMIT.commit(network, subject, &mut rand::rng());
        let due = started + gap * index as u32;
        sleep_until(due).await;
        timings.spawn(seconds_to_final(node.clone(), commit.into(), due));
    }
    let mut seconds: Vec<_> = timings.join_all().await.into_iter().collect::<Result<_>>()?;
    Ok(Latency {
        offered_per_second: records_per_second,
        commits,
        interval_seconds: network.interval().as_secs_f64(),
        median_seconds: median(&mut seconds),
        p99_seconds: quantile(&mut seconds, 0.99),
    })
}

async fn seconds_to_final(
    mut node: LedgerServiceClient<Channel>,
    commit: v1::CommitRequest,
    due: Instant,
) -> Result<f64> {
    let id = loop {
        match node.commit(commit.clone()).await {
            Err(busy) if busy.code() == Code::ResourceExhausted && due.elapsed() < PATIENCE => {}
            answer => break answer?.into_inner().id,
        }
    };
    drop(commit);
    let question = v1::GetCommitStatusRequest { id, wait_ms: LONGEST_WAIT_MS, receipt: false };
    while node.get_commit_status(question.clone()).await?.get_ref().state() != CommitState::Final {
        ensure!(due.elapsed() < PATIENCE, "a commit never became final");
    }
    Ok(due.elapsed().as_secs_f64())
}
