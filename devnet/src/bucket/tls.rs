//! A listener that speaks TLS.

use std::{io, net::SocketAddr, sync::Arc};

use anyhow::Result;
use axum::serve::Listener;
use rustls_pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::{
    TlsAcceptor,
    rustls::{ServerConfig, crypto::ring},
    server::TlsStream,
};

pub(super) struct TlsListener {
    plain: TcpListener,
    acceptor: TlsAcceptor,
}

impl TlsListener {
    /// From the contents of two PEM files.
    pub(super) fn new(plain: TcpListener, chain: &[u8], key: &[u8]) -> Result<Self> {
        let chain = CertificateDer::pem_slice_iter(chain).collect::<Result<_, _>>()?;
        #[allow(deprecated, reason = "it lacks only post-quantum key exchange")]
        let crypto = ring::default_provider();
        let config = ServerConfig::builder_with_provider(crypto.into())
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_single_cert(chain, PrivateKeyDer::from_pem_slice(key)?)?;
        Ok(Self { plain, acceptor: Arc::new(config).into() })
    }
}

impl Listener for TlsListener {
    type Io = TlsStream<TcpStream>;
    type Addr = SocketAddr;

    /// One handshake at a time, which is enough for a few nodes on loopback.
    async fn accept(&mut self) -> (Self::Io, Self::Addr) {
        loop {
            let (plain, address) = Listener::accept(&mut self.plain).await;
            _ = plain.set_nodelay(true);
            if let Ok(secured) = self.acceptor.accept(plain).await {
                return (secured, address);
            }
        }
    }

    fn local_addr(&self) -> io::Result<Self::Addr> {
        self.plain.local_addr()
    }
}
