//! One identity's files: the locked wallet, its network, the grants given, and the grants opened.

use std::{
    fmt, io,
    path::{Path, PathBuf},
    sync::Arc,
};

use borsh::{BorshDeserialize, BorshSerialize};
use tapestry_evidence::{
    Locked,
    system::{about, unreadable},
};
use tapestry_ledger::{Hash, Permit, PublicKey, Time, codec};

use crate::{
    Error, Grant, NetworkFile, Rejection, Request, Result, Standing, Store, Wallet, calendar,
    store::Folder,
};

/// Every file here starts with its version.
const VERSION: u8 = 1;
const WALLET: &str = "wallet";
const NETWORK: &str = "network.json";
const GIVEN: &str = "given";
const OPENED: &str = "opened";
const ASKER: &str = "asker";
/// All that Tapestry keeps in the folder: the above, and what the app, `watch` and `guard` do.
const RESERVED: [&str; 9] =
    [WALLET, NETWORK, GIVEN, OPENED, ASKER, "app", "watch", "guard.redb", "guard.lock"];

/// Where one identity is kept.
#[derive(Clone, Debug)]
pub struct Home {
    path: PathBuf,
    store: Arc<dyn Store>,
}

/// A grant that this wallet gave. Its keys are not kept.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
#[non_exhaustive]
pub struct Given {
    /// The grant's id.
    pub id: Hash,
    /// The network that it is for.
    pub network: Hash,
    /// To whom, what, and until when.
    pub permit: Permit,
    /// What the verifier wrote on the request.
    pub note: String,
    /// When it was given.
    pub answered: Time,
    /// Whether the records went with it.
    pub offline: bool,
    /// Whether it has been withdrawn.
    pub withdrawn: bool,
}

/// Whether the lakes still serve a grant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GrantState {
    /// They do.
    Live,
    /// Its time has run out.
    Expired,
    /// Its subject took it back.
    Withdrawn,
}

/// As `grants --json` gives it.
impl fmt::Display for GrantState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Live => "live",
            Self::Expired => "expired",
            Self::Withdrawn => "withdrawn",
        })
    }
}

impl Given {
    pub(crate) fn of(grant: &Grant, offline: bool) -> Self {
        Self {
            id: grant.id(),
            network: grant.request().network(),
            permit: grant.permit().clone(),
            note: grant.request().note().into(),
            answered: grant.answered(),
            offline,
            withdrawn: false,
        }
    }

    /// Whether only a withdrawal will end it, as with a standing link.
    pub fn is_lasting(&self) -> bool {
        self.permit.expires.since(self.answered) > Standing::LIFETIME / 2
    }

    /// Where it stands now.
    pub fn state(&self) -> GrantState {
        if self.withdrawn {
            GrantState::Withdrawn
        } else if self.permit.expires <= calendar::now() {
            GrantState::Expired
        } else {
            GrantState::Live
        }
    }
}

