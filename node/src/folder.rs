//! A node's folder: its key, its settings, the genesis and the lake.

use std::{
    fs::{self, File},
    io,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use tapestry_files::Readers;
use tapestry_lake::Lake;
use tapestry_ledger::{Genesis, Hash, Network, PublicKey, SecretKey, Store, VoteRecord};
use tokio_rustls::TlsAcceptor;
use zeroize::Zeroizing;

use crate::{Config, Error, Right, config::Tls, progress::Progress, recovery, rpc};

const KEY: &str = "node.key";
const KEY_PREFIX: &str = "tapestry-node-key-1:";
/// Lies beside a key until its first run. Without it, an empty lake means a lost vote record.
const NEVER_RUN: &str = "node.key.unused";
const CONFIG: &str = "node.toml";
const GENESIS: &str = "genesis.json";

/// A certificate in PEM, and the same with its key.
type Credentials = (Vec<u8>, TlsAcceptor);

/// Everything that one node keeps.
#[derive(Clone, Debug)]
pub struct Folder(PathBuf);

impl Folder {
    /// The folder at `path`, which need not exist yet.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self(path.into())
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Where its RocksDB is.
    pub fn lake_path(&self) -> PathBuf {
        self.0.join("lake")
    }

    /// Makes the folder and a new key in it. An existing key is never replaced.
    pub fn create(&self, config: &Config) -> Result<PublicKey, Error> {
        let made = tapestry_files::make_private_folder(&self.0);
        made.map_err(|error| Error::File { path: self.0.clone(), error })?;
        let seed = random()?;
        let line = Zeroizing::new(format!("{KEY_PREFIX}{}\n", hex::encode(*seed)));
        let written = tapestry_files::write_new(&self.0.join(KEY), Readers::Owner, line.as_bytes());
        written.map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => {
                self.setup(KEY, "a key is there already; choose another folder")
            }
            _ => Error::File { path: self.0.join(KEY), error },
        })?;
        self.write(NEVER_RUN, "")?;
        self.write(CONFIG, &config.template())?;
        Ok(SecretKey::from_seed(&seed).public())
    }

    /// Adds sections to the end of the settings, if they fit there.
    pub fn extend_config(&self, sections: &str) -> Result<(), Error> {
        let text = format!("{}\n{sections}\n", self.read(CONFIG)?);
        Config::parse(&text, std::iter::empty()).map_err(|problem| self.setup(CONFIG, problem))?;
        self.write(CONFIG, &text)
    }

    /// Has the node dial the member with this key at this multiaddress.
    pub fn add_peer(&self, key: PublicKey, address: &str) -> Result<(), Error> {
        self.extend_config(&format!(
            "[[peers]]\nkey = \"{key}\"\naddress = {}",
            toml::Value::from(address)
        ))
    }

    /// Adds a client, and gives its token. Only the token's hash is kept.
    pub fn add_client(&self, name: &str, rights: &[Right]) -> Result<Zeroizing<String>, Error> {
        if self.config()?.clients.contains_key(name) {
            return Err(self.setup(
                CONFIG,
                format!("{name:?} is a client already; delete its section to replace its token"),
            ));
        }
        let token = Zeroizing::new(hex::encode(*random()?));
        let rights = toml::Value::from(rights.iter().map(|right| right.name()).collect::<Vec<_>>());
        let (name, hash) = (toml::Value::from(name), rpc::token_hash(&token));
        self.extend_config(&format!("[clients.{name}]\ntoken_hash = \"{hash}\"\nmay = {rights}"))?;
        Ok(token)
    }

    /// A token with every right, for whoever can read the node's key.
    pub fn own_token(&self) -> Result<Zeroizing<String>, Error> {
        Ok(Hash::tagged("own token", Hash::default(), &*self.seed()?).to_string().into())
    }

    /// Puts a backup in the place of a lake that is gone.
    pub fn restore(&self, backup: &Path) -> Result<(), Error> {
        let network = self.network()?;
        let earlier = Progress::load(self)?;
        Lake::restore_backup(backup, &self.lake_path(), &network)?;
        match earlier {
            // With no peer to ask, the backup is all that there is.
            Some(Progress { members: 1, .. }) => {
                Progress::of(&Lake::inspect(&self.lake_path(), &network, None)?.head()?)
                    .save(self)?;
            }
            Some(mut earlier) => {
                earlier.restored = true;
                earlier.save(self)?;
            }
            None => {}
        }
        // A key with a backup has run before, whatever a copy of its folder says.
        self.mark_used()
    }

    /// Rebuilds a stopped node's lake from what can be read of it, as the node does by itself
    /// when it meets damage. It refuses where that would lose what no peer can give back.
    pub fn salvage(&self) -> Result<(), Error> {
        self.rebuild_lake(false)
    }

    /// The same, and has the node go on from there though blocks that were final are lost.
    pub fn salvage_accepting_loss(&self) -> Result<(), Error> {
        self.rebuild_lake(true)
    }

    /// The last height that the node has noted as final. It is kept outside the lake, and may be
    /// some seconds behind.
    pub fn noted_height(&self) -> Result<Option<u64>, Error> {
        Ok(Progress::load(self)?.map(|progress| progress.final_height))
    }

    /// Says which network the node belongs to.
    pub fn set_genesis(&self, genesis: &Genesis) -> Result<(), Error> {
        self.write(GENESIS, &serde_json::to_string_pretty(genesis).map_err(io::Error::from)?)
    }

    /// The settings.
    pub fn config(&self) -> Result<Config, Error> {
        let variables = std::env::vars_os()
            .filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
        Config::parse(&self.read(CONFIG)?, variables).map_err(|problem| self.setup(CONFIG, problem))
    }

    /// The network that the node belongs to.
    pub fn network(&self) -> Result<Network, Error> {
        let genesis =
            serde_json::from_str(&self.read(GENESIS)?).map_err(|why| self.setup(GENESIS, why))?;
        Network::new(genesis).map_err(|why| self.setup(GENESIS, why))
    }

    /// The member's key.
    pub fn key(&self) -> Result<SecretKey, Error> {
        self.seed().map(|seed| SecretKey::from_seed(&seed))
    }

    pub(crate) fn seed(&self) -> Result<Zeroizing<[u8; 32]>, Error> {
        let (line, mut seed) = (Zeroizing::new(self.read(KEY)?), Zeroizing::new([0; 32]));
        let digits = line.trim().strip_prefix(KEY_PREFIX).unwrap_or_default();
        hex::decode_to_slice(digits, &mut *seed)
            .map_err(|_| self.setup(KEY, "this is not a node key"))?;
        Ok(seed)
    }

    pub(crate) fn config_path(&self) -> PathBuf {
        self.0.join(CONFIG)
    }

    pub(crate) fn has_run(&self) -> bool {
        !self.0.join(NEVER_RUN).exists()
    }

    pub(crate) fn open_lake(&self, network: &Network, me: PublicKey) -> Result<Lake, Error> {
        let mut lake = Lake::open(&self.lake_path(), network, Some(me))?;
        if !self.has_run() && lake.load()?.votes.is_none() {
            lake.keep_votes(&VoteRecord::default())?;
        }
        self.mark_used().map(|()| lake)
    }

    /// The settings, if they are safe to run with, and the certificate and TLS identity they name.
    pub(crate) fn serving_config(&self) -> Result<(Config, Option<Credentials>), Error> {
        let config = self.config()?;
        config.check_exposure().map_err(|problem| self.setup(CONFIG, problem))?;
        self.check_private(KEY.as_ref())?;
        let Some(Tls { certificate, key }) = &config.tls else { return Ok((config, None)) };
        self.check_private(key)?;
        let read = |name| {
            fs::read(self.0.join(name))
                .map_err(|error| Error::File { path: self.0.join(name), error })
        };
        let certificate = read(certificate)?;
        let acceptor = crate::rpc::tls::acceptor(&certificate, &Zeroizing::new(read(key)?));
        let unusable =
            |why| self.setup(CONFIG, format!("[tls] needs a PEM certificate and its key: {why}"));
        Ok((config, Some((certificate, acceptor.map_err(unusable)?))))
    }

    fn rebuild_lake(&self, accepts_loss: bool) -> Result<(), Error> {
        let refusal = |problem| Error::Setup { path: self.lake_path(), problem };
        recovery::salvage(self, accepts_loss)?.map_err(refusal)
    }

    fn check_private(&self, name: &Path) -> Result<(), Error> {
        let path = self.0.join(name);
        match path.metadata().is_ok_and(|file| file.mode() & 0o077 != 0) {
            true => Err(Error::Setup {
                path,
                problem: "others can read this key; run `chmod 600` on it".into(),
            }),
            false => Ok(()),
        }
    }

    fn mark_used(&self) -> Result<(), Error> {
        let path = self.0.join(NEVER_RUN);
        match fs::remove_file(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            removed => removed
                .and_then(|()| File::open(&self.0)?.sync_all())
                .map_err(|error| Error::File { path, error }),
        }
    }

    fn read(&self, name: &str) -> Result<String, Error> {
        fs::read_to_string(self.0.join(name)).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound if name == GENESIS && self.0.join(KEY).exists() => {
                self.setup(name, "not found; run `tapestry node join` with the network file")
            }
            io::ErrorKind::NotFound => {
                self.setup(name, "not found; `tapestry node init` makes a node's folder")
            }
            _ => Error::File { path: self.0.join(name), error },
        })
    }

    fn write(&self, name: &str, text: &str) -> Result<(), Error> {
        let path = self.0.join(name);
        tapestry_files::write(&path, Readers::Usual, text.as_bytes())
            .map_err(|error| Error::File { path, error })
    }

    fn setup(&self, name: &str, problem: impl ToString) -> Error {
        Error::Setup { path: self.0.join(name), problem: problem.to_string() }
    }
}

fn random() -> io::Result<Zeroizing<[u8; 32]>> {
    let mut bytes = Zeroizing::new([0; 32]);
    getrandom::fill(&mut *bytes).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(bytes)
}
