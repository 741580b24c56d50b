//! What an operator chooses, in `node.toml` and the environment.

use std::{collections::BTreeMap, net::SocketAddr, path::PathBuf, time::Duration};

use serde::{Deserialize, Deserializer, de};
use tapestry_ledger::{Hash, PublicKey};

const VERSION: u32 = 1;
/// `TAPESTRY_NODE_LIMITS__SUBJECT_RECORDS` sets `subject_records` under `[limits]`.
const ENVIRONMENT_PREFIX: &str = "TAPESTRY_NODE_";

/// A node's settings. `node.toml.in` explains each.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Config {
    #[serde(deserialize_with = "known_version")]
    version: u32,
    /// Where clients connect.
    #[serde(deserialize_with = "socket")]
    pub grpc: SocketAddr,
    /// Where other members connect.
    #[serde(deserialize_with = "socket")]
    pub p2p: SocketAddr,
    #[serde(deserialize_with = "some_socket")]
    pub(crate) metrics: Option<SocketAddr>,
    pub(crate) hashes_per_second: u32,
    pub(crate) anonymous: Option<Vec<Right>>,
    pub(crate) unprotected: Vec<Listener>,
    pub(crate) tls: Option<Tls>,
    pub(crate) limits: Limits,
    pub(crate) archive: tapestry_archive::Settings,
    pub(crate) sync: crate::snapshot::Settings,
    pub(crate) clients: BTreeMap<String, Client>,
    pub(crate) peers: Vec<Peer>,
}

/// A service that a caller may be allowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Right {
    /// Commit, fetch, verify and audit.
    Ledger,
    /// Have the node encode text.
    Encoder,
    /// Make backups.
    Operator,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Listener {
    Grpc,
    Metrics,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Tls {
    pub(crate) certificate: PathBuf,
    pub(crate) key: PathBuf,
}

/// Zero lifts a limit.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Limits {
    pub(crate) client_calls_per_second: u32,
    pub(crate) client_mib_per_day: u32,
    pub(crate) subject_entries_per_second: u32,
    pub(crate) subject_records: u64,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Client {
    #[serde(deserialize_with = "hash")]
    pub(crate) token_hash: Hash,
    pub(crate) may: Vec<Right>,
    pub(crate) calls_per_second: Option<u32>,
    pub(crate) mib_per_day: Option<u32>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Peer {
    pub(crate) key: PublicKey,
    #[serde(deserialize_with = "multiaddress")]
    pub(crate) address: String,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            version: VERSION,
            grpc: ([127, 0, 0, 1], 7401).into(),
            p2p: ([127, 0, 0, 1], 7400).into(),
            metrics: None,
            hashes_per_second: 2000,
            anonymous: None,
            unprotected: Vec::new(),
            tls: None,
            limits: Limits::default(),
            archive: Default::default(),
            sync: Default::default(),
            clients: BTreeMap::new(),
            peers: Vec::new(),
        }
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            client_calls_per_second: 1000,
            client_mib_per_day: 4096,
            subject_entries_per_second: 100,
            subject_records: 2_000_000,
        }
    }
}

impl Config {
    /// The least difficulty for a network of `members` with this hash budget. It is at most a third
    /// of what they settle at, so that they can keep to `interval` even when too busy to mine much.
    pub fn min_difficulty(&self, interval: Duration, members: usize) -> u64 {
        let one_miner = u128::from(self.hashes_per_second) * interval.as_millis() / 1000;
        (one_miner * members.min(3) as u128 / 3).max(1) as u64
    }

    /// Whether clients must use TLS.
    pub fn has_tls(&self) -> bool {
        self.tls.is_some()
    }

