//! `tapestry devnet`: real nodes on this machine.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::Context;
use serde_json::json;
use tapestry_client::NetworkFile;
use tapestry_devnet::{Devnet, Hosts, Plan, chaos, load};
use tapestry_web::app::{Starting, Trial};
use tokio::signal::unix::{SignalKind, signal};

use crate::{
    failure::{Failure, Outcome},
    output::{Output, note},
    values,
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Run a network on free loopback ports until signalled
    Up {
        #[command(flatten)]
        shape: Shape,
        /// Where to keep it; a network that is there already goes on
        #[arg(long)]
        dir: PathBuf,
        /// Have the members vouch for accounts at the Mastodon server NAME, reached at URL; repeat it
        /// for several. The names github, bluesky and plc list those services
        #[arg(long = "host", value_name = "NAME=URL")]
        hosts: Vec<String>,
    },
    /// Load a fresh network with records of 400 bytes, and count what becomes final
    Load {
        #[command(flatten)]
        shape: Shape,
        /// Records a commit
        #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u16).range(1..=1000))]
        batch: u16,
        /// How long to run
        #[arg(long, default_value_t = 60, value_parser = clap::value_parser!(u64).range(1..=86_400))]
        seconds: u64,
    },
    /// Kill, cut off, damage, restore and replace the nodes of a fresh network, and check its promises
    Chaos {
        #[command(flatten)]
        shape: Shape,
        /// How many faults to apply
        #[arg(long, default_value_t = 20)]
        faults: usize,
        /// Chooses the faults
        #[arg(long, default_value_t = 1)]
        seed: u64,
        /// Keep the nodes' folders and logs here
        #[arg(long)]
        dir: Option<PathBuf>,
    },
}

#[derive(clap::Args)]
pub(crate) struct Shape {
    /// How many nodes
    #[arg(long = "nodes", value_name = "N", default_value_t = 4, value_parser = clap::value_parser!(u8).range(1..=32))]
    count: u8,
    /// The mean time between blocks [default: 250ms]
    #[arg(long, value_name = "SPAN", value_parser = values::span)]
    interval: Option<Duration>,
    /// How many lakes hold each subject's records [default: 3]
    #[arg(long, value_name = "R")]
    replicas: Option<u8>,
}

pub(crate) async fn run(command: Command, output: Output) -> Outcome {
    match command {
        Command::Up { shape, dir, hosts } => up(&shape.plan()?, dir, listed(&hosts)?, output).await,
        Command::Load { shape, batch, seconds } => {
            let dir = temporary()?;
            let measure = async {
                let devnet = Devnet::up(&shape.plan()?, dir.path()).await?;
                Ok(load::run(&devnet, batch.into(), Duration::from_secs(seconds)).await?)
            };
            let found = unless_interrupted(measure).await?;
            output.result(&found, || {
                format!(
                    "{:.0} records a second became final ({} in {:.1} s).",
                    found.final_per_second, found.records, found.seconds
                )
            })
        }
        Command::Chaos { shape, faults, seed, dir } => {
            let (plan, temporary) = (shape.plan()?, temporary()?);
            let announce = |fault, victim: usize| note(format!("node{}: {fault}", victim + 1));
            let run = chaos::run(
                &plan,
                dir.as_deref().unwrap_or(temporary.path()),
                faults,
                seed,
                announce,
            );
            let found = unless_interrupted(async { Ok(run.await?) }).await?;
            output.result(&found, || {
                let chaos::Outcome { accepted, seen_final, lost_with_a_disk, blocks, .. } = &found;
                format!(
                    "{faults} faults, {blocks} blocks. {accepted} commits were accepted, {seen_final} seen to be final, \
                     and {lost_with_a_disk} lost with a disk before they were.\n{} promises were broken.",
                    found.violations.len()
                )
            })?;
            if found.violations.is_empty() {
                Ok(())
            } else {
                Err(Failure::Rejected(found.violations.join("\n")))
            }
        }
    }
}

/// `None` leaves the hosts of a network that is there already as they are.
fn listed(pairs: &[String]) -> Outcome<Option<Hosts>> {
    let mut hosts = None::<Hosts>;
    for pair in pairs {
        let pair = pair.split_once('=').ok_or("write --host as NAME=URL".to_owned());
        pair.and_then(|(name, url)| hosts.get_or_insert_default().list(name, url))
            .map_err(Failure::Usage)?;
    }
    Ok(hosts)
}

