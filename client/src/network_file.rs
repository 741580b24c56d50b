//! The one file that a client needs: the genesis, which it trusts, and some nodes, which it does not.

use std::path::Path;

use serde::{Deserialize, Serialize};
use tapestry_evidence::system::{about, decode_text, read_text, unreadable};
use tapestry_files::Readers;
use tapestry_ledger::{Genesis, Network};

use crate::Result;

const VERSION: u32 = 1;

/// A network's genesis and node addresses.
#[derive(Clone, Debug)]
pub struct NetworkFile {
    /// The network.
    pub network: Network,
    /// gRPC URLs. They can be edited freely.
    pub nodes: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct Stored<G> {
    version: u32,
    #[serde(default)]
    nodes: Vec<String>,
    genesis: G,
}

impl NetworkFile {
    /// The largest that is read.
    pub const MAX_BYTES: u64 = 1 << 20;

    /// Reads and checks a network file.
    pub fn load(path: &Path) -> Result<Self> {
        Self::parse(&read_text(path, Self::MAX_BYTES)?, path)
    }

    /// Writes it, for anybody to read.
    pub fn save(&self, path: &Path) -> Result<()> {
        tapestry_files::write(path, Readers::Usual, &self.encode(path)?).map_err(about(path))
    }

    /// Checks the contents of a network file. `path` is for messages, here and below.
    pub fn decode(bytes: &[u8], path: &Path) -> Result<Self> {
        Self::parse(&decode_text(bytes), path)
    }

    fn parse(text: &str, path: &Path) -> Result<Self> {
        let wrong = |why| {
            unreadable(path, format!("not a network file ({why}); ask the consortium for theirs"))
        };
        let Stored::<serde::de::IgnoredAny> { version, .. } =
            serde_json::from_str(text).map_err(wrong)?;
        if version != VERSION {
            return Err(unreadable(
                path,
                format!("version {version} is unknown; upgrade Tapestry"),
            ));
        }
        let Stored::<Genesis> { nodes, genesis, .. } = serde_json::from_str(text).map_err(wrong)?;
        Ok(Self { network: Network::new(genesis).map_err(|why| unreadable(path, why))?, nodes })
    }

    /// The contents that [`Self::save`] writes.
    pub fn encode(&self, path: &Path) -> Result<Vec<u8>> {
        let stored =
            Stored { version: VERSION, nodes: self.nodes.clone(), genesis: self.network.genesis() };
        let text = serde_json::to_string_pretty(&stored).map_err(|why| unreadable(path, why))?;
        Ok((text + "\n").into_bytes())
    }
}
