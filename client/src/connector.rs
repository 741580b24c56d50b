//! How this user reaches nodes, whichever network they are of.

use std::time::Duration;

use tapestry_ledger::Network;
use tapestry_proto::v1::{self, mailbox_service_client::MailboxServiceClient};

use crate::{Client, Credentials, Error, Link, NetworkFile, Result, silence};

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

    /// Asks the node whose site is at `url` which network it is of. That is the node's word, so
    /// name only one that you trust.
    pub async fn discover(&self, url: &str) -> Result<NetworkFile> {
        let url = url.trim();
        if Link::is_in(url) {
            let why = "whoever sent that link could have made up its network; name a site that you chose yourself";
            return Err(Error::Mistake(why.into()));
        }
        let url = if url.contains("://") { url.into() } else { format!("https://{url}") };
        let (url, connection) = self.credentials.connect(&url)?;
        let site = MailboxServiceClient::new(connection).get_site(v1::GetSiteRequest {}).await;
        let no_site = |why| Error::Unreachable(format!("{url} gave no network: {why}"));
        let site = site.map_err(|status| no_site(silence::explain(&status)))?.into_inner();
        let genesis =
            serde_json::from_str(&site.genesis).map_err(|why| no_site(why.to_string()))?;
        let network = Network::new(genesis);
        Ok(NetworkFile {
            network: network.map_err(|why| no_site(why.to_string()))?,
            nodes: site.nodes,
        })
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
