//! Drives a devnet as hard as it will go, and counts what becomes final.

use std::{sync::Arc, time::Duration};

use anyhow::{Result, bail};
use futures::{Stream, StreamExt, stream};
use rand::{Rng, RngExt, SeedableRng, rngs::SmallRng};
use serde::Serialize;
use tapestry_client::calendar;
use tapestry_ledger::{Metadata, Network, Record, SecretKey, Submission};
use tapestry_proto::v1::{self, ledger_service_client::LedgerServiceClient};
use tokio::{sync::oneshot, task::JoinSet, time::Instant};
use tonic::{Code, transport::Channel};

use crate::Devnet;

const RECORD_BYTES: usize = 400;
const SUBJECTS: usize = 10_000;

/// What a run measured.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Throughput {
    /// Records that became final during the run, a second, from its first request on.
    pub final_per_second: f64,
    /// How many they were.
    pub records: u64,
    /// How long it ran.
    pub seconds: f64,
}

/// What each commit of a load holds.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    batch: usize,
    record_bytes: usize,
}

/// Streams signed commits of `batch` records to every node for `duration`.
pub async fn run(devnet: &Devnet, batch: usize, duration: Duration) -> Result<Throughput> {
    Shape::new(batch, RECORD_BYTES).run(devnet, duration).await
}

/// A signed commit of `batch` records of random bytes, claiming today.
pub fn commit(
    network: &Network,
    subject: &SecretKey,
    batch: usize,
    dice: &mut impl Rng,
) -> Submission {
    Shape::new(batch, RECORD_BYTES).commit(network, subject, dice)
}

/// Endless commits by subjects chosen at random, each signed when its turn to be sent comes.
pub fn commits(
    network: Network,
    subjects: Arc<[SecretKey]>,
    batch: usize,
) -> impl Stream<Item = v1::CommitRequest> + Send {
    Shape::new(batch, RECORD_BYTES).commits(network, subjects)
}

impl Shape {
    /// Commits of `batch` records, each of `record_bytes` sealed bytes.
    pub const fn new(batch: usize, record_bytes: usize) -> Self {
        Self { batch, record_bytes }
    }

    /// Like [`run`].
    pub async fn run(self, devnet: &Devnet, duration: Duration) -> Result<Throughput> {
        let subjects: Arc<[_]> =
            (0..SUBJECTS).map(|_| SecretKey::from_seed(&rand::random())).collect();
        let settled = async || {
            Ok::<_, anyhow::Error>(devnet.nodes[0].until("it answers", |_| true).await?.records)
        };

        let (before, started) = (settled().await?, Instant::now());
        let mut feeders = JoinSet::new();
        for node in &devnet.nodes {
            feeders.spawn(self.feed(node.rpc(), devnet.network().clone(), subjects.clone()));
        }
        let measure = async {
            tokio::time::sleep(duration).await;
            let (records, seconds) = (settled().await? - before, started.elapsed().as_secs_f64());
            Ok(Throughput { final_per_second: records as f64 / seconds, records, seconds })
        };
        tokio::select! {
            Some(fed) = feeders.join_next() => fed?.and_then(|()| bail!("the load stopped early")),
            measured = measure => measured,
        }
    }

    /// Like [`commit`].
    pub fn commit(self, network: &Network, subject: &SecretKey, dice: &mut impl Rng) -> Submission {
        let day = calendar::day_of(jiff::Timestamp::now());
        let kind = "post".parse::<tapestry_ledger::Kind>().expect("it is a kind");
        let record = |_| {
            let mut sealed = vec![0; self.record_bytes];
            dice.fill_bytes(&mut sealed);
            Record { metadata: Metadata { day, kind: kind.clone(), salt: dice.random() }, sealed }
        };
        Submission::commit(subject, network, (0..self.batch).map(record).collect())
    }

    /// Like [`commits`].
    pub fn commits(
        self,
        network: Network,
        subjects: Arc<[SecretKey]>,
    ) -> impl Stream<Item = v1::CommitRequest> + Send {
        let mut dice = SmallRng::from_rng(&mut rand::rng());
        stream::repeat_with(move || {
            let subject = &subjects[dice.random_range(..subjects.len())];
            self.commit(&network, subject, &mut dice).into()
        })
    }

    async fn feed(
        self,
        mut rpc: LedgerServiceClient<Channel>,
        network: Network,
        subjects: Arc<[SecretKey]>,
    ) -> Result<()> {
        loop {
            // The connection would go on sending them after we had stopped reading the answers.
            let (_reading, stopped) = oneshot::channel::<()>();
            let requests = self.commits(network.clone(), subjects.clone()).take_until(stopped);
            let mut answers = rpc.commit_stream(requests).await?.into_inner();
            loop {
                match answers.message().await {
                    Ok(Some(_)) => {}
                    Err(refusal) if refusal.code() != Code::ResourceExhausted => {
                        return Err(refusal.into());
                    }
                    Ok(None) | Err(_) => break,
                }
            }
        }
    }
}
