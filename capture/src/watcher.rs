//! Runs a follower for each source and the endpoint for the browsers, and drains their queue.

use std::{
    convert::Infallible,
    fs::File,
    net::Ipv4Addr,
    sync::{Arc, mpsc},
    thread,
    time::Duration,
};

use tapestry_client::{Client, Notice, Wallet};
use tapestry_import::watch::Authorities;
use tokio::{
    net::TcpListener,
    sync::{Notify, oneshot},
    task::block_in_place,
    time::sleep,
};

use crate::{
    Error, Event, Folder, Followed, Result, backoff::Backoff, endpoint::Endpoint,
    follower::Follower, intake::Intake,
};

const SETTINGS_INTERVAL: Duration = Duration::from_millis(500);
/// How often to see whether an account is due to be checked again.
const RENEWAL_INTERVAL: Duration = Duration::from_secs(6 * 60 * 60);
/// Evidence is worth most when it is witnessed soon, so a network that is back is soon noticed.
const LONGEST_BACKOFF: Duration = Duration::from_secs(60);

/// Captures for one wallet. It needs tokio's multi-threaded runtime.
pub struct Watcher {
    folder: Folder,
    client: Client,
    intake: Arc<Intake>,
    authorities: Authorities,
    _claim: File,
}

/// What one pass over every source came to.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Pass {
    /// Records that are new on the ledger, and final.
    pub committed: usize,
    /// Records that it had before.
    pub already_present: usize,
    /// Records that are still in the queue.
    pub queued: usize,
    /// Why, for each source that was not read to its end.
    pub unread: Vec<String>,
    /// Why the queue was not drained.
    pub undrained: Option<Error>,
}

/// What is running for the settings. Each part ends when its sender is dropped.
#[derive(Default)]
struct Running {
    followers: Vec<(Followed, mpsc::Sender<()>)>,
    endpoint: Option<(u16, oneshot::Sender<()>)>,
}

impl Watcher {
    /// Fails if another is running in `folder`.
    pub fn new(
        folder: Folder,
        wallet: Wallet,
        client: Client,
        observer: impl Fn(Event) + Send + Sync + 'static,
    ) -> Result<Self> {
        let network = client.network().clone();
        let progress = folder.progress(&network, wallet.subject());
        let (bell, observer) = (Notify::new(), Box::new(observer));
        let encoder = client.encoder()?.clone();
        let intake = Arc::new(Intake { wallet, network, encoder, progress, bell, observer });
        let told = intake.clone();
        let client = client.observed_by(move |notice| {
            if let Notice::Warning(warning) = notice {
                told.warn(warning);
            }
        });
        Ok(Self {
            _claim: folder.claim()?,
            folder,
            client,
            intake,
            authorities: Authorities::default(),
        })
    }

    /// Has the pollers trust these certificate authorities.
    #[must_use]
    pub fn trusting(self, authorities: Authorities) -> Self {
        Self { authorities, ..self }
    }

    /// Reads every source to its end, and commits the queue. Browsers are not served.
    pub async fn once(&self) -> Result<Pass> {
        let mut pass = Pass::default();
        for followed in self.folder.settings()?.sources {
            let follower = Follower::new(&followed, &self.intake, &self.authorities);
            pass.unread.extend(block_in_place(|| follower.catch_up()).err());
        }
        pass.undrained = self.drain(&mut pass).await.err();
        if pass.undrained.is_none() {
            self.renew_checks().await;
        }
        pass.queued = self.intake.queue().records()?;
        Ok(pass)
    }

    /// Captures for good, polling each source at `interval` or else at its usual one.
    pub async fn run(&self, interval: Option<Duration>) -> Infallible {
        tokio::join!(self.keep_to_settings(interval), self.keep_draining(), self.keep_renewing()).0
    }

