//! What the members' operators do, wisely or not: upgrades, backups and changes of members.

use rand::{RngExt, seq::IndexedRandom};

use super::world::{SPARES, World};
use crate::{
    tests::{
        fixture::{key, member},
        memory::Memory,
    },
    *,
};

impl World {
    /// Restarts a node with the newest program.
    pub(super) fn install(&mut self, index: usize) {
        let actor = &mut self.actors[index];
        if actor.program < self.newest {
            actor.program = self.newest;
            actor.replica = None;
            actor.boot(&self.network, self.time);
        }
    }

    /// Every honest member that has the newest program votes for its rules.
    pub(super) fn vote_for_rules(&mut self) {
        let head = self.final_head();
        let vote = self.newest.vote(&self.network);
        for actor in self.actors.iter_mut().filter(|actor| actor.is_dependable()) {
            let is_cast = actor.outbox.iter().any(|entry| entry.body == vote);
            if actor.program == self.newest
                && head.rules() < self.newest
                && head.roster.is_member(actor.key)
                && !is_cast
            {
                actor.submit(&self.network, vote.clone());
            }
        }
    }

    /// A lost disk counts as one of the f faults, until its member is voting again. It comes back
    /// empty, or from a backup if there is one.
    pub(super) fn lose_disk(&mut self, index: usize) {
        let roster = self.final_head().roster;
        let is_changing = self.ballots_are_open() || roster.epoch > 0;
        if self.lost_disks() == 0
            && !is_changing
            && self.dishonest(&roster.members) < roster.tolerated()
        {
            let actor = &mut self.actors[index];
            actor.replica = None;
            actor.outbox.clear();
            match actor.backup.take() {
                Some(backup) => {
                    actor.disk = backup;
                    self.summary.restores += 1;
                }
                None => {
                    actor.disk = Memory::default();
                    self.summary.wipes += 1;
                }
            }
        }
    }

    /// A member goes for good, if the network tolerates that.
    pub(super) fn vanish(&mut self, index: usize) {
        let roster = self.final_head().roster;
        let actor = &self.actors[index];
        if actor.is_dependable()
            && roster.is_member(actor.key)
            && roster.epoch == 0
            && !self.ballots_are_open()
            && self.undependable(&roster.members) < roster.tolerated()
        {
            let actor = &mut self.actors[index];
            actor.is_gone = true;
            actor.replica = None;
            actor.outbox.clear();
            self.summary.departures += 1;
        }
    }

    /// Does what the status suggests to a node that waits for a member who is gone.
    pub(super) fn resume_voting(&mut self) {
        let gone: Vec<_> = self.actors.iter().filter(|it| it.is_gone).map(|it| it.key).collect();
        let waits_in_vain = |replica: &Replica<Memory>| {
            replica.can_resume_voting()
                && replica.chain().tip().roster.voters().any(|member| gone.contains(&member.key))
        };
        for actor in &mut self.actors {
            if let Some(replica) = actor.replica.as_mut().filter(|it| waits_in_vain(it)) {
                replica.resume_voting();
                self.summary.waivers += u64::from(!actor.took_the_risk);
                actor.took_the_risk = true;
            }
        }
    }

    /// Has the honest members vote for a change that leaves under a third dishonest. Under safe
    /// rules they give no thought to who is gone, or will never start.
    pub(super) fn propose(&mut self) {
        let head = self.final_head();
        let roster = &head.roster;
        if self.ballots_are_on_their_way() || roster.epoch >= SPARES as u64 {
            return;
        }
        let spare = self.network.genesis().members.len() + roster.epoch as usize;
        let chosen = roster.members.choose(&mut self.dice).unwrap();
        let change = match self.dice.random_range(0..3) {
            0 => Change::Add(member(spare)),
            1 => Change::Remove(chosen.name.clone()),
            _ => Change::Replace(Member { key: key(spare).public(), ..chosen.clone() }),
        };
        let Ok(result) = roster.after(&change) else { return };
        let lost = self.lost_disks();
        // A joiner knows only the genesis, so an honest founder must remain for it to dial.
        let founders: Vec<_> =
            result.iter().filter(|it| self.network.founders().is_member(it.key)).cloned().collect();
        if 3 * (self.dishonest(&result) + lost) >= result.len()
            || founders.len() <= self.undependable(&founders) + lost
        {
            return;
        }
        if 3 * self.undependable(&result) >= result.len() {
            // Under the first rules only the command stands in the way.
            if head.rules() < Rules::SECOND {
                return;
            }
            self.summary.rash_proposals += 1;
        }
        let ballot = Action::Ballot(Ballot { epoch: roster.epoch, change, cast: self.time });
        for actor in &mut self.actors {
            if actor.is_dependable() && roster.is_member(actor.key) {
                actor.submit(&self.network, ballot.clone());
            }
        }
    }

    fn ballots_are_on_their_way(&self) -> bool {
        let mut waiting = self.actors.iter().flat_map(|actor| &actor.outbox);
        waiting.any(|entry| matches!(entry.body, Action::Ballot(_)))
            || self.final_head().roster.incoming.is_some()
            || self.awaits_a_newcomer()
    }

    fn ballots_are_open(&self) -> bool {
        self.ballots_are_on_their_way() || !self.final_head().ballots.is_empty()
    }

    /// Whether a change lacks only the ballot of a newcomer that will come.
    pub(super) fn awaits_a_newcomer(&self) -> bool {
        let head = self.final_head();
        self.actors.iter().any(|actor| actor.is_dependable() && head.awaiting(actor.key).is_some())
    }

    fn lost_disks(&self) -> usize {
        (self.summary.wipes + self.summary.restores) as usize
    }

    fn dishonest(&self, members: &[Member]) -> usize {
        members.iter().filter(|member| !self.actor(member.key).is_honest()).count()
    }

    fn undependable(&self, members: &[Member]) -> usize {
        members.iter().filter(|member| !self.actor(member.key).is_dependable()).count()
    }
}
