//! When a TLS certificate expires.

use std::time::Duration;

use rustls_pki_types::{CertificateDer, UnixTime, pem::PemObject};
use tapestry_ledger::Time;
use webpki::{EndEntityCert, KeyUsage};

/// Past the year 9999, the last that a certificate can name.
const NEVER: Duration = Duration::from_secs(1 << 40);

/// The end of the first certificate in `pem`, which is the node's own.
pub(crate) fn expiry(pem: &[u8]) -> Option<Time> {
    let der = CertificateDer::from_pem_slice(pem).ok()?;
    let certificate = EndEntityCert::try_from(&der).ok()?;
    // The library gives the date only when it refuses a certificate, and it checks dates first.
    let never = UnixTime::since_unix_epoch(NEVER);
    match certificate.verify_for_usage(&[], &[], &[], never, KeyUsage::server_auth(), None, None) {
        Err(webpki::Error::CertExpired { not_after, .. }) => Some(Time(not_after.as_secs() * 1000)),
        _ => None,
    }
}
