//! A member's node, and the audit.
//!
//! One thread runs the ledger's rules (`consensus`). Around it, tasks carry messages between
//! members (`p2p`), take entries in (`intake`), copy them to their lakes (`dispatch`), keep the
//! lake as it should be (`steward`), serve clients (`rpc`) and their links (`mailbox`), and
//! report (`monitor`).
//! `archive` moves final history to an object store, `snapshot` starts an empty lake, `recovery`
//! brings the node back from damage, and `departure` sees it out once it is voted out.

mod archive;
pub mod audit;
mod certificate;
mod config;
mod consensus;
mod contacts;
mod departure;
mod dispatch;
mod folder;
mod gather;
mod health;
mod intake;
mod mailbox;
mod monitor;
mod node;
mod obstacles;
mod overview;
mod p2p;
mod pace;
mod progress;
mod recovery;
mod rpc;
mod run;
mod site;
mod snapshot;
mod sockets;
mod status;
mod steward;

use std::{io, path::PathBuf};

pub use config::{Config, Right};
pub use folder::Folder;
pub use overview::{Awaited, Overview, Unsafe};
pub use rpc::Pages;
pub use run::{run, run_with_pages};
pub use site::Site;
use tapestry_lake::OpenError;
use tapestry_ledger::{Invalid, Rules, StoreError};

/// Why a node did not start, or stopped.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
#[non_exhaustive]
pub enum Error {
    #[error("{}: {error}", .path.display())]
    File { path: PathBuf, error: io::Error },
    #[error("{}: {problem}", .path.display())]
    Setup { path: PathBuf, problem: String },
    #[error("cannot listen on {address}: {problem}; stop what uses it, or change it in node.toml")]
    Listen { address: String, problem: String },
    #[error(transparent)]
    Lake(OpenError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("the operating system refused: {0}")]
    System(#[from] io::Error),
    #[error("the node's {0} stopped unexpectedly; please report this")]
    Crashed(&'static str),
    #[error("{}", Invalid::NewerRules(*.0))]
    Outdated(Rules),
}

impl From<OpenError> for Error {
    fn from(error: OpenError) -> Self {
        match error {
            OpenError::Store(error) => Self::Store(error),
            error => Self::Lake(error),
        }
    }
}
