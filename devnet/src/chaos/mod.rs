//! Breaks real nodes under load, and then checks that no promise was broken.

mod judge;
mod traffic;

use std::{collections::BTreeMap, fmt, path::Path};

use anyhow::{Context, Result, bail, ensure};
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use serde::Serialize;

use self::traffic::Traffic;
use crate::{Devnet, NodeProcess, Plan, eventually, relay::Relays};

/// Something done to a network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Fault {
    /// `kill -9` of one node.
    Kill,
    /// `kill -9` of every node at once.
    Blackout,
    /// One node is frozen.
    Pause,
    /// Up to half the nodes are cut off from the rest.
    Partition,
    /// One node loses its lake, and with it its vote record.
    Wipe,
    /// One node's files can grow no more.
    FullDisk,
}

const FAULTS: [Fault; 6] =
    [Fault::Kill, Fault::Pause, Fault::Partition, Fault::Wipe, Fault::FullDisk, Fault::Blackout];

/// What a run did and found.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// How often each fault was applied.
    pub faults: BTreeMap<Fault, usize>,
    /// Commits that a node acknowledged.
    pub accepted: usize,
    /// Commits that were seen to be final while the faults went on.
    pub seen_final: usize,
    /// Accepted commits that went with their node's wiped disk, as the promise allows.
    pub lost_with_a_disk: usize,
    /// The length of the audited chain.
    pub blocks: u64,
    /// Every broken promise.
    pub violations: Vec<String>,
}

/// Founds a network in `dir` and applies `count` faults, one of each kind first, then at random.
/// `announce` is told each fault and its victim.
pub async fn run(
    plan: &Plan,
    dir: &Path,
    count: usize,
    seed: u64,
    announce: impl Fn(Fault, usize),
) -> Result<Outcome> {
    ensure!(plan.nodes >= 4, "it takes four nodes to tolerate a fault");
    let mut devnet = Devnet::found(plan, dir)?;
    let relays = Relays::between(&devnet.nodes).await?;
    devnet.start().await?;
    let traffic = Traffic::start(&devnet, seed)?;
    let (mut dice, mut outcome) = (ChaCha8Rng::seed_from_u64(seed), Outcome::default());

    for step in 0..count {
        let fault =
            *FAULTS.get(step).or_else(|| FAULTS.choose(&mut dice)).context("there are faults")?;
        let victim = dice.random_range(..plan.nodes);
        let lasting = tokio::time::sleep(plan.interval * dice.random_range(1..12));
        announce(fault, victim);
        *outcome.faults.entry(fault).or_default() += 1;
        match fault {
            Fault::Kill => devnet.nodes[victim].kill(),
            Fault::Blackout => devnet.nodes.iter_mut().for_each(NodeProcess::kill),
            Fault::Pause => devnet.nodes[victim].pause(),
            Fault::Partition => {
                relays.partition(
                    (victim..)
                        .take(dice.random_range(1..=plan.nodes / 2))
                        .map(|node| node % plan.nodes)
                        .collect(),
                );
            }
            Fault::Wipe => {
                // One lost disk at a time: the last must have been made good.
                settle(&devnet).await?;
                devnet.nodes[victim].wipe()?;
                traffic.note_wipe(victim);
            }
            Fault::FullDisk => fill_disk(&mut devnet.nodes[victim]).await?,
        }
        lasting.await;
        relays.partition(Vec::new());
        for node in &mut devnet.nodes {
            node.resume();
            if let Some(status) = node.exited() {
                bail!("a node died by itself, with {status}; {}", node.last_words());
            }
            node.start().await?;
        }
    }

    let (subjects, book) = traffic.stop().await;
    judge::judge(&mut devnet, &subjects, book, &mut outcome).await?;
    Ok(outcome)
}

/// Waits until every node is up to date, voting, and has nothing to repair.
async fn settle(devnet: &Devnet) -> Result<()> {
    let now = tapestry_client::calendar::now();
    for node in &devnet.nodes {
        let is_well = |status: &tapestry_proto::v1::NodeStatus| {
            status.final_time_ms >= now.0 && status.problems.is_empty()
        };
        node.until("finality resumes", is_well).await?;
    }
    for node in &devnet.nodes {
        node.until("the lake is repaired", |status| status.repairs == 0).await?;
    }
    Ok(())
}

/// A limit on file size needs no privileges, and fails each write as a full disk does. The node
/// must stop rather than go on promising.
async fn fill_disk(node: &mut NodeProcess) -> Result<()> {
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{Resource, Rlimit, prlimit};
        let pid = node.raw_pid().context("the node is not running")?;
        prlimit(Some(pid), Resource::Fsize, Rlimit { current: Some(0), maximum: Some(0) })?;
    }
    ensure!(cfg!(target_os = "linux"), "a full disk can be staged only on Linux");
    let status = eventually("the node notices its full disk", async || node.exited()).await?;
    ensure!(status.code() == Some(1), "a node with a full disk ended with {status}");
    Ok(())
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Kill => "kill -9",
            Self::Blackout => "kill -9 of all",
            Self::Pause => "pause",
            Self::Partition => "partition",
            Self::Wipe => "wiped lake",
            Self::FullDisk => "full disk",
        })
    }
}
