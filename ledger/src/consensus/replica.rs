//! One member's part in consensus. Messages and the time go in; [`Output`]s come out.

use std::{
    collections::{BTreeSet, VecDeque},
    sync::Arc,
    time::Duration,
};

use super::{
    Abstention, CertifiedBlock, Chain, Message, Now, Output, PoolFull, Refusal, Status,
    miner::Miner,
    pool::Pool,
    sync::{self, Sync},
    tally::Tally,
    voter::Voter,
};
use crate::{
    Action, Block, CheckedBlock, Entry, Hash, Link, Network, PublicKey, Quorum, SecretKey, Store,
    StoreError, Verified, Vote,
};

/// A block stamped further ahead than this waits, and is fetched again when its time has come.
const MAX_CLOCK_LEAD: Duration = Duration::from_secs(10);
/// Work is cheap, so we keep only this many of one miner's blocks at a height, unless somebody
/// else has built on another.
const MAX_SIBLINGS: usize = 2;

/// Mines, votes and keeps up with its peers. After a [`StoreError`] it must be dropped.
pub struct Replica<S> {
    key: SecretKey,
    chain: Chain<S>,
    pool: Pool,
    miner: Miner,
    tally: Tally,
    voter: Voter,
    sync: Sync,
    reported: BTreeSet<PublicKey>,
    next_status: Duration,
    outputs: VecDeque<Output>,
}

impl<S: Store> Replica<S> {
    /// Resumes from `store`.
    pub fn open(
        network: Network,
        key: SecretKey,
        store: S,
        hashes_per_second: u64,
        now: Now,
    ) -> Result<Self, StoreError> {
        let mut saved = store.load()?;
        let record = saved.votes.take();
        let voter = Voter::new(record.is_some(), now);
        let mut tally = Tally::default();
        record.unwrap_or_default().0.into_iter().for_each(|vote| _ = tally.add(vote));
        Ok(Self {
            key,
            chain: Chain::open(network, store, saved)?,
            pool: Pool::default(),
            miner: Miner::new(hashes_per_second),
            tally,
            voter,
            sync: Sync::default(),
            reported: BTreeSet::new(),
            next_status: Duration::ZERO,
            outputs: VecDeque::new(),
        })
    }

    /// The chain as this replica sees it.
    pub fn chain(&self) -> &Chain<S> {
        &self.chain
    }

    /// Why this replica is not voting, if it is not.
    pub fn abstention(&self) -> Option<Abstention> {
        self.voter.abstention()
    }

    /// The highest link that `member` is known to have voted for.
    pub fn highest_vote(&self, member: PublicKey) -> Option<Link> {
        self.tally.highest(member).map(|vote| vote.body)
    }

    /// The next thing for the driver to do.
    pub fn poll(&mut self) -> Option<Output> {
        self.outputs.pop_front()
    }

    /// Takes an entry to mine, counting it against `source`'s share of the pool.
    pub fn offer(
        &mut self,
        source: PublicKey,
        entry: Verified<Action>,
    ) -> Result<Result<(), PoolFull>, StoreError> {
        let is_final = self.chain.store().has_entry(entry.id())?;
        Ok(if is_final { Ok(()) } else { self.pool.insert(source, entry) })
    }

    /// Lets time pass. Call it at least five times a block interval.
    pub fn tick(&mut self, now: Now) -> Result<(), StoreError> {
        let mined = self.miner.mine(&mut self.chain, &self.pool, &self.key, now);
        let news = self.excuse(self.key.public(), mined)?.flatten();
        self.outputs.extend(news.map(Output::Broadcast));
        if now.uptime >= self.next_status {
            self.next_status = now.uptime + self.chain.network().interval();
            let peers: Vec<_> = self.chain.participants().into_keys().collect();
            peers.into_iter().for_each(|peer| self.greet(peer, now));
        }
        self.advance(now)
    }

    /// Tells `peer` where we stand.
    pub fn greet(&mut self, peer: PublicKey, now: Now) {
        let me = self.key.public();
        if peer != me {
            let votes = [me, peer].map(|member| self.tally.highest(member).cloned());
            let (tip, quorums) = (self.chain.tip().block, self.chain.quorums());
            let status = Status { clock: now.clock, tip, quorums, votes };
            self.outputs.push_back(Output::Send(peer, Message::Status(Box::new(status))));
        }
    }

    /// Takes a message from `peer`, whom the driver has authenticated.
    pub fn handle(
        &mut self,
        peer: PublicKey,
        message: Message,
        now: Now,
    ) -> Result<(), StoreError> {
        let taken = match message {
            Message::Block(block) => {
                self.take_page(peer, vec![CertifiedBlock { block, certificate: None }], false, now)
            }
            Message::Blocks { blocks, more } => {
                self.sync.answered(peer);
                self.take_page(peer, blocks, more, now)
            }
            Message::Found(parent) => {
                self.miner.give_way(&self.chain, parent, now);
                Ok(())
            }
            Message::Vote(vote) => self.take_vote(vote),
            Message::Status(status) => self.take_status(peer, *status),
            Message::GetBlocks(locator) => {
                self.outputs.push_back(Output::Send(peer, sync::serve(&self.chain, &locator)?));
                Ok(())
            }
        };
        self.excuse(peer, taken)?;
        self.advance(now)
    }