impl Home {
    /// The folder at `path`, which need not exist yet.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self::over(path.clone(), Folder(path))
    }

    /// A home in a store that its host supplies. Messages call the place `name`.
    pub fn over(name: impl Into<PathBuf>, store: impl Store + 'static) -> Self {
        Self { path: name.into(), store: Arc::new(store) }
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether writing to `path` would touch one of this folder's own files, made yet or not.
    pub fn reserves(&self, path: &Path) -> bool {
        let real =
            |path: &Path| tapestry_files::resolve(path).or_else(|_| std::path::absolute(path));
        let is_within = |name| match (real(path), real(&self.path.join(name))) {
            (Ok(path), Ok(reserved)) => path.starts_with(reserved),
            _ => false,
        };
        RESERVED.into_iter().any(is_within)
    }

    /// Whether it holds a wallet.
    pub fn has_wallet(&self) -> bool {
        matches!(self.store.read(WALLET), Ok(Some(_)))
    }

    /// Stores `wallet` under `passphrase`. An existing wallet is never replaced.
    pub fn create(&self, wallet: &Wallet, passphrase: &str) -> Result<()> {
        let written = self.store.write_new(WALLET, &versioned(&lock(wallet, passphrase)?));
        written.map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => Error::WalletExists(self.path.clone()),
            _ => about(&self.path.join(WALLET))(error),
        })
    }

    /// Puts the wallet that is here under a new passphrase, as when the old one is forgotten.
    pub fn relock(&self, wallet: &Wallet, passphrase: &str) -> Result<()> {
        if wallet.subject() != self.subject()? {
            return Err(Error::Mistake("those words are not of the wallet that is here".into()));
        }
        self.write(WALLET, &lock(wallet, passphrase)?)
    }

    /// The wallet's name, which needs no passphrase.
    pub fn subject(&self) -> Result<PublicKey> {
        Ok(self.locked()?.subject())
    }

    /// Opens the wallet.
    pub fn unlock(&self, passphrase: &str) -> Result<Wallet> {
        self.locked()?.unlock(passphrase)
    }

    /// A key for making requests and opening their answers, made on first use. It has no history
    /// and no passphrase, so a verifier needs no wallet, and does not show its own key by asking.
    pub fn asker(&self) -> Result<Wallet> {
        if let Some(asker) = self.asker_if_made()? {
            return Ok(asker);
        }
        let asker = Wallet::generate()?;
        match self.store.write_new(ASKER, &versioned(&*asker.phrase())) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => self.asker(),
            written => written.map(|()| asker).map_err(about(&self.path.join(ASKER))),
        }
    }

    /// Whether `request` was made with the [asker](Self::asker)'s key or the wallet's.
    pub fn made(&self, request: &Request) -> bool {
        self.subject().is_ok_and(|subject| subject == request.verifier())
            || self.asker_of(request).is_ok_and(|asker| asker.is_some())
    }

    /// The key that opens the answers to `request`. `unlock` is called only if that is the wallet's.
    pub fn verifier_of<E: From<Error>>(
        &self,
        request: &Request,
        unlock: impl FnOnce() -> Result<Wallet, E>,
    ) -> Result<Wallet, E> {
        match self.asker_of(request)? {
            Some(asker) => Ok(asker),
            None if self.has_wallet() => unlock(),
            None => Err(Error::from(Rejection::OtherVerifier(request.verifier())).into()),
        }
    }

    /// The store, for the app's own notes under `app/`.
    #[doc(hidden)]
    pub fn store(&self) -> &dyn Store {
        &*self.store
    }

    /// The network that was [chosen](Self::choose_network) here, if one was.
    pub fn network(&self) -> Result<Option<NetworkFile>> {
        let path = self.path.join(NETWORK);
        let bytes = self.store.read(NETWORK).map_err(about(&path))?;
        bytes.map(|bytes| NetworkFile::decode(&bytes, &path)).transpose()
    }

    /// Keeps `file` as the network to use when none is named.
    pub fn choose_network(&self, file: &NetworkFile) -> Result<()> {
        let path = self.path.join(NETWORK);
        self.store.write(NETWORK, &file.encode(&path)?).map_err(about(&path))
    }

    /// Notes a grant that this wallet gives.
    pub fn note_given(&self, grant: &Grant, offline: bool) -> Result<()> {
        self.save_given(&Given::of(grant, offline))
    }

    /// Notes that a grant has been withdrawn.
    pub fn note_withdrawn(&self, given: Given) -> Result<()> {
        self.save_given(&Given { withdrawn: true, ..given })
    }

    /// The grants given from this folder, oldest first.
    pub fn given(&self) -> Result<Vec<Given>> {
        let ids = self.store.list(GIVEN).map_err(about(&self.path.join(GIVEN)))?;
        let mut given: Vec<Given> = Vec::new();
        for id in ids.iter().filter(|name| name.parse::<Hash>().is_ok()) {
            given.extend(self.read(&format!("{GIVEN}/{id}"))?);
        }
        given.sort_by_key(|given| given.answered);
        Ok(given)
    }

    /// Notes that a grant has been verified. If it had been before, gives when it first was: then
    /// it is no fresh proof that whoever sent it holds the key.
    pub fn note_opened(&self, grant: &Grant) -> Result<Option<Time>> {
        let name = format!("{OPENED}/{}", grant.id());
        let earlier = self.read(&name)?;
        if earlier.is_none() {
            self.write(&name, &calendar::now())?;
        }
        Ok(earlier)
    }

    pub(crate) fn save_given(&self, given: &Given) -> Result<()> {
        self.write(&format!("{GIVEN}/{}", given.id), given)
    }

    pub(crate) fn asker_of(&self, request: &Request) -> Result<Option<Wallet>> {
        Ok(self.asker_if_made()?.filter(|asker| asker.subject() == request.verifier()))
    }

    fn asker_if_made(&self) -> Result<Option<Wallet>> {
        self.read::<String>(ASKER)?.map(|phrase| Wallet::from_phrase(&phrase)).transpose()
    }

    fn locked(&self) -> Result<Locked> {
        self.read(WALLET)?.ok_or_else(|| Error::NoWallet(self.path.clone()))
    }

    fn write(&self, name: &str, value: &impl BorshSerialize) -> Result<()> {
        self.store.write(name, &versioned(value)).map_err(about(&self.path.join(name)))
    }

    fn read<T: BorshDeserialize>(&self, name: &str) -> Result<Option<T>> {
        let path = self.path.join(name);
        let cure = "restore it, or the wallet from its recovery phrase";
        let damaged = || unreadable(&path, format!("the file is damaged; {cure}"));
        match self.store.read(name).map_err(|why| unreadable(&path, why))?.as_deref() {
            None => Ok(None),
            Some([VERSION, bytes @ ..]) => codec::decode(bytes).map(Some).map_err(|_| damaged()),
            Some([version, ..]) => {
                Err(unreadable(&path, format!("version {version} is unknown; upgrade Tapestry")))
            }
            Some([]) => Err(damaged()),
        }
    }
}

fn lock(wallet: &Wallet, passphrase: &str) -> Result<Locked> {
    if passphrase.is_empty() {
        return Err(Error::Mistake("the passphrase is empty; choose one".into()));
    }
    wallet.lock(passphrase)
}

fn versioned(value: &impl BorshSerialize) -> Vec<u8> {
    codec::encode(&(VERSION, value))
}
