//! Tapestry's own networks, and what is measured on them.

pub(crate) mod archive;
pub(crate) mod grant;
pub(crate) mod idle;
pub(crate) mod latency;
pub(crate) mod replay;
pub(crate) mod scale;
pub(crate) mod snapshot;

use std::{
    path::Path,
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use futures::{
    StreamExt,
    future::{join_all, try_join_all},
};
use tapestry_devnet::{Devnet, NodeProcess, Plan, load::Shape};
use tapestry_ledger::{Rules, SecretKey};
use tapestry_proto::v1::{self, NodeStatus, rules_service_client::RulesServiceClient};
use tempfile::TempDir;
use tonic::Code;

use crate::{
    cases::RECORD_BYTES,
    machine::{self, Stopwatch},
    results::Rate,
};

/// The records in a large commit.
pub(crate) const BATCH: usize = 100;
const LARGE_COMMIT: Shape = Shape::new(BATCH, RECORD_BYTES);
pub(crate) const SUBJECTS: usize = 10_000;
/// How long a network gets to finish its work.
const PATIENCE: Duration = Duration::from_secs(10 * 60);
/// A status costs its node some reads, so we ask seldom.
const POLL: Duration = Duration::from_millis(100);
/// Nodes are idle if they use under a tenth of a core each for this long.
const QUIET: Duration = Duration::from_millis(500);

/// A running network. Its processes and data go when it is dropped.
pub(crate) struct Site {
    devnet: Devnet,
    dir: TempDir,
}

impl Site {
    /// Founds it, and waits until its members have raised the rules, as a new network's soon do.
    pub(crate) async fn up(plan: &Plan, cache: &Path) -> Result<Self> {
        let dir = machine::scratch(cache)?;
        let devnet = Devnet::up(plan, dir.path()).await?;
        for node in &devnet.nodes {
            let mut node = RulesServiceClient::new(node.channel());
            tapestry_devnet::eventually("the newest rules are in force", async || {
                let rules = node.get_rules(v1::GetRulesRequest {}).await.ok()?.into_inner();
                (rules.in_force == Rules::NEWEST.0).then_some(())
            })
            .await?;
        }
        Ok(Self { devnet, dir })
    }

    /// Offers all the load that it takes, and counts what becomes final meanwhile.
    pub(crate) async fn saturate(&self, batch: usize, duration: Duration) -> Result<Rate> {
        let stopwatch = self.stopwatch()?;
        let run = Shape::new(batch, RECORD_BYTES).run(&self.devnet, duration).await?;
        ensure!(run.records > 0, "nothing became final; allow more --seconds");
        Ok(Rate { seconds: run.seconds, ..stopwatch.rate(run.records)? })
    }

    /// The most that any of its running nodes has held in memory.
    pub(crate) fn peak_rss_bytes(&self) -> Result<u64> {
        let mut peaks =
            self.devnet.nodes.iter().filter_map(NodeProcess::pid).map(machine::peak_rss_bytes);
        peaks.try_fold(0, |most, peak| Ok(peak?.max(most)))
    }

    /// Commits `records` more, of [`BATCH`] in each `shape`. Waits until they are final, and gives
    /// how many the ledger then has.
    async fn fill(&self, shape: Shape, subjects: &Arc<[SecretKey]>, records: u64) -> Result<u64> {
        let feed = async |node: &NodeProcess| {
            let mut left = records.div_ceil((BATCH * self.devnet.nodes.len()) as u64);
            while left > 0 {
                let requests = shape.commits(self.devnet.network().clone(), subjects.clone());
                let requests = requests.take(left as usize);
                let mut answers = node.rpc().commit_stream(requests).await?.into_inner();
                loop {
                    match answers.message().await {
                        Ok(Some(_)) => left -= 1,
                        Err(refusal) if refusal.code() != Code::ResourceExhausted => {
                            return Err(refusal);
                        }
                        Ok(None) | Err(_) => break,
                    }
                }
            }
            Ok(())
        };
        try_join_all(self.devnet.nodes.iter().map(feed)).await?;
        self.drain().await
    }

    /// Wipes the first node, and starts it again. Gives when.
    async fn relaunch_wiped(&mut self) -> Result<Instant> {
        self.devnet.nodes[0].wipe()?;
        let started = Instant::now();
        self.devnet.nodes[0].start().await.map(|()| started)
    }

    /// Waits until all that was accepted is final on every node, and gives the count of records.
    async fn drain(&self) -> Result<u64> {
        self.wait("every commit is final", |all| {
            all.iter().all(|node| node.pending == 0 && node.records == all[0].records)
        })
        .await
    }

    /// The same, and until no node has records left to fetch or pass on.
    async fn rest(&self) -> Result<u64> {
        self.drain().await?;
        self.wait("the lakes are whole", |all| all.iter().all(|node| node.repairs == 0)).await
    }

    /// Waits until the nodes have done the compaction that earlier load left them, which would
    /// otherwise be charged to whatever is timed next.
    async fn quieten(&self) -> Result<()> {
        let (nodes, started) = (self.devnet.nodes.len() as f64, Instant::now());
        loop {
            let stopwatch = self.stopwatch()?;
            tokio::time::sleep(QUIET).await;
            if stopwatch.rate(0)?.cpu_seconds / nodes < QUIET.as_secs_f64() / 10.0 {
                return Ok(());
            }
            ensure!(started.elapsed() < PATIENCE, "the nodes stayed busy with no load");
        }
    }

    async fn wait(&self, what: &str, holds: impl Fn(&[NodeStatus]) -> bool) -> Result<u64> {
        let started = Instant::now();
        loop {
            let answers = join_all(self.devnet.nodes.iter().map(NodeProcess::status)).await;
            let all: Option<Vec<_>> = answers.into_iter().collect();
            if let Some(all) = all.filter(|all| holds(all)) {
                return Ok(all[0].records);
            }
            ensure!(started.elapsed() < PATIENCE, "gave up waiting until {what}");
            tokio::time::sleep(POLL).await;
        }
    }

    fn stopwatch(&self) -> Result<Stopwatch> {
        Stopwatch::start(self.devnet.nodes.iter().filter_map(NodeProcess::pid))
    }

    fn first(&self) -> &NodeProcess {
        &self.devnet.nodes[0]
    }
}

fn pid(node: &NodeProcess) -> Result<u32> {
    node.pid().context("a node has stopped")
}

fn new_subjects(count: usize) -> Arc<[SecretKey]> {
    (0..count).map(|_| SecretKey::from_seed(&rand::random())).collect()
}
