//! One simulated machine.

use std::time::Duration;

use crate::{
    tests::{fixture::key, knobs::KNOWN_RULES, memory::Memory},
    *,
};

const HASHES_PER_SECOND: u64 = 40;

/// How a member misbehaves. An honest one does none of it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Vices {
    /// Runs twice under one key, mining rival blocks, and seconds every vote that it hears.
    pub(super) equivocates: bool,
    /// Drops its votes, sits on everything else for a while, and announces blocks and rules
    /// that there are not.
    pub(super) withholds: bool,
    /// Its clock jumps about.
    pub(super) lies_about_time: bool,
    /// Has a thousand times the hash rate.
    pub(super) outmines: bool,
}

pub(super) struct Actor {
    pub(super) secret: SecretKey,
    pub(super) key: PublicKey,
    pub(super) vices: Vices,
    /// The newest rules that its program knows.
    pub(super) program: Rules,
    pub(super) disk: Memory,
    pub(super) backup: Option<Memory>,
    /// It will not start, now or later.
    pub(super) is_gone: bool,
    /// Its operator has had it vote without hearing from everybody.
    pub(super) took_the_risk: bool,
    /// `None` while it is down.
    pub(super) replica: Option<Replica<Memory>>,
    /// Entries that it accepted, and offers until they are final, as a node does.
    pub(super) outbox: Vec<Verified<Action>>,
    pub(super) skew_ms: i64,
    /// Which side of the partition it is on.
    pub(super) side: bool,
    booted: Time,
}

impl Actor {
    pub(super) fn new(number: usize, vices: Vices, program: Rules) -> Self {
        let (secret, disk) = (key(number), Memory::fresh());
        let key = secret.public();
        Self {
            secret,
            key,
            vices,
            program,
            disk,
            backup: None,
            is_gone: false,
            took_the_risk: false,
            replica: None,
            outbox: Vec::new(),
            skew_ms: 0,
            side: false,
            booted: Time(0),
        }
    }

    pub(super) fn is_honest(&self) -> bool {
        self.vices == Vices::default()
    }

    /// Whether finality may count on it once the storm is over.
    pub(super) fn is_dependable(&self) -> bool {
        self.is_honest() && !self.is_gone
    }

    /// Whether it must never contradict itself.
    pub(super) fn is_blameless(&self) -> bool {
        self.is_honest() && !self.took_the_risk
    }

    /// Whether its program could decode `message`, and so send or receive it.
    pub(super) fn speaks(&self, message: &Message) -> bool {
        let enacts =
            |block: &Block| block.entries.iter().any(|it| matches!(it.body, Action::Enact(_)));
        self.program > Rules::FIRST
            || match message {
                Message::Hello { .. } | Message::Motion(_) => false,
                Message::Block(block) => !enacts(block),
                Message::Blocks { blocks, .. } => !blocks.iter().any(|it| enacts(&it.block)),
                _ => true,
            }
    }

    pub(super) fn submit(&mut self, network: &Network, action: Action) {
        self.outbox
            .push(Verified::new(Entry::new(&self.secret, network, action), network).unwrap());
    }

    pub(super) fn now(&self, time: Time) -> Now {
        Now {
            clock: Time(time.0.saturating_add_signed(self.skew_ms)),
            uptime: time.since(self.booted),
        }
    }

    pub(super) fn boot(&mut self, network: &Network, time: Time) {
        if self.replica.is_none() && !self.is_gone {
            KNOWN_RULES.set(Some(self.program));
            self.booted = time;
            let rate = HASHES_PER_SECOND * if self.vices.outmines { 1000 } else { 1 };
            let now = Now { uptime: Duration::ZERO, ..self.now(time) };
            self.replica = Some(
                Replica::open(network.clone(), self.secret.clone(), self.disk.clone(), rate, now)
                    .unwrap(),
            );
        }
    }

    pub(super) fn describe(&self) -> String {
        let Some(replica) = &self.replica else { return "down".into() };
        let stand = |head: &Head| {
            let roster = &head.roster;
            let is_member = roster.is_member(self.key);
            let size = roster.members.len();
            (head.block, head.rules().0, roster.epoch, size, roster.incoming.is_some(), is_member)
        };
        let (settled, tip) = (stand(replica.chain().settled()), stand(replica.chain().tip()));
        let vote = replica.highest_vote(self.key).map(|it| (it.source.height, it.target.height));
        let (abstention, outbox) = (replica.abstention(), self.outbox.len());
        format!("{:?} {settled:?} {tip:?} {vote:?} {abstention:?} {outbox}", self.vices)
    }

    /// Whether it is up, and would accept a connection from `peer`.
    pub(super) fn admits(&self, peer: PublicKey) -> bool {
        let knows = |head: &Head| {
            head.roster.voters().chain(head.learners()).any(|member| member.key == peer)
        };
        self.replica
            .as_ref()
            .is_some_and(|replica| knows(replica.chain().settled()) || knows(replica.chain().tip()))
    }
}
