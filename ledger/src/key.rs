//! Ed25519 keys, shown as `did:key`.

use std::{fmt, str::FromStr, sync::LazyLock};

use borsh::{BorshDeserialize, BorshSerialize};
use ed25519_dalek::{Signer, SigningKey, VerifyingKey};
use quick_cache::sync::Cache;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{Hash, Invalid};

/// `z` is multibase's mark for base58btc.
const DID_PREFIX: &str = "did:key:z";
/// Multicodec's mark for an Ed25519 public key.
const ED25519_CODEC: [u8; 2] = [0xed, 0x01];

/// Keys that have signed lately, in 4 MiB. Decoding one is a seventh of checking a signature.
static DECODED: LazyLock<Cache<PublicKey, VerifyingKey>> = LazyLock::new(|| Cache::new(16 * 1024));

/// Names a subject, a verifier or a member.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, BorshSerialize, BorshDeserialize)]
pub struct PublicKey(pub [u8; 32]);

/// An Ed25519 signature over a [`struct@Hash`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Signature(pub [u8; 64]);

/// The secret half of a [`PublicKey`]; wiped when dropped.
#[derive(Clone)]
pub struct SecretKey(SigningKey);

impl PublicKey {
    /// The strict rule, which is all that the oldest verifiers know.
    pub(crate) fn signed(self, digest: Hash, signature: Signature) -> bool {
        #[cfg(test)]
        if let Some(expected) = crate::tests::knobs::cheap_signature(self, digest) {
            return signature == expected;
        }
        let signature = ed25519_dalek::Signature::from_bytes(&signature.0);
        self.decoded().is_some_and(|key| key.verify_strict(&digest.0, &signature).is_ok())
    }

    pub(crate) fn decoded(self) -> Option<VerifyingKey> {
        DECODED.get_or_insert_with(&self, || VerifyingKey::from_bytes(&self.0)).ok()
    }

    /// Whether anybody could sign as this key.
    pub(crate) fn is_usable(self) -> bool {
        VerifyingKey::from_bytes(&self.0).is_ok_and(|key| !key.is_weak())
    }
}

impl SecretKey {
    /// The key that RFC 8032 derives from `seed`.
    pub fn from_seed(seed: &[u8; 32]) -> Self {
        Self(SigningKey::from_bytes(seed))
    }

    /// The name under which this key signs.
    pub fn public(&self) -> PublicKey {
        PublicKey(self.0.verifying_key().to_bytes())
    }

    pub(crate) fn sign_digest(&self, digest: Hash) -> Signature {
        #[cfg(test)]
        if let Some(signature) = crate::tests::knobs::cheap_signature(self.public(), digest) {
            return signature;
        }
        Signature(self.0.sign(&digest.0).to_bytes())
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bytes = [&ED25519_CODEC[..], &self.0].concat();
        write!(f, "{DID_PREFIX}{}", bs58::encode(bytes).into_string())
    }
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "key {:?}", Hash(self.0))
    }
}

impl FromStr for PublicKey {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let parse = || {
            let mut bytes = [0; 34];
            let length =
                bs58::decode(text.trim().strip_prefix(DID_PREFIX)?).onto(&mut bytes).ok()?;
            bytes[..length].strip_prefix(&ED25519_CODEC)?.try_into().ok()
        };
        parse().map(Self).ok_or_else(|| {
            Invalid::Malformed("a key is 56 characters, starting with did:key:z6Mk".into())
        })
    }
}

impl Serialize for PublicKey {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for PublicKey {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        <String as Deserialize>::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    }
}
