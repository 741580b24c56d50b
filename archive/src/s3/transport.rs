//! HTTP for `object_store`: to the operator's endpoint and nowhere else, bounded in size and time.

use std::{io::Read, sync::Arc, time::Duration};

use object_store::{
    ClientOptions,
    client::{
        HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse,
        HttpResponseBody, HttpService,
    },
};
use ureq::{
    Agent,
    config::AutoHeaderValue,
    http::{Request, Response},
    tls::{Certificate, RootCerts, TlsConfig},
};

use crate::store::MAX_OBJECT_BYTES;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// Time for the largest volume, of 20 MiB, at 3 Mbit/s.
const CALL_TIMEOUT: Duration = Duration::from_secs(60);
const IDLE_CONNECTIONS: usize = 8;

#[derive(Clone, Debug)]
pub(super) struct Transport(Agent);

impl Transport {
    pub(super) fn new() -> Self {
        #[allow(deprecated, reason = "it lacks only post-quantum key exchange")]
        let crypto = Arc::new(rustls::crypto::ring::default_provider());
        let system = rustls_native_certs::load_native_certs().certs;
        let roots = match system.is_empty() {
            true => RootCerts::WebPki,
            false => system.iter().map(|der| Certificate::from_der(der).to_owned()).into(),
        };
        let tls = TlsConfig::builder().root_certs(roots).unversioned_rustls_crypto_provider(crypto);
        let config = Agent::config_builder()
            .tls_config(tls.build())
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .timeout_connect(Some(CONNECT_TIMEOUT))
            .timeout_global(Some(CALL_TIMEOUT))
            .max_idle_connections_per_host(IDLE_CONNECTIONS)
            .accept_encoding(AutoHeaderValue::None)
            .user_agent(concat!("tapestry/", env!("CARGO_PKG_VERSION")));
        Self(config.build().new_agent())
    }
}

impl HttpConnector for Transport {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}

#[async_trait::async_trait]
impl HttpService for Transport {
    /// It blocks, as every caller in this crate expects.
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let (head, body) = request.into_parts();
        let body = HttpResponseBody::new(body).bytes().await?;
        let response = match body.is_empty() {
            true => self.0.run(Request::from_parts(head, ())),
            false => self.0.run(Request::from_parts(head, &body[..])),
        };
        let (head, body) =
            response.map_err(|why| HttpError::new(HttpErrorKind::Request, why))?.into_parts();
        // What is cut short here fails its hash, or does not parse.
        let mut bytes = Vec::new();
        let read = body.into_reader().take(MAX_OBJECT_BYTES).read_to_end(&mut bytes);
        read.map_err(|why| HttpError::new(HttpErrorKind::Interrupted, why))?;
        Ok(Response::from_parts(head, bytes.into()))
    }
}
