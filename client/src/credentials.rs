//! Reaching nodes that use TLS, or want a token.

use std::{net::IpAddr, path::Path, time::Duration};

use tapestry_evidence::system::{read_text, unreadable};
use tapestry_proto::Connection;
use tonic::transport::{Certificate, ClientTlsConfig, Endpoint};
use zeroize::Zeroizing;

use crate::{Client, Error, NetworkFile, Result, client::CALL_TIMEOUT};

/// A node that is frozen, or whose link is cut, is given up on after this long.
const SILENCE: Duration = Duration::from_secs(5);

/// Whose certificates to trust, and the tokens to show. By default, the system's and none.
#[derive(Clone, Default)]
pub struct Credentials {
    authorities: Option<Certificate>,
    tokens: Vec<(String, Zeroizing<String>)>,
}

impl Credentials {
    /// Trusts the certificate authorities in a PEM file, in place of the system's.
    pub fn trusting(self, authorities: &Path) -> Result<Self> {
        let pem = read_text(authorities, 1 << 20)?;
        if !pem.contains("-----BEGIN CERTIFICATE-----") {
            return Err(unreadable(authorities, "it holds no certificate in PEM form"));
        }
        Ok(Self { authorities: Some(Certificate::from_pem(pem)), ..self })
    }

    /// Shows `token` to the node at `url`, and to no other.
    #[must_use]
    pub fn with_token(mut self, url: &str, token: &str) -> Self {
        self.tokens.push((full_url(url), token.trim().to_string().into()));
        self
    }

    /// Adds the tokens of a list like `TAPESTRY_TOKENS`: `URL=TOKEN`, with commas between nodes.
    pub fn with_tokens(self, list: &str) -> Result<Self> {
        let mistake = || {
            Error::Mistake("write TAPESTRY_TOKENS as URL=TOKEN, with commas between nodes".into())
        };
        let mut pairs = list.split([',', ' ', '\n']).filter(|pair| !pair.is_empty());
        pairs.try_fold(self, |credentials, pair| {
            let (url, token) = pair.rsplit_once('=').ok_or_else(mistake)?;
            Ok(credentials.with_token(url, token))
        })
    }

    /// Connects lazily, and gives the URL in full.
    pub(crate) fn connect(&self, url: &str) -> Result<(String, Connection)> {
        let url = full_url(url);
        let mistake = |problem: &str| Error::Mistake(format!("{url} {problem}"));
        let mut endpoint = Endpoint::from_shared(url.clone())
            .map_err(|_| {
                mistake("is not a node's URL; write one like https://node.example.org:7401")
            })?
            .connect_timeout(SILENCE)
            .timeout(CALL_TIMEOUT)
            .http2_keep_alive_interval(SILENCE / 2)
            .keep_alive_timeout(SILENCE);
        let host = endpoint.uri().host().unwrap_or_default().trim_matches(['[', ']']);
        let is_local =
            host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback());
        let is_tls = endpoint.uri().scheme_str() == Some("https");
        if is_tls {
            let tls = ClientTlsConfig::new().domain_name(host).timeout(SILENCE);
            let tls = match &self.authorities {
                Some(authorities) => tls.ca_certificate(authorities.clone()),
                None => tls.with_native_roots(),
            };
            endpoint = endpoint
                .tls_config(tls)
                .map_err(|_| mistake("needs TLS, and there is no usable certificate authority"))?;
        }
        let channel = endpoint.connect_lazy();
        let connection = match self.tokens.iter().find(|(node, _)| *node == url) {
            None => channel.into(),
            Some(_) if !is_tls && !is_local => {
                return Err(mistake("has no TLS, so its token would be sent in the clear"));
            }
            Some((_, token)) => Connection::with_token(channel, token)
                .ok_or_else(|| mistake("has a garbled token"))?,
        };
        Ok((url, connection))
    }
}

impl Client {
    /// Connects lazily to the file's nodes. It must be called inside a tokio runtime.
    pub fn new(file: &NetworkFile) -> Result<Self> {
        Self::with_credentials(file, &Credentials::default())
    }

    /// The same, for nodes that have their own certificate authority or want a token.
    pub fn with_credentials(file: &NetworkFile, credentials: &Credentials) -> Result<Self> {
        let nodes = file.nodes.iter().map(|url| credentials.connect(url));
        Self::over(&file.network, nodes.collect::<Result<Vec<_>>>()?)
    }
}

fn full_url(url: &str) -> String {
    let url = url.trim().trim_end_matches('/');
    if url.contains("://") { url.into() } else { format!("http://{url}") }
}
