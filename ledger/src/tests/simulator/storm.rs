//! What happens to a simulated network, second by second.

use rand::{RngExt, seq::IndexedRandom};

use super::world::World;
use crate::{tests::fixture::record, *};

impl World {
    /// Perhaps a fault or an operator's act, and perhaps a commit.
    pub(super) fn storm(&mut self) {
        let chosen = self.dice.random_range(..self.actors.len());
        match self.dice.random_range(0..40) {
            0 | 1 => self.partition(),
            2 | 3 => self.actors.iter_mut().for_each(|actor| actor.side = false),
            4 => self.loss = self.dice.random_range(0.0..0.4),
            5 => self.max_delay_ms = [50, 300, 3000][self.dice.random_range(..3_usize)],
            6 => (self.loss, self.max_delay_ms) = (0.0, 50),
            7 | 8 => self.crash(chosen),
            9..=13 => self.actors.iter_mut().for_each(|actor| actor.boot(&self.network, self.time)),
            14 => self.actors[chosen].skew_ms = self.dice.random_range(-15_000..15_000),
            15 => self.lose_disk(chosen),
            16 => self.propose(),
            17..=22 => self.install(chosen),
            23 | 24 => self.vote_for_rules(),
            25..=27 => self.actors[chosen].backup = Some(self.actors[chosen].disk.backup()),
            28 if self.dice.random_bool(0.5) => self.vanish(chosen),
            _ => {}
        }
        if self.actors[chosen].replica.is_some() && self.dice.random_bool(0.5) {
            self.commit(chosen);
        }
    }

    pub(super) fn commit(&mut self, index: usize) {
        let records = vec![record(0, "post", self.dice.random_range(0..30))];
        let actor = &mut self.actors[index];
        let commit = Submission::commit(&actor.secret, &self.network, records);
        actor.submit(&self.network, commit.entry.body);
    }

    /// Ends every fault but the dishonest members, and leaves the clocks a little apart.
    pub(super) fn calm(&mut self) {
        (self.loss, self.max_delay_ms) = (0.0, 100);
        for actor in &mut self.actors {
            (actor.side, actor.skew_ms) = (false, self.dice.random_range(-500..500));
            actor.boot(&self.network, self.time);
        }
    }

    /// Liars change their story, and everybody offers what is in their outbox.
    pub(super) fn routine(&mut self) {
        for index in 0..self.actors.len() {
            let actor = &mut self.actors[index];
            if actor.vices.lies_about_time {
                actor.skew_ms =
                    *[-3_600_000, -20_000, 0, 9000, 3_600_000].choose(&mut self.dice).unwrap();
            }
            let disk = actor.disk.clone();
            let (source, outbox) = (actor.key, std::mem::take(&mut actor.outbox));
            let open: Vec<_> =
                outbox.into_iter().filter(|entry| !disk.has_entry(entry.id()).unwrap()).collect();
            // Offers reach one peer at most, so entries depend on surviving reorganisations.
            let peer = self.dice.random_range(..self.actors.len());
            for to in [Some(index), self.linked(index, peer).then_some(peer)].into_iter().flatten()
            {
                if let Some(replica) = &mut self.actors[to].replica {
                    open.iter()
                        .for_each(|entry| replica.offer(source, entry.clone()).unwrap().unwrap());
                }
            }
            self.actors[index].outbox = open;
        }
    }

    /// Twins land on opposite sides, where they do most harm.
    fn partition(&mut self) {
        for index in 0..self.actors.len() {
            let twin = index
                .checked_sub(1)
                .map(|before| &self.actors[before])
                .filter(|it| it.key == self.actors[index].key);
            self.actors[index].side = twin.map_or(self.dice.random(), |twin| !twin.side);
        }
    }

    fn crash(&mut self, index: usize) {
        self.actors[index].replica = None;
        self.actors[index].disk.crash(self.dice.random_range(0..4));
    }
}
