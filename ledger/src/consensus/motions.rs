//! The entries that a replica signs of its own accord, to carry out what the members decide.

use std::sync::Arc;

use super::{Chain, Now, peers::Peers, tally::Tally};
use crate::{
    Action, Ballot, Entry, Finality, PublicKey, Resolution, SecretKey, Store, StoreError, Verified,
};

/// A network that has not raised its rules by this height is left to its operators' vote.
const FOUNDING_BLOCKS: u64 = 1000;

/// What a node asks the miners to carry: a founder's vote on the rules, or a newcomer's ballot.
pub(super) struct Motions {
    /// Whether this node's first run is this one, and it may yet have to vote.
    is_founding: bool,
    /// Signed once and sent until carried, so that the pools do not fill with copies.
    consent: Option<Verified<Action>>,
}

impl Motions {
    pub(super) fn new(is_founding: bool) -> Self {
        Self { is_founding, consent: None }
    }

    /// The entries to send to the members now.
    pub(super) fn due<S: Store>(
        &mut self,
        chain: &Chain<S>,
        peers: &Peers,
        key: &SecretKey,
        now: Now,
    ) -> Result<Vec<Verified<Action>>, StoreError> {
        let mut due = self.founding_votes(chain, peers, key)?;
        due.extend(self.consent(chain, peers, key, now)?);
        Ok(due)
    }

    /// A genesis names no rules, so its founders raise them. No operator has asked for that, so it
    /// waits for every founder, and can strand none.
    fn founding_votes<S: Store>(
        &mut self,
        chain: &Chain<S>,
        peers: &Peers,
        key: &SecretKey,
    ) -> Result<Vec<Verified<Action>>, StoreError> {
        let tip = chain.tip();
        self.is_founding &= tip.block.height < FOUNDING_BLOCKS;
        let mut votes = Vec::new();
        if !(self.is_founding && tip.roster.is_member(key.public())) {
            return Ok(votes);
        }
        for rules in tip.rules().successors() {
            if tip.roster.voters().all(|member| peers.is_ready_for(member.key, rules))
                && !chain.has_voted_for(tip, key.public(), rules)?
            {
                votes.extend(sign(chain, key, rules.vote(chain.network())));
            }
        }
        Ok(votes)
    }

    /// A newcomer's ballot, once it has caught up and can hear enough members to finish the change.
    fn consent<S: Store>(
        &mut self,
        chain: &Chain<S>,
        peers: &Peers,
        key: &SecretKey,
        now: Now,
    ) -> Result<Option<Verified<Action>>, StoreError> {
        let tip = chain.tip();
        let Some((change, result)) = tip.awaiting(key.public()) else { return Ok(None) };
        if !tip.roster.joined_by(&result).has_quorum(|key| peers.is_ready_for(key, tip.rules())) {
            return Ok(None);
        }
        // An entry counts once, so one that came at the wrong moment must be signed anew.
        let is_live = match &self.consent {
            Some(old) => is_wanted(chain, old) && !chain.has_entry(tip, old.id())?,
            None => false,
        };
        if !is_live {
            let ballot =
                Ballot { epoch: tip.roster.epoch, change: change.clone(), cast: now.clock };
            self.consent = sign(chain, key, Action::Ballot(ballot));
        }
        Ok(self.consent.clone())
    }
}

/// Whether a peer's motion would do anything. A learner gets nothing else onto the chain.
pub(super) fn is_wanted<S: Store>(chain: &Chain<S>, entry: &Entry) -> bool {
    let tip = chain.tip();
    match &entry.body {
        Action::Ballot(ballot) => {
            ballot.epoch == tip.roster.epoch
                && tip.awaiting(entry.signer).is_some_and(|(change, _)| *change == ballot.change)
        }
        vote => {
            tip.roster.is_member(entry.signer)
                && tip.rules().successors().any(|rules| rules.vote(chain.network()) == *vote)
        }
    }
}

/// The entries that a miner puts first in its own block on the tip.
pub(super) fn for_block<S: Store>(
    chain: &Chain<S>,
    peers: &Peers,
    tally: &Tally,
    key: &SecretKey,
) -> Result<Vec<Verified<Action>>, StoreError> {
    let actions = handover(chain, tally).into_iter().chain(enactment(chain, peers)?);
    Ok(actions.filter_map(|action| sign(chain, key, action)).collect())
}

/// Completes a change of membership, once there is a final block to show.
fn handover<S: Store>(chain: &Chain<S>, tally: &Tally) -> Option<Action> {
    let roster = &*chain.tip().roster;
    let last =
        chain.finality().filter(|last| roster.incoming.is_some() && last.roster == *roster)?;
    // Each further signature lets later proofs leave out more handovers.
    let certificate = tally.widen(&last.certificate, roster);
    Some(Action::Handover(Box::new(Finality { certificate, ..last.clone() })))
}

/// Raises the rules, once a quorum has voted for them.
fn enactment<S: Store>(chain: &Chain<S>, peers: &Peers) -> Result<Option<Action>, StoreError> {
    let tip = chain.tip();
    for rules in tip.rules().successors().rev() {
        // A voter may since have gone back to its old program. Without a quorum that can follow,
        // the chain would split into two halves of which neither can finalise.
        let can_follow = |key: PublicKey| peers.is_ready_for(key, rules);
        if tip.roster.has_quorum(can_follow) && chain.has_resolved(tip, rules)? {
            return Ok(Some(Action::Enact(Resolution::Rules(rules))));
        }
    }
    Ok(None)
}

pub(super) fn sign<S: Store>(
    chain: &Chain<S>,
    key: &SecretKey,
    action: Action,
) -> Option<Verified<Action>> {
    Verified::new(Arc::new(Entry::new(key, chain.network(), action)), chain.network()).ok()
}
