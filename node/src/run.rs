//! Starting a node's tasks, and stopping them.

use std::{sync::Arc, time::Duration};

use futures::future::OptionFuture;
use tapestry_lake::Adoption;
use tapestry_ledger::StoreError;
use tokio::{
    runtime::{Handle, Runtime},
    signal::unix::{SignalKind, signal},
    sync::{mpsc, watch},
    task::JoinSet,
};
use tokio_util::sync::CancellationToken;
use tracing::{info, warn};

use crate::{
    Error, Folder, Pages, Right, Site,
    archive::{self, Archivist},
    certificate, consensus, departure, dispatch,
    health::{self, Health},
    intake, monitor,
    node::{Node, Stopping},
    p2p, progress, recovery, rpc,
    snapshot::{self, Snapshots},
    sockets::{self, Listener, Shares},
    steward,
};

/// A lake that is corrupt again this often in one run is on a disk that needs a person.
const MAX_SALVAGES: usize = 3;
/// How long calls in progress get to finish.
const GRACE: Duration = Duration::from_secs(2);

/// Why a node that did not fail has stopped.
enum Ending {
    Asked,
    /// It starts again with the lake that it has drafted from a snapshot.
    Adopted,
}

/// Runs the node in `folder` until SIGINT or SIGTERM, until `stop`, or until its disk fails.
pub fn run(folder: &Folder, stop: &CancellationToken) -> Result<(), Error> {
    run_with_pages(folder, stop, Pages::default())
}

/// The same, and serves `pages` if the folder has a [`Site`].
pub fn run_with_pages(
    folder: &Folder,
    stop: &CancellationToken,
    pages: Pages,
) -> Result<(), Error> {
    sockets::raise_limit();
    let pages = Arc::new(pages);
    // Damage that salvage would make worse. The node then runs for as long as it does not meet it.
    let mut damage = None;
    let mut salvages = 0;
    loop {
        // Dropping a runtime drops its tasks, and with the last of them the lake closes.
        let clients = rpc::runtime::for_clients()?;
        let outcome =
            Runtime::new()?.block_on(serve(folder, stop, clients.handle(), &damage, &pages));
        drop(clients);
        if matches!(outcome, Ok(Ending::Adopted)) {
            Adoption::install(&folder.lake_path())?;
            continue;
        }
        let outcome = outcome.map(drop);
        let Err(Error::Store(StoreError::Corrupt(what))) = &outcome else { return outcome };
        if let Some(problem) = damage {
            return Err(Error::Setup { path: folder.lake_path(), problem });
        }
        if salvages == MAX_SALVAGES {
            return outcome;
        }
        salvages += 1;
        warn!(%what, "the lake is corrupt; keeping what can be read, and fetching the rest");
        let refusal = recovery::salvage(folder, false)?.err();
        damage =
            refusal.map(|why| format!("the lake is corrupt ({what}), and left as it is: {why}"));
    }
}

