//! The audit needs a node's storage, which not every build has, so the app is handed one.

use std::path::Path;
use std::pin::Pin;

use tapestry_client::Client;

/// Replays a chain from its genesis.
pub trait Auditor: Send + Sync {
    /// Audits each of the client's nodes, keeping its state under `scratch`. `progress` is told
    /// the node's URL and each height reached.
    fn audit<'a>(
        &'a self,
        client: &'a Client,
        scratch: &'a Path,
        progress: &'a dyn Fn(&str, u64),
    ) -> Auditing<'a>;
}

/// An audit under way. Its error says why none could be made.
pub type Auditing<'a> = Pin<Box<dyn Future<Output = Result<Findings, String>> + 'a>>;

/// What an audit found, in sentences.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Findings {
    /// Wrong blocks, and nodes whose final chains differ.
    pub faults: Vec<String>,
    /// Everything else: what was replayed, changes of membership, gaps in the clock.
    pub remarks: Vec<String>,
}