    fn take_page(
        &mut self,
        peer: PublicKey,
        mut page: Vec<CertifiedBlock>,
        more: bool,
        now: Now,
    ) -> Result<(), Refusal> {
        page.truncate(sync::PAGE_BLOCKS);
        let network = self.chain.network().clone();
        let linked = |pair: &[CertifiedBlock]| {
            pair[1].block.header.body.parent() == pair[0].block.header.checkpoint(&network)
        };
        if !page.windows(2).all(linked) {
            return Err(crate::Invalid::Malformed("a page of blocks is not a chain".into()).into());
        }
        while page
            .pop_if(|last| last.certificate.is_none() && self.is_crowded(&last.block))
            .is_some()
        {}

        let mut reached = None;
        for CertifiedBlock { block, certificate } in page {
            if block.header.body.time > now.clock.plus(MAX_CLOCK_LEAD) {
                return Ok(());
            }
            reached = Some(block.header.checkpoint(&network));
            if reached.is_some_and(|block| !self.chain.has(block)) {
                self.chain.check_header(&block.header)?;
                let pooled = |id, entry: &Entry| self.pool.vouches_for(id, entry);
                self.chain.connect(CheckedBlock::sparing(block, &network, pooled)?)?;
            }
            certificate.map_or(Ok(()), |certificate| self.take_quorum(certificate))?;
        }
        if more {
            self.sync.want(peer, reached);
        }
        Ok(())
    }

    fn is_crowded(&self, block: &Arc<Block>) -> bool {
        self.chain.forks().mined_by(block.header.signer, block.header.body.height) >= MAX_SIBLINGS
    }

    fn take_status(&mut self, peer: PublicKey, status: Status) -> Result<(), Refusal> {
        status.votes.into_iter().flatten().try_for_each(|vote| self.take_vote(vote))?;
        self.voter.hear(peer);
        status.quorums.into_iter().flatten().try_for_each(|quorum| self.take_quorum(quorum))?;
        self.chain.has(status.tip).then_some(()).ok_or(Refusal::MissingParent)
    }

    fn take_quorum(&mut self, quorum: Quorum) -> Result<(), Refusal> {
        if self.chain.is_news(quorum.link) {
            let settled = self.chain.accept_quorum(quorum.clone())?;
            self.clear_pool(settled);
            quorum.votes().for_each(|vote| self.count(vote));
        }
        Ok(())
    }

    fn take_vote(&mut self, vote: Vote) -> Result<(), Refusal> {
        // Our own counts even before we have caught up to the block that made us a member.
        let matters =
            |key| key == self.key.public() || self.chain.participants().contains_key(&key);
        if !self.tally.knows(&vote) && matters(vote.signer) {
            vote.check(self.chain.network())?;
            self.count(vote);
        }
        Ok(())
    }

    /// Counts a checked vote that came from outside.
    fn count(&mut self, vote: Vote) {
        let (me, signer) = (self.key.public(), vote.signer);
        let forgotten = |last: Link| vote.body.target.height > last.target.height;
        if signer == me && self.highest_vote(me).is_none_or(forgotten) {
            self.voter.doubt_record();
        }
        if let Some(votes) = self.tally.add(vote)
            && !self.chain.settled().accused.contains(&signer)
            && !self.reported.contains(&signer)
        {
            let entry =
                Entry::new(&self.key, self.chain.network(), Action::Accuse(Box::new(votes)));
            let entry = Verified::new(entry, self.chain.network());
            if entry.is_ok_and(|entry| self.pool.insert(me, entry).is_ok()) {
                self.reported.insert(signer);
            }
        }
    }

    /// Follows the quorums that are complete, votes, and asks for missing blocks.
    fn advance(&mut self, now: Now) -> Result<(), StoreError> {
        let me = self.key.public();
        loop {
            for quorum in self.tally.quorums(&self.chain) {
                let settled = self.chain.follow_quorum(quorum)?;
                self.clear_pool(settled);
            }
            let last = self.highest_vote(me);
            let Some(link) = self.voter.next(&self.chain, me, last, now) else { break };
            let vote = Vote::new(&self.key, self.chain.network(), link);
            self.tally.add(vote.clone());
            // On disk first: a vote that a crash makes us forget is one that we may contradict.
            self.chain.store_mut().keep_votes(&self.tally.record())?;
            self.outputs.push_back(Output::Broadcast(Message::Vote(vote)));
        }
        if let Some((peer, request)) = self.sync.poll(&self.chain, now) {
            self.outputs.push_back(Output::Send(peer, request));
        }
        Ok(())
    }

    fn clear_pool(&mut self, ids: Vec<Hash>) {
        if !ids.is_empty() {
            self.pool.remove(ids.iter().copied());
            self.outputs.push_back(Output::Settled(ids));
        }
    }

    /// Deals with every refusal but the disk's.
    fn excuse<T>(
        &mut self,
        peer: PublicKey,
        result: Result<T, Refusal>,
    ) -> Result<Option<T>, StoreError> {
        match result {
            Ok(value) => return Ok(Some(value)),
            Err(Refusal::Store(error)) => return Err(error),
            Err(Refusal::MissingParent) => self.sync.want(peer, None),
            Err(Refusal::Invalid(why)) => self.outputs.push_back(Output::Refused(peer, why)),
        }
        Ok(None)
    }
}
