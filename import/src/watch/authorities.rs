//! Whose certificates a poller trusts.

use std::{
    fs, io,
    path::Path,
    sync::{Arc, LazyLock},
};

use ureq::tls::{Certificate, PemItem, RootCerts, parse_pem};

/// Read once, since it takes a few hundred files.
static SYSTEM: LazyLock<Vec<Certificate<'static>>> = LazyLock::new(|| {
    let found = rustls_native_certs::load_native_certs().certs;
    found.iter().map(|der| Certificate::from_der(der).to_owned()).collect()
});

/// The certificate authorities that are trusted. By default the system's, or Mozilla's on a system
/// that has none.
#[derive(Clone, Debug, Default)]
pub struct Authorities {
    added: Arc<[Certificate<'static>]>,
}

impl Authorities {
    /// The system's, and those in a PEM file too: one watcher follows both public and private servers.
    pub fn adding(path: &Path) -> io::Result<Self> {
        let certificate = |item| match item {
            Ok(PemItem::Certificate(certificate)) => Some(certificate),
            _ => None,
        };
        let pem = fs::read(path)?;
        let pem = pem.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&pem);
        let added =
            Arc::from_iter(parse_pem(pem).take_while(Result::is_ok).filter_map(certificate));
        if added.is_empty() {
            return Err(io::Error::other("it holds no certificate in PEM form"));
        }
        Ok(Self { added })
    }

    pub(super) fn roots(&self) -> RootCerts {
        if SYSTEM.is_empty() && self.added.is_empty() {
            return RootCerts::WebPki;
        }
        SYSTEM.iter().chain(&*self.added).cloned().into()
    }
}
