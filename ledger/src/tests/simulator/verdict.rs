//! How a run ends: whether the network recovers, and what it must have kept true.

use std::time::Duration;

use super::{actor::Actor, world::World};
use crate::*;

const MAX_CALM_SECONDS: u32 = 600;

#[derive(Debug, PartialEq)]
pub(super) enum Violation {
    ConflictingFinality {
        height: u64,
    },
    HonestConflict(Box<[Link; 2]>),
    HonestRefused(Invalid),
    HonestAccused,
    /// A node stopped for rules that no program has.
    FalselyOutdated(Rules),
    Unprovable(Invalid),
    /// With where each actor is stuck.
    NoRecovery(Vec<String>),
}

#[derive(Debug, Default, PartialEq)]
pub(super) struct Summary {
    pub(super) blocks: u64,
    pub(super) reorganisations: u64,
    pub(super) handovers: u64,
    pub(super) accused: u64,
    pub(super) wipes: u64,
    pub(super) restores: u64,
    /// Members that went for good.
    pub(super) departures: u64,
    /// Nodes told to vote without hearing from one of those.
    pub(super) waivers: u64,
    /// Changes voted for that would have left no quorum.
    pub(super) rash_proposals: u64,
    /// 1 if the nodes began with an older program than they ended with.
    pub(super) rolling_upgrades: u64,
    /// Times that a node stopped because its program was too old.
    pub(super) outdated_stops: u64,
    /// From the end of the storm until every member had finalised new blocks and all its entries.
    pub(super) recovery: Duration,
}

impl World {
    /// Ends the faults, and waits until the network works again.
    pub(super) fn recover(&mut self) -> Result<(), Violation> {
        self.calm();
        (0..self.actors.len()).for_each(|index| self.install(index));
        let healed = self.time;
        for _ in 0..MAX_CALM_SECONDS {
            self.vote_for_rules();
            self.resume_voting();
            self.pass_a_second()?;
            if self.has_recovered(healed) {
                self.summary.recovery = self.time.since(healed);
                return Ok(());
            }
        }
        Err(Violation::NoRecovery(self.actors.iter().map(Actor::describe).collect()))
    }

    pub(super) fn conclude(self) -> Result<Summary, Violation> {
        let head = self.final_head();
        let leader = self.leader();
        let finality =
            leader.replica.as_ref().and_then(|replica| replica.chain().finality()).unwrap();
        finality
            .check(&self.network, &leader.disk.tables().handovers)
            .map_err(Violation::Unprovable)?;
        if head.accused.iter().any(|key| self.actor(*key).is_blameless()) {
            return Err(Violation::HonestAccused);
        }
        Ok(Summary {
            blocks: head.block.height,
            handovers: head.roster.epoch,
            accused: head.accused.len() as u64,
            ..self.summary
        })
    }

    /// Every vote has taken effect, and every honest member has finalised a block from well after
    /// the storm, and all its entries.
    fn has_recovered(&self, healed: Time) -> bool {
        let head = self.final_head();
        // A lying miner can stamp a block ten seconds ahead.
        let is_fresh = |head: &Head| head.time > healed.plus(Duration::from_secs(10));
        let mut members = self
            .actors
            .iter()
            .filter(|actor| actor.is_dependable() && head.roster.is_member(actor.key));
        head.roster.incoming.is_none()
            && head.rules() == self.newest
            && !self.awaits_a_newcomer()
            && members.all(|actor| {
                actor.outbox.is_empty() && actor.disk.tables().head.as_ref().is_some_and(is_fresh)
            })
    }
}
