//! What a running node's tasks share.

use std::sync::{Arc, atomic::AtomicU64};

use parking_lot::Mutex;
use tapestry_lake::Lake;
use tapestry_ledger::{Head, Member, Network, PublicKey, StoreError, Time};
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use crate::{
    Error, Folder,
    archive::Archivist,
    consensus::Consensus,
    health::{Health, real_time},
    intake::Intake,
    p2p::Peers,
    rpc::Guard,
    snapshot::Snapshots,
};

pub(crate) struct Node {
    pub(crate) network: Network,
    pub(crate) me: PublicKey,
    pub(crate) folder: Folder,
    pub(crate) lake: Lake,
    pub(crate) archivist: Archivist,
    pub(crate) consensus: Consensus,
    pub(crate) peers: Peers,
    pub(crate) intake: Intake,
    pub(crate) snapshots: Snapshots,
    /// The state after the last final block.
    pub(crate) settled: watch::Sender<Arc<Head>>,
    /// The members who may connect.
    pub(crate) participants: watch::Sender<Vec<Member>>,
    /// Others who may connect, to exchange blocks and nothing else: learners, and the members that
    /// we remember from beyond our chain.
    pub(crate) visitors: watch::Sender<Vec<Member>>,
    pub(crate) guard: Guard,
    pub(crate) voucher: tapestry_vouch::Voucher,
    pub(crate) health: Mutex<Health>,
    /// By the network's clock.
    pub(crate) started: Time,
    /// Clients' entries, since the start.
    pub(crate) accepted: AtomicU64,
    pub(crate) refused: AtomicU64,
    pub(crate) stop: CancellationToken,
    /// Why the node is stopping, unless it was asked to.
    pub(crate) failure: Mutex<Option<Error>>,
}

/// The node is stopping, so the work was not done.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stopping;

impl Node {
    pub(crate) fn now(&self) -> Time {
        self.network.clock(real_time())
    }

    pub(crate) fn head(&self) -> Arc<Head> {
        self.settled.borrow().clone()
    }

    /// Runs `work` off the async threads. A disk that fails stops the node: nothing that it
    /// promised afterwards could be relied on.
    pub(crate) async fn disk<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Lake) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T, Stopping> {
        let lake = self.lake.clone();
        match tokio::task::spawn_blocking(move || work(&lake)).await {
            Ok(done) => done.map_err(|error| self.fail(error.into())),
            Err(error) if error.is_cancelled() => Err(Stopping),
            Err(_) => {
                Err(self.fail(self.lake.corruption().map_or(Error::Crashed("lake"), Error::Store)))
            }
        }
    }

    /// Like [`Node::disk`], for the read of one small row, which costs less than a change of thread.
    pub(crate) fn peek<T>(
        &self,
        read: impl FnOnce(&Lake) -> Result<T, StoreError>,
    ) -> Result<T, Stopping> {
        read(&self.lake).map_err(|error| self.fail(error.into()))
    }

    pub(crate) fn fail(&self, error: Error) -> Stopping {
        self.failure.lock().get_or_insert(self.lake.too_new().map_or(error, Error::Lake));
        self.stop.cancel();
        Stopping
    }

    /// A member's name, for people to read.
    pub(crate) fn name(&self, key: PublicKey) -> String {
        let among = |members: &watch::Sender<Vec<Member>>| {
            members.borrow().iter().find(|member| member.key == key).map(|it| it.name.clone())
        };
        among(&self.participants)
            .or_else(|| among(&self.visitors))
            .unwrap_or_else(|| key.to_string())
    }
}

impl From<Stopping> for tonic::Status {
    fn from(Stopping: Stopping) -> Self {
        Self::unavailable("the node is stopping; try another")
    }
}
