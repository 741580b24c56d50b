//! Starting an empty lake from the other members' state, and fetching the past afterwards.

mod fetch;
pub(crate) mod past;
mod serve;

use std::{collections::VecDeque, sync::Arc, time::Duration};

use borsh::{BorshDeserialize, BorshSerialize};
use parking_lot::Mutex;
use serde::Deserialize;
use tapestry_lake::{Adoption, Lake, LeafPage, PlacementPage, SegmentId};
use tapestry_ledger::{Hash, Head, PublicKey, StoreError, Summit, Time};
use tokio::{
    sync::Semaphore,
    time::{Instant, sleep, timeout},
};

pub(crate) use self::{fetch::adopt, serve::answer};
use crate::{
    node::{Node, Stopping},
    p2p::{Request, Response},
};

/// A newcomer asks the members about a summit within moments of being offered it.
const HEADS_REMEMBERED: usize = 256;
/// Each holds a few MiB.
const PAGES_AT_ONCE: usize = 2;
/// A page of 2 MiB takes a minute at the least speed that we wait for, 256 kbit/s.
const PATIENCE: Duration = Duration::from_secs(70);

/// Members that are running have called back by then.
const OFFER_WAIT: Duration = Duration::from_secs(3);

/// `[sync]` in `node.toml`.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    snapshot: Policy,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Policy {
    /// Where replaying would take more than a moment.
    #[default]
    Auto,
    Always,
    Never,
}

/// How far an empty lake has come with a snapshot. Meanwhile the node asks nobody for blocks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stage {
    /// No member has said yet how long the chain is.
    Asking,
    /// This part of it has come.
    Fetching(f64),
}

/// What a node's tasks share of snapshots.
pub(crate) struct Snapshots {
    policy: Policy,
    stage: Mutex<Option<Stage>>,
    /// A draft that is whole. The node stops, to start again with it.
    adopted: Mutex<Option<Adoption>>,
    /// Our latest final heads, oldest first.
    heads: Mutex<VecDeque<Arc<Head>>>,
    turns: Semaphore,
}

#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub(crate) enum Question {
    Summit,
    /// The digest of the head at this height.
    Head(u64),
    /// The placements up to a height, from an id on.
    Placements(u64, Hash),
    /// The digest of that page.
    PlacementsDigest(u64, Hash),
    /// The leaves up to a time, from a place on.
    Leaves(Time, SegmentId),
}

#[derive(BorshSerialize, BorshDeserialize)]
pub(crate) enum Answer {
    Summit(Box<Summit>),
    Digest(Hash),
    Placements(PlacementPage),
    Leaves(LeafPage),
}

impl Snapshots {
    /// A lake that holds anything that a peer may lack keeps it, and catches up block by block.
    pub(crate) fn open(settings: Settings, lake: &Lake) -> Result<Self, StoreError> {
        let is_empty = lake.head()?.block.height == 0
            && lake.damaged_files().is_none()
            && !lake.has_salvaged_blocks()?;
        let policy = settings.snapshot;
        Ok(Self {
            policy,
            stage: Mutex::new((is_empty && policy != Policy::Never).then_some(Stage::Asking)),
            adopted: Mutex::default(),
            heads: Mutex::default(),
            turns: Semaphore::new(PAGES_AT_ONCE),
        })
    }

    pub(crate) fn stage(&self) -> Option<Stage> {
        *self.stage.lock()
    }

    pub(crate) fn take_adopted(&self) -> Option<Adoption> {
        self.adopted.lock().take()
    }

    pub(crate) fn remember(&self, head: Arc<Head>) {
        let mut heads = self.heads.lock();
        if heads.len() == HEADS_REMEMBERED {
            heads.pop_front();
        }
        heads.push_back(head);
    }
}

/// Waits while a snapshot is being fetched, and a little for a member to offer one.
pub(crate) async fn give_way(node: &Node) {
    let began = Instant::now();
    while node
        .snapshots
        .stage()
        .is_some_and(|it| it != Stage::Asking || began.elapsed() < OFFER_WAIT)
    {
        sleep(OFFER_WAIT / 50).await;
    }
}

/// What an operator should know of it.
pub(crate) fn problems(node: &Node) -> Result<Option<String>, Stopping> {
    if let Some(Stage::Fetching(part)) = node.snapshots.stage() {
        return Ok(Some(format!("catching up from a snapshot ({:.0}%)", 100.0 * part)));
    }
    Ok(node.peek(Lake::gap)?.map(|gap| {
        let (next, last) = gap.heights().into_inner();
        format!(
            "it began with a snapshot, and is fetching blocks {next} to {last}; until then other \
             members serve those, and their receipts"
        )
    }))
}

/// Sends `question` at once.
fn ask(
    node: &Node,
    peer: PublicKey,
    question: Question,
) -> impl Future<Output = Option<Answer>> + use<> {
    let asked = node.peers.ask(peer, &Request::Snapshot(question));
    async {
        match timeout(PATIENCE, asked).await.ok()?? {
            Response::Snapshot(answer) => Some(answer),
            _ => None,
        }
    }
}

fn digest(node: &Node, value: &impl BorshSerialize) -> Hash {
    node.network.hash("snapshot", value)
}