async fn serve(
    folder: &Folder,
    asked_to_stop: &CancellationToken,
    clients: &Handle,
    damage: &Option<String>,
    pages: &Arc<Pages>,
) -> Result<Ending, Error> {
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    // Caught, a limit on file size makes writes fail like a full disk, and not kill the process.
    let _size_limit = signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?;
    let ((config, identity), network, key) =
        (folder.serving_config()?, folder.network()?, folder.key()?);
    let me = key.public();
    let mut earlier = recovery::earlier_progress(folder, &network, &config)?;
    let lake = folder.open_lake(&network, me)?;
    let explain = |error: Error| lake.too_new().map_or(error, Error::Lake);
    let archivist = Archivist::open(folder, &config.archive, &network, me, &lake)?;
    let health = Health {
        archive: archive::Standing::at_start(&archivist),
        behind: recovery::shortfall(folder, &lake, &mut earlier).map_err(explain)?,
        is_replaying: lake.has_salvaged_blocks()?,
        must_search: lake.damaged_files().is_some(),
        damage: damage.clone(),
        certificate_expires: identity.as_ref().and_then(|(pem, _)| certificate::expiry(pem)),
        ..Health::default()
    };
    let office = Site::load(folder)?.map(|site| rpc::PostOffice::open(folder, site)).transpose()?;
    if office.is_some() && !config.anonymous().contains(&Right::Ledger) {
        warn!(
            "the site's visitors have no token, so it needs `anonymous = [\"ledger\"]` in node.toml"
        );
    }
    let shares = Shares::of_limit();
    let tls = identity.map(|(_, acceptor)| acceptor);
    let listener = Listener::bind(config.grpc, shares.clients).await?;
    let metrics = config.metrics.map(|address| Listener::bind(address, shares.monitors));
    let metrics = OptionFuture::from(metrics).await.transpose()?;

    let opened = consensus::open(folder, &network, key, &lake, config.hashes_per_second);
    let (consensus, driver) = opened.map_err(Error::Store).map_err(explain)?;
    let (peers, switchboard) = p2p::listen(&network, folder.seed()?, &config)?;
    let (intake, arrivals) = intake::open(&network, &lake, me)?;
    let node = Arc::new(Node {
        settled: watch::Sender::new(lake.head()?.into()),
        participants: watch::Sender::new(Vec::new()),
        visitors: watch::Sender::new(Vec::new()),
        stop: asked_to_stop.child_token(),
        failure: Default::default(),
        folder: folder.clone(),
        guard: rpc::Guard::new(&config, &folder.own_token()?),
        voucher: tapestry_vouch::Voucher::open(folder.path(), &network, folder.key()?)
            .map_err(|why| Error::Setup { path: why.path, problem: why.problem })?,
        health: health.into(),
        started: network.clock(health::real_time()),
        snapshots: Snapshots::open(config.sync, &lake)?,
        accepted: 0.into(),
        refused: 0.into(),
        network,
        me,
        lake,
        archivist,
        consensus,
        peers,
        intake,
    });
    let height = node.head().block.height;
    info!(key = %me, network = %node.network.id(), grpc = %config.grpc, p2p = %config.p2p, height, "started");

    let (fresh, to_dispatch) = mpsc::unbounded_channel();
    let mut tasks = JoinSet::new();
    tasks.spawn_blocking({
        let node = node.clone();
        move || driver.run(&node)
    });
    tasks.spawn(lasting(recovery::rebuild(node.clone(), switchboard.run(node.clone()))));
    tasks.spawn(lasting(snapshot::adopt(node.clone())));
    tasks.spawn(lasting(snapshot::past::fill(node.clone())));
    tasks.spawn(lasting(recovery::clear_up(node.clone())));
    tasks.spawn(lasting(archive::refill::run(node.clone(), earlier.restored)));
    tasks.spawn(lasting(archive::blocks::keep(node.clone())));
    tasks.spawn(lasting(archive::records::keep(node.clone())));
    tasks.spawn(lasting(progress::keep(node.clone(), earlier)));
    tasks.spawn(lasting(departure::run(node.clone())));
    tasks.spawn(intake::store(node.clone(), arrivals, fresh));
    tasks.spawn(dispatch::run(node.clone(), to_dispatch));
    tasks.spawn(steward::repair(node.clone()));
    tasks.spawn(lasting(steward::scrub(node.clone())));
    tasks.spawn(lasting(steward::purge(node.clone())));
    if damage.is_none() {
        tasks.spawn(lasting(steward::verify(node.clone())));
    }
    tasks.spawn(monitor::log(node.clone()));
    if let Some(listener) = metrics {
        tasks.spawn(monitor::serve(node.clone(), listener));
    }
    let server = clients.spawn(rpc::serve(node.clone(), tls, listener, office, pages.clone()));

    tokio::select! {
        _ = interrupt.recv() => asked_to_stop.cancel(),
        _ = terminate.recv() => asked_to_stop.cancel(),
        () = node.stop.cancelled() => {}
        _ = tasks.join_next() => if !node.stop.is_cancelled() {
            node.fail(node.lake.corruption().map_or(Error::Crashed("task"), Error::Store));
        },
    }
    let _ = tokio::time::timeout(GRACE, server).await;
    tasks.shutdown().await;
    let failure = node.failure.lock().take();
    failure.map_or(Ok(()), Err)?;
    let adopted = node.snapshots.take_adopted().filter(|_| !asked_to_stop.is_cancelled());
    if let Some(adoption) = adopted {
        return Ok(adoption.succeed(&node.lake).map(|()| Ending::Adopted)?);
    }
    archive::blocks::finish(&node, GRACE).await;
    node.lake.flush()?;
    info!("stopped");
    Ok(Ending::Asked)
}

/// A task that ends stops the node, so one that has merely done its work stays.
async fn lasting(task: impl Future<Output = Result<(), Stopping>>) {
    if task.await.is_ok() {
        std::future::pending().await
    }
}