    /// Reads the file's `text`, and then the overrides among `variables`.
    pub(crate) fn parse(
        text: &str,
        variables: impl Iterator<Item = (String, String)>,
    ) -> Result<Self, String> {
        let from_file = toml::from_str(text).map_err(|error| error.to_string())?;
        let mut table: toml::Table =
            text.parse().map_err(|error: toml::de::Error| error.to_string())?;
        let mut overridden = Vec::new();
        for (name, value) in variables {
            let Some(path) = name.strip_prefix(ENVIRONMENT_PREFIX).map(str::to_lowercase) else {
                continue;
            };
            let value = value.parse().unwrap_or(toml::Value::String(value));
            set(&mut table, &path, value).ok_or_else(|| format!("{name} names no setting"))?;
            overridden.push(name);
        }
        if overridden.is_empty() {
            return Ok(from_file);
        }
        table
            .try_into()
            .map_err(|error| format!("overridden by {}: {error}", overridden.join(" and ")))
    }

    /// Refuses to serve beyond loopback by accident.
    pub(crate) fn check_exposure(&self) -> Result<(), String> {
        let is_exposed = |listener, address: SocketAddr| {
            !address.ip().is_loopback() && !self.unprotected.contains(&listener)
        };
        if is_exposed(Listener::Grpc, self.grpc) {
            let lacking = match (&self.tls, self.clients.is_empty() && self.anonymous.is_none()) {
                (None, _) => Some("has no TLS; fill in [tls]"),
                (_, true) => Some("has no clients; run `tapestry node token`, or set `anonymous`"),
                _ => None,
            };
            if let Some(lacking) = lacking {
                return Err(format!(
                    "grpc = \"{}\" is beyond loopback and {lacking}. To serve anyway, set unprotected = [\"grpc\"]",
                    self.grpc
                ));
            }
        }
        match self.metrics.filter(|address| is_exposed(Listener::Metrics, *address)) {
            Some(address) => Err(format!(
                "metrics = \"{address}\" is beyond loopback, and open to all. To serve anyway, set unprotected = [\"metrics\"]"
            )),
            None => Ok(()),
        }
    }

    /// What a caller without a token may do.
    pub(crate) fn anonymous(&self) -> Vec<Right> {
        match (&self.anonymous, self.clients.is_empty(), self.grpc.ip().is_loopback()) {
            (Some(chosen), ..) => {
                chosen.iter().copied().filter(|right| *right != Right::Operator).collect()
            }
            (None, true, true) => vec![Right::Ledger, Right::Encoder],
            (None, true, false) => vec![Right::Ledger],
            (None, false, _) => Vec::new(),
        }
    }

    /// A new, commented file.
    pub(crate) fn template(&self) -> String {
        include_str!("node.toml.in")
            .replace("{grpc}", &self.grpc.to_string())
            .replace("{p2p}", &self.p2p.to_string())
    }
}

impl Right {
    /// As it is written in the settings.
    pub fn name(self) -> &'static str {
        ["ledger", "encoder", "operator"][self as usize]
    }
}

fn set(table: &mut toml::Table, path: &str, value: toml::Value) -> Option<()> {
    match path.split_once("__") {
        Some((section, rest)) => set(
            table.entry(section).or_insert(toml::Table::new().into()).as_table_mut()?,
            rest,
            value,
        ),
        None => {
            table.insert(path.into(), value);
            Some(())
        }
    }
}

fn parsed<'de, T: std::str::FromStr, D: Deserializer<'de>>(
    deserializer: D,
    cure: &str,
) -> Result<T, D::Error> {
    String::deserialize(deserializer)
        .ok()
        .and_then(|text| text.parse().ok())
        .ok_or_else(|| de::Error::custom(cure))
}

fn socket<'de, D: Deserializer<'de>>(deserializer: D) -> Result<SocketAddr, D::Error> {
    parsed(deserializer, "write an IP address and a port in quotes, like \"127.0.0.1:7401\"")
}

fn some_socket<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<SocketAddr>, D::Error> {
    socket(deserializer).map(Some)
}

fn hash<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Hash, D::Error> {
    parsed(deserializer, "this is not a token's hash; `tapestry node token` writes one")
}

fn multiaddress<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    parsed(deserializer, "write a multiaddress, like \"/dns/node.example.org/tcp/7400\"")
        .map(|address: libp2p::Multiaddr| address.to_string())
}

fn known_version<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    let version = u32::deserialize(deserializer)?;
    (version == VERSION)
        .then_some(version)
        .ok_or_else(|| de::Error::custom("this version is unknown; upgrade Tapestry"))
}
