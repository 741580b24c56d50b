//! One GET of JSON on a stranger's behalf: no redirect, proxy or echoed body, and bounded in size,
//! time and rate.

use std::{
    io::Read,
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use serde_json::Value;
use tapestry_evidence::account::is_domain;
use ureq::{
    Agent,
    config::Config,
    http::HeaderMap,
    tls::TlsConfig,
    unversioned::{
        resolver::{DefaultResolver, Resolver},
        transport::{Connector, DefaultConnector},
    },
};

use crate::{
    Refusal,
    pace::{Pace, Paces, Rate},
    public::PublicOnly,
};

const CALL_TIMEOUT: Duration = Duration::from_secs(15);
/// A page of 40 long statuses is a tenth of this. It is counted after unpacking.
const MAX_BODY_BYTES: u64 = 4 << 20;

pub(crate) const UNEXPECTED: Refusal = Refusal::NotReached("its answer is not what was expected");
const BUSY: Refusal = Refusal::NotReached("too many checks are waiting for it");

pub(crate) struct Fetcher {
    /// For the operator's own URLs, which may point anywhere.
    trusting: Agent,
    /// For domains that a stranger chose.
    guarded: Agent,
    paces: Paces,
}

/// The fetcher, for the length of one check.
#[derive(Clone, Copy)]
pub(crate) struct Visit<'a> {
    fetcher: &'a Fetcher,
    deadline: Instant,
}

/// One host, as a check reaches it.
pub(crate) struct Host<'a> {
    origin: String,
    agent: &'a Agent,
    pace: Arc<Pace>,
    deadline: Instant,
    token: Option<&'a str>,
}

impl Fetcher {
    pub(crate) fn new() -> Self {
        Self::guarding(DefaultResolver::default(), DefaultConnector::new())
    }

    fn guarding(resolver: impl Resolver, connector: impl Connector) -> Self {
        Self {
            trusting: config(false).new_agent(),
            guarded: Agent::with_parts(config(true), connector, PublicOnly(resolver)),
            paces: Paces::default(),
        }
    }

    pub(crate) fn until(&self, deadline: Instant) -> Visit<'_> {
        Visit { fetcher: self, deadline }
    }
}

fn config(https_only: bool) -> Config {
    #[allow(deprecated, reason = "it lacks only post-quantum key exchange, and builds far faster")]
    let crypto = Arc::new(rustls::crypto::ring::default_provider());
    Agent::config_builder()
        .tls_config(TlsConfig::builder().unversioned_rustls_crypto_provider(crypto).build())
        .https_only(https_only)
        .proxy(None)
        .max_redirects(0)
        .http_status_as_error(false)
        .timeout_global(Some(CALL_TIMEOUT))
        .user_agent(concat!("tapestry/", env!("CARGO_PKG_VERSION")))
        .accept("application/json, application/jrd+json")
        .build()
}

impl<'a> Visit<'a> {
    /// A host at a URL that the operator gave.
    pub(crate) fn listed(self, url: &str, rate: Rate) -> Host<'a> {
        self.host(url.into(), &self.fetcher.trusting, rate)
    }

    /// A host that a stranger named, directly or through WebFinger or a DID.
    pub(crate) fn stranger(self, domain: &str, rate: Rate) -> Result<Host<'a>, Refusal> {
        let host = || self.host(format!("https://{domain}"), &self.fetcher.guarded, rate);
        is_domain(domain).then(host).ok_or(Refusal::NotReached("it has no public HTTPS address"))
    }

    fn host(self, origin: String, agent: &'a Agent, rate: Rate) -> Host<'a> {
        let pace = self.fetcher.paces.of(&origin, rate);
        Host { origin, agent, pace, deadline: self.deadline, token: None }
    }
}

impl<'a> Host<'a> {
    pub(crate) fn with_token(self, token: Option<&'a str>) -> Self {
        Self { token, ..self }
    }

    /// Runs a reading of many pages, when no other is running at this host.
    pub(crate) fn in_turn<T>(
        &self,
        read: impl FnOnce() -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        let _turn = self.pace.take_turn(self.deadline).ok_or(BUSY)?;
        read()
    }

    /// `None` if the host says that there is no such thing.
    pub(crate) fn get(&self, path: &str, query: &[(&str, &str)]) -> Result<Option<Value>, Refusal> {
        let slot = self.pace.book(Instant::now(), self.deadline).ok_or(BUSY)?;
        thread::sleep(slot.saturating_duration_since(Instant::now()));
        let mut request = self.agent.get(format!("{}{path}", self.origin));
        if let Some(token) = self.token {
            request = request.header("authorization", format!("Bearer {token}"));
        }
        // One wording for every failure, so that a stranger cannot use us to probe an address.
        let silent = Refusal::NotReached("it gave no answer in time");
        let reply =
            request.query_pairs(query.iter().copied()).call().map_err(|_| silent.clone())?;
        let (head, body) = reply.into_parts();
        let is_spent = header(&head.headers, "x-ratelimit-remaining") == Some("0");
        match head.status.as_u16() {
            200 => {}
            // The AT Protocol says 400 for a handle or a record that it lacks.
            400 | 404 | 410 => return Ok(None),
            status if status == 429 || (status == 403 && is_spent) => {
                let wait = header(&head.headers, "retry-after").and_then(|it| it.parse().ok());
                self.pace.close(Instant::now(), wait.map(Duration::from_secs));
                return Err(Refusal::NotReached("it asks us to slow down"));
            }
            401 | 403 | 422 => return Err(Refusal::NotReached("it shows nothing without a login")),
            _ => return Err(Refusal::NotReached("it answered with an error or a redirect")),
        }
        let mut bytes = Vec::new();
        body.into_reader().take(MAX_BODY_BYTES + 1).read_to_end(&mut bytes).map_err(|_| silent)?;
        if bytes.len() as u64 > MAX_BODY_BYTES {
            return Err(Refusal::NotReached("its answer is over 4 MiB"));
        }
        serde_json::from_slice(&bytes).map(Some).map_err(|_| UNEXPECTED)
    }
}

/// The domain of an `https` URL. It may be no domain at all, which [`Visit::stranger`] refuses.
pub(crate) fn domain_of(url: &str) -> Option<String> {
    Some(url.strip_prefix("https://")?.split('/').next()?.to_ascii_lowercase())
}

fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

#[cfg(test)]
mod tests;
