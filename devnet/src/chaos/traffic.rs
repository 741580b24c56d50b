//! Steady commits to every node, and a book of what each node promised.

use std::{collections::HashMap, sync::Arc, time::Duration};

use anyhow::Result;
use parking_lot::Mutex;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tapestry_client::Wallet;
use tapestry_ledger::{Hash, Network};
use tapestry_proto::v1::{self, CommitState, ledger_service_client::LedgerServiceClient};
use tokio::{
    task::{AbortHandle, JoinSet},
    time::timeout,
};
use tonic::transport::Channel;

use crate::{Devnet, load};

const SUBJECTS: usize = 8;
/// Between one node's commits.
const PAUSE: Duration = Duration::from_millis(100);
const CALL_TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Default)]
pub(super) struct Book {
    pub(super) promises: Vec<Promise>,
    /// For each node, how often it has lost its disk.
    pub(super) wipes: Vec<usize>,
}

/// A commit that a node acknowledged.
pub(super) struct Promise {
    pub(super) id: Hash,
    pub(super) subject: usize,
    pub(super) records: Vec<Hash>,
    pub(super) node: usize,
    /// How often that node had lost its disk before.
    pub(super) wipes: usize,
    /// The height at which a node said that it was final.
    pub(super) seen_final: Option<u64>,
}

pub(super) struct Traffic {
    subjects: Arc<[Wallet]>,
    book: Arc<Mutex<Book>>,
    clients: JoinSet<()>,
    /// The client of each place among the nodes.
    by_place: HashMap<usize, AbortHandle>,
    dice: ChaCha8Rng,
}

impl Traffic {
    pub(super) fn start(devnet: &Devnet, seed: u64) -> Result<Self> {
        let subjects: Arc<[_]> =
            (0..SUBJECTS).map(|_| Wallet::generate()).collect::<Result<_, _>>()?;
        let book =
            Arc::new(Mutex::new(Book { promises: Vec::new(), wipes: vec![0; devnet.nodes.len()] }));
        let dice = ChaCha8Rng::seed_from_u64(seed);
        let mut traffic =
            Self { subjects, book, clients: JoinSet::new(), by_place: HashMap::new(), dice };
        (0..devnet.nodes.len()).for_each(|place| traffic.aim(devnet, place));
        Ok(traffic)
    }

    /// Commits to the node that is now at `place`, and no more to the one that was.
    pub(super) fn aim(&mut self, devnet: &Devnet, place: usize) {
        let client = self.clients.spawn(commit(
            devnet.network().clone(),
            devnet.nodes[place].rpc(),
            place,
            self.subjects.clone(),
            self.book.clone(),
            ChaCha8Rng::from_rng(&mut self.dice),
        ));
        if let Some(earlier) = self.by_place.insert(place, client) {
            earlier.abort();
        }
    }

    pub(super) fn note_wipe(&self, node: usize) {
        self.book.lock().wipes[node] += 1;
    }

    pub(super) async fn stop(mut self) -> (Arc<[Wallet]>, Book) {
        self.clients.shutdown().await;
        (self.subjects, std::mem::take(&mut self.book.lock()))
    }
}

/// Each commit is sent once, so only the node's own retries can save it.
async fn commit(
    network: Network,
    mut rpc: LedgerServiceClient<Channel>,
    node: usize,
    subjects: Arc<[Wallet]>,
    book: Arc<Mutex<Book>>,
    mut dice: ChaCha8Rng,
) {
    let mut watchers = JoinSet::new();
    loop {
        tokio::time::sleep(PAUSE).await;
        while watchers.try_join_next().is_some() {}
        let (subject, batch) = (dice.random_range(..subjects.len()), dice.random_range(1..8));
        let commit = load::commit(&network, subjects[subject].key(), batch, &mut dice);
        let (id, wipes) = (commit.entry.id(&network), book.lock().wipes[node]);
        let records =
            commit.entry.body.fingerprints().iter().map(|fingerprint| fingerprint.id).collect();
        let Ok(Ok(_)) = timeout(CALL_TIMEOUT, rpc.commit(v1::CommitRequest::from(commit))).await
        else {
            continue;
        };

        let place = {
            let promises = &mut book.lock().promises;
            promises.push(Promise { id, subject, records, node, wipes, seen_final: None });
            promises.len() - 1
        };
        let (mut rpc, book) = (rpc.clone(), book.clone());
        watchers.spawn(async move {
            let request =
                v1::GetCommitStatusRequest { id: id.0.into(), wait_ms: 2000, receipt: false };
            if let Ok(status) =
                rpc.get_commit_status(request).await.map(tonic::Response::into_inner)
                && status.state() == CommitState::Final
                && let Some(promise) = book.lock().promises.get_mut(place)
            {
                promise.seen_final = Some(status.height);
            }
        });
    }
}
