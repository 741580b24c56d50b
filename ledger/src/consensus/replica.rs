//! One member's part in consensus. Messages and the time go in; [`Output`]s come out.

use std::{
    collections::{BTreeSet, VecDeque},
    time::Duration,
};

use super::{
    Abstention, Chain, Message, Now, Output, PeerView, PoolFull, Refusal, Status, clock,
    miner::{Miner, Sources},
    motions::Motions,
    peers::Peers,
    pool::Pool,
    sync::Sync,
    tally::Tally,
    voter::{self, Voter},
};
use crate::{
    Action, Hash, Invalid, Link, Network, PublicKey, Rules, SecretKey, Store, StoreError, Verified,
    Vote,
};

/// What a program knows seldom changes, so a hello goes with one status in this many.
const STATUSES_PER_HELLO: u64 = 4;

/// Mines, votes and keeps up with its peers. After a [`StoreError`] it must be dropped.
pub struct Replica<S> {
    pub(super) key: SecretKey,
    pub(super) chain: Chain<S>,
    pub(super) pool: Pool,
    pub(super) miner: Miner,
    pub(super) tally: Tally,
    pub(super) voter: Voter,
    pub(super) sync: Sync,
    pub(super) peers: Peers,
    /// The members whom we have accused already.
    pub(super) reported: BTreeSet<PublicKey>,
    /// The newest rules that the members are known to have taken up, whether or not we can.
    pub(super) rules_seen: Rules,
    pub(super) outputs: VecDeque<Output>,
    motions: Motions,
    next_round: Duration,
    rounds: u64,
    stands_by: bool,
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
        let has_record = record.is_some();
        let mut tally = Tally::default();
        record.unwrap_or_default().0.into_iter().for_each(|vote| _ = tally.add(vote));
        let chain = Chain::open(network, store, saved)?;
        Ok(Self {
            peers: Peers::new(chain.network(), key.public()),
            motions: Motions::new(has_record && chain.settled().block.height == 0),
            rules_seen: chain.settled().rules(),
            pool: Pool::new(chain.network(), chain.settled().roster.members.len()),
            key,
            chain,
            miner: Miner::new(hashes_per_second),
            tally,
            voter: Voter::new(has_record, now),
            sync: Sync::default(),
            stands_by: false,
            reported: BTreeSet::new(),
            outputs: VecDeque::new(),
            next_round: Duration::ZERO,
            rounds: 0,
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

    /// Whether a lost disk keeps this replica from voting, and only an absent member could help: by
    /// saying how it last voted, or with the proof of that vote's source.
    pub fn can_resume_voting(&self) -> bool {
        let me = self.key.public();
        self.voter.lacks_only_absentees(&self.chain, me)
            || voter::is_stranded(&self.chain, &self.tally, me)
    }

    /// Votes again on the word of a quorum of the members, where it would wait for them all.
    ///
    /// Its next vote may contradict an earlier one, which an absent member may hold. We then count
    /// as one of the dishonest members that the network tolerates, and can be accused. So this is
    /// for an operator to decide. It does nothing unless [`Replica::can_resume_voting`].
    pub fn resume_voting(&mut self) {
        if self.can_resume_voting() {
            self.voter.accept_risk();
        }
    }

    /// What `peer` has lately said of itself, if anything.
    pub fn peer(&self, peer: PublicKey) -> Option<PeerView> {
        self.peers.view(peer)
    }

    /// The rules that the members have taken up, if this program does not know them. The replica
    /// can then do nothing useful.
    pub fn outdated(&self) -> Option<Rules> {
        Some(self.rules_seen).filter(|rules| *rules > Rules::known())
    }

    /// Whether a wrong clock has carried the chain into the future. Until the real time catches up,
    /// blocks are mined only for entries, which are witnessed later than they came.
    pub fn has_overrun(&self, now: Now) -> bool {
        clock::has_overrun(self.chain.tip(), now.clock)
    }

    /// The highest link that `member` is known to have voted for.
    pub fn highest_vote(&self, member: PublicKey) -> Option<Link> {
        self.tally.highest(member).map(|vote| vote.body)
    }

    /// While `yes`, it follows the chain but neither mines nor votes. It is for a driver that knows
    /// its store to have lost final blocks, or its key to be in use elsewhere.
    pub fn stand_by(&mut self, yes: bool) {
        self.stands_by = yes;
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
        // Nobody's enactment but the miner's own is valid in a block.
        // Every block to come is under the final rules, or later ones.
        let is_moot = matches!(entry.body, Action::Enact(_))
            || self.pool.contains(entry.id())
            || !entry.holds_under(self.chain.settled().rules(), self.chain.network())
            || self.chain.store().has_entry(entry.id())?;
        Ok(if is_moot { Ok(()) } else { self.pool.insert(source, entry) })
    }

    /// Lets time pass. Call it at least five times a block interval.
    pub fn tick(&mut self, now: Now) -> Result<(), StoreError> {
        let sources = Sources { pool: &self.pool, peers: &self.peers, tally: &self.tally };
        let mined = match self.stands_by {
            true => Ok(None),
            false => self.miner.mine(&mut self.chain, sources, &self.key, now),
        };
        let news = self.handle_refusal(self.key.public(), mined)?.flatten();
        self.outputs.extend(news.map(Output::Broadcast));
        if now.uptime >= self.next_round {
            self.next_round = now.uptime + self.chain.network().interval();
            self.make_round(now)?;
        }
        self.advance(now)
    }

    /// Tells `peer` which rules we have, and where we stand.
    pub fn greet(&mut self, peer: PublicKey, now: Now) {
        if peer != self.key.public() {
            self.send_hello(peer);
            self.send_status(peer, now);
        }
    }

    /// Takes a message from `peer`, whom the driver has authenticated.
    pub fn handle(
        &mut self,
        peer: PublicKey,
        message: Message,
        now: Now,
    ) -> Result<(), StoreError> {
        let taken = self.take(peer, message, now);
        self.handle_refusal(peer, taken)?;
        self.advance(now)
    }

    /// Says again all that a peer may have missed, since any message can be lost.
    fn make_round(&mut self, now: Now) -> Result<(), StoreError> {
        let me = self.key.public();
        self.peers.forget_stale(now);
        let motions = self.motions.due(&self.chain, &self.peers, &self.key, now)?;
        let everybody =
            self.chain.participants().into_keys().chain(self.chain.learners().into_keys());
        for peer in everybody.filter(|peer| *peer != me).collect::<Vec<_>>() {
            if self.rounds.is_multiple_of(STATUSES_PER_HELLO) {
                self.send_hello(peer);
            }
            self.send_status(peer, now);
            let sends =
                motions.iter().map(|entry| Output::Send(peer, Message::Motion(entry.shared())));
            self.outputs.extend(sends);
        }
        self.rounds += 1;
        motions.into_iter().try_for_each(|entry| self.offer(me, entry).map(drop))
    }

    fn send_hello(&mut self, peer: PublicKey) {
        let hello =
            Message::Hello { knows: Rules::known(), in_force: self.chain.settled().rules() };
        self.outputs.push_back(Output::Send(peer, hello));
    }

    fn send_status(&mut self, peer: PublicKey, now: Now) {
        let status = Status {
            clock: now.clock,
            tip: self.chain.tip().block,
            quorums: self.chain.quorums(),
            votes: [self.key.public(), peer].map(|member| self.tally.highest(member).cloned()),
        };
        self.outputs.push_back(Output::Send(peer, Message::Status(Box::new(status))));
    }

    /// Follows the quorums that are complete, votes, and asks for missing blocks.
    fn advance(&mut self, now: Now) -> Result<(), StoreError> {
        let me = self.key.public();
        loop {
            for quorum in self.tally.quorums(&self.chain) {
                let settled = self.chain.follow_quorum(quorum)?;
                self.clear_pool(settled);
            }
            if self.stands_by {
                break;
            }
            let Some(link) = self.voter.next(&self.chain, &self.tally, me, now) else { break };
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

    pub(super) fn clear_pool(&mut self, ids: Vec<Hash>) {
        if !ids.is_empty() {
            self.pool.remove(ids.iter().copied());
            self.outputs.push_back(Output::Settled(ids));
        }
    }

    /// Deals with every refusal but the disk's.
    fn handle_refusal<T>(
        &mut self,
        peer: PublicKey,
        result: Result<T, Refusal>,
    ) -> Result<Option<T>, StoreError> {
        match result {
            Ok(value) => return Ok(Some(value)),
            Err(Refusal::Store(error)) => return Err(error),
            Err(Refusal::MissingParent) => self.sync.want(peer, None),
            Err(Refusal::Invalid(Invalid::NewerRules(rules))) => {
                self.rules_seen = self.rules_seen.max(rules);
            }
            Err(Refusal::Invalid(why)) => self.outputs.push_back(Output::Refused(peer, why)),
        }
        Ok(None)
    }
}
