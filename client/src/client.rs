//! Talking to whichever node answers.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use tapestry_evidence::random;
use tapestry_ledger::{Flaw, Network};
use tapestry_proto::{
    Connection,
    v1::{self, ledger_service_client::LedgerServiceClient},
};
use tonic::{Code, Status};

use crate::{Detector, Encoder, Error, Rejection, Result, silence::Silences, timer::sleep};

/// Longer than any wait that we ask of a node.
pub(crate) const CALL_TIMEOUT: Duration = Duration::from_secs(70);
/// A receipt from an outage under the first release holds a header for each block of it. This is
/// about 250,000 of them: nearly six days at the default interval.
const MAX_REPLY_BYTES: usize = 64 * 1024 * 1024;
const FIRST_BACKOFF: Duration = Duration::from_millis(100);
/// With doubling waits, a busy network gets about 25 seconds.
const ROUNDS: u32 = 9;
const DEFAULT_PATIENCE: Duration = Duration::from_secs(10 * 60);
/// As good as for ever, and short enough to add to the clock.
const MAX_PATIENCE: Duration = Duration::from_secs(100 * 365 * 24 * 60 * 60);

/// A connection to a network. Cheap to clone.
#[derive(Clone)]
pub struct Client {
    pub(crate) network: Network,
    pub(crate) nodes: Arc<[Node]>,
    pub(crate) patience: Duration,
    /// Where links lead; `None` to ask the nodes.
    pub(crate) site: Option<String>,
    /// `None` for the models inside this program.
    encoder: Option<Encoder>,
    detector: Option<Arc<Detector>>,
    /// The node to ask first.
    preferred: Arc<AtomicUsize>,
    observer: Arc<dyn Fn(Notice) + Send + Sync>,
}

/// Something that a person watching would like to know.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notice {
    /// Something went wrong, and is being worked around.
    Warning(String),
    /// Of the `total` records being committed, `accepted` are on a node and `settled` are final.
    #[expect(missing_docs, reason = "said above")]
    Progress { total: usize, accepted: usize, settled: usize },
}

#[derive(Clone)]
pub(crate) struct Node {
    url: String,
    channel: Connection,
}

/// Why one node was no use.
pub(crate) enum Miss {
    Call(Status),
    Lied(Flaw),
}

impl Client {
    /// Talks over connections that its host has made, each with a name for messages about it.
    pub fn over(
        network: &Network,
        nodes: impl IntoIterator<Item = (String, Connection)>,
    ) -> Result<Self> {
        Ok(Self {
            network: network.clone(),
            nodes: nodes.into_iter().map(|(url, channel)| Node { url, channel }).collect(),
            site: None,
            encoder: None,
            detector: None,
            patience: DEFAULT_PATIENCE,
            // Clients start at random, to spread their load.
            preferred: Arc::new(usize::from(u16::from_le_bytes(random()?)).into()),
            observer: Arc::new(drop),
        })
    }

    /// Has warnings and progress told to `observer`.
    #[must_use]
    pub fn observed_by(self, observer: impl Fn(Notice) + Send + Sync + 'static) -> Self {
        Self { observer: Arc::new(observer), ..self }
    }

    /// Sets how long to wait for finality; ten minutes unless set.
    #[must_use]
    pub fn with_patience(self, patience: Duration) -> Self {
        Self { patience: patience.min(MAX_PATIENCE), ..self }
    }

    /// Has links lead to the site at `url`, whichever the nodes name.
    #[must_use]
    pub fn with_site(self, url: &str) -> Self {
        Self { site: Some(url.into()), ..self }
    }

    /// Encodes exports with `encoder`, in place of the model inside this program. Keep to one model:
    /// records are compared only with others of the same.
    #[must_use]
    pub fn with_encoder(self, encoder: Encoder) -> Self {
        Self { encoder: Some(encoder), ..self }
    }

    /// Looks for unusual stretches with `detector`, in place of the one inside this program.
    #[must_use]
    pub fn with_detector(self, detector: Detector) -> Self {
        Self { detector: Some(detector.into()), ..self }
    }

    /// What exports are encoded with.
    pub fn encoder(&self) -> Result<&Encoder> {
        Ok(self.encoder.as_ref().map_or_else(|| Encoder::embedded(), Ok)?)
    }

    /// The network.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// Each node's URL and channel, for calls that the SDK does not wrap.
    pub fn channels(&self) -> impl Iterator<Item = (&str, Connection)> {
        self.nodes.iter().map(|node| (node.url.as_str(), node.channel.clone()))
    }

    /// What the first node to answer says of itself. Nothing proves it.
    pub async fn node_status(&self) -> Result<v1::NodeStatus> {
        self.any(|node| async move { Ok(node.status().await?) }).await
    }

    pub(crate) fn detector(&self) -> &Detector {
        self.detector.as_deref().unwrap_or_else(|| Detector::embedded())
    }

    pub(crate) fn tell(&self, notice: Notice) {
        (self.observer)(notice);
    }

    /// Makes the next node the first to be asked.
    pub(crate) fn move_on(&self) {
        self.preferred.fetch_add(1, Ordering::Relaxed);
    }

    /// The first good answer to `call`. Nodes that are down, busy or lying are passed over.
    pub(crate) async fn any<T, F>(&self, call: impl Fn(Node) -> F) -> Result<T>
    where
        F: Future<Output = Result<T, Miss>>,
    {
        let mut round = 0;
        loop {
            let (mut silent, mut rejection, mut busy) = (Silences::default(), None, false);
            let first = self.preferred.load(Ordering::Relaxed);
            for index in (first..first + self.nodes.len()).map(|index| index % self.nodes.len()) {
                let node = self.nodes[index].url.clone();
                match call(self.nodes[index].clone()).await {
                    Ok(answer) => {
                        self.preferred.store(index, Ordering::Relaxed);
                        if let Some(rejection) = rejection {
                            self.tell(Notice::Warning(format!(
                                "{rejection}; {node} answered instead"
                            )));
                        }
                        return Ok(answer);
                    }
                    Err(Miss::Lied(flaw)) => rejection = Some(Rejection::Node { node, flaw }),
                    Err(Miss::Call(status)) => match status.code() {
                        Code::InvalidArgument
                        | Code::PermissionDenied
                        | Code::FailedPrecondition => {
                            rejection.get_or_insert(Rejection::Refused {
                                node,
                                reason: status.message().into(),
                            });
                        }
                        code => {
                            busy |= matches!(code, Code::ResourceExhausted | Code::Aborted);
                            silent.add(node, &status);
                        }
                    },
                }
            }
            round += 1;
            if !busy || round == ROUNDS {
                return Err(rejection.map_or(Error::Unreachable(silent.to_string()), Error::from));
            }
            sleep(FIRST_BACKOFF * (1 << (round - 1))).await;
        }
    }
}

impl Node {
    pub(crate) fn rpc(&self) -> LedgerServiceClient<Connection> {
        LedgerServiceClient::new(self.channel.clone()).max_decoding_message_size(MAX_REPLY_BYTES)
    }

    pub(crate) async fn status(&self) -> Result<v1::NodeStatus, Status> {
        Ok(self.rpc().get_node_status(v1::GetNodeStatusRequest {}).await?.into_inner())
    }
}

impl From<Status> for Miss {
    fn from(status: Status) -> Self {
        Self::Call(status)
    }
}

impl From<Flaw> for Miss {
    fn from(flaw: Flaw) -> Self {
        Self::Lied(flaw)
    }
}
