//! Spends a small, steady hash budget on extending the tip.

use std::time::Duration;

use super::{
    Chain, Message, Now, Refusal, clock, motions, peers::Peers, pool::Pool, scaled, tally::Tally,
};
use crate::{
    Action, Checkpoint, Hash, Header, SecretKey, Store, StoreError, Verified, codec, tree, work,
};

/// While this many blocks with entries await finality, new blocks are empty. It bounds the memory
/// of a network that has lost its quorum.
const MAX_BACKLOG: usize = 64;
/// So they are once the entries of those blocks take this much.
const MAX_BACKLOG_BYTES: usize = 64 * 1024 * 1024;
/// Empty blocks keep the clock going through an outage, so that none can be backdated into it. Each
/// leaves a link in memory, so after this many (55 hours at two seconds) we wait for a quorum.
const MAX_UNSETTLED: u64 = 100_000;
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

/// What a block's entries are chosen from.
#[derive(Clone, Copy)]
pub(super) struct Sources<'a> {
    pub(super) pool: &'a Pool,
    pub(super) peers: &'a Peers,
    pub(super) tally: &'a Tally,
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
        sources: Sources<'_>,
        key: &SecretKey,
        now: Now,
    ) -> Result<Option<Message>, Refusal> {
        let (tip, network) = (chain.tip(), chain.network());
        let due = self.budget(now.uptime);
        // Time lost to a pause is not made up, or every node would wake with a block in hand.
        let mut first =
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
        let unsettled = tip.block.height - chain.settled().block.height;
        let is_heard = |key| sources.peers.view(key).is_some();
        if unsettled >= scaled(MAX_UNSETTLED, 40) && !tip.roster.has_quorum(is_heard) {
            return Ok(None);
        }
        let Some(time) = clock::stamp(network, tip, now.clock) else { return Ok(None) };
        if clock::has_overrun(tip, now.clock) {
            // Each block takes the chain's time further on, so the real time gains only at rest.
            if !has_work(chain, sources.pool) {
                return Ok(None);
            }
            // At half our rate, so that a rival chain that keeps the right time overtakes this one.
            first = first.midpoint(due);
        }

        let lifetime = network.interval() / TEMPLATES_PER_INTERVAL;
        self.template.take_if(|old| old.parent != tip.block || now.uptime >= old.made + lifetime);
        let template = match &mut self.template {
            Some(template) => template,
            none => none.insert(Template::new(chain, sources, key, now)?),
        };
        let header = Header {
            parent: tip.block.id,
            height: tip.block.height + 1,
            time,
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
        if bytes(&template.entries) < ANNOUNCED_BYTES {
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
    fn new<S: Store>(
        chain: &Chain<S>,
        sources: Sources<'_>,
        key: &SecretKey,
        now: Now,
    ) -> Result<Self, StoreError> {
        let parent = chain.tip().block;
        let mut entries = motions::for_block(chain, sources.peers, sources.tally, key)?;
        let backlog: Vec<_> = chain.forks().loaded(parent).map(|block| block.bytes).collect();
        if backlog.len() < MAX_BACKLOG && backlog.iter().sum::<usize>() < MAX_BACKLOG_BYTES {
            let room = chain.tip().rules().block_bytes(chain.network()) - bytes(&entries);
            entries.extend(sources.pool.select(room, |id| chain.inclusion(id).is_none()));
        }
        let root = tree::entries_root(&entries.iter().map(Verified::id).collect::<Vec<_>>());
        Ok(Self { parent, made: now.uptime, entries, root })
    }
}

fn bytes(entries: &[Verified<Action>]) -> usize {
    entries.iter().map(|entry| codec::length(&**entry)).sum()
}

/// Whether any entry or change of members is on its way to finality.
fn has_work<S: Store>(chain: &Chain<S>, pool: &Pool) -> bool {
    let tip = chain.tip();
    !pool.is_empty()
        || tip.roster.incoming.is_some()
        || !chain.forks().changes(tip.block).is_empty()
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
