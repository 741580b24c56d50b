//! A network of node processes in one folder.

use std::{
    fs,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use rustix::process::Signal;
use tapestry_client::{Client, NetworkFile, calendar};
use tapestry_ledger::{Genesis, Network, Rehearsal};
use tapestry_node::{Config, Folder, Site};

use crate::{Hosts, NodeProcess, Port};

const NETWORK_FILE: &str = "network.json";
/// Every client of a devnet comes from one address.
const NO_LIMITS: &str =
    "[limits]\nclient_calls_per_second = 0\nclient_mib_per_day = 0\nsubject_entries_per_second = 0";

/// What kind of devnet to found.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The `tapestry` binary that runs the nodes.
    pub binary: PathBuf,
    /// How many founders.
    pub nodes: usize,
    /// The mean time between blocks.
    pub interval: Duration,
    /// How many lakes hold each subject.
    pub replicas: u8,
    /// Starts the chain this far in the past, and catches up in that much real time.
    pub rehearsal: Option<(Duration, Duration)>,
}

impl Plan {
    /// Quick blocks, three lakes a subject, and a real clock.
    pub fn new(binary: impl Into<PathBuf>, nodes: usize) -> Self {
        Self {
            binary: binary.into(),
            nodes,
            interval: Duration::from_millis(250),
            replicas: 3,
            rehearsal: None,
        }
    }
}

/// The nodes of one network. They end when this is dropped.
pub struct Devnet {
    /// The founders, then those added since.
    pub nodes: Vec<NodeProcess>,
    file: NetworkFile,
    dir: PathBuf,
    binary: PathBuf,
    ports: Vec<Port>,
}

impl Devnet {
    /// Founds a network in `dir`, or takes up the one that is there, and starts it.
    pub async fn up(plan: &Plan, dir: &Path) -> Result<Self> {
        let mut devnet = Self::found_or_reopen(plan, dir)?;
        devnet.start().await?;
        Ok(devnet)
    }

    /// The same, with members that vouch for accounts at `hosts`.
    pub async fn up_listing(plan: &Plan, dir: &Path, hosts: &Hosts) -> Result<Self> {
        let mut devnet = Self::found_or_reopen(plan, dir)?;
        devnet.list_hosts(hosts)?;
        devnet.start().await?;
        Ok(devnet)
    }

    /// Has every node vouch for accounts at `hosts`, from its next start.
    pub fn list_hosts(&self, hosts: &Hosts) -> Result<()> {
        let mut hosts = hosts.clone();
        hosts.lift_client_limit();
        Ok(self.nodes.iter().try_for_each(|node| hosts.save(node.folder().path()))?)
    }

    /// Has every node that has no site serve one, and a mailbox, from its next start.
    pub fn serve_sites(&self) -> Result<()> {
        for node in &self.nodes {
            if Site::load(node.folder())?.is_none() {
                let others = self.nodes.iter().map(NodeProcess::url).filter(|it| *it != node.url());
                Site::new(node.url(), others.collect()).save(node.folder())?;
            }
        }
        Ok(())
    }

    /// Writes keys, a genesis and a network file into `dir`, and starts nothing.
    pub fn found(plan: &Plan, dir: &Path) -> Result<Self> {
        fs::create_dir_all(dir).with_context(|| format!("cannot make {}", dir.display()))?;
        let (dir, mut ports) = (std::path::absolute(dir)?, Vec::new());
        let nodes: Vec<_> = (0..plan.nodes)
            .map(|index| create(&plan.binary, &dir, index, &mut ports))
            .collect::<Result<_>>()?;
        let (now, interval_ms) =
            (calendar::now(), u32::try_from(plan.interval.as_millis()).unwrap_or(u32::MAX));
        let network = Network::new(Genesis {
            version: Genesis::VERSION,
            name: "devnet".into(),
            time: now.minus(plan.rehearsal.unwrap_or_default().0),
            block_interval_ms: interval_ms,
            min_difficulty: Config::default().min_difficulty(plan.interval, nodes.len()),
            replicas: plan.replicas,
            members: nodes.iter().map(NodeProcess::member).collect(),
            rehearsal: plan
                .rehearsal
                .map(|(_, real)| Rehearsal { from: now, until: now.plus(real) }),
        })?;
        nodes.iter().try_for_each(|node| node.folder().set_genesis(network.genesis()))?;
        let file = NetworkFile { network, nodes: nodes.iter().map(NodeProcess::url).collect() };
        file.save(&dir.join(NETWORK_FILE))?;
        Ok(Self { nodes, file, dir, binary: plan.binary.clone(), ports })
    }

