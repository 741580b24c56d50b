//! Breaks real nodes under load, and then checks that no promise was broken.

mod disk;
mod judge;
mod traffic;
mod votes;

use std::{collections::BTreeMap, fmt, path::Path};

use anyhow::{Context, Result, bail, ensure};
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use serde::Serialize;

use self::traffic::Traffic;
use crate::{Devnet, NodeProcess, Plan, relay::Relays};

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
    /// One bit flips in one node's log, tables or manifest.
    FlippedBit,
    /// One node loses its lake, and goes on from an old backup.
    RestoredBackup,
    /// While one node is down, the others vote a new one into its place. Then it comes back.
    ChangeOfMembers,
    /// While one node is down, the others raise the rules. It can happen only once.
    Upgrade,
}

/// The first rules allow no change of members that rests on a newcomer, so the upgrade comes before.
const FAULTS: [Fault; 10] = [
    Fault::Kill,
    Fault::Pause,
    Fault::Partition,
    Fault::Wipe,
    Fault::FullDisk,
    Fault::Blackout,
    Fault::FlippedBit,
    Fault::Upgrade,
    Fault::RestoredBackup,
    Fault::ChangeOfMembers,
];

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
    /// Accepted commits that went with their node's wiped, restored or damaged disk, as the promise allows.
    pub lost_with_a_disk: usize,
    /// The length of the audited chain.
    pub blocks: u64,
    /// Every broken promise.
    pub violations: Vec<String>,
}

/// Founds a network in `dir` and applies `count` faults, one of each kind first, then at random.
/// `announce` is told each fault and its victim's place, which a newcomer takes over.
pub async fn run(
    plan: &Plan,
    dir: &Path,
    count: usize,
    seed: u64,
    announce: impl Fn(Fault, usize),
) -> Result<Outcome> {
    ensure!(plan.nodes >= 4, "it takes four nodes to tolerate a fault");
    let mut devnet = Devnet::found(plan, dir)?;
    let mut relays = Relays::between(&devnet.nodes).await?;
    votes::start_under_first_rules(&mut devnet).await?;
    for node in &devnet.nodes {
        disk::back_up(node).await?;
    }
    let mut traffic = Traffic::start(&devnet, seed)?;
    let (mut dice, mut outcome) = (ChaCha8Rng::seed_from_u64(seed), Outcome::default());
    let repeatable = Vec::from_iter(FAULTS.into_iter().filter(|fault| *fault != Fault::Upgrade));

    for step in 0..count {
        let fault =
            *FAULTS.get(step).or_else(|| repeatable.choose(&mut dice)).context("no fault")?;
        let victim = dice.random_range(..plan.nodes);
        let lasting = tokio::time::sleep(plan.interval * dice.random_range(1..12));
        announce(fault, victim);
        *outcome.faults.entry(fault).or_default() += 1;
        if fault.needs_a_sound_network() {
            settle(&devnet).await?;
        }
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
            Fault::FullDisk => disk::fill(&mut devnet.nodes[victim]).await?,
            Fault::Wipe => devnet.nodes[victim].wipe()?,
            Fault::FlippedBit => disk::flip_bit(&mut devnet.nodes[victim], &mut dice)?,
            Fault::RestoredBackup => {
                // Another node's is renewed, so that backups come in all ages.
                disk::back_up(&devnet.nodes[(victim + 1) % plan.nodes]).await?;
                disk::restore(&mut devnet.nodes[victim]).await?;
            }
            Fault::Upgrade => votes::upgrade(&mut devnet, victim).await?,
            Fault::ChangeOfMembers => {
                let leaver =
                    votes::replace(&mut devnet, &mut relays, victim, dice.random()).await?;
                traffic.aim(&devnet, victim);
                disk::back_up(&devnet.nodes[victim]).await?;
                judge::see_out(&devnet, leaver, &mut outcome).await?;
            }
        }
        if fault.harms_the_disk() {
            traffic.note_wipe(victim);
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

impl Fault {
    fn harms_the_disk(self) -> bool {
        matches!(self, Self::Wipe | Self::FlippedBit | Self::RestoredBackup)
    }

    /// Four members tolerate one fault, so the last lost disk must have been made good.
    fn needs_a_sound_network(self) -> bool {
        self.harms_the_disk() || matches!(self, Self::Upgrade | Self::ChangeOfMembers)
    }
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
            Self::FlippedBit => "flipped bit",
            Self::RestoredBackup => "restored backup",
            Self::ChangeOfMembers => "replaced while down",
            Self::Upgrade => "upgrade while down",
        })
    }
}
