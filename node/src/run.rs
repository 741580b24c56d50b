//! Starting a node's tasks, and stopping them.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use futures::future::OptionFuture;
use tapestry_lake::Lake;
use tapestry_ledger::StoreError;
use tokio::{
    net::TcpListener,
    runtime::{Handle, Runtime},
    signal::unix::{SignalKind, signal},
    sync::{mpsc, watch},
    task::JoinSet,
};
use tokio_util::sync::CancellationToken;
use tracing::{info, warn};

use crate::{Error, Folder, consensus, dispatch, intake, monitor, node::Node, p2p, rpc, steward};

/// A lake that is corrupt again this often in one run is on a disk that needs a person.
const MAX_SALVAGES: usize = 3;
/// How long calls in progress get to finish.
const GRACE: Duration = Duration::from_secs(2);

/// Runs the node in `folder` until SIGINT or SIGTERM, until `stop`, or until its disk fails.
pub fn run(folder: &Folder, stop: &CancellationToken) -> Result<(), Error> {
    let network = folder.network()?;
    for salvages in 0.. {
        // Dropping a runtime drops its tasks, and with the last of them the lake closes.
        let clients = rpc::runtime::for_clients()?;
        let outcome = Runtime::new()?.block_on(serve(folder, stop, clients.handle()));
        drop(clients);
        match outcome {
            // A lone member has nobody to fetch the chain from, so its lake is left as it is.
            Err(Error::Store(StoreError::Corrupt(what)))
                if salvages < MAX_SALVAGES && has_peers(folder) =>
            {
                warn!(%what, "the lake is corrupt; keeping what can be read, and fetching the rest");
                Lake::salvage(&folder.lake_path(), &network)?;
            }
            outcome => return outcome,
        }
    }
    Ok(())
}

fn has_peers(folder: &Folder) -> bool {
    let current = |network| {
        let lake = Lake::inspect(&folder.lake_path(), &network, None).ok();
        let head = lake.and_then(|lake| lake.head().ok());
        head.map_or(network.genesis().members.len(), |head| head.roster.members.len())
    };
    folder.network().is_ok_and(|network| current(network) > 1)
}

async fn serve(
    folder: &Folder,
    asked_to_stop: &CancellationToken,
    clients: &Handle,
) -> Result<(), Error> {
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    // Caught, a limit on file size makes writes fail like a full disk, and not kill the process.
    let _size_limit = signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?;
    let ((config, identity), network, key) =
        (folder.serving_config()?, folder.network()?, folder.key()?);
    let me = key.public();
    let lake = folder.open_lake(&network, me)?;
    let (server, listener) = (rpc::server(identity, folder)?, bind(config.grpc).await?);
    let metrics = OptionFuture::from(config.metrics.map(bind)).await.transpose()?;

    let (consensus, driver) =
        consensus::open(folder, &network, key, &lake, config.hashes_per_second)?;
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
        accepted: 0.into(),
        refused: 0.into(),
        network,
        me,
        lake,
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
    tasks.spawn(switchboard.run(node.clone()));
    tasks.spawn(intake::store(node.clone(), arrivals, fresh));
    tasks.spawn(dispatch::run(node.clone(), to_dispatch));
    tasks.spawn(steward::repair(node.clone()));
    tasks.spawn(steward::scrub(node.clone()));
    tasks.spawn(steward::purge(node.clone()));
    tasks.spawn(monitor::log(node.clone()));
    if let Some(listener) = metrics {
        tasks.spawn(monitor::serve(node.clone(), listener));
    }
    let server = clients.spawn(rpc::serve(node.clone(), server, listener));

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
    failure.map_or_else(|| Ok(node.lake.flush()?), Err).inspect(|()| info!("stopped"))
}

async fn bind(address: SocketAddr) -> Result<TcpListener, Error> {
    let refused = |error: std::io::Error| Error::Listen {
        address: address.to_string(),
        problem: error.to_string(),
    };
    TcpListener::bind(address).await.map_err(refused)
}
