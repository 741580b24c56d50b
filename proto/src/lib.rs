//! The `tapestry.v1` gRPC interface, and conversion to and from the ledger's types.

mod connection;
mod convert;
mod proofs;

pub use connection::Connection;
pub use convert::{array, invalid};
pub use proofs::{abridged, wants_abridged};

/// Generated from the files in `tapestry/v1`.
#[allow(missing_docs, unreachable_pub, clippy::all)]
pub mod v1 {
    tonic::include_proto!("tapestry.v1");
}

/// The encoded file descriptor set, for gRPC reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
