//! One secret, from which every key and salt is derived.

use argon2::{Algorithm, Argon2, Params, Version};
use bip39::Mnemonic;
use blake2::{
    Blake2bMac,
    digest::{Mac, consts::U32},
};
use borsh::{BorshDeserialize, BorshSerialize};
use crypto_secretbox::{KeyInit, XSalsa20Poly1305, aead::Aead};
use tapestry_ledger::{PublicKey, SecretKey, codec};
use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;

use crate::{Error, Result};

pub(crate) type Secret = Zeroizing<[u8; 32]>;

/// RFC 9106's second recommendation: 64 MiB, three passes, four lanes.
const COST: Cost = Cost { memory_kib: 64 * 1024, passes: 3, lanes: 4 };
/// A damaged wallet must not be able to ask for all our memory or time.
const MAX_COST: Cost = Cost { memory_kib: 2 * 1024 * 1024, passes: 16, lanes: 64 };

/// An identity, as a subject and as a verifier. Its recovery phrase alone brings back every key.
#[derive(Clone)]
pub struct Wallet {
    seed: Secret,
    key: SecretKey,
}

/// A wallet under a passphrase.
#[derive(BorshSerialize, BorshDeserialize)]
pub struct Locked {
    subject: PublicKey,
    cost: Cost,
    salt: [u8; 16],
    nonce: [u8; 24],
    seed: Vec<u8>,
}

#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
struct Cost {
    memory_kib: u32,
    passes: u32,
    lanes: u32,
}

impl Wallet {
    /// A new identity.
    pub fn generate() -> Result<Self> {
        Ok(Self::from_seed(Zeroizing::new(random()?)))
    }

    /// The identity behind a recovery phrase. Letter case, numbering and spacing do not matter.
    pub fn from_phrase(phrase: &str) -> Result<Self> {
        let words: Vec<_> =
            phrase.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect();
        let phrase = Zeroizing::new(words.join(" ").to_lowercase());
        let mnemonic = Mnemonic::parse(phrase.as_str()).map_err(|why| match why {
            bip39::Error::UnknownWord(index) => {
                Error::Phrase(format!("word {} is misspelt", index + 1))
            }
            why => Error::Phrase(why.to_string()),
        })?;
        let seed = <[u8; 32]>::try_from(Zeroizing::new(mnemonic.to_entropy()).as_slice());
        let seed = seed.map_err(|_| Error::Phrase(format!("it has {} words", words.len())))?;
        Ok(Self::from_seed(Zeroizing::new(seed)))
    }

    /// The 24 words (BIP 39) that bring this identity back. Whoever has them is this identity.
    pub fn phrase(&self) -> Zeroizing<String> {
        let mnemonic = Mnemonic::from_entropy(&*self.seed).expect("BIP 39 takes 32 bytes");
        Zeroizing::new(mnemonic.to_string())
    }

    /// The identity's name.
    pub fn subject(&self) -> PublicKey {
        self.key.public()
    }

    /// The key that signs for it.
    pub fn key(&self) -> &SecretKey {
        &self.key
    }

    /// A secret for one purpose.
    pub(crate) fn derive(&self, domain: &str, input: &impl BorshSerialize) -> Secret {
        prf(&self.seed, domain, input)
    }

    /// The wallet as it is stored, under `passphrase`.
    pub fn lock(&self, passphrase: &str) -> Result<Locked> {
        let (salt, nonce) = (random::<16>()?, random()?);
        let seed = shut(&*stretch(passphrase, &salt, COST)?, &nonce, &*self.seed);
        Ok(Locked { subject: self.subject(), cost: COST, salt, nonce, seed })
    }

    pub(crate) fn from_seed(seed: Secret) -> Self {
        Self { key: SecretKey::from_seed(&prf(&seed, "signing", &())), seed }
    }
}

impl Locked {
    /// The wallet's name, which needs no passphrase.
    pub fn subject(&self) -> PublicKey {
        self.subject
    }

    /// Opens the wallet.
    pub fn unlock(&self, passphrase: &str) -> Result<Wallet> {
        let key = stretch(passphrase, &self.salt, self.cost)?;
        let seed = open(&key, &self.nonce, &self.seed)
            .and_then(|seed| <[u8; 32]>::try_from(seed.as_slice()).ok());
        Ok(Wallet::from_seed(Zeroizing::new(seed.ok_or(Error::Passphrase)?)))
    }
}

/// Keyed BLAKE2b-256 of `"tapestry/v1/" ‖ domain ‖ 0 ‖ input`.
pub(crate) fn prf(key: &[u8; 32], domain: &str, input: &impl BorshSerialize) -> Secret {
    let mac = <Blake2bMac<U32> as blake2::digest::KeyInit>::new_from_slice(key)
        .expect("BLAKE2b takes 32-byte keys");
    let parts: [&[u8]; 4] = [b"tapestry/v1/", domain.as_bytes(), &[0], &codec::encode(input)];
    Zeroizing::new(parts.into_iter().fold(mac, Mac::chain_update).finalize().into_bytes().into())
}

/// NaCl's `secretbox`.
pub(crate) fn shut(key: &[u8; 32], nonce: &[u8; 24], plain: &[u8]) -> Vec<u8> {
    XSalsa20Poly1305::new(key.into())
        .encrypt(nonce.into(), plain)
        .expect("encrypting to memory cannot fail")
}

/// NaCl's `secretbox_open`.
pub(crate) fn open(key: &[u8; 32], nonce: &[u8; 24], boxed: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
    XSalsa20Poly1305::new(key.into()).decrypt(nonce.into(), boxed).ok().map(Zeroizing::new)
}

/// Bytes from the operating system.
pub fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|why| Error::Randomness(why.to_string()))?;
    Ok(bytes)
}

fn stretch(passphrase: &str, salt: &[u8], cost: Cost) -> Result<Secret> {
    let sane = cost.memory_kib <= MAX_COST.memory_kib
        && cost.passes <= MAX_COST.passes
        && cost.lanes <= MAX_COST.lanes;
    let params =
        Params::new(cost.memory_kib, cost.passes, cost.lanes, Some(32)).ok().filter(|_| sane);
    // Keyboards differ in how they spell an accent.
    let passphrase = Zeroizing::new(passphrase.nfkc().collect::<String>());
    let argon2 = Argon2::new(Algorithm::Argon2id, Version::V0x13, params.ok_or(Error::Passphrase)?);
    let mut key = Zeroizing::new([0; 32]);
    argon2
        .hash_password_into(passphrase.as_bytes(), salt, &mut *key)
        .map_err(|_| Error::Passphrase)?;
    Ok(key)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_passphrase_opens_however_its_accents_are_typed() {
        let wallet = Wallet::from_seed(Zeroizing::new([7; 32]));
        let locked = wallet.lock("caf\u{e9}").unwrap();
        assert_eq!(*locked.unlock("cafe\u{301}").unwrap().seed, [7; 32]);
        assert!(matches!(locked.unlock("cafe"), Err(Error::Passphrase)));
    }
}
