//! A node's RocksDB: the chain, the state that it adds up to, and the sealed records.
//!
//! Every method may block on the disk.

mod backlog;
mod backup;
mod chain;
mod custody;
mod db;
mod folder;
mod history;
mod recent;
mod repair;
mod schema;
mod settle;
#[cfg(feature = "tamper")]
mod tamper;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use parking_lot::RwLock;
use tapestry_ledger::{Network, PublicKey, StoreError};

pub use custody::Parcel;
pub use folder::OpenError;
pub use repair::Condition;
pub use schema::{Pending, Placement, Segment, SegmentId};

type Result<T, E = StoreError> = std::result::Result<T, E>;

/// A handle on an open lake. Clones share it.
#[derive(Clone)]
pub struct Lake {
    db: Arc<db::Db>,
    recent: Arc<recent::Recent>,
    network: Network,
    /// The member whose share of the records this lake keeps.
    keeper: Option<PublicKey>,
    /// Held by whoever reads and then writes, so that no record slips in behind its erasure, and
    /// by whoever needs several reads to agree. Snapshots would keep erased bytes alive.
    turn: Arc<RwLock<backlog::Backlog>>,
}

impl Lake {
    /// The corruption that any read or write has met since the lake was opened.
    pub fn corruption(&self) -> Option<StoreError> {
        self.db.corruption()
    }

    /// Empties the write-ahead log, so that the next to open the lake need not replay it.
    pub fn flush(&self) -> Result<()> {
        self.db.flush()
    }
}
