//! The app's host on a computer: a server on loopback, with the wallet's folder and real sockets.

mod auditor;
mod guard;
mod network;
mod routes;
mod upload;

use std::io;
use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::sync::Arc;

use parking_lot::Mutex;
use tapestry_client::{Client, Connector, Encoder, Home, Wallet};
pub(super) use tapestry_guard::Vault;
use tempfile::TempDir;
use tokio::net::TcpListener;

pub use self::auditor::{Auditing, Auditor, Findings};
pub use self::network::{Starting, Trial};
pub(super) use self::network::{ask_for_network, network_controls};
pub(super) use self::upload::Upload;
use self::{guard::Guard, upload::Uploads};
use super::form::Form;
use super::job::{Job, Reply, Task};
use super::problem::Outcome;
use super::{App, pages, session::Session};

/// Where the wallet is, and where exports are read.
pub(super) const HERE: &str = "this computer";
pub(super) const HAS_VAULT: bool = true;

/// What the app starts with. It asks its user for a network and a wallet that it lacks.
#[non_exhaustive]
pub struct Config {
    /// The wallet's folder.
    pub home: Home,
    /// The wallet, if it is unlocked already.
    pub wallet: Option<Wallet>,
    /// The network, if one is set.
    pub client: Option<Client>,
    /// How to reach a network that the user chooses in the app.
    pub connector: Connector,
    /// What replays the chain, if this build can.
    pub auditor: Option<Box<dyn Auditor>>,
    /// What starts a network to try things on, if this build can.
    pub trial: Option<Box<dyn Trial>>,
    /// The loopback port; 0 for any that is free.
    pub port: u16,
}

/// The app, bound to loopback and ready to [run](Self::run).
pub struct Server {
    listener: TcpListener,
    app: Arc<App>,
    /// Owned here, so that it goes when the server does, whatever jobs still hold the app.
    scratch: TempDir,
}

pub(super) struct Host {
    guard: Guard,
    connector: Connector,
    auditor: Option<Box<dyn Auditor>>,
    trial: Option<Box<dyn Trial>>,
    uploads: Uploads,
    /// A temporary folder that only this user can enter.
    scratch: PathBuf,
}

impl Config {
    /// Locked, with no network or auditor, on any free port.
    pub fn new(home: Home) -> Self {
        Self {
            home,
            wallet: None,
            client: None,
            connector: Connector::default(),
            auditor: None,
            trial: None,
            port: 0,
        }
    }
}

impl Server {
    /// Binds the port, and draws this launch's token.
    pub async fn bind(config: Config) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, config.port)).await?;
        let scratch = private_folder()?;
        let host = Host {
            guard: Guard::new(listener.local_addr()?.port())?,
            connector: config.connector,
            auditor: config.auditor,
            trial: config.trial,
            uploads: Uploads::default(),
            scratch: scratch.path().into(),
        };
        let session = Mutex::new(Session { wallet: config.wallet, ..Session::default() });
        let app = App { home: config.home, client: config.client.into(), session, host };
        Ok(Self { listener, app: Arc::new(app), scratch })
    }

    /// The app's address, token included.
    pub fn url(&self) -> String {
        self.app.host.guard.url()
    }

    /// An address that leads to [`Self::url`] once. Use it on a browser's command line, which
    /// other users of this machine can read for as long as the browser runs.
    pub fn launch_url(&self) -> String {
        self.app.host.guard.launch_url()
    }

    /// Serves until `stop`, and then removes every upload. It needs a multi-threaded runtime.
    pub async fn run(self, stop: impl Future<Output = ()>) -> io::Result<()> {
        tokio::select! {
            served = axum::serve(self.listener, routes::router(self.app)).into_future() => served?,
            () = stop => {}
        }
        self.scratch.close()
    }
}

/// The tasks that are not every host's.
pub(super) async fn perform(job: &Job, task: &Task, form: Form) -> Outcome<Reply> {
    match task.parts() {
        ("view", "choose-network") => Ok(Reply::Page(ask_for_network(job))),
        ("do", "join-network") => network::join(job, &form).await,
        ("do", "try-network") => network::try_out(job).await,
        ("do", "audit") => network::audit(job).await,
        _ => pages::read(job, task, form).await,
    }
}

pub(super) async fn encoder(job: &Job) -> Outcome<Encoder> {
    Ok(job.client()?.encoder()?.clone())
}

/// The guard's memory, if the wallet is open.
pub(super) fn vault(job: &Job) -> Outcome<Option<Vault>> {
    let open = |wallet: Wallet| Vault::open(job.app.home.path(), wallet.phrase().as_bytes());
    Ok(job.wallet().ok().map(open).transpose()?)
}

fn private_folder() -> io::Result<TempDir> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    builder.prefix("tapestry-ui-").tempdir()
}
