//! Fetching the blocks that gossip missed, and serving them.

use std::{
    collections::{BTreeMap, VecDeque},
    time::Duration,
};

use super::{Chain, Message, Now};
use crate::{Checkpoint, MAX_BLOCK_BYTES, PublicKey, Store, StoreError, codec};

/// A page ends with the block that takes it past this.
const PAGE_BYTES: usize = MAX_BLOCK_BYTES;
pub(super) const PAGE_BLOCKS: usize = 512;
/// Doubling steps reach any height with this many checkpoints, and two to spare.
const MAX_LOCATOR: usize = 66;
/// The least time that a peer gets to answer before the next is asked.
const MIN_WAIT: Duration = Duration::from_secs(1);
/// A peer earns a longer wait only by sending this many bytes for each second of it: 256 kbit/s.
const MIN_BYTES_PER_SECOND: usize = 32_000;

/// Asks one peer at a time, in turn, so that a silent or lying one costs only its own turn.
#[derive(Default)]
pub(super) struct Sync {
    /// Peers with blocks that we lack, each with where its last page ended.
    queue: VecDeque<(PublicKey, Option<Checkpoint>)>,
    /// Whose turn it is, and until when.
    asked: Option<(PublicKey, Duration)>,
    /// When each peer was first asked for the page that it still owes.
    owing: BTreeMap<PublicKey, Duration>,
    /// How long each peer's last page says to wait for its next. On a slow link, asking another
    /// peer any sooner only has the same page compete with itself.
    patience: BTreeMap<PublicKey, Duration>,
}

impl Sync {
    pub(super) fn want(&mut self, peer: PublicKey, resume: Option<Checkpoint>) {
        match self.queue.iter_mut().find(|(queued, _)| *queued == peer) {
            Some((_, queued)) => *queued = resume.or(*queued),
            None => self.queue.push_back((peer, resume)),
        }
    }

    pub(super) fn answered(&mut self, peer: PublicKey, bytes: usize, now: Now) {
        if let Some(since) = self.owing.remove(&peer) {
            let earned = Duration::from_secs((bytes / MIN_BYTES_PER_SECOND) as u64);
            self.patience.insert(peer, (now.uptime.saturating_sub(since) * 2).min(earned));
        }
        self.asked.take_if(|(asked, _)| *asked == peer);
    }

    /// The request to send now, if any.
    pub(super) fn poll<S: Store>(
        &mut self,
        chain: &Chain<S>,
        now: Now,
    ) -> Option<(PublicKey, Message)> {
        if self.asked.is_some_and(|(_, deadline)| now.uptime < deadline) {
            return None;
        }
        let (peer, resume) = self.queue.pop_front()?;
        // Patience is spent by asking, so a peer that falls silent costs one long wait at most.
        let wait = self.patience.remove(&peer).unwrap_or_default();
        self.asked = Some((peer, now.uptime + wait.max(chain.network().interval()).max(MIN_WAIT)));
        self.owing.entry(peer).or_insert(now.uptime);

        let (tip, settled) = (chain.tip().block, chain.settled().block);
        let steps = std::iter::successors(Some(0_u64), |back| Some(back.saturating_mul(2).max(1)));
        let recent = steps.map_while(|back| chain.forks().best_at(tip.height.checked_sub(back)?));
        let resume = resume.filter(|block| chain.forks().contains(*block));
        let mut locator: Vec<_> = resume.into_iter().chain(recent).chain([settled]).collect();
        locator.sort_by(|a, b| b.cmp(a));
        locator.dedup();
        Some((peer, Message::GetBlocks(locator)))
    }
}

/// The page of our best chain that follows the asker's.
pub(super) fn serve<S: Store>(
    chain: &Chain<S>,
    locator: &[Checkpoint],
) -> Result<Message, StoreError> {
    let mut blocks = Vec::new();
    for shared in locator.iter().take(MAX_LOCATOR) {
        if !chain.is_on_best(*shared)? {
            continue;
        }
        let mut bytes = 0;
        for height in shared.height + 1.. {
            let Some(block) = chain.best_block(height)? else { break };
            if bytes >= PAGE_BYTES || blocks.len() == PAGE_BLOCKS {
                return Ok(Message::Blocks { blocks, more: true });
            }
            bytes += codec::length(&block);
            blocks.push(block);
        }
        break;
    }
    Ok(Message::Blocks { blocks, more: false })
}
