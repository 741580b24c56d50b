//! Which cases run, in what order, and on which network.

use std::{
    path::PathBuf,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use clap::{ValueEnum, value_parser};
use serde::{Deserialize, Serialize};

use crate::{
    ours::{self, Site, grant::Holder},
    peers::{self, anvil, etcd},
    render,
    results::{Origin, Rate, Results, Scale, Throughput},
};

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
    /// The records in the scale case's larger ledger. The smaller has a tenth as many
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
    Latency,
    Sync,
    Audit,
    Scale,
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
    Load { case: Case::OneNodeBatched, nodes: 1, batch: 100, sequels: &[Case::Scale] },
    Load {
        case: Case::FourNodesBatched,
        nodes: 4,
        batch: 100,
        sequels: &[Case::Latency, Case::Sync],
    },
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
        let mut site = self.site(nodes).await?;
        let holder =
            if sequels.contains(&Case::Scale) { Some(Holder::enrol(&site).await?) } else { None };
        let tapestry = site.saturate(batch, self.duration()).await?;
        self.tell(&tapestry);
        if let Some((etcd, anvil)) = peers {
            self.results.throughput.insert(case, Throughput { tapestry, etcd, anvil });
            self.save(case)?;
        }

        if sequels.contains(&Case::Latency) {
            self.say("latency at half that load");
            let (rate, duration) = (tapestry.per_second() / 2.0, self.duration());
            self.results.latency =
                Some(ours::latency::measure(&site, rate, batch, duration).await?);
            self.save(Case::Latency)?;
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
        match holder {
            Some(holder) => self.scale(site, &holder).await,
            None => Ok(()),
        }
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

    async fn scale(&mut self, loaded: Site, holder: &Holder) -> Result<()> {
        let (size, tenth) = (self.options.scale, self.options.scale / 10);
        self.say(&format!("one node at {size} records"));
        let large = ours::scale::measure(loaded, holder, size, tenth).await?;

        self.say(&format!("one node at {tenth} records"));
        let fresh = self.site(1).await?;
        let holder = Holder::enrol(&fresh).await?;
        let small = ours::scale::measure(fresh, &holder, tenth, tenth).await?;
        self.results.scale = Some(Scale { small, large });
        self.save(Case::Scale)
    }

    async fn idle(&mut self) -> Result<()> {
        self.say("idle networks");
        let Options { binary, cache, .. } = &self.options;
        self.results.idle = Some(ours::idle::measure(binary, cache).await?);
        self.save(Case::Idle)
    }

    async fn site(&self, nodes: usize) -> Result<Site> {
        Site::up(&tapestry_devnet::Plan::new(&self.options.binary, nodes), &self.options.cache)
            .await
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
