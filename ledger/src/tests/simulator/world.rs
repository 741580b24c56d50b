//! The clock, the wires, and the checks on every step.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use super::{
    actor::{Actor, Vices},
    verdict::{Summary, Violation},
};
use crate::{
    tests::{fixture::genesis, knobs::KNOWN_RULES, memory::Memory},
    *,
};

/// The block interval is a second.
const TICK: Duration = Duration::from_millis(200);
const STORM_SECONDS: u32 = 90;
/// Keys that can be voted in.
pub(super) const SPARES: usize = 2;

enum Event {
    Tick(usize),
    Arrive { from: usize, to: usize, message: Message },
}

pub(super) struct World {
    pub(super) network: Network,
    pub(super) actors: Vec<Actor>,
    /// The rules of the program that every node will have in the end.
    pub(super) newest: Rules,
    pub(super) dice: ChaCha8Rng,
    pub(super) time: Time,
    pub(super) loss: f64,
    pub(super) max_delay_ms: u64,
    pub(super) summary: Summary,
    events: BTreeMap<(Time, u64), Event>,
    sequence: u64,
    /// The first block that any honest member saw final at each height.
    settled: Vec<Checkpoint>,
    honest_votes: BTreeMap<PublicKey, BTreeSet<Link>>,
}

impl World {
    /// A network with up to two dishonest members, whose programs may be due for an upgrade.
    pub(super) fn new(seed: u64, members: usize) -> Self {
        let mut dice = ChaCha8Rng::seed_from_u64(seed);
        let dishonest = dice.random_range(0..=2_usize).min((members - 1) / 3);
        // The last plays the upgrade after this one, which today's program must stop for.
        let next = Rules(Rules::NEWEST.0 + 1);
        let programs =
            [(Rules::NEWEST, Rules::NEWEST), (Rules::FIRST, Rules::NEWEST), (Rules::NEWEST, next)];
        let (program, newest) = *programs.choose(&mut dice).unwrap();
        let mut actors = Vec::new();
        for number in 0..members + SPARES {
            let bits = if number < dishonest { dice.random_range(1..16) } else { 0 };
            let [equivocates, withholds, lies_about_time, outmines] =
                [1, 2, 4, 8].map(|bit| bits & bit != 0);
            let vices = Vices { equivocates, withholds, lies_about_time, outmines };
            actors
                .extend((0..=usize::from(equivocates)).map(|_| Actor::new(number, vices, program)));
        }
        for spare in actors.iter_mut().rev().take(SPARES) {
            spare.is_gone = dice.random_bool(0.2);
        }
        let mut world = Self::start(members, actors, newest, dice);
        world.summary.rolling_upgrades = u64::from(program < newest);
        world
    }

    pub(super) fn honest(seed: u64, members: usize) -> Self {
        let actor = |number| Actor::new(number, Vices::default(), Rules::NEWEST);
        let actors = (0..members + SPARES).map(actor).collect();
        Self::start(members, actors, Rules::NEWEST, ChaCha8Rng::seed_from_u64(seed))
    }

    fn start(members: usize, actors: Vec<Actor>, newest: Rules, dice: ChaCha8Rng) -> Self {
        let network = Network::new(genesis(members)).unwrap();
        let mut world = Self {
            time: network.genesis().time,
            network,
            actors,
            newest,
            dice,
            loss: 0.0,
            max_delay_ms: 50,
            summary: Summary::default(),
            events: BTreeMap::new(),
            sequence: 0,
            settled: Vec::new(),
            honest_votes: BTreeMap::new(),
        };
        world.calm();
        for actor in 0..world.actors.len() {
            let phase = world.dice.random_range(0..200);
            world.schedule(Duration::from_millis(phase), Event::Tick(actor));
        }
        world
    }

    pub(super) fn run(mut self) -> Result<Summary, Violation> {
        for _ in 0..STORM_SECONDS {
            self.storm();
            self.pass_a_second()?;
        }
        self.recover()?;
        self.conclude()
    }

    /// The dependable actor whose final block is highest.
    pub(super) fn leader(&self) -> &Actor {
        self.actors
            .iter()
            .filter(|actor| actor.is_dependable())
            .max_by_key(|actor| actor.disk.tables().blocks.len())
            .unwrap()
    }

    pub(super) fn actor(&self, key: PublicKey) -> &Actor {
        self.actors.iter().find(|actor| actor.key == key).unwrap()
    }

    pub(super) fn final_head(&self) -> Head {
        self.leader().disk.tables().head.clone().unwrap_or_else(|| Head::genesis(&self.network))
    }

    pub(super) fn linked(&self, from: usize, to: usize) -> bool {
        let (from, to) = (&self.actors[from], &self.actors[to]);
        from.key != to.key && from.side == to.side && from.admits(to.key) && to.admits(from.key)
    }

