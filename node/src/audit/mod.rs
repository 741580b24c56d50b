//! Replays a chain from its genesis, trusting nothing that a node says or stores.

mod archive;
mod records;
mod replay;
mod survey;

use std::path::Path;

use serde::Serialize;
use tapestry_lake::{Lake, OpenError};
use tapestry_ledger::{Invalid, Network, PublicKey, Store, StoreError, Time, codec};
use tapestry_proto::{
    Connection,
    v1::{self, ledger_service_client::LedgerServiceClient},
};

use self::replay::{Halt, Replay};
pub use self::{records::Holdings, survey::Survey};
use crate::Folder;

/// Why an audit could not be made. A wrong chain is no error: it is a [`Report`] with a fault.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
#[non_exhaustive]
pub enum Error {
    #[error("the node did not answer: {}", .0.message())]
    Node(#[from] tonic::Status),
    #[error(transparent)]
    Lake(#[from] OpenError),
    #[error("the audit's own folder failed: {0}")]
    Scratch(#[from] StoreError),
    #[error("block {height} cannot be judged: {why}")]
    Outdated { height: u64, why: Invalid },
    #[error(transparent)]
    Archive(#[from] tapestry_archive::Error),
    #[error("{0}")]
    Settings(String),
    #[error(
        "this node began with a snapshot, and lacks the blocks from {0} on; let it run until its status is clear, or audit another"
    )]
    Unfilled(u64),
}

/// What an audit found.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The first thing that is wrong.
    pub fault: Option<Fault>,
    /// How many blocks are sound and final.
    pub blocks: u64,
    /// How many records they witnessed, erased ones included.
    pub records: u64,
    /// How many blocks an earlier audit had covered. Gaps and changes are listed from there on.
    pub resumed_from: u64,
    /// The rules in force after them.
    pub rules: u32,
    /// The present members' names.
    pub members: Vec<String>,
    /// Each change of membership.
    pub changes: Vec<Handover>,
    /// The keys that the chain shows to have signed conflicting votes.
    pub equivocators: Vec<Equivocator>,
    /// Long silences, into which the next block's miner could have backdated records.
    pub gaps: Vec<Gap>,
    /// The stored records, when a folder was audited.
    pub holdings: Option<Holdings>,
}

/// Something wrong.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Fault {
    /// The block that is wrong, or whose records are.
    pub height: u64,
    /// What is wrong with it.
    pub reason: String,
}

/// A completed change of membership.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Handover {
    /// The block that completed it.
    pub height: u64,
    /// The members' names from then on.
    pub members: Vec<String>,
}

/// A key that contradicted itself.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Equivocator {
    /// The key.
    pub key: PublicKey,
    /// Its member's name, if it is still one.
    pub name: Option<String>,
}

/// A long time between two blocks.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Gap {
    /// The later block.
    pub height: u64,
    /// The earlier block's time.
    pub from: Time,
    /// The later block's time.
    pub until: Time,
}

/// A finished audit, which can still be compared with others.
pub struct Audit {
    /// What it found.
    pub report: Report,
    replayed: Lake,
}

impl Audit {
    /// Audits the chain that a node serves. `scratch` keeps the replayed state, and an audit given
    /// the same folder again goes on from there. `progress` is told each height reached.
    pub async fn of_node(
        network: &Network,
        node: impl Into<Connection>,
        scratch: &Path,
        progress: impl Fn(u64),
    ) -> Result<Self, Error> {
        let mut replay = Replay::open(network, scratch)?;
        // From the last block that we have, to see that the node still has the same one.
        let request = v1::StreamBlocksRequest { from_height: replay.height(), follow: false };
        let most = crate::p2p::max_message_bytes(network);
        let mut node = LedgerServiceClient::new(node.into()).max_decoding_message_size(most);
        let mut blocks = node.stream_blocks(request).await?.into_inner();
        while let Some(block) = blocks.message().await?.filter(|_| replay.is_sound()) {
            let block = codec::decode(&block.canonical).map_err(Halt::from);
            tokio::task::block_in_place(|| replay.feed(block))?;
            progress(replay.height());
        }
        tokio::task::block_in_place(|| replay.finish())
    }

    /// Audits a node's folder: its chain, and every record against its hash. It changes nothing.
    pub fn of_folder(
        network: &Network,
        folder: &Folder,
        scratch: &Path,
        progress: impl Fn(u64),
    ) -> Result<Self, Error> {
        let mut replay = Replay::open(network, scratch)?;
        let keeper = folder.key().ok().map(|key| key.public());
        let opened = Lake::inspect(&folder.lake_path(), network, keeper)
            .and_then(|lake| Ok((lake.head()?, lake)));
        let (head, lake) = match opened {
            Err(OpenError::Store(damage @ StoreError::Corrupt(_))) => {
                replay.feed(Err(Halt::Wrong(damage.to_string())))?;
                return replay.finish();
            }
            opened => opened?,
        };
        if let Some(gap) = lake.gap().map_err(OpenError::Store)? {
            return Err(Error::Unfilled(*gap.heights().start()));
        }
        let mut annex = archive::Annex::open(network, folder, &lake)?;
        let mut heights = replay.height().max(1)..=head.block.height;
        while let Some(height) = heights.next().filter(|_| replay.is_sound()) {
            replay.feed(annex.block(height)?)?;
            progress(replay.height());
        }
        let mut audit = replay.finish()?;
        if audit.report.fault.is_none() {
            let (mut holdings, mut fault) = records::check(&audit.replayed, &lake, &head)?;
            if fault.is_none() {
                fault = annex.check_leaves(&audit.replayed)?;
            }
            if fault.is_none() {
                fault = annex.check_packs(&audit.replayed, &mut holdings)?;
            }
            (audit.report.holdings, audit.report.fault) = (Some(holdings), fault);
        }
        // A row of a later version is no fault.
        lake.too_new().map_or(Ok(audit), |newer| Err(newer.into()))
    }

    /// The first height at which the two chains have different final blocks, if there is one.
    pub fn diverges_from(&self, other: &Self) -> Result<Option<u64>, Error> {
        let (mut agreed, mut disputed) = (0, self.report.blocks.min(other.report.blocks));
        let agree = |height| {
            Ok::<_, Error>(self.replayed.final_id(height)? == other.replayed.final_id(height)?)
        };
        if agree(disputed)? {
            return Ok(None);
        }
        while agreed + 1 < disputed {
            let middle = agreed.midpoint(disputed);
            *if agree(middle)? { &mut agreed } else { &mut disputed } = middle;
        }
        Ok(Some(disputed))
    }
}
