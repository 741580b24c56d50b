//! libp2p, among members only. Gossip is a hint; requests and their answers are the guarantee.

mod admission;
mod answer;
pub(crate) mod farewell;
mod link;
mod lookout;
mod swarm;
mod switchboard;
mod wire;

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use tapestry_ledger::{Entry, Message, Network, PublicKey, codec};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc, oneshot};
use zeroize::Zeroizing;

pub(crate) use self::wire::{Request, Response, max_message_bytes};
use self::{link::Link, swarm::MAX_GOSSIP_BYTES, switchboard::Switchboard};
use crate::{Config, Error};

/// What may be in flight to a member, and again from it. More is dropped, and sync makes it good.
const SHARE_BYTES: usize = 48 * 1024 * 1024;
/// Each message counts as at least this much, which allows 64 at once.
const MIN_MESSAGE_BYTES: usize = SHARE_BYTES / 64;

/// The other members, as the node's tasks reach them.
pub(crate) struct Peers {
    /// Bounded by each link's share.
    commands: mpsc::UnboundedSender<Command>,
    links: Mutex<HashMap<PublicKey, Link>>,
}

#[derive(Clone)]
struct Share(Arc<Semaphore>);

enum Command {
    Gossip(Vec<u8>),
    Ask(PublicKey, Arc<Vec<u8>>, Asking),
}

struct Asking {
    answer: oneshot::Sender<Vec<u8>>,
    sent: Instant,
    _share: OwnedSemaphorePermit,
}

pub(crate) fn listen(
    network: &Network,
    seed: Zeroizing<[u8; 32]>,
    config: &Config,
) -> Result<(Peers, Switchboard), Error> {
    let (commands, queue) = mpsc::unbounded_channel();
    let swarm = swarm::listen(network, seed, config.p2p)?;
    Ok((
        Peers { commands, links: Mutex::default() },
        Switchboard::new(
            swarm,
            queue,
            config.peers.iter().map(|peer| (peer.key, peer.address.clone())).collect(),
        ),
    ))
}

impl Peers {
    pub(crate) fn is_connected(&self, peer: PublicKey) -> bool {
        self.links.lock().contains_key(&peer)
    }

    pub(crate) fn connected(&self) -> Vec<PublicKey> {
        self.links.lock().keys().copied().collect()
    }

    /// The height of `peer`'s best chain by its word, if it is connected.
    pub(crate) fn height_of(&self, peer: PublicKey) -> Option<u64> {
        self.links.lock().get(&peer).map(|link| link.height)
    }

    /// How many milliseconds `peer`'s clock seems to be ahead of ours.
    pub(crate) fn clock_lead(&self, peer: PublicKey) -> i64 {
        self.links.lock().get(&peer).map_or(0, |link| link.clock_lead)
    }

    /// How long a large answer from `peer` may take, by those that it has sent lately.
    pub(crate) fn patience(&self, peer: PublicKey) -> Duration {
        self.with_link(peer, |link| link.patience).unwrap_or_default()
    }

    /// The median of the heights that the peers report, which one liar cannot move far.
    pub(crate) fn height(&self) -> u64 {
        let mut heights: Vec<_> = self.links.lock().values().map(|link| link.height).collect();
        heights.sort_unstable();
        heights.get(heights.len().saturating_sub(1) / 2).copied().unwrap_or(0)
    }

    /// Sends `request` at once. The answer is `None` if it could not be had.
    pub(crate) fn ask(
        &self,
        peer: PublicKey,
        request: &Request,
    ) -> impl Future<Output = Option<Response>> + use<> {
        let answer = self.send(peer, codec::encode(request).into());
        async { codec::decode(&answer.await.ok()?).ok() }
    }

    pub(crate) fn tell(&self, peer: PublicKey, message: Message) {
        let page = match &message {
            Message::Blocks { blocks, .. } => blocks.first().map(|it| it.block.header.body.height),
            _ => None,
        };
        if page.and_then(|first| self.with_link(peer, |link| link.is_sending_page(first)))
            == Some(true)
        {
            return;
        }
        let acknowledged = self.send(peer, codec::encode(&Request::Consensus(message)).into());
        if let Some(first) = page {
            self.with_link(peer, |link| link.sent_page(first, acknowledged));
        }
    }

    pub(crate) fn offer(&self, entries: Vec<Arc<Entry>>) {
        self.tell_all(&Request::Offer(entries));
    }

    /// Gossips a small message. One that is large, or of no use late, goes straight to each peer.
    pub(crate) fn broadcast(&self, message: Message) {
        match codec::length(&message) <= MAX_GOSSIP_BYTES && !matches!(message, Message::Found(_)) {
            true => _ = self.commands.send(Command::Gossip(codec::encode(&message))),
            false => self.tell_all(&Request::Consensus(message)),
        }
    }

    fn tell_all(&self, request: &Request) {
        let peers = self.connected();
        if !peers.is_empty() {
            let bytes = Arc::new(codec::encode(request));
            peers.into_iter().for_each(|peer| drop(self.send(peer, bytes.clone())));
        }
    }

    fn send(&self, peer: PublicKey, bytes: Arc<Vec<u8>>) -> oneshot::Receiver<Vec<u8>> {
        let (answer, answered) = oneshot::channel();
        let share = self.with_link(peer, |link| {
            link.asked();
            link.outbound.take(bytes.len())
        });
        if let Some(share) = share.flatten() {
            let asking = Asking { answer, sent: Instant::now(), _share: share };
            let _ = self.commands.send(Command::Ask(peer, bytes, asking));
        }
        answered
    }

    fn with_link<T>(&self, peer: PublicKey, work: impl FnOnce(&mut Link) -> T) -> Option<T> {
        self.links.lock().get_mut(&peer).map(work)
    }
}

impl Share {
    fn take(&self, bytes: usize) -> Option<OwnedSemaphorePermit> {
        self.0.clone().try_acquire_many_owned(bytes.max(MIN_MESSAGE_BYTES) as u32).ok()
    }
}

impl Default for Share {
    fn default() -> Self {
        Self(Semaphore::new(SHARE_BYTES).into())
    }
}