    /// Starts every node, and waits until each has seen a block become final.
    pub async fn start(&mut self) -> Result<()> {
        let started = self.network().clock(calendar::now());
        self.nodes.iter_mut().try_for_each(NodeProcess::spawn)?;
        for node in &mut self.nodes {
            node.start().await?;
        }
        for node in &self.nodes {
            node.until("blocks become final", |status| {
                status.final_height > 0 && status.final_time_ms >= started.0
            })
            .await?;
        }
        Ok(())
    }

    /// Stops every node cleanly.
    pub async fn stop(&mut self) -> Result<()> {
        self.nodes.iter().for_each(|node| node.signal(Signal::TERM));
        for node in &mut self.nodes {
            node.stop().await?;
        }
        Ok(())
    }

    /// Makes a folder for a node that is not a member yet, and gives its index.
    pub fn add_node(&mut self) -> Result<usize> {
        // Nodes that were taken off the list have kept their folders.
        let is_free = |index: &usize| !folder(&self.dir, *index).path().exists();
        let number = (self.nodes.len()..).find(is_free).context("no folder is free")?;
        let node = create(&self.binary, &self.dir, number, &mut self.ports)?;
        node.folder().set_genesis(self.network().genesis())?;
        self.nodes.push(node);
        Ok(self.nodes.len() - 1)
    }

    /// The network.
    pub fn network(&self) -> &Network {
        &self.file.network
    }

    /// The file to give to clients.
    pub fn network_file(&self) -> PathBuf {
        self.dir.join(NETWORK_FILE)
    }

    /// A client of all the founders.
    pub fn client(&self) -> Result<Client> {
        Ok(Client::new(&self.file)?)
    }

    /// A client of the node at `url` alone.
    pub fn client_of(&self, url: String) -> Result<Client> {
        Ok(Client::new(&NetworkFile { nodes: vec![url], ..self.file.clone() })?)
    }

    /// [Founds](Self::found) a network in `dir`, or takes up the one that is there, and starts nothing.
    pub fn found_or_reopen(plan: &Plan, dir: &Path) -> Result<Self> {
        if dir.join(NETWORK_FILE).exists() {
            Self::reopen(plan, dir)
        } else {
            Self::found(plan, dir)
        }
    }

    fn reopen(plan: &Plan, dir: &Path) -> Result<Self> {
        let dir = std::path::absolute(dir)?;
        let file = NetworkFile::load(&dir.join(NETWORK_FILE))?;
        let founders = file.network.genesis().members.len();
        ensure!(
            founders == plan.nodes,
            "{} holds a devnet of {founders} nodes; ask for that many, or use another folder",
            dir.display()
        );
        let nodes = (0..founders)
            .map(|index| NodeProcess::new(plan.binary.clone(), folder(&dir, index)))
            .collect::<Result<_>>()?;
        Ok(Self { nodes, file, dir, binary: plan.binary.clone(), ports: Vec::new() })
    }
}

fn create(binary: &Path, dir: &Path, index: usize, held: &mut Vec<Port>) -> Result<NodeProcess> {
    let (grpc, p2p, mut config) = (Port::reserve()?, Port::reserve()?, Config::default());
    (config.grpc, config.p2p) = (grpc.address(), p2p.address());
    held.extend([grpc, p2p]);
    let folder = folder(dir, index);
    folder.create(&config)?;
    folder.extend_config(NO_LIMITS)?;
    NodeProcess::new(binary.into(), folder)
}

fn folder(dir: &Path, index: usize) -> Folder {
    Folder::new(dir.join(format!("node{}", index + 1)))
}