    pub(super) fn pass_a_second(&mut self) -> Result<(), Violation> {
        self.routine();
        let end = self.time.plus(Duration::from_secs(1));
        while let Some(next) = self.events.first_entry().filter(|next| next.key().0 < end) {
            let ((time, _), event) = next.remove_entry();
            self.time = time;
            match event {
                Event::Tick(actor) => {
                    self.schedule(TICK, Event::Tick(actor));
                    self.step(actor, |replica, now| replica.tick(now))?;
                }
                Event::Arrive { from, to, message } if self.linked(from, to) => {
                    self.deliver(from, to, message)?
                }
                Event::Arrive { .. } => {}
            }
        }
        self.time = end;
        Ok(())
    }

    fn deliver(&mut self, from: usize, to: usize, mut message: Message) -> Result<(), Violation> {
        let (sender, receiver) = (&self.actors[from], &self.actors[to]);
        let peer = sender.key;
        let vote = match &mut message {
            Message::Vote(vote) => Some(vote.body),
            Message::Status(status) => {
                // A twin must not learn of the other's votes, or it would abstain.
                status.votes[1].take_if(|_| receiver.vices.equivocates);
                status.votes[0].as_ref().map(|vote| vote.body)
            }
            Message::Hello { in_force, .. } if sender.vices.withholds => {
                *in_force = Rules(99);
                None
            }
            _ => None,
        };
        if let Message::Block(block) = &message
            && receiver.vices.withholds
        {
            let bluff = Message::Found(block.header.checkpoint(&self.network));
            for other in (0..self.actors.len()).filter(|other| *other != to) {
                let arrival = Event::Arrive { from: to, to: other, message: bluff.clone() };
                self.schedule(Duration::from_millis(50), arrival);
            }
        }
        let (sender, receiver) = (&self.actors[from], &self.actors[to]);
        if let Some(link) = vote.filter(|_| sender.is_honest()) {
            if receiver.vices.equivocates {
                let seconded = Vote::new(&receiver.secret, &self.network, link);
                self.send(to, from, Message::Vote(seconded));
            }
            let cast = self.honest_votes.entry(peer).or_default();
            if cast.insert(link)
                && self.actors[from].is_blameless()
                && let Some(other) = cast.iter().find(|other| other.conflicts_with(link))
            {
                return Err(Violation::HonestConflict([*other, link].into()));
            }
        }
        self.step(to, |replica, now| replica.handle(peer, message, now))
    }

    fn step(
        &mut self,
        index: usize,
        work: impl FnOnce(&mut Replica<Memory>, Now) -> Result<(), StoreError>,
    ) -> Result<(), Violation> {
        let actor = &mut self.actors[index];
        let (now, is_honest) = (actor.now(self.time), actor.is_honest());
        let Some(replica) = &mut actor.replica else { return Ok(()) };
        let (tip, height) = (replica.chain().tip().block, replica.chain().settled().block.height);
        KNOWN_RULES.set(Some(actor.program));
        work(replica, now).unwrap();
        let outdated = replica.outdated();
        let outputs: Vec<_> = std::iter::from_fn(|| replica.poll()).collect();
        if is_honest {
            self.summary.reorganisations += u64::from(!replica.chain().is_on_best(tip).unwrap());
            for (block, _) in &actor.disk.tables().blocks[height as usize..] {
                match self.settled.get(block.height as usize - 1) {
                    Some(first) if first != block => {
                        return Err(Violation::ConflictingFinality { height: block.height });
                    }
                    Some(_) => {}
                    None => self.settled.push(*block),
                }
            }
        }
        match outdated {
            Some(rules) if rules > self.newest && is_honest => {
                return Err(Violation::FalselyOutdated(rules));
            }
            Some(_) if actor.program < self.newest => {
                actor.replica = None;
                self.summary.outdated_stops += 1;
            }
            _ => {}
        }

        for output in outputs {
            let (only, message) = match output {
                Output::Broadcast(message) => (None, message),
                Output::Send(peer, message) => (Some(peer), message),
                Output::Refused(peer, why) if self.actor(peer).is_honest() => {
                    return Err(Violation::HonestRefused(why));
                }
                Output::Refused(..) | Output::Settled(_) => continue,
            };
            for to in 0..self.actors.len() {
                if only.is_none_or(|peer| peer == self.actors[to].key) {
                    self.send(index, to, message.clone());
                }
            }
        }
        Ok(())
    }

    fn send(&mut self, from: usize, to: usize, message: Message) {
        let withholds = self.actors[from].vices.withholds;
        if self.linked(from, to)
            && [from, to].iter().all(|end| self.actors[*end].speaks(&message))
            && !self.dice.random_bool(self.loss)
            && !(withholds && matches!(message, Message::Vote(_)))
        {
            let delay =
                self.dice.random_range(1..=if withholds { 8000 } else { self.max_delay_ms });
            self.schedule(Duration::from_millis(delay), Event::Arrive { from, to, message });
        }
    }

    fn schedule(&mut self, after: Duration, event: Event) {
        self.sequence += 1;
        self.events.insert((self.time.plus(after), self.sequence), event);
    }
}
