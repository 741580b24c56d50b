//! The accounts and map nodes that were written lately, which the next blocks are likely to read.
//!
//! Only writing fills it. A reader that did could put back what a block had just replaced.

use std::collections::VecDeque;

use parking_lot::Mutex;
use quick_cache::sync::Cache;
use tapestry_ledger::{Account, MapNode, PublicKey, Revocation, Time};

/// About 5 MiB.
const ACCOUNTS: usize = 16 * 1024;
/// The paths to as many accounts: about 10 MiB.
const MAP_NODES: usize = 24 * 1024;

/// A snapshot that lasts for more than this many fails its check, and is taken again.
const AMENDMENTS: usize = 16 * 1024;

pub(crate) struct Recent {
    pub(crate) accounts: Cache<PublicKey, Account>,
    pub(crate) map_nodes: Cache<Vec<u8>, MapNode>,
    /// Revocations that were moved earlier, oldest first: whose, by when, and what it had been.
    /// Nothing else in the state changes once it is written.
    amendments: Mutex<VecDeque<(PublicKey, Time, Revocation)>>,
}

impl Recent {
    pub(crate) fn note_amendment(&self, subject: PublicKey, by: Time, former: Revocation) {
        let mut amendments = self.amendments.lock();
        if amendments.len() == AMENDMENTS {
            amendments.pop_front();
        }
        amendments.push_back((subject, by, former));
    }

    /// What a subject's revocation was at `time`, if it has been amended since.
    pub(crate) fn revocation_at(&self, subject: PublicKey, time: Time) -> Option<Revocation> {
        let amendments = self.amendments.lock();
        amendments.iter().find(|(whose, by, _)| *whose == subject && *by > time).map(|it| it.2)
    }
}

impl Default for Recent {
    fn default() -> Self {
        Self {
            accounts: Cache::new(ACCOUNTS),
            map_nodes: Cache::new(MAP_NODES),
            amendments: Mutex::default(),
        }
    }
}