async fn up(plan: &Plan, dir: PathBuf, hosts: Option<Hosts>, output: Output) -> Outcome {
    let starting = async {
        let mut devnet = Devnet::found_or_reopen(plan, &dir)?;
        hosts.iter().try_for_each(|hosts| devnet.list_hosts(hosts))?;
        devnet.serve_sites()?;
        devnet.start().await.map(|()| devnet)
    };
    let mut signalled = std::pin::pin!(signalled()?);
    let mut devnet = tokio::select! {
        devnet = starting => devnet?,
        () = &mut signalled => return Ok(()),
    };
    super::site::warn_if_lacking();
    let network = devnet.network_file().to_string_lossy().into_owned();
    let nodes = devnet.nodes.iter().map(|node| json!({ "grpc": node.url(), "site": format!("{}/", node.url()), "dir": node.folder().path().to_string_lossy(), "pid": node.pid() }));
    output.result(&json!({ "network": network, "nodes": nodes.collect::<Vec<_>>() }), || {
        let nodes = devnet.nodes.iter().map(|node| format!("{}  {}\n", node.url(), node.folder().path().display()));
        let quoted = network.replace('\'', r"'\''");
        let site = devnet.nodes.first().map(|node| node.url()).unwrap_or_default();
        format!("{}\nIn a browser:\n  {site}/\nIn another terminal:\n  export TAPESTRY_NETWORK='{quoted}'\nCtrl-C stops the nodes.", nodes.collect::<String>())
    })?;
    loop {
        tokio::select! {
            () = &mut signalled => return Ok(devnet.stop().await?),
            () = tokio::time::sleep(Duration::from_millis(100)) => {}
        }
        for node in &mut devnet.nodes {
            if let Some(status) = node.exited() {
                note(format!(
                    "A node ended ({status}). `tapestry node run --dir {}` restarts it.",
                    node.folder().path().display()
                ));
            }
        }
    }
}

impl Shape {
    fn plan(&self) -> Outcome<Plan> {
        let usual = Plan::new(this_binary()?, self.count.into());
        Ok(Plan {
            interval: self.interval.unwrap_or(usual.interval),
            replicas: self.replicas.unwrap_or(usual.replicas),
            ..usual
        })
    }
}

/// The app's trial network: one node, which ends when this is dropped.
#[derive(Default)]
pub(super) struct InApp(tokio::sync::Mutex<Option<Devnet>>);

impl Trial for InApp {
    fn start<'a>(&'a self, folder: &'a Path) -> Starting<'a> {
        let start = async {
            let mut running = self.0.lock().await;
            let devnet = match &mut *running {
                Some(devnet) => devnet,
                none => {
                    let mut devnet =
                        Devnet::found_or_reopen(&Plan::new(std::env::current_exe()?, 1), folder)?;
                    devnet.serve_sites()?;
                    devnet.start().await?;
                    none.insert(devnet)
                }
            };
            anyhow::Ok(NetworkFile::load(&devnet.network_file())?)
        };
        Box::pin(async { start.await.map_err(|why| format!("{why:#}")) })
    }
}

pub(crate) fn this_binary() -> Outcome<PathBuf> {
    Ok(std::env::current_exe().context("cannot find this program, to run nodes with it")?)
}

pub(crate) fn temporary() -> Outcome<tempfile::TempDir> {
    Ok(tempfile::tempdir().context("cannot make a temporary folder")?)
}

/// Drops `work` on a signal, which ends its nodes and removes its temporary folders.
pub(crate) async fn unless_interrupted<T>(work: impl Future<Output = Outcome<T>>) -> Outcome<T> {
    tokio::select! {
        done = work => done,
        () = signalled()? => Err(anyhow::anyhow!("interrupted").into()),
    }
}

fn signalled() -> Outcome<impl Future<Output = ()>> {
    let listen = |kind| signal(kind).context("cannot listen for signals");
    let (mut interrupt, mut terminate) =
        (listen(SignalKind::interrupt())?, listen(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}