    async fn keep_to_settings(&self, interval: Option<Duration>) -> Infallible {
        let (mut running, mut backoff) =
            (Running::default(), Backoff::up_to(Duration::from_secs(2)));
        loop {
            let applied = async {
                let settings = self.folder.settings().map_err(|error| error.to_string())?;
                self.follow(&mut running, settings.sources, interval);
                self.listen(&mut running, settings.browsers.port()).await
            };
            match applied.await {
                Ok(()) => backoff.succeeded(),
                Err(why) => sleep(backoff.failed(why, |why| self.intake.warn(why))).await,
            }
            sleep(SETTINGS_INTERVAL).await;
        }
    }

    /// A thread a source, so that a slow server holds up nothing else.
    fn follow(
        &self,
        running: &mut Running,
        mut sources: Vec<Followed>,
        interval: Option<Duration>,
    ) {
        running.followers.retain(|(followed, _)| sources.contains(followed));
        sources.retain(|wanted| running.followers.iter().all(|(followed, _)| followed != wanted));
        for followed in sources {
            self.intake.tell(Event::Following { source: followed.source.to_string() });
            let ((hold, leash), intake) = (mpsc::channel(), self.intake.clone());
            let interval = interval.unwrap_or(followed.usual_interval());
            running.followers.push((followed.clone(), hold));
            let authorities = self.authorities.clone();
            thread::spawn(move || {
                Follower::new(&followed, &intake, &authorities).follow(interval, &leash)
            });
        }
    }

    async fn listen(&self, running: &mut Running, port: Option<u16>) -> Result<(), String> {
        running.endpoint.take_if(|(open, _)| Some(*open) != port);
        let Some(port) = port.filter(|_| running.endpoint.is_none()) else { return Ok(()) };
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await.map_err(|why| {
            format!("cannot listen on port {port} ({why}); choose another with `tapestry watch pair --port`")
        })?;
        let endpoint = Endpoint { port, folder: self.folder.clone(), intake: self.intake.clone() };
        let (hold, leash) = oneshot::channel();
        let server = axum::serve(listener, endpoint.router()).with_graceful_shutdown(async {
            let _ = leash.await;
        });
        tokio::spawn(server.into_future());
        running.endpoint = Some((port, hold));
        self.intake.tell(Event::Listening { port });
        Ok(())
    }

    async fn keep_renewing(&self) -> Infallible {
        loop {
            self.renew_checks().await;
            sleep(RENEWAL_INTERVAL).await;
        }
    }

    /// Has the members look again at each account that is due. A failure costs only freshness.
    async fn renew_checks(&self) {
        let wallet = &self.intake.wallet;
        // A network that is away is the queue's to report.
        for address in self.client.accounts_due(wallet).await.unwrap_or_default() {
            match self.client.vouch(wallet, &address).await {
                Ok(_) => self.intake.tell(Event::Vouched { account: address.to_string() }),
                Err(why) => self.intake.warn(format!("{address} was not checked again: {why}")),
            }
        }
    }

    async fn keep_draining(&self) -> Infallible {
        let mut backoff = Backoff::up_to(LONGEST_BACKOFF);
        loop {
            match self.drain(&mut Pass::default()).await {
                Ok(()) => {
                    backoff.succeeded();
                    self.intake.bell.notified().await;
                }
                Err(error) => {
                    let why = format!("records stay queued: {error}");
                    sleep(backoff.failed(why, |why| self.intake.warn(why))).await;
                }
            }
        }
    }

    /// Commits until the queue is empty, counting in `pass`.
    async fn drain(&self, pass: &mut Pass) -> Result<()> {
        loop {
            let load = block_in_place(|| self.intake.queue().load())?;
            for path in &load.set_aside {
                let cure = "add your sources again to have them read from their start";
                self.intake.warn(format!("{} is damaged, and set aside; {cure}", path.display()));
            }
            if load.records.is_empty() {
                return Ok(());
            }
            let done = self.client.commit_sealed(&self.intake.wallet, &load.records).await?;
            load.delivered()?;
            let (committed, already_present) = (done.committed, done.already_present);
            pass.committed += committed;
            pass.already_present += already_present;
            self.intake.tell(Event::Committed { committed, already_present });
        }
    }
}
