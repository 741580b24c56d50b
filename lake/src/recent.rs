//! The accounts and map nodes that were written lately, which the next blocks are likely to read.
//!
//! Only writing fills it. A reader that did could put back what a block had just replaced.

use quick_cache::sync::Cache;
use tapestry_ledger::{Account, MapNode, PublicKey};

/// About 5 MiB.
const ACCOUNTS: usize = 16 * 1024;
/// The paths to as many accounts: about 10 MiB.
const MAP_NODES: usize = 24 * 1024;

pub(crate) struct Recent {
    pub(crate) accounts: Cache<PublicKey, Account>,
    pub(crate) map_nodes: Cache<Vec<u8>, MapNode>,
}

impl Default for Recent {
    fn default() -> Self {
        Self { accounts: Cache::new(ACCOUNTS), map_nodes: Cache::new(MAP_NODES) }
    }
}
