//! One GET, with its status and rate-limit headers turned into what to do next.

use std::{
    io::{self, Read},
    net::IpAddr,
    sync::Arc,
    time::Duration,
};

use jiff::{SignedDuration, Timestamp};
use serde_json::Value;
use ureq::{
    Agent, ResponseExt,
    http::{HeaderMap, StatusCode, Uri},
    tls::TlsConfig,
};

use super::{Authorities, PollError};
use crate::{json, time};

const TIMEOUT: Duration = Duration::from_secs(60);
const MAX_BODY_BYTES: u64 = 32 << 20;
/// Both Mastodon and Bluesky count requests over five minutes.
const USUAL_WAIT: SignedDuration = SignedDuration::from_mins(5);
const LONGEST_WAIT: SignedDuration = SignedDuration::from_hours(24);
/// How far the clocks of one service may differ among themselves.
const CLOCK_SKEW: SignedDuration = SignedDuration::from_mins(1);
const MAX_COMPLAINT_CHARS: usize = 200;

pub(super) struct Client {
    agent: Agent,
    pub(super) token: Option<String>,
}

pub(super) struct Reply {
    /// Where it came from, after any redirects.
    pub(super) url: String,
    pub(super) status: StatusCode,
    headers: HeaderMap,
    pub(super) body: Vec<u8>,
}

pub(super) fn is_address(url: &str) -> bool {
    address(url).is_some()
}

pub(super) fn address(url: &str) -> Option<Uri> {
    let uri: Uri = url.parse().ok()?;
    (matches!(uri.scheme_str()?, "http" | "https") && !uri.host()?.is_empty()).then_some(uri)
}

/// Without any login.
pub(super) fn host_and_port(uri: &Uri) -> String {
    let authority = uri.authority().map_or("", |it| it.as_str());
    authority.rsplit('@').next().unwrap_or(authority).to_lowercase()
}

impl Client {
    pub(super) fn new(authorities: &Authorities) -> Self {
        #[allow(
            deprecated,
            reason = "it lacks only post-quantum key exchange, and builds far faster"
        )]
        let crypto = Arc::new(rustls::crypto::ring::default_provider());
        let tls = TlsConfig::builder().root_certs(authorities.roots());
        let config = Agent::config_builder()
            .tls_config(tls.unversioned_rustls_crypto_provider(crypto).build())
            .http_status_as_error(false)
            .timeout_global(Some(TIMEOUT))
            .user_agent(concat!("tapestry/", env!("CARGO_PKG_VERSION")));
        Self { agent: config.build().new_agent(), token: None }
    }

    pub(super) fn anonymous(&self) -> Self {
        Self { agent: self.agent.clone(), token: None }
    }

    /// A success, or a 304.
    pub(super) fn get(
        &self,
        url: &str,
        query: &[(&str, &str)],
        headers: &[(&str, &str)],
    ) -> Result<Reply, PollError> {
        self.fetch(url, query, headers)?.checked()
    }

    /// Any answer, whatever its status.
    pub(super) fn fetch(
        &self,
        url: &str,
        query: &[(&str, &str)],
        headers: &[(&str, &str)],
    ) -> Result<Reply, PollError> {
        let uri = address(url).ok_or_else(|| {
            PollError::Refused("the address must start with https:// or http://".into())
        })?;
        let (is_local, is_secure) = (is_loopback(&uri), uri.scheme_str() == Some("https"));
        let mut config = self.agent.get(uri).config().https_only(is_secure);
        if is_local {
            config = config.proxy(None);
        }
        let mut request = config.build().query_pairs(query.iter().copied());
        for (name, value) in headers {
            request = request.header(*name, *value);
        }
        if let Some(token) = &self.token {
            if !is_secure && !is_local {
                return Err(PollError::Refused("an access token is sent only over https".into()));
            }
            let token = token.trim_start_matches('\u{feff}').trim();
            if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
                let why = "the access token must be one word, with nothing else in its file";
                return Err(PollError::Refused(why.into()));
            }
            request = request.header("authorization", format!("Bearer {token}"));
        }
        let response = request.call().map_err(|error| no_answer(error.into_io()))?;
        let url = response.get_uri().to_string();
        let (head, body) = response.into_parts();
        let mut reply = Reply { url, status: head.status, headers: head.headers, body: Vec::new() };
        let length = body.into_reader().take(MAX_BODY_BYTES + 1).read_to_end(&mut reply.body);
        if length.map_err(no_answer)? as u64 > MAX_BODY_BYTES {
            return Err(PollError::Refused("the answer is larger than 32 MiB".into()));
        }
        Ok(reply)
    }
}

