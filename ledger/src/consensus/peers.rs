//! What the other nodes have lately said of themselves.
//!
//! It is their word alone, so it only ever decides *when* we act, and never what is valid.

use std::{collections::BTreeMap, time::Duration};

use super::Now;
use crate::{Network, PublicKey, Roster, Rules};

/// A peer's word lasts this many block intervals, and at least [`MIN_MEMORY`].
const MEMORY_INTERVALS: u32 = 16;
const MIN_MEMORY: Duration = Duration::from_secs(5);
/// Tips further apart than this are not explained by delay.
const MAX_GAP_BLOCKS: u64 = 32;

/// What a peer has lately said of itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PeerView {
    /// The newest rules that its program knows.
    pub knows: Rules,
    /// Whether its chain is about as long as ours, so that it could vote with us.
    pub in_step: bool,
}

pub(super) struct Peers {
    me: PublicKey,
    memory: Duration,
    /// When each last sent its status, and whether it was in step then.
    statuses: BTreeMap<PublicKey, (Duration, bool)>,
    hellos: BTreeMap<PublicKey, Hello>,
}

struct Hello {
    heard: Duration,
    knows: Rules,
    in_force: Rules,
}

impl Peers {
    pub(super) fn new(network: &Network, me: PublicKey) -> Self {
        let memory = (network.interval() * MEMORY_INTERVALS).max(MIN_MEMORY);
        Self { me, memory, statuses: BTreeMap::new(), hellos: BTreeMap::new() }
    }

    /// `gap` is the difference between its tip's height and ours.
    pub(super) fn hear_status(&mut self, peer: PublicKey, gap: u64, now: Now) {
        self.statuses.insert(peer, (now.uptime, gap <= MAX_GAP_BLOCKS));
    }

    pub(super) fn hear_hello(&mut self, peer: PublicKey, knows: Rules, in_force: Rules, now: Now) {
        self.hellos.insert(peer, Hello { heard: now.uptime, knows, in_force });
    }

    /// Drops what is no longer news: a peer may since have stopped, or gone back to an old program.
    pub(super) fn forget_stale(&mut self, now: Now) {
        let oldest = now.uptime.saturating_sub(self.memory);
        self.statuses.retain(|_, (heard, _)| *heard >= oldest);
        self.hellos.retain(|_, hello| hello.heard >= oldest);
    }

    pub(super) fn view(&self, key: PublicKey) -> Option<PeerView> {
        if key == self.me {
            return Some(PeerView { knows: Rules::known(), in_step: true });
        }
        let (_, in_step) = *self.statuses.get(&key)?;
        // A program of the first rules says no hello.
        let knows = self.hellos.get(&key).map_or(Rules::FIRST, |hello| hello.knows);
        Some(PeerView { knows, in_step })
    }

    /// Whether `key` is running, is in step, and could follow a chain under `rules`.
    pub(super) fn is_ready_for(&self, key: PublicKey, rules: Rules) -> bool {
        self.view(key).is_some_and(|view| view.in_step && view.knows >= rules)
    }

    /// The newest rules that more than f members say are in force. One of those is honest.
    pub(super) fn rules_in_force(&self, roster: &Roster) -> Option<Rules> {
        let claims = roster.members.iter().filter_map(|member| self.hellos.get(&member.key));
        let mut claims: Vec<_> = claims.map(|hello| hello.in_force).collect();
        claims.sort_unstable();
        claims.into_iter().nth_back(roster.tolerated())
    }
}
