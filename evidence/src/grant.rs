//! A subject's yes: leave to fetch, and the keys that open what is fetched.

use std::{collections::BTreeMap, io};

use borsh::{BorshDeserialize, BorshSerialize};
use crypto_box::aead::OsRng;
use tapestry_ledger::{
    Day, Found, Hash, History, Kind, Network, Permit, PublicKey, Scope, Signed, Time, codec,
};
use zeroize::Zeroizing;

use crate::{
    Depth, Dossier, Error, Proven, Request, Result, Wallet,
    account::{self, Account, Address, name_kind},
    calendar,
};

/// An answer to one [`Request`]. Only its verifier can use it, and only until it expires.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Grant {
    pub(crate) id: Hash,
    pub(crate) permit: Signed<Permit>,
    pub(crate) terms: Terms,
}

/// The part that the lakes never see. The permit holds its hash.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) struct Terms {
    pub(crate) request: Request,
    pub(crate) answered: Time,
    /// [`Secrets`], in a sealed box for the request's inbox.
    pub(crate) secrets: Vec<u8>,
}

#[derive(BorshSerialize, BorshDeserialize)]
pub(crate) struct Secrets {
    /// Only for days that have records, so that a grant opens nothing on a day yet to come.
    pub(crate) keys: BTreeMap<(Day, Kind), [u8; 32]>,
    /// The records and their proof, in an offline grant.
    pub(crate) dossier: Option<Dossier>,
    pub(crate) lost: Lost,
}

/// The places of records that no lake could show the subject. Only these may the lakes fail to show
/// the verifier, so a node alone can still withhold nothing.
///
/// It ends the secrets, and takes no bytes when empty, which is the first release's layout.
#[derive(Default)]
pub(crate) struct Lost(pub(crate) Vec<u64>);

impl BorshSerialize for Lost {
    fn serialize<W: io::Write>(&self, writer: &mut W) -> io::Result<()> {
        self.0.iter().try_for_each(|place| place.serialize(writer))
    }
}

impl BorshDeserialize for Lost {
    fn deserialize_reader<R: io::Read>(reader: &mut R) -> io::Result<Self> {
        let mut rest = Vec::new();
        reader.read_to_end(&mut rest)?;
        let (places, []) = rest.as_chunks() else { return Err(io::ErrorKind::InvalidData.into()) };
        let places: Vec<_> = places.iter().copied().map(u64::from_le_bytes).collect();
        places.is_sorted().then_some(Self(places)).ok_or(io::ErrorKind::InvalidData.into())
    }
}

/// What a grant would reveal, to show before it is given.
pub struct GrantPlan {
    network: Network,
    request: Request,
    scope: Scope,
    history: History,
    /// The records that hold members' statements, and what they amount to.
    statements: Vec<Found>,
    accounts: Vec<Account>,
    is_name_withheld: bool,
    lost: Vec<u64>,
    /// Set for an offline grant.
    dossier: Option<Dossier>,
}

impl Request {
    /// Checks that `scope` is a part of what is asked, or all of it.
    pub fn allows(&self, scope: &Scope) -> Result<()> {
        scope.check().map_err(|why| Error::Mistake(why.to_string()))?;
        let beyond = || Error::Mistake("a grant can narrow a request, but not go beyond it".into());
        scope.is_within(self.scope()).then_some(()).ok_or_else(beyond)
    }
}

impl GrantPlan {
    /// A plan to grant all of the subject's `own` history. If that was proven with its
    /// [sealed bytes](Depth::Sealed), the grant carries them, and its verifier needs no node.
    pub fn new(network: &Network, request: &Request, own: Proven) -> Result<Self> {
        let Proven { scope, depth, mut history, gaps: lost, dossier, .. } = own;
        request.allows(&scope)?;
        // With no lake to ask, its verifier could not tell a lost record from a hidden one.
        if depth == Depth::Sealed && !lost.is_empty() {
            let why = "the lakes have lost some of your records, so an offline grant would not be \
                       whole; commit your export again to bring them back, or grant online";
            return Err(Error::Mistake(why.into()));
        }
        if history.as_of < request.oldest_acceptable(network) {
            return Err(Error::Stalled { as_of: calendar::timestamp(history.as_of) });
        }
        let dossier = (depth == Depth::Sealed).then_some(dossier);
        let statements = history.records.extract_if(.., |it| it.metadata.kind == account::kind());
        Ok(Self {
            network: network.clone(),
            request: request.clone(),
            scope,
            statements: statements.collect(),
            history,
            accounts: Vec::new(),
            is_name_withheld: false,
            lost,
            dossier,
        })
    }

