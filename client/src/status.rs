//! How far an entry has come.

use std::time::Duration;

use tapestry_ledger::{Hash, Time};
use tapestry_proto::v1::CommitState;

use crate::{Client, Rejection, Result, Settled};

/// How far an entry has come. Only the last state is proven; the others are one node's word.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum EntryState {
    /// The node has not heard of it.
    Unknown,
    /// It is on the node's disk, and waits for a block.
    Accepted,
    /// It is in a block that may still be replaced.
    #[non_exhaustive]
    Included {
        /// That block's height.
        height: u64,
    },
    /// It is in a final block.
    #[non_exhaustive]
    Final {
        /// That block's height.
        height: u64,
        /// That block's time.
        witnessed: Time,
        /// The receipt, which has been checked.
        settled: Box<Settled>,
        /// Why it changed nothing, if the node says that the rules voided it.
        void: Option<String>,
    },
}

impl Client {
    /// Asks after the entry of this id. A node that calls it final and cannot prove so is passed over.
    pub async fn entry_state(&self, id: Hash) -> Result<EntryState> {
        let (status, receipt) =
            self.any(|node| self.await_receipt(node, id, Duration::ZERO)).await?;
        let Some(receipt) = receipt else {
            return Ok(match status.state() {
                CommitState::Accepted => EntryState::Accepted,
                CommitState::Included => EntryState::Included { height: status.height },
                _ => EntryState::Unknown,
            });
        };
        let block = receipt.check(&self.network).map_err(Rejection::Evidence)?;
        Ok(EntryState::Final {
            height: block.height,
            witnessed: block.time,
            settled: Box::new(Settled { id, added: status.added, receipt }),
            void: Some(status.void_reason).filter(|why| !why.is_empty()),
        })
    }
}
