//! TLS for clients. tonic's own offers HTTP/2 alone, and so shuts out the `fetch` of Node.js.

use std::{convert::Infallible, error::Error, sync::Arc, time::Duration};

use futures::{Stream, StreamExt};
use rustls_pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject};
use tokio::time::timeout;
use tokio_rustls::{
    TlsAcceptor,
    rustls::{ServerConfig, crypto::ring},
    server::TlsStream,
};

use crate::sockets::Connection;

const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);

/// From the contents of two PEM files.
pub(crate) fn acceptor(chain: &[u8], key: &[u8]) -> Result<TlsAcceptor, Box<dyn Error>> {
    let chain = CertificateDer::pem_slice_iter(chain).collect::<Result<_, _>>()?;
    #[allow(deprecated, reason = "it lacks only post-quantum key exchange, and builds far faster")]
    let crypto = ring::default_provider();
    let mut config = ServerConfig::builder_with_provider(crypto.into())
        .with_safe_default_protocol_versions()?
        .with_no_client_auth()
        .with_single_cert(chain, PrivateKeyDer::from_pem_slice(key)?)?;
    config.alpn_protocols = vec![b"h2".into(), b"http/1.1".into()];
    Ok(Arc::new(config).into())
}

/// Those of `connections` that complete a handshake. Their listener bounds how many try at once.
pub(super) fn secure(
    acceptor: TlsAcceptor,
    connections: impl Stream<Item = Connection>,
) -> impl Stream<Item = Result<TlsStream<Connection>, Infallible>> {
    connections
        .map(move |connection| {
            tokio::spawn(timeout(HANDSHAKE_TIMEOUT, acceptor.accept(connection)))
        })
        .buffer_unordered(usize::MAX)
        .filter_map(async |secured| secured.ok()?.ok()?.ok().map(Ok))
}