    /// Whether members' statements lie in its scope, and so there may be [accounts](Self::showing).
    pub fn has_statements(&self) -> bool {
        !self.statements.is_empty()
    }

    /// Tells the plan which of the subject's `accounts` those statements are about.
    #[must_use]
    pub fn showing(self, accounts: Vec<Account>) -> Self {
        Self { accounts, ..self }
    }

    /// Keeps back the name of the account that was asked for. The verifier is told that it was not shown.
    #[must_use]
    pub fn without_name(self) -> Self {
        Self { is_name_withheld: true, ..self }
    }

    /// The accounts whose host and months the verifier would see. On a small host those can
    /// single an account out, even with no name.
    pub fn accounts(&self) -> &[Account] {
        &self.accounts
    }

    /// The one name that the verifier would learn: that which it asked for, if it is among them.
    pub fn name(&self) -> Option<Address> {
        let is_held =
            |asked: &Address| self.accounts.iter().any(|it| it.name.as_ref() == Some(asked));
        self.request.account().filter(|asked| is_held(asked) && !self.is_name_withheld)
    }

    /// The request that it would answer.
    pub fn request(&self) -> &Request {
        &self.request
    }

    /// The days and kinds that would be granted.
    pub fn scope(&self) -> &Scope {
        &self.scope
    }

    /// Whether the records would go with the grant, which then cannot be taken back.
    pub fn is_offline(&self) -> bool {
        self.dossier.is_some()
    }

    /// The records whose vectors and times the verifier would see.
    pub fn records(&self) -> &[Found] {
        &self.history.records
    }

    /// How many other records' days and kinds the verifier would see, to know that none is hidden.
    pub fn glimpsed(&self) -> u64 {
        self.history.out_of_scope
    }

    /// Signs the grant, as of `now`.
    pub fn grant_at(self, wallet: &Wallet, now: Time) -> Result<Grant> {
        let key = |found: &Found| {
            let (day, kind) = (found.metadata.day, found.metadata.kind.clone());
            let key = *wallet.day_key(&self.network, day, &kind);
            ((day, kind), key)
        };
        let mut keys =
            BTreeMap::from_iter(self.history.records.iter().chain(&self.statements).map(key));
        let salt = self.name().map(|name| wallet.account_salt(&self.network, &name));
        keys.extend(salt.map(|salt| ((Day(0), name_kind()), salt)));
        let secrets = Secrets { keys, dossier: self.dossier, lost: Lost(self.lost) };
        Grant::new(wallet, &self.network, self.request, self.scope, &secrets, now)
    }
}

impl Grant {
    pub(crate) fn new(
        wallet: &Wallet,
        network: &Network,
        request: Request,
        scope: Scope,
        secrets: &Secrets,
        answered: Time,
    ) -> Result<Self> {
        let secrets = request.inbox().seal(&mut OsRng, &Zeroizing::new(codec::encode(secrets)));
        let secrets =
            secrets.map_err(|_| Error::Mistake("the request's key is unusable".into()))?;
        let (reader, expires) = (request.verifier(), request.expires());
        let terms = Terms { request, answered, secrets };
        let permit = Permit { reader, scope, expires, grant: terms.hash(network) };
        let permit = Signed::new(wallet.key(), network, permit);
        Ok(Self { id: permit.id(network), permit, terms })
    }

    /// The id by which it can be withdrawn.
    pub fn id(&self) -> Hash {
        self.id
    }

    /// Who is said to have given it. Nothing is proven until it is verified.
    pub fn subject(&self) -> PublicKey {
        self.permit.signer
    }

    /// The request that it answers.
    pub fn request(&self) -> &Request {
        &self.terms.request
    }

    /// To whom it is given, for what, and until when.
    pub fn permit(&self) -> &Permit {
        &self.permit.body
    }

    /// When it was given, by the subject's clock.
    pub fn answered(&self) -> Time {
        self.terms.answered
    }
}

impl Terms {
    pub(crate) fn hash(&self, network: &Network) -> Hash {
        network.hash("grant", self)
    }
}
