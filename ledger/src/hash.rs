//! SHA-256, always under a domain tag and a network.

use std::{fmt, io, str::FromStr};

use borsh::{BorshDeserialize, BorshSerialize};
use sha2::{Digest, Sha256};

use crate::Invalid;

/// A SHA-256 digest, shown as hex.
#[derive(
    Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, BorshSerialize, BorshDeserialize,
)]
pub struct Hash(pub [u8; 32]);

impl Hash {
    /// `SHA-256("tapestry/v1/" ‖ domain ‖ 0 ‖ network ‖ value)`, so that nothing made for one
    /// purpose or network means anything in another.
    pub fn tagged(domain: &str, network: Hash, value: &impl BorshSerialize) -> Self {
        Self::of_value(&[b"tapestry/v1/", domain.as_bytes(), &[0], &network.0], value)
    }

    pub(crate) fn of(parts: &[&[u8]]) -> Self {
        Self::of_value(parts, &())
    }

    /// The hash of `prefix`, and then of `value`'s canonical bytes.
    #[inline]
    pub(crate) fn of_value(prefix: &[&[u8]], value: &impl BorshSerialize) -> Self {
        let mut sink = Sink(Sha256::new());
        prefix.iter().for_each(|part| sink.0.update(part));
        value.serialize(&mut sink).expect("hashing cannot fail");
        Self(sink.0.finalize().into())
    }
}

impl fmt::Display for Hash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&hex::encode(self.0))
    }
}

impl fmt::Debug for Hash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self:.12}")
    }
}

impl FromStr for Hash {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let mut bytes = [0; 32];
        hex::decode_to_slice(text.trim(), &mut bytes)
            .map_err(|_| Invalid::Malformed("an id is 64 hex digits".into()))?;
        Ok(Self(bytes))
    }
}

impl serde::Serialize for Hash {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// Hashes a value as it is encoded, with no copy between.
struct Sink(Sha256);

impl io::Write for Sink {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
