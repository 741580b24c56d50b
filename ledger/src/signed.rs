//! One envelope for everything that is signed.

use std::{ops::Deref, sync::Arc};

use borsh::{BorshDeserialize, BorshSerialize};

use crate::{
    Action, Entry, Hash, Invalid, Network, PublicKey, Rules, SecretKey, Signature, scrutiny,
};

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
        self.signer.signed(id, self.signature).then_some(id).ok_or_else(|| self.forgery())
    }

    pub(crate) fn forgery(&self) -> Invalid {
        Invalid::ForgedSignature { what: T::DOMAIN, signer: self.signer }
    }
}

/// A well-formed statement whose signature holds. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Verified<T> {
    id: Hash,
    signed: Arc<Signed<T>>,
    /// It holds under these rules, and all later ones.
    rules: Rules,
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
            None => Ok(Self { id: signed.check_as(id, network)?, signed, rules: Rules::FIRST }),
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

impl Verified<Action> {
    /// Checks each of the `entries` under `rules`, unless one of its id is `known` to have passed
    /// already. From the second rules on, that is several times as quick as one by one.
    pub fn together(
        entries: Vec<Arc<Entry>>,
        network: &Network,
        rules: Rules,
        known: impl Fn(Hash) -> Option<Self>,
    ) -> Vec<Result<Self, Invalid>> {
        let look_up = |entry: &Arc<Entry>| {
            let id = entry.id(network);
            known(id).filter(|known| known.id == id).ok_or(id)
        };
        let found: Vec<_> = entries.iter().map(look_up).collect();
        let unknown = found.iter().zip(&entries);
        let unknown: Vec<_> =
            unknown.filter_map(|(found, entry)| Some((*found.as_ref().err()?, &**entry))).collect();
        let mut verdicts = scrutiny::check_entries(&unknown, network, rules);
        let judge = |(found, signed): (Result<Self, Hash>, &Arc<Entry>)| {
            found.or_else(|id| {
                verdicts.next().unwrap_or_else(|| Err(signed.forgery()))?;
                Ok(Self { id, signed: signed.clone(), rules })
            })
        };
        found.into_iter().zip(&entries).map(judge).collect()
    }

    /// Whether a block under `rules` may carry it.
    pub(crate) fn holds_under(&self, rules: Rules, network: &Network) -> bool {
        self.rules <= rules || scrutiny::check_entry(self.id, self, network, rules).is_ok()
    }
}

impl<T> Deref for Verified<T> {
    type Target = Signed<T>;

    fn deref(&self) -> &Signed<T> {
        &self.signed
    }
}
