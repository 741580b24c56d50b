//! How a client asks for proofs that the first release's verifiers could not check.
//!
//! It is a header, because the requests' messages cannot gain a field.

use tonic::{Request, metadata::MetadataValue};

const HEADER: &str = "tapestry-proofs";
const ABRIDGED: &str = "abridged";

/// A call of `Verify` or `GetCommitStatus` whose proof may leave out needless handovers.
pub fn abridged<T>(message: T) -> Request<T> {
    let mut request = Request::new(message);
    request.metadata_mut().insert(HEADER, MetadataValue::from_static(ABRIDGED));
    request
}

/// Whether the caller made its request with [`abridged`].
pub fn wants_abridged<T>(request: &Request<T>) -> bool {
    request.metadata().get(HEADER).is_some_and(|value| value == ABRIDGED)
}
