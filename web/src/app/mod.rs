//! The local web app, for subject, verifier and auditor.
//!
//! Every page is rendered here. The browser's script only sends a form to a `job`, shows its
//! progress, and puts the reply in place, so the wallet never leaves this process.

mod auditor;
mod form;
mod guard;
mod job;
mod pages;
mod parts;
mod problem;
mod routes;
mod session;
mod upload;

use std::io;
use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use tapestry_client::{Client, Connector, Home, Wallet};
use tempfile::TempDir;
use tokio::net::TcpListener;

pub use self::auditor::{Auditing, Auditor, Findings};
use self::{guard::Guard, session::Session, upload::Uploads};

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

struct App {
    guard: Guard,
    home: Home,
    client: OnceLock<Client>,
    connector: Connector,
    auditor: Option<Box<dyn Auditor>>,
    session: Mutex<Session>,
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
            port: 0,
        }
    }
}

impl Server {
    /// Binds the port, and draws this launch's token.
    pub async fn bind(config: Config) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, config.port)).await?;
        let scratch = private_folder()?;
        let app = App {
            guard: Guard::new(listener.local_addr()?.port())?,
            home: config.home,
            client: config.client.map(OnceLock::from).unwrap_or_default(),
            connector: config.connector,
            auditor: config.auditor,
            session: Mutex::new(Session { wallet: config.wallet, ..Session::default() }),
            uploads: Uploads::default(),
            scratch: scratch.path().into(),
        };
        Ok(Self { listener, app: Arc::new(app), scratch })
    }

    /// The app's address, token included.
    pub fn url(&self) -> String {
        self.app.guard.url()
    }

    /// An address that leads to [`Self::url`] once. Use it on a browser's command line, which
    /// other users of this machine can read for as long as the browser runs.
    pub fn launch_url(&self) -> String {
        self.app.guard.launch_url()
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

fn private_folder() -> io::Result<TempDir> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    builder.prefix("tapestry-ui-").tempdir()
}