/// A hotel's login page has a wrong certificate too, so even that is not final.
fn no_answer(error: io::Error) -> PollError {
    use rustls::{CertificateError::UnknownIssuer, Error::InvalidCertificate};
    PollError::unavailable(match error.get_ref().and_then(|inner| inner.downcast_ref()) {
        Some(InvalidCertificate(UnknownIssuer)) => "the server's certificate is from an authority \
            that this system does not trust; if it is yours, name its PEM file with --ca"
            .into(),
        _ => format!("no answer from the server: {error}"),
    })
}

fn is_loopback(uri: &Uri) -> bool {
    let host = uri.host().unwrap_or_default().trim_matches(['[', ']']);
    host == "localhost" || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
}

impl Reply {
    pub(super) fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// The target of a `Link` header (RFC 8288), as written.
    pub(super) fn link(&self, relation: &str) -> Option<&str> {
        let names_it = |parameter: &str| {
            parameter.split_once('=').is_some_and(|(name, value)| {
                name.trim().eq_ignore_ascii_case("rel")
                    && value.split(['"', ' ', ',']).any(|it| it.eq_ignore_ascii_case(relation))
            })
        };
        let headers = self.headers.get_all("link").iter().filter_map(|value| value.to_str().ok());
        let mut links = headers.flat_map(|it| it.split('<')).filter_map(|it| it.split_once('>'));
        Some(links.find(|(_, parameters)| parameters.split(';').any(names_it))?.0)
    }

    /// What is dated later than this is dated ahead, by the server's clock and by ours.
    pub(super) fn horizon(&self) -> Timestamp {
        self.now().max(Timestamp::now()).saturating_add(CLOCK_SKEW).unwrap_or(Timestamp::MAX)
    }

    fn now(&self) -> Timestamp {
        self.header("date").and_then(time::utc).unwrap_or_else(Timestamp::now)
    }

    /// A login page at a hotel answers with anything, so a wrong answer is not final.
    pub(super) fn json(&self) -> Result<Value, PollError> {
        json::parse(&String::from_utf8_lossy(&self.body)).map_err(|_| unexpected())
    }

    /// When to go on, if this was the last request that the rate limit allows.
    pub(super) fn not_before(&self) -> Option<Timestamp> {
        let remaining =
            self.header("x-ratelimit-remaining").or(self.header("ratelimit-remaining"))?;
        (remaining == "0").then(|| after(self.wait().unwrap_or(USUAL_WAIT)))
    }

    /// Mastodon names a time in ISO 8601 and Bluesky in Unix seconds; `Retry-After` may count
    /// seconds from now. A time is measured on the server's clock, in case ours is wrong.
    fn wait(&self) -> Option<SignedDuration> {
        let named = ["retry-after", "x-ratelimit-reset", "ratelimit-reset"]
            .iter()
            .find_map(|name| self.header(name))?;
        if let Ok(seconds @ ..100_000_000) = named.parse() {
            return Some(SignedDuration::from_secs(seconds));
        }
        Some(time::utc(named)?.duration_since(self.now()))
    }

    pub(super) fn checked(self) -> Result<Self, PollError> {
        let why = || {
            let body = self.json().unwrap_or_default();
            let complaint = body["message"].as_str().or(body["error"].as_str());
            let complaint = complaint.map(|words| format!(" ({words:.MAX_COMPLAINT_CHARS$})"));
            format!("the server answered {}{}", self.status, complaint.unwrap_or_default())
        };
        Err(match self.status.as_u16() {
            200..300 | 304 => return Ok(self),
            429 => PollError::Unavailable {
                why: why(),
                not_before: Some(after(self.wait().unwrap_or(USUAL_WAIT))),
            },
            408 | 500.. => PollError::Unavailable {
                why: why(),
                not_before: self.header("retry-after").and(self.wait()).map(after),
            },
            401 | 403 | 422 => {
                PollError::Refused(format!("{}; it may need a valid access token", why()))
            }
            _ => PollError::Refused(format!("{}; check the account or address", why())),
        })
    }
}

pub(super) fn unexpected() -> PollError {
    PollError::unavailable("the server's answer is not what this kind of service gives")
}

fn after(wait: SignedDuration) -> Timestamp {
    Timestamp::now() + wait.clamp(SignedDuration::from_secs(1), LONGEST_WAIT)
}
