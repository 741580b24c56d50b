//! Entries waiting for a block. They stay until final, so a reorganisation loses none.

use std::collections::BTreeMap;

use ahash::HashMap;

use crate::{Action, Entry, Hash, MAX_BLOCK_BYTES, Network, PublicKey, Rules, Verified, codec};

/// The pool holds this many full blocks, since entries stay for about four.
const BLOCKS: usize = 8;

/// The member's share of the pool is full. Offer the entry again later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("too many entries are waiting for a block")]
pub struct PoolFull;

pub(super) struct Pool {
    /// Each member has its own share, so a flood from one crowds out nobody else.
    share_bytes: usize,
    entries: HashMap<Hash, Verified<Action>>,
    queues: BTreeMap<PublicKey, Queue>,
}

#[derive(Default)]
struct Queue {
    /// Ids and sizes, oldest first.
    waiting: Vec<(Hash, usize)>,
    bytes: usize,
}

impl Pool {
    pub(super) fn new(network: &Network, members: usize) -> Self {
        let even_share = BLOCKS * Rules::NEWEST.block_bytes(network) / members.max(1);
        Self {
            share_bytes: even_share.max(BLOCKS * MAX_BLOCK_BYTES),
            entries: HashMap::default(),
            queues: BTreeMap::new(),
        }
    }

    pub(super) fn contains(&self, id: Hash) -> bool {
        self.entries.contains_key(&id)
    }

    pub(super) fn insert(
        &mut self,
        source: PublicKey,
        entry: Verified<Action>,
    ) -> Result<(), PoolFull> {
        if self.entries.contains_key(&entry.id()) {
            return Ok(());
        }
        let (queue, bytes) = (self.queues.entry(source).or_default(), codec::length(&*entry));
        if queue.bytes + bytes > self.share_bytes {
            return Err(PoolFull);
        }
        queue.bytes += bytes;
        queue.waiting.push((entry.id(), bytes));
        self.entries.insert(entry.id(), entry);
        Ok(())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Whether this very entry, signature and all, has been verified.
    pub(super) fn vouches_for(&self, id: Hash, entry: &Entry) -> bool {
        self.entries.get(&id).is_some_and(|pooled| pooled.signature == entry.signature)
    }

    pub(super) fn remove(&mut self, ids: impl Iterator<Item = Hash>) {
        if ids.filter_map(|id| self.entries.remove(&id)).count() == 0 {
            return;
        }
        for queue in self.queues.values_mut() {
            queue.waiting.retain(|(id, _)| self.entries.contains_key(id));
            queue.bytes = queue.waiting.iter().map(|(_, bytes)| bytes).sum();
        }
    }

    /// Up to `room` bytes of `wanted` entries, taking from whichever source has had least.
    pub(super) fn select(
        &self,
        mut room: usize,
        wanted: impl Fn(Hash) -> bool,
    ) -> Vec<Verified<Action>> {
        let wanted = |(id, _): &&(Hash, usize)| wanted(*id);
        let mut sources: Vec<_> =
            self.queues.values().map(|queue| (0, queue.waiting.iter().filter(wanted))).collect();
        let mut chosen = Vec::new();
        while let Some(turn) = (0..sources.len()).min_by_key(|source| sources[*source].0) {
            let (taken, waiting) = &mut sources[turn];
            match waiting.next().filter(|(_, bytes)| *bytes <= room) {
                Some((id, bytes)) => {
                    (*taken, room) = (*taken + bytes, room - bytes);
                    chosen.push(self.entries[id].clone());
                }
                None => drop(sources.swap_remove(turn)),
            }
        }
        chosen
    }
}
