//! Spends a small, steady hash budget on extending the tip.

use std::time::Duration;

use super::{Chain, Message, Now, Refusal, pool::Pool};
use crate::{
    Action, Checkpoint, Entry, Hash, Header, MAX_BLOCK_BYTES, SecretKey, Store, Time, Verified,
    codec, tree, work,
};

/// While this many blocks with entries await finality, new blocks are empty. It bounds the memory
/// of a network that has lost its quorum.
const MAX_BACKLOG: usize = 64;
/// Choosing entries costs a pass over the pool, so it is done at most this often a block.
const TEMPLATES_PER_INTERVAL: u32 = 6;
/// A block this large takes long enough to run and send that a rival would often be found meanwhile.
const ANNOUNCED_BYTES: usize = 32 * 1024;

pub(super) struct Miner {
    hashes_per_second: u64,
    hashes_spent: u64,
    template: Option<Template>,
    /// A solution that has been announced, with what it was solved for.
    found: Option<(Header, Template)>,
    /// The parent on which a peer has announced a block, and until when we wait for that.
    yielded: Option<(Checkpoint, Duration)>,
}

struct Template {
    parent: Checkpoint,
    made: Duration,
    entries: Vec<Verified<Action>>,
    root: Hash,
}

impl Miner {
    pub(super) fn new(hashes_per_second: u64) -> Self {
        Self { hashes_per_second, hashes_spent: 0, template: None, found: None, yielded: None }
    }

    /// Waits for the block that a peer says it has found on the tip. The word of a liar costs half
    /// an interval, once a block.
    pub(super) fn give_way<S: Store>(&mut self, chain: &Chain<S>, parent: Checkpoint, now: Now) {
        if parent == chain.tip().block && self.yielded.is_none_or(|(last, _)| last != parent) {
            self.yielded = Some((parent, now.uptime + chain.network().interval() / 2));
        }
    }

    /// Tries the hashes that have come due, and gives the news. A block is already on `chain`.
    pub(super) fn mine<S: Store>(
        &mut self,
        chain: &mut Chain<S>,
        pool: &Pool,
        key: &SecretKey,
        now: Now,
    ) -> Result<Option<Message>, Refusal> {
        let (tip, network) = (chain.tip(), chain.network());
        let due = self.budget(now.uptime);
        // Time lost to a pause is not made up, or every node would wake with a block in hand.
        let first =
            self.hashes_spent.max(self.budget(now.uptime.saturating_sub(network.interval() / 5)));
        self.hashes_spent = due;
        if let Some((header, template)) = self.found.take().filter(|(_, it)| it.parent == tip.block)
        {
            return complete(chain, key, header, &template).map(Some);
        }
        let waits = |(parent, until)| parent == tip.block && now.uptime < until;
        if tip.admits(key.public()).is_err() || self.yielded.is_some_and(waits) {
            return Ok(None);
        }

        let lifetime = network.interval() / TEMPLATES_PER_INTERVAL;
        self.template.take_if(|old| old.parent != tip.block || now.uptime >= old.made + lifetime);
        let template = self.template.get_or_insert_with(|| Template::new(chain, pool, key, now));
        let header = Header {
            parent: tip.block.id,
            height: tip.block.height + 1,
            time: now.clock.max(Time(tip.time.0.saturating_add(1))),
            difficulty: tip.difficulty,
            entries: template.root,
            nonce: 0,
            subjects: Hash::default(),
            roster: Hash::default(),
        };
        let puzzle = header.puzzle(network, key.public());
        let solution = (first..due).find(|nonce| work::solves(puzzle, *nonce, header.difficulty));
        let Some(header) = solution.map(|nonce| Header { nonce, ..header }) else {
            return Ok(None);
        };
        let bytes: usize = template.entries.iter().map(|entry| codec::length(&**entry)).sum();
        if bytes < ANNOUNCED_BYTES {
            return complete(chain, key, header, template).map(Some);
        }
        self.found = self.template.take().map(|template| (header, template));
        Ok(Some(Message::Found(tip.block)))
    }

    fn budget(&self, uptime: Duration) -> u64 {
        (uptime.as_millis() * u128::from(self.hashes_per_second) / 1000) as u64
    }
}

impl Template {
    fn new<S: Store>(chain: &Chain<S>, pool: &Pool, key: &SecretKey, now: Now) -> Self {
        let parent = chain.tip().block;
        let mut entries = Vec::from_iter(handover(chain, key));
        if chain.forks().changes(parent).len() < MAX_BACKLOG {
            let room = MAX_BLOCK_BYTES - entries.first().map_or(0, |entry| codec::length(&**entry));
            entries.extend(pool.select(room, |id| chain.inclusion(id).is_none()));
        }
        let root = tree::entries_root(&entries.iter().map(Verified::id).collect::<Vec<_>>());
        Self { parent, made: now.uptime, entries, root }
    }
}

fn complete<S: Store>(
    chain: &mut Chain<S>,
    key: &SecretKey,
    header: Header,
    template: &Template,
) -> Result<Message, Refusal> {
    let block = chain.extend(key, header, &template.entries)?;
    Ok(Message::Block(block.block().clone()))
}

/// The entry that completes a change of membership, once there is a final block to show.
fn handover<S: Store>(chain: &Chain<S>, key: &SecretKey) -> Option<Verified<Action>> {
    let roster = &*chain.tip().roster;
    let finality =
        chain.finality().filter(|last| roster.incoming.is_some() && last.roster == *roster)?;
    let entry = Entry::new(key, chain.network(), Action::Handover(Box::new(finality.clone())));
    Verified::new(entry, chain.network()).ok()
}
