//! Tapestry's own networks, and what is measured on them.

pub(crate) mod grant;
pub(crate) mod idle;
pub(crate) mod latency;
pub(crate) mod replay;
pub(crate) mod scale;

use std::{
    path::Path,
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use futures::future::join_all;
use tapestry_devnet::{Devnet, NodeProcess, Plan, load};
use tapestry_ledger::SecretKey;
use tapestry_proto::v1::NodeStatus;
use tempfile::TempDir;

use crate::{
    machine::{self, Stopwatch},
    results::Rate,
};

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
    pub(crate) async fn up(plan: &Plan, cache: &Path) -> Result<Self> {
        let dir = machine::scratch(cache)?;
        Ok(Self { devnet: Devnet::up(plan, dir.path()).await?, dir })
    }

    /// Offers all the load that it takes, and counts what becomes final meanwhile.
    pub(crate) async fn saturate(&self, batch: usize, duration: Duration) -> Result<Rate> {
        let stopwatch = self.stopwatch()?;
        let run = load::run(&self.devnet, batch, duration).await?;
        ensure!(run.records > 0, "nothing became final; allow more --seconds");
        Ok(Rate { seconds: run.seconds, ..stopwatch.rate(run.records)? })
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
