//! Which cases run, in what order, and on which network.

use std::{
    path::PathBuf,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use clap::{ValueEnum, value_parser};
use serde::{Deserialize, Serialize};
use tapestry_devnet::Plan;

use crate::{
    ours::{self, BATCH, Site, grant::Holder},
    peers::{self, anvil, etcd},
    render,
    results::{Origin, Rate, Results, Scale, Throughput},
};

/// About what a post takes once it is encoded and sealed.
pub(crate) const RECORD_BYTES: usize = 1000;
/// What `tapestry genesis` defaults to.
const DEFAULT_INTERVAL: Duration = Duration::from_secs(2);
const LATENCY_RUNS: usize = 3;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The `tapestry` binary to measure
    binary: PathBuf,
    /// Where scripts/install-peers put peers/. All data goes here too, so it must be a real disk
    #[arg(long, env = "TAPESTRY_CACHE", value_name = "DIR")]
    cache: PathBuf,
    /// How long each store is loaded in each throughput case
    #[arg(long, default_value_t = 60, value_parser = value_parser!(u64).range(1..=3600))]
    seconds: u64,
    /// Run only these cases, and keep the saved results of the others
    #[arg(long, value_name = "CASE", value_delimiter = ',')]
    only: Vec<Case>,
    /// The records in a large ledger. The scale case's smaller one has a tenth as many
    #[arg(long, default_value_t = 10_000_000, value_parser = value_parser!(u64).range(100_000..))]
    scale: u64,
    #[command(flatten)]
    tuning: peers::Tuning,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Case {
    OneNodeBatched,
    FourNodesBatched,
    OneNodeSingle,
    FourNodesSingle,
    QuickBlocks,
    Latency,
    Sync,
    Audit,
    Scale,
    Archive,
    Snapshot,
    Idle,
}

/// A throughput case.
#[derive(Clone, Copy)]
pub(crate) struct Load {
    pub(crate) case: Case,
    pub(crate) nodes: usize,
    pub(crate) batch: usize,
    /// The cases that go on with the network that this load leaves.
    sequels: &'static [Case],
}

pub(crate) const LOADS: [Load; 4] = [
    Load { case: Case::OneNodeBatched, nodes: 1, batch: BATCH, sequels: &[] },
    Load { case: Case::FourNodesBatched, nodes: 4, batch: BATCH, sequels: &[Case::Sync] },
    Load { case: Case::OneNodeSingle, nodes: 1, batch: 1, sequels: &[] },
    Load { case: Case::FourNodesSingle, nodes: 4, batch: 1, sequels: &[Case::Sync, Case::Audit] },
];

struct Bench {
    options: Options,
    results: Results,
    docs: PathBuf,
    started: Instant,
}

/// Runs the chosen cases. A network that fails does not stop those after it.
pub(crate) async fn run(options: Options, results: Results, docs: PathBuf) -> Result<()> {
    ensure!(options.binary.is_file(), "{} is not a file; build it first", options.binary.display());
    let mut bench = Bench { options, results, docs, started: Instant::now() };
    let mut failures = 0;
    let mut report = |outcome: Result<()>| {
        if let Err(error) = outcome {
            eprintln!("FAILED: {error:#}");
            failures += 1;
        }
    };
    for load in LOADS {
        if bench.wants(load.case) || load.sequels.iter().any(|case| bench.wants(*case)) {
            report(bench.load(load).await);
        }
    }
    if bench.wants(Case::QuickBlocks) || bench.wants(Case::Latency) {
        report(bench.quick_blocks().await);
    }
    if bench.wants(Case::Scale) {
        report(bench.scale().await);
    }
    if bench.wants(Case::Archive) {
        report(bench.archive().await);
    }
    if bench.wants(Case::Snapshot) {
        report(bench.snapshot().await);
    }
    if bench.wants(Case::Idle) {
        report(bench.idle().await);
    }
    bench.say("done");
    println!("{}", render::tables(&bench.results));
    ensure!(failures == 0, "{failures} of the networks failed; their cases keep any older results");
    Ok(())
}

impl Bench {
    async fn load(&mut self, load: Load) -> Result<()> {
        let Load { case, nodes, batch, sequels } = load;
        let sequels: Vec<_> = sequels.iter().copied().filter(|case| self.wants(*case)).collect();
        // The peers go first, so that no node of ours runs beside them.
        let peers = if self.wants(case) { Some(self.peers(load).await?) } else { None };

        self.say(&format!("Tapestry, {load}"));
        let mut site = self.site(Plan { interval: DEFAULT_INTERVAL, ..self.devnet(nodes) }).await?;
        let tapestry = self.saturate(&site, batch).await?;
        if let Some((etcd, anvil)) = peers {
            self.results.throughput.insert(case, Throughput { tapestry, etcd, anvil });
            self.results.peak_rss_bytes.insert(case, site.peak_rss_bytes()?);
            self.save(case)?;
        }

        if sequels.contains(&Case::Sync) {
            self.say("a wiped node's sync");
            self.results.sync.insert(batch, ours::replay::sync(&mut site, tapestry).await?);
            self.save(Case::Sync)?;
        }
        if sequels.contains(&Case::Audit) {
            self.say("audit");
            let audit = ours::replay::audit(&mut site, &self.options.binary).await?;
            self.results.audit = Some(audit);
            self.save(Case::Audit)?;
        }
        Ok(())
    }

    /// Four nodes with a devnet's blocks: their rate, and then their latency at half of it.
    async fn quick_blocks(&mut self) -> Result<()> {
        self.say("four nodes with quick blocks");
        let site = self.site(self.devnet(4)).await?;
        let rate = self.saturate(&site, BATCH).await?;
        self.results.quick_blocks = Some(rate);
        self.results.peak_rss_bytes.insert(Case::QuickBlocks, site.peak_rss_bytes()?);
        self.save(Case::QuickBlocks)?;
        if !self.wants(Case::Latency) {
            return Ok(());
        }
        self.results.latency.clear();
        for _ in 0..LATENCY_RUNS {
            self.say("latency at half that load");
            let run = ours::latency::measure(&site, rate.per_second() / 2.0, self.duration());
            self.results.latency.push(run.await?);
        }
        self.save(Case::Latency)
    }

    async fn saturate(&self, site: &Site, batch: usize) -> Result<Rate> {
        site.saturate(batch, self.duration()).await.inspect(|rate| self.tell(rate))
    }

    async fn peers(&self, load: Load) -> Result<(Rate, Option<Rate>)> {
        let Options { cache, tuning, .. } = &self.options;
        self.say(&format!("etcd, {load}"));
        let etcd = etcd::measure(cache, load, self.duration(), tuning).await?;
        self.tell(&etcd);
        if load.nodes > 1 {
            return Ok((etcd, None));
        }
        self.say(&format!("anvil, {load}"));
        let anvil = anvil::measure(cache, load.batch, self.duration(), tuning).await?;
        self.tell(&anvil);
        Ok((etcd, Some(anvil)))
    }

    async fn scale(&mut self) -> Result<()> {
        let (size, tenth) = (self.options.scale, self.options.scale / 10);
        let at = async |size| {
            self.say(&format!("one node at {size} records"));
            let site = self.site(self.devnet(1)).await?;
            let holder = Holder::enrol(&site).await?;
            ours::scale::measure(site, &holder, size, tenth).await
        };
        self.results.scale = Some(Scale { large: at(size).await?, small: at(tenth).await? });
        self.save(Case::Scale)
    }

    async fn archive(&mut self) -> Result<()> {
        self.say("one node with an S3 store");
        let plan = Plan { interval: DEFAULT_INTERVAL, ..self.devnet(1) };
        let Options { cache, scale, .. } = &self.options;
        self.results.archive =
            Some(ours::archive::measure(&plan, cache, *scale, self.duration()).await?);
        self.save(Case::Archive)
    }

    async fn snapshot(&mut self) -> Result<()> {
        self.say("a wiped node's start from a snapshot, and by replay");
        let site = self.site(self.devnet(4)).await?;
        self.results.snapshot = Some(ours::snapshot::measure(site, self.options.scale).await?);
        self.save(Case::Snapshot)
    }

    async fn idle(&mut self) -> Result<()> {
        self.say("idle networks");
        let Options { binary, cache, .. } = &self.options;
        self.results.idle = Some(ours::idle::measure(binary, cache).await?);
        self.save(Case::Idle)
    }

    fn devnet(&self, nodes: usize) -> Plan {
        Plan::new(&self.options.binary, nodes)
    }

    async fn site(&self, plan: Plan) -> Result<Site> {
        Site::up(&plan, &self.options.cache).await
    }

    fn wants(&self, case: Case) -> bool {
        self.options.only.is_empty() || self.options.only.contains(&case)
    }

    fn duration(&self) -> Duration {
        Duration::from_secs(self.options.seconds)
    }

    fn save(&mut self, case: Case) -> Result<()> {
        self.results.origins.insert(case, Origin::here(&self.options.cache)?);
        self.results.save(&self.docs)?;
        render::write(&self.results, &self.docs)
    }

    fn tell(&self, rate: &Rate) {
        let (wall, cpu) = (rate.per_second(), rate.records as f64 / rate.cpu_seconds);
        self.say(&format!("  {wall:.0} records a second, {cpu:.0} a CPU-second"));
    }

    fn say(&self, what: &str) {
        let seconds = self.started.elapsed().as_secs();
        eprintln!("{:2}:{:02} {what}", seconds / 60, seconds % 60);
    }
}

impl std::fmt::Display for Load {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let plural = |count| if count == 1 { "" } else { "s" };
        let Self { nodes, batch, .. } = *self;
        write!(f, "{nodes} node{}, {batch} record{} a request", plural(nodes), plural(batch))
    }
}
