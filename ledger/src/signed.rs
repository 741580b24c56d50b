//! One envelope for everything that is signed.

use std::{ops::Deref, sync::Arc};

use borsh::{BorshDeserialize, BorshSerialize};

use crate::{Hash, Invalid, Network, PublicKey, SecretKey, Signature};

/// Something that can be signed.
pub trait Statement: BorshSerialize {
    /// The domain tag, which also names the statement in errors.
    const DOMAIN: &'static str;

    /// The rules that need nothing but the statement itself.
    fn check(&self, _network: &Network) -> Result<(), Invalid> {
        Ok(())
    }
}

/// A statement with a signature that nobody has checked yet.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Signed<T> {
    /// Who is said to have signed.
    pub signer: PublicKey,
    /// What they are said to have signed.
    pub body: T,
    /// Their signature over [`Signed::id`].
    pub signature: Signature,
}

impl<T: Statement> Signed<T> {
    /// Signs `body` for one network.
    pub fn new(key: &SecretKey, network: &Network, body: T) -> Self {
        let signer = key.public();
        let signature = key.sign_digest(Self::id_of(network, signer, &body));
        Self { signer, body, signature }
    }

    /// The hash of signer and body. It leaves the signature out, so it is known before signing.
    pub fn id(&self, network: &Network) -> Hash {
        Self::id_of(network, self.signer, &self.body)
    }

    /// The id that `body` has when `signer` signs it.
    pub fn id_of(network: &Network, signer: PublicKey, body: &T) -> Hash {
        network.hash(T::DOMAIN, &(signer, body))
    }

    /// Checks the statement's own rules and the signature, and gives the id.
    pub fn check(&self, network: &Network) -> Result<Hash, Invalid> {
        self.check_as(self.id(network), network)
    }

    /// The same, where `id` is known to be its id.
    pub(crate) fn check_as(&self, id: Hash, network: &Network) -> Result<Hash, Invalid> {
        self.body.check(network)?;
        if !self.signer.signed(id, self.signature) {
            return Err(Invalid::ForgedSignature { what: T::DOMAIN, signer: self.signer });
        }
        Ok(id)
    }
}

/// A well-formed statement whose signature holds. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Verified<T> {
    id: Hash,
    signed: Arc<Signed<T>>,
}

impl<T: Statement> Verified<T> {
    /// Runs [`Signed::check`], and remembers that it passed.
    pub fn new(signed: impl Into<Arc<Signed<T>>>, network: &Network) -> Result<Self, Invalid> {
        Self::unless_known(signed.into(), network, |_| None)
    }

    /// The same, unless a statement of its id is `known` to have passed already.
    pub fn unless_known(
        signed: Arc<Signed<T>>,
        network: &Network,
        known: impl FnOnce(Hash) -> Option<Self>,
    ) -> Result<Self, Invalid> {
        let id = signed.id(network);
        match known(id).filter(|known| known.id == id) {
            Some(known) => Ok(known),
            None => Ok(Self { id: signed.check_as(id, network)?, signed }),
        }
    }

    /// The statement's id.
    pub fn id(&self) -> Hash {
        self.id
    }

    /// The statement, without copying it.
    pub fn shared(&self) -> Arc<Signed<T>> {
        self.signed.clone()
    }
}

impl<T> Deref for Verified<T> {
    type Target = Signed<T>;

    fn deref(&self) -> &Signed<T> {
        &self.signed
    }
}
