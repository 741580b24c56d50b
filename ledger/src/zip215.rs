//! The signature rule of ZIP 215, with keys of small order refused.
//!
//! It multiplies Ed25519's equation by the cofactor. Only then does a batch give the same answer as
//! its signatures would one by one, so that nodes which group them differently still agree. It
//! accepts all that the strict rule does, and some more that only a key's holder can make.

use curve25519_dalek::{
    EdwardsPoint, Scalar,
    constants::ED25519_BASEPOINT_POINT,
    edwards::CompressedEdwardsY,
    traits::{IsIdentity, VartimeMultiscalarMul},
};
use sha2::{Digest, Sha512};

use crate::{Hash, PublicKey, Signature};

/// The claim that `[8](R + [k]A - [s]B)` is the identity.
pub(crate) struct Equation {
    a: EdwardsPoint,
    r: EdwardsPoint,
    s: Scalar,
    /// The hash of `R`, `A` and the message.
    k: Scalar,
}

impl Equation {
    /// Nothing if the key or the signature is malformed.
    pub(crate) fn new(signer: PublicKey, digest: Hash, signature: Signature) -> Option<Self> {
        let (r, s) = (*signature.0.first_chunk()?, *signature.0.last_chunk()?);
        let k = Sha512::new().chain_update(r).chain_update(signer.0).chain_update(digest.0);
        Some(Self {
            a: signer.decoded().filter(|key| !key.is_weak())?.to_edwards(),
            r: CompressedEdwardsY(r).decompress()?,
            s: Scalar::from_canonical_bytes(s).into_option()?,
            k: Scalar::from_bytes_mod_order_wide(&k.finalize().into()),
        })
    }

    pub(crate) fn holds(&self) -> bool {
        let expected =
            EdwardsPoint::vartime_double_scalar_mul_basepoint(&self.k, &-self.a, &self.s);
        (self.r - expected).mul_by_cofactor().is_identity()
    }
}

/// Whether every equation holds, by checking a sum of them all.
pub(crate) fn all_hold<'a>(equations: impl Iterator<Item = &'a Equation> + Clone) -> bool {
    let (mut scalars, mut points) = (Vec::new(), Vec::new());
    let mut of_base = Scalar::ZERO;
    for (equation, weight) in equations.clone().zip(weights(equations)) {
        of_base -= weight * equation.s;
        scalars.extend([weight, weight * equation.k]);
        points.extend([&equation.r, &equation.a]);
    }
    scalars.push(of_base);
    points.push(&ED25519_BASEPOINT_POINT);
    EdwardsPoint::vartime_multiscalar_mul(scalars, points).mul_by_cofactor().is_identity()
}

/// Numbers of 128 bits that a forger cannot know in time to make two errors cancel. As in BIP 340
/// they come from a hash of the whole batch, so the rules need no source of randomness.
fn weights<'a>(equations: impl Iterator<Item = &'a Equation>) -> impl Iterator<Item = Scalar> {
    let mut batch = Sha512::new_with_prefix(b"tapestry/v1/batch\0");
    for Equation { s, k, .. } in equations {
        batch.update(s.as_bytes());
        batch.update(k.as_bytes());
    }
    let seed = batch.finalize();
    (0_u64..).flat_map(move |counter| {
        let bytes: [u8; 64] =
            Sha512::new_with_prefix(seed).chain_update(counter.to_le_bytes()).finalize().into();
        let (words, _) = bytes.as_chunks();
        [0, 1, 2, 3].map(|place| Scalar::from(u128::from_le_bytes(words[place])))
    })
}
