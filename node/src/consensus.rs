//! Runs the ledger's [`Replica`] on a thread of its own, with a real clock and real peers.

use std::{
    collections::HashMap,
    sync::{Arc, mpsc},
    time::{Duration, Instant},
};

use tapestry_lake::Lake;
use tapestry_ledger::{Message, Network, Now, Output, PublicKey, Replica, SecretKey, StoreError};
use tokio::sync::oneshot;
use tracing::{debug, info, warn};

use crate::{
    Error, Folder,
    contacts::AddressBook,
    health::real_time,
    node::{Node, Stopping},
};

const TICKS_PER_INTERVAL: u32 = 20;
const MAX_TICK: Duration = Duration::from_millis(100);
/// Checking junk costs time, so a member that sends some is not heard for this long.
const SILENCE: Duration = Duration::from_secs(2);

type Job = Box<dyn FnOnce(&mut Driver, &Node) -> Result<(), StoreError> + Send>;

/// The way to the thread. Its queue is bounded by those who send: each waits for its answer.
pub(crate) struct Consensus(mpsc::Sender<Job>);

pub(crate) struct Driver {
    replica: Replica<Lake>,
    jobs: mpsc::Receiver<Job>,
    started: Instant,
    silenced: HashMap<PublicKey, Instant>,
    book: AddressBook,
}

pub(crate) fn open(
    folder: &Folder,
    network: &Network,
    key: SecretKey,
    lake: &Lake,
    hashes_per_second: u32,
) -> Result<(Consensus, Driver), StoreError> {
    let now = Now { clock: network.clock(real_time()), uptime: Duration::ZERO };
    let replica = Replica::open(network.clone(), key, lake.clone(), hashes_per_second.into(), now)?;
    let (sender, jobs) = mpsc::channel();
    let mut book = AddressBook::open(folder, network);
    book.note(network, &replica.chain().settled().roster);
    let driver = Driver { replica, jobs, started: Instant::now(), silenced: HashMap::new(), book };
    Ok((Consensus(sender), driver))
}

impl Consensus {
    /// Runs `work` on the replica.
    pub(crate) async fn with<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Replica<Lake>, Now) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T, Stopping> {
        self.call(|driver, node| {
            let now = driver.now(node);
            work(&mut driver.replica, now)
        })
        .await
    }

    /// Hands over a member's message. True unless it, or a recent one of theirs, broke a rule.
    pub(crate) async fn deliver(
        &self,
        peer: PublicKey,
        message: Message,
    ) -> Result<bool, Stopping> {
        self.call(move |driver, node| {
            if driver.hears(peer) {
                driver.replica.handle(peer, message, driver.now(node))?;
                driver.publish(node);
            }
            Ok(driver.hears(peer))
        })
        .await
    }

    async fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Driver, &Node) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T, Stopping> {
        let (answer, answered) = oneshot::channel();
        let job = move |driver: &mut Driver, node: &Node| {
            work(driver, node).map(|done| _ = answer.send(done))
        };
        self.0.send(Box::new(job)).map_err(|_| Stopping)?;
        answered.await.map_err(|_| Stopping)
    }
}

impl Driver {
    pub(crate) fn run(mut self, node: &Node) {
        let tick = (node.network.interval() / TICKS_PER_INTERVAL).min(MAX_TICK);
        let mut next_tick = Instant::now();
        while !node.stop.is_cancelled() {
            let wait = next_tick.checked_duration_since(Instant::now());
            let step = match wait.and_then(|wait| self.jobs.recv_timeout(wait).ok()) {
                Some(job) => job(&mut self, node),
                None => {
                    self.replica.stand_by(node.must_stand_by());
                    let ticked = self.replica.tick(self.now(node));
                    next_tick = Instant::now() + tick;
                    ticked
                }
            };
            match step {
                Ok(()) => self.publish(node),
                Err(error) => _ = node.fail(error.into()),
            }
        }
    }

    fn now(&self, node: &Node) -> Now {
        Now { clock: node.now(), uptime: self.started.elapsed() }
    }

    fn hears(&self, peer: PublicKey) -> bool {
        self.silenced.get(&peer).is_none_or(|since| since.elapsed() >= SILENCE)
    }

    /// Does what the replica asks, and tells the other tasks what has changed.
    fn publish(&mut self, node: &Node) {
        while let Some(output) = self.replica.poll() {
            match output {
                Output::Broadcast(message) => node.peers.broadcast(message),
                Output::Send(_, Message::GetBlocks(_)) if node.snapshots.stage().is_some() => {}
                Output::Send(peer, message) => node.peers.tell(peer, message),
                Output::Settled(entries) => node.intake.forget(&entries),
                Output::Refused(peer, why) => {
                    warn!(member = node.name(peer), %why, "refused a message");
                    self.silenced.insert(peer, Instant::now());
                }
            }
        }
        if let Some(rules) = self.replica.outdated() {
            node.fail(Error::Outdated(rules));
        }
        self.publish_head(node);
        self.publish_peers(node);
    }

    fn publish_head(&mut self, node: &Node) {
        let chain = self.replica.chain();
        let (settled, before) = (chain.settled(), node.head());
        if settled.block != before.block {
            let (height, records) = (settled.block.height, settled.records);
            match records > before.records {
                true => info!(height, records, "final"),
                false => debug!(height, "final"),
            }
            if settled.roster != before.roster {
                let (epoch, members) = (settled.roster.epoch, settled.roster.members.len());
                info!(
                    height,
                    epoch,
                    members,
                    changing = settled.roster.incoming.is_some(),
                    "membership"
                );
                self.book.note(&node.network, &settled.roster);
            }
            if settled.rules() != before.rules() {
                info!(height, rules = settled.rules().0, "the members have raised the rules");
            }
            let settled = Arc::new(settled.clone());
            node.snapshots.remember(settled.clone());
            node.settled.send_replace(settled);
        }
    }

    fn publish_peers(&self, node: &Node) {
        let chain = self.replica.chain();
        let participants = chain.participants();
        let mut visitors = chain.learners();
        let remembered = self.book.beyond(&chain.settled().roster).iter();
        visitors.extend(remembered.map(|member| (member.key, member)));
        visitors.retain(|key, _| !participants.contains_key(key));
        // In this order, so that a learner who has just been voted in is never in neither list.
        if !participants.values().copied().eq(node.participants.borrow().iter()) {
            node.participants.send_replace(participants.into_values().cloned().collect());
        }
        if !visitors.values().copied().eq(node.visitors.borrow().iter()) {
            node.visitors.send_replace(visitors.into_values().cloned().collect());
        }
    }
}
