//! How rows are named.

use bytes::BufMut;
use tapestry_ledger::{Hash, PublicKey};

/// A key whose bytes sort as its values do.
pub(crate) trait Key: Sized {
    fn write(&self, bytes: &mut impl BufMut);
    fn read(bytes: &mut &[u8]) -> Option<Self>;
}

macro_rules! fixed_width_key {
    ($key:ty, $to_bytes:expr, $from_bytes:expr) => {
        impl Key for $key {
            fn write(&self, bytes: &mut impl BufMut) {
                bytes.put_slice(&$to_bytes(*self));
            }

            fn read(bytes: &mut &[u8]) -> Option<Self> {
                let (key, rest) = bytes.split_first_chunk()?;
                *bytes = rest;
                Some($from_bytes(*key))
            }
        }
    };
}

fixed_width_key!((), |()| [0_u8; 0], |_: [u8; 0]| ());
fixed_width_key!(u64, u64::to_be_bytes, u64::from_be_bytes);
fixed_width_key!(Hash, |hash: Hash| hash.0, Hash);
fixed_width_key!(PublicKey, |key: PublicKey| key.0, PublicKey);

impl Key for Vec<u8> {
    fn write(&self, bytes: &mut impl BufMut) {
        bytes.put_slice(self);
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        Some(std::mem::take(bytes).to_vec())
    }
}

impl<A: Key, B: Key> Key for (A, B) {
    fn write(&self, bytes: &mut impl BufMut) {
        self.0.write(bytes);
        self.1.write(bytes);
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        Some((A::read(bytes)?, B::read(bytes)?))
    }
}
