//! What a replica does with each message from a peer.

use std::sync::Arc;

use super::{CertifiedBlock, Message, Now, Output, Refusal, Replica, Status, clock, motions, sync};
use crate::{
    Action, Block, CheckedBlock, Entry, Invalid, Link, PublicKey, Quorum, Store, Verified, Vote,
    codec,
};

/// Work is cheap, so we keep only this many of one miner's blocks at a height, unless somebody
/// else has built on another.
const MAX_SIBLINGS: usize = 2;

impl<S: Store> Replica<S> {
    pub(super) fn take(
        &mut self,
        peer: PublicKey,
        message: Message,
        now: Now,
    ) -> Result<(), Refusal> {
        match message {
            Message::Block(block) => {
                self.take_page(
                    peer,
                    vec![CertifiedBlock { block, certificate: None }],
                    false,
                    now,
                )?;
            }
            Message::Blocks { blocks, more } => {
                self.sync.answered(peer, codec::length(&blocks), now);
                self.take_page(peer, blocks, more, now)?;
            }
            Message::Found(parent) => self.miner.give_way(&self.chain, parent, now),
            Message::Vote(vote) => self.take_vote(vote)?,
            Message::Status(status) => self.take_status(peer, *status, now)?,
            Message::GetBlocks(locator) => {
                self.outputs.push_back(Output::Send(peer, sync::serve(&self.chain, &locator)?));
            }
            Message::Hello { knows, in_force } => {
                self.peers.hear_hello(peer, knows, in_force, now);
                let agreed = self.peers.rules_in_force(&self.chain.settled().roster);
                self.rules_seen =
                    agreed.map_or(self.rules_seen, |rules| rules.max(self.rules_seen));
            }
            Message::Motion(entry) => self.take_motion(peer, entry)?,
        }
        Ok(())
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
            return Err(Invalid::Malformed("a page of blocks is not a chain".into()).into());
        }
        while page
            .pop_if(|last| last.certificate.is_none() && self.is_crowded(&last.block))
            .is_some()
        {}

        let mut reached = None;
        let mut certified = None;
        for (place, CertifiedBlock { block, certificate }) in page.iter().enumerate() {
            let header = &block.header;
            let checkpoint = header.checkpoint(&network);
            reached = Some(checkpoint);
            if !self.chain.has(checkpoint) {
                self.chain.recall(header.body.parent())?;
                let parent = self.chain.forks().head(header.body.parent());
                if !clock::is_due(&network, parent, header.body.time, now.clock)
                    && certified < Some(checkpoint.height)
                {
                    let rest = &page[place..];
                    certified = parent.and_then(|it| clock::certified_height(&network, it, rest));
                    if certified.is_none() {
                        return Ok(());
                    }
                }
                // The header first, so that a block that cannot fit costs no signature checks.
                let rules = self.chain.check_header(header)?.rules();
                let pooled = |id, entry: &Entry| self.pool.vouches_for(id, entry);
                self.chain.connect(CheckedBlock::sparing(
                    rules,
                    block.clone(),
                    &network,
                    pooled,
                )?)?;
            }
            certificate.clone().map_or(Ok(()), |certificate| self.take_quorum(certificate))?;
        }
        if more {
            self.sync.want(peer, reached);
        }
        Ok(())
    }

    fn is_crowded(&self, block: &Block) -> bool {
        self.chain.forks().mined_by(block.header.signer, block.header.body.height) >= MAX_SIBLINGS
    }

    fn take_status(&mut self, peer: PublicKey, status: Status, now: Now) -> Result<(), Refusal> {
        status.votes.into_iter().flatten().try_for_each(|vote| self.take_vote(vote))?;
        // Only after its votes, one of which may show that our record is old.
        self.voter.hear(peer);
        self.peers.hear_status(
            peer,
            status.tip.height.abs_diff(self.chain.tip().block.height),
            now,
        );
        status.quorums.into_iter().flatten().try_for_each(|quorum| self.take_quorum(quorum))?;
        self.chain.has(status.tip).then_some(()).ok_or(Refusal::MissingParent)
    }

    fn take_motion(&mut self, peer: PublicKey, entry: Arc<Entry>) -> Result<(), Refusal> {
        if entry.signer == peer && motions::is_wanted(&self.chain, &entry) {
            // If the pool is full, the peer sends it again.
            _ = self.offer(peer, Verified::new(entry, self.chain.network())?)?;
        }
        Ok(())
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
        let me = self.key.public();
        let signer = vote.signer;
        let forgotten = |last: Link| vote.body.target.height > last.target.height;
        if signer == me && self.highest_vote(me).is_none_or(forgotten) {
            self.voter.doubt_record();
        }
        if let Some(votes) = self.tally.add(vote)
            && !self.chain.settled().accused.contains(&signer)
            && !self.reported.contains(&signer)
        {
            let entry = motions::sign(&self.chain, &self.key, Action::Accuse(Box::new(votes)));
            if entry.is_some_and(|entry| self.pool.insert(me, entry).is_ok()) {
                self.reported.insert(signer);
            }
        }
    }
}
