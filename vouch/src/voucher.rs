//! The queue of checks, and one check from application to signature.

use std::{
    collections::HashMap,
    path::Path,
    sync::Arc,
    time::{Duration, Instant},
};

use futures::{
    FutureExt,
    channel::oneshot,
    future::{BoxFuture, Shared},
};
use parking_lot::Mutex;
use tapestry_evidence::{
    account::{Address, Application, Month, Vouch},
    calendar,
    ledger::{CLOCK_TOLERANCE, Network, PublicKey, SecretKey, Signed, Verified},
};
use zeroize::Zeroizing;

use crate::{
    Hosts, Refusal, SetupError, bluesky,
    fetch::Fetcher,
    github, mastodon,
    memory::Memory,
    profile::{Profile, month_of},
};

/// Checks that are queued or running. Each has a thread, which mostly sleeps.
const MAX_RUNNING: usize = 32;
/// Checks that are running or whose ending is still kept, at about 2 kB each.
const MAX_KEPT: usize = 4096;
/// The time that a check has, its wait in the queue included. A client waits ten minutes.
const DEADLINE: Duration = Duration::from_secs(8 * 60);
/// Longer than an application can be sent again, so a replay never starts more work.
const KEPT_FOR: Duration = DEADLINE.saturating_add(CLOCK_TOLERANCE.saturating_mul(2));

/// A check, which may have ended. Any number of callers can wait for it.
pub type Check = Shared<BoxFuture<'static, Result<Signed<Vouch>, Refusal>>>;

/// The subject, and its application's nonce.
type CheckId = (PublicKey, [u8; 16]);

/// Why no check was started.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Unstarted {
    /// The application is wrong.
    #[error("{0}")]
    Invalid(String),
    /// The queue is full.
    #[error("this member has too many accounts to check; try again in a few minutes")]
    Full,
    /// The client has had its share.
    #[error("you may have {0} accounts checked an hour; try again later")]
    OverShare(u32),
}

/// One member's checking of accounts.
pub struct Voucher {
    member: Arc<Member>,
    /// Each with the time at which it started.
    checks: Mutex<HashMap<CheckId, (Instant, Check)>>,
    /// Each running check holds a clone.
    running: Arc<()>,
}

struct Member {
    network: Network,
    key: SecretKey,
    hosts: Hosts,
    github_token: Option<Zeroizing<String>>,
    fetcher: Fetcher,
    /// `None` if no host is listed, so that such a node's folder gains no files.
    memory: Option<Memory>,
    /// The detector uses every core, so one check at a time runs it.
    detector: Mutex<()>,
}

impl Voucher {
    /// For the node in `folder`, which signs with `key`.
    pub fn open(folder: &Path, network: &Network, key: SecretKey) -> Result<Self, SetupError> {
        let hosts = Hosts::load(folder)?;
        let token_file = hosts.github.as_ref().and_then(|github| github.token_file.as_ref());
        let read = |path: std::path::PathBuf| {
            let text =
                Zeroizing::new(std::fs::read_to_string(&path).map_err(SetupError::at(&path))?);
            Ok(Zeroizing::new(text.trim_start_matches('\u{feff}').trim().to_owned()))
        };
        let member = Member {
            network: network.clone(),
            key,
            github_token: token_file.map(|file| read(folder.join(file))).transpose()?,
            fetcher: Fetcher::new(),
            memory: hosts.lists_any().then(|| Memory::open(folder)).transpose()?,
            hosts,
            detector: Mutex::default(),
        };
        Ok(Self { member: member.into(), checks: Mutex::default(), running: Arc::default() })
    }

    /// The check for this application. A new one starts only if `admit`, told how many a client may
    /// have in an hour, agrees.
    pub fn check(
        &self,
        application: Verified<Application>,
        admit: impl FnOnce(u32) -> bool,
    ) -> Result<Check, Unstarted> {
        let (now, signed) = (calendar::now(), application.body.time());
        if now.since(signed).max(signed.since(now)) > CLOCK_TOLERANCE {
            let why = "the application is not from the last five minutes; check your clock";
            return Err(Unstarted::Invalid(why.into()));
        }
        let address =
            application.body.address().map_err(|why| Unstarted::Invalid(why.to_string()))?;
        let id = (application.signer, application.body.nonce());

        let mut checks = self.checks.lock();
        checks.retain(|_, (started, _)| started.elapsed() < KEPT_FOR);
        if let Some((_, check)) = checks.get(&id) {
            return Ok(check.clone());
        }
        if Arc::strong_count(&self.running) > MAX_RUNNING || checks.len() >= MAX_KEPT {
            return Err(Unstarted::Full);
        }
        let share = self.member.hosts.client_checks_per_hour();
        if !admit(share) {
            return Err(Unstarted::OverShare(share));
        }
        let (member, running, (done, ending)) =
            (self.member.clone(), self.running.clone(), oneshot::channel());
        let work = move || drop((done.send(member.vouch(&application, &address)), running));
        std::thread::Builder::new()
            .name("vouch".into())
            .spawn(work)
            .map_err(|_| Unstarted::Full)?;
        let lost = Err(Refusal::NotReached("this member's check failed"));
        let check = ending.map(|ending| ending.unwrap_or(lost)).boxed().shared();
        checks.insert(id, (Instant::now(), check.clone()));
        Ok(check)
    }
}

impl Member {
    fn vouch(
        &self,
        application: &Signed<Application>,
        address: &Address,
    ) -> Result<Signed<Vouch>, Refusal> {
        let (network, subject) = (&self.network, application.signer);
        let memory = self.memory.as_ref().ok_or(Refusal::NotListed)?;
        let profile = self.read(address, &application.body.token(network, subject))?;
        let day = calendar::day_of(calendar::timestamp(network.clock(calendar::now())));
        let (host, id, present) = (profile.host.clone(), profile.id.clone(), Month::of(day));
        let created = profile.created.map(|created| month_of(created).min(present));
        let months = {
            let _turn = self.detector.lock();
            profile.months(present)?
        };
        let holding = memory.note(&host, &id, subject, day);
        let holding =
            holding.map_err(|_| Refusal::NotReached("this member's memory of accounts failed"))?;
        let vouch = Vouch {
            subject,
            host,
            name: application.body.name(network, subject),
            alias: holding.alias,
            created,
            months,
            keys: holding.keys,
            held_since: holding.since,
            day,
        };
        Ok(Signed::new(&self.key, network, vouch))
    }

    fn read(&self, address: &Address, token: &str) -> Result<Profile, Refusal> {
        let (visit, hosts) = (self.fetcher.until(Instant::now() + DEADLINE), &self.hosts);
        match address {
            Address::Mastodon { name, domain, .. } => {
                mastodon::read(visit, hosts, name, domain, token)
            }
            Address::Bluesky { handle, .. } => bluesky::read(
                visit,
                hosts.bluesky.as_ref().ok_or(Refusal::NotListed)?,
                handle,
                token,
            ),
            Address::GitHub { name, .. } => {
                let api = &hosts.github.as_ref().ok_or(Refusal::NotListed)?.api;
                github::read(
                    visit,
                    api,
                    self.github_token.as_ref().map(|it| it.as_str()),
                    name,
                    token,
                )
            }
            _ => Err(Refusal::NotListed),
        }
    }
}
