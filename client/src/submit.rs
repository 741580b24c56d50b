//! Getting an entry onto the ledger, and proof that it is there.

use std::time::Duration;

use futures::future::join_all;
use tapestry_ledger::{Action, Entry, Flaw, Hash, Receipt, SecretKey, Submission, codec};
use tapestry_proto::v1::{self, CommitState};
use tonic::Status;

use crate::{
    Client, Error, Notice, Rejection, Result,
    client::{Miss, Node},
    timer::{Instant, sleep, timeout},
};

/// How many block intervals one node gets before the entry is given to the next as well.
const TURN_INTERVALS: u32 = 30;
const TURN_RANGE: (Duration, Duration) = (Duration::from_secs(5), Duration::from_secs(30));
const PAUSE: Duration = Duration::from_millis(500);
/// How long the other nodes get to see that a commit is final, when asked whether they hold it.
const CUSTODY_WAIT: Duration = Duration::from_secs(3);

/// An entry that is final.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settled {
    /// Its id.
    pub id: Hash,
    /// How many records it added, by the node's word.
    pub added: u32,
    /// Proves it final, and has been checked.
    pub receipt: Receipt,
}

impl Client {
    /// Signs an action that has no records, and waits until it is final.
    pub async fn submit(&self, key: &SecretKey, action: Action) -> Result<Settled> {
        let submission =
            Submission { entry: Entry::new(key, &self.network, action), records: Vec::new() };
        self.send(&submission).await?;
        self.settle(&submission).await
    }

    /// How far an entry has come, by the word of the first node to answer. Its receipt is not
    /// checked; [`Client::entry_state`] does that.
    pub async fn entry_status(&self, id: Hash) -> Result<v1::CommitStatus> {
        self.any(|node| async move { Ok(ask_status(&node, id, Duration::ZERO, true).await?) }).await
    }

    /// On `Ok` a node has it on disk. True if the ledger had it already.
    pub(crate) async fn send(&self, submission: &Submission) -> Result<bool> {
        self.any(|node| async move { Ok(send_to(&node, submission).await?) }).await
    }

    /// Waits for a receipt that holds. A node that stays silent, or lies, loses its turn.
    pub(crate) async fn settle(&self, submission: &Submission) -> Result<Settled> {
        let (id, deadline) = (submission.entry.id(&self.network), Instant::now() + self.patience);
        let turn = (self.network.interval() * TURN_INTERVALS).clamp(TURN_RANGE.0, TURN_RANGE.1);
        let mut told = String::new();
        loop {
            let wait = turn.min(deadline.saturating_duration_since(Instant::now()));
            let why = match self.any(|node| self.await_receipt(node, id, wait)).await {
                Ok((status, Some(_))) if !status.void_reason.is_empty() => {
                    return Err(Rejection::Void(status.void_reason).into());
                }
                Ok((status, Some(receipt))) => {
                    return Ok(Settled { id, added: status.added, receipt });
                }
                Ok((_, None)) => self.why_not_final().await,
                Err(Error::Unreachable(_)) => "no node answers".into(),
                Err(error) => return Err(error),
            };
            if Instant::now() >= deadline {
                return Err(Error::NotFinal { id, why });
            }
            if why != told {
                self.tell(Notice::Warning(format!("accepted, and waiting for finality: {why}")));
                told = why;
            }
            self.move_on();
            if self.send(submission).await.is_err() {
                sleep(PAUSE).await;
            }
        }
    }

    /// The node that accepted a commit could have mined it and dropped its records. So ask the
    /// lakes themselves, and hand the records to every node unless a majority of them have it.
    pub(crate) async fn secure(&self, submission: &Submission, receipt: &Receipt) {
        // Of those who were members when it became final, as its receipt proves.
        let majority = receipt.roster().replicas(&self.network) / 2 + 1;
        if self.nodes.len() < majority.max(2) {
            return;
        }
        let id = submission.entry.id(&self.network);
        let mut answers: futures::stream::FuturesUnordered<_> = self
            .nodes
            .iter()
            .map(|node| timeout(CUSTODY_WAIT * 2, ask_status(node, id, CUSTODY_WAIT, false)))
            .collect();
        let mut holders = 0;
        while let Some(answer) = futures::StreamExt::next(&mut answers).await {
            holders += usize::from(matches!(answer, Ok(Ok(status)) if status.held));
            if holders == majority {
                return;
            }
        }
        join_all(self.nodes.iter().map(|node| send_to(node, submission))).await;
    }

    /// What the node says within `wait`, and the entry's receipt, checked, if it says FINAL.
    pub(crate) async fn await_receipt(
        &self,
        node: Node,
        id: Hash,
        wait: Duration,
    ) -> Result<(v1::CommitStatus, Option<Receipt>), Miss> {
        let status = ask_status(&node, id, wait, true).await?;
        if status.state() != CommitState::Final {
            return Ok((status, None));
        }
        let receipt: Receipt = codec::decode(&status.receipt).map_err(Flaw::NotFinal)?;
        receipt.check(&self.network)?;
        if receipt.entry.id(&self.network) != id {
            return Err(Flaw::NotIncluded.into());
        }
        Ok((status, Some(receipt)))
    }

    async fn why_not_final(&self) -> String {
        let problems = self.node_status().await.map(|status| status.problems).unwrap_or_default();
        if problems.is_empty() { "the network is slow".into() } else { problems.join("; ") }
    }
}

async fn send_to(node: &Node, submission: &Submission) -> Result<bool, Status> {
    let response = match submission.entry.body {
        Action::Commit(_) => node.rpc().commit(v1::CommitRequest::from(submission.clone())).await?,
        _ => {
            node.rpc().submit(v1::SubmitRequest { entry: codec::encode(&submission.entry) }).await?
        }
    };
    Ok(response.into_inner().state() != CommitState::Accepted)
}

async fn ask_status(
    node: &Node,
    id: Hash,
    wait: Duration,
    receipt: bool,
) -> Result<v1::CommitStatus, Status> {
    let request =
        v1::GetCommitStatusRequest { id: id.0.into(), wait_ms: wait.as_millis() as u32, receipt };
    Ok(node.rpc().get_commit_status(tapestry_proto::abridged(request)).await?.into_inner())
}
