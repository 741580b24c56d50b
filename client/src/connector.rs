//! How this user reaches nodes, whichever network they are of.

use std::time::Duration;

use crate::{Client, Credentials, NetworkFile, Result};

/// The user's settings, kept apart from the network file, which may come later.
#[derive(Clone, Default)]
pub struct Connector {
    credentials: Credentials,
    nodes: Vec<String>,
    patience: Option<Duration>,
}

impl Connector {
    /// Reaches nodes with these authorities and tokens.
    pub fn new(credentials: Credentials) -> Self {
        Self { credentials, ..Self::default() }
    }

    /// Uses these nodes in place of the network file's, unless there are none.
    #[must_use]
    pub fn with_nodes(self, nodes: Vec<String>) -> Self {
        Self { nodes, ..self }
    }

    /// Sets [how long to wait](Client::with_patience) for finality.
    #[must_use]
    pub fn with_patience(self, patience: Duration) -> Self {
        Self { patience: Some(patience), ..self }
    }

    /// Connects lazily. It must be called inside a tokio runtime.
    pub fn connect(&self, file: &NetworkFile) -> Result<Client> {
        let nodes = if self.nodes.is_empty() { &file.nodes } else { &self.nodes };
        let file = NetworkFile { network: file.network.clone(), nodes: nodes.clone() };
        let client = Client::with_credentials(&file, &self.credentials)?;
        Ok(match self.patience {
            Some(patience) => client.with_patience(patience),
            None => client,
        })
    }
}
