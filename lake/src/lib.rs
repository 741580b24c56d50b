//! A node's RocksDB: the chain, the state that it adds up to, and the sealed records.
//!
//! Every method may block on the disk.

mod backlog;
mod backup;
mod chain;
mod custody;
mod db;
mod departure;
mod folder;
mod history;
mod migrate;
mod packs;
mod purge;
mod recent;
mod repair;
mod reviews;
mod salvage;
mod schema;
mod settle;
mod sheaves;
mod snapshot;
mod stubs;
mod swap;
#[cfg(feature = "tamper")]
mod tamper;
#[cfg(test)]
mod tests;
mod volumes;
mod wreck;

use std::sync::{Arc, atomic::AtomicBool};

use parking_lot::RwLock;
use tapestry_ledger::{Network, PublicKey, StoreError};

pub use custody::Parcel;
pub use folder::OpenError;
pub use packs::{Bundles, Pack, Stock};
pub use repair::{Bookmark, Condition};
pub use reviews::Review;
pub use salvage::Salvage;
pub use schema::{Pending, Placement, Segment, SegmentId};
pub use sheaves::{CHUNK_LEAVES, Harvest};
pub use snapshot::{Adoption, LeafPage, PlacementPage};
pub use stubs::{Chunk, EVERY_SEGMENT, Extent, Stretch, Stub};
pub use volumes::{Reclaim, Volume};

type Result<T, E = StoreError> = std::result::Result<T, E>;

/// A handle on an open lake. Clones share it.
#[derive(Clone)]
pub struct Lake {
    db: Arc<db::Db>,
    recent: Arc<recent::Recent>,
    network: Network,
    /// The member whose share of the records this lake keeps.
    keeper: Option<PublicKey>,
    /// Whether the keeper has been voted out, and so has no share.
    departed: Arc<AtomicBool>,
    /// Held by whoever reads and then writes, so that no record slips in behind its erasure, and
    /// by whoever needs several reads to agree. Snapshots would keep erased bytes alive.
    turn: Arc<RwLock<backlog::Backlog>>,
}

impl Lake {
    /// The corruption that any read or write has met since the lake was opened.
    pub fn corruption(&self) -> Option<StoreError> {
        self.db.corruption()
    }

    /// The error to give in place of any other, once a read has met a row of a later version.
    pub fn too_new(&self) -> Option<OpenError> {
        folder::too_new(&self.db)
    }

    /// On `Ok` all that has been written survives a power cut.
    pub fn sync(&self) -> Result<()> {
        self.db.sync()
    }

    /// Empties the write-ahead log, so that the next to open the lake need not replay it.
    pub fn flush(&self) -> Result<()> {
        self.db.flush()
    }
}
