//! Decides when to vote, and for what.
//!
//! Safety rests on one rule: the source never falls, and the target always rises. The rest is
//! about getting honest members to pick the same link without talking to each other.

use std::{collections::BTreeSet, time::Duration};

use super::{Chain, Now, clock, scaled, tally::Tally};
use crate::{Link, PublicKey, Store, Time};

/// After a split vote, everybody tries again at the next multiple of this height.
const STRIDE: u64 = 4;
/// After an outage finality catches up in steps of one or two times this many blocks. Each step
/// leaves a certificate, and a receipt holds the headers up to the next one.
const LEAP: u64 = 64 * STRIDE;
/// While finality catches up, a vote gets this many block intervals, and at least [`MIN_RETRY_WAIT`].
const RETRY_INTERVALS: u32 = 2;
const MIN_RETRY_WAIT: Duration = Duration::from_secs(1);
/// How many block intervals a starting node waits for its last peer before it makes do.
const PATIENCE: u32 = 8;
/// The same for a node that lost its record, and would rather see the others finalise alone.
const AMNESIAC_PATIENCE: u32 = 24;

/// Why a node is not voting.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Abstention {
    /// It may be running from a backup, so it first asks its peers how it last voted.
    #[error("it has just started, and waits to hear from its peers")]
    Starting,
    /// It has voted things that it does not remember.
    #[error(
        "its vote record was lost or old; it waits until its earlier votes are behind the chain"
    )]
    Amnesia,
}

pub(super) struct Voter {
    abstention: Option<Abstention>,
    /// The peers that have told us our highest vote since we started.
    heard: BTreeSet<PublicKey>,
    started: Time,
    /// Whether the operator has told us to vote though we may contradict ourselves.
    risk_accepted: bool,
    /// The uptime at our last vote.
    voted: Duration,
}

impl Voter {
    pub(super) fn new(has_record: bool, now: Now) -> Self {
        let abstention = if has_record { Abstention::Starting } else { Abstention::Amnesia };
        Self {
            abstention: Some(abstention),
            heard: BTreeSet::new(),
            started: now.clock,
            risk_accepted: false,
            voted: Duration::ZERO,
        }
    }

    pub(super) fn abstention(&self) -> Option<Abstention> {
        self.abstention
    }

    pub(super) fn hear(&mut self, peer: PublicKey) {
        self.heard.insert(peer);
    }

    /// A peer showed us a vote of ours that is above our record.
    pub(super) fn doubt_record(&mut self) {
        self.abstention = Some(Abstention::Amnesia);
    }

    /// Whether a quorum has told us how we last voted, and we wait only for the rest.
    pub(super) fn lacks_only_absentees<S: Store>(&self, chain: &Chain<S>, me: PublicKey) -> bool {
        let heard = |key| key == me || self.heard.contains(&key);
        let roster = &chain.tip().roster;
        self.abstention == Some(Abstention::Amnesia)
            && roster.has_quorum(heard)
            && !roster.voters().all(|member| heard(member.key))
    }

    pub(super) fn accept_risk(&mut self) {
        self.risk_accepted = true;
    }

    /// The link that `me` should vote for now.
    pub(super) fn next<S: Store>(
        &mut self,
        chain: &Chain<S>,
        tally: &Tally,
        me: PublicKey,
        now: Now,
    ) -> Option<Link> {
        self.abstention = self.abstention.filter(|why| !self.may_resume(*why, chain, me, now));
        if self.abstention.is_some() || self.is_hasty(chain, tally, me, now) {
            return None;
        }
        // A lower source with a higher target surrounds our last vote.
        let source = chain.forks().anchor().height;
        let source_would_fall =
            tally.highest(me).is_some_and(|last| source < last.body.source.height);
        if source_would_fall && !(self.risk_accepted && is_stranded(chain, tally, me)) {
            return None;
        }
        let link = choose(chain, tally, me)?;
        self.voted = now.uptime;
        // The consent covers the votes that we had forgotten, and no later surprise.
        self.risk_accepted = false;
        Some(link)
    }

    /// Whether our vote is open, and too young to give up on. Near the tip a retry has to wait for
    /// new blocks. Far behind it nothing else holds us back, and we would outrun the others' votes.
    fn is_hasty<S: Store>(&self, chain: &Chain<S>, tally: &Tally, me: PublicKey, now: Now) -> bool {
        let source = chain.forks().anchor().height;
        let wait = (chain.network().interval() * RETRY_INTERVALS).max(MIN_RETRY_WAIT);
        chain.tip().block.height > source + leap()
            && tally.highest(me).is_some_and(|vote| vote.body.target.height > source)
            && now.uptime < self.voted + wait
    }

    fn may_resume<S: Store>(
        &self,
        why: Abstention,
        chain: &Chain<S>,
        me: PublicKey,
        now: Now,
    ) -> bool {
        let heard = |key| key == me || self.heard.contains(&key);
        let roster = &chain.tip().roster;
        let (from_all, from_quorum) =
            (roster.voters().all(|member| heard(member.key)), roster.has_quorum(heard));
        let waited = |intervals| now.uptime >= chain.network().interval() * intervals;
        match why {
            // A record that is merely old shows itself in what the peers say.
            Abstention::Starting => from_all || (from_quorum && waited(PATIENCE)),
            Abstention::Amnesia => {
                // Either every vote that we have forgotten is behind the chain, or every peer that
                // could hold one has shown us its highest.
                let finalised_without_us = chain.settled().time > self.started
                    && !clock::has_overrun(chain.settled(), now.clock);
                let asked_enough = from_all || (from_quorum && self.risk_accepted);
                (from_quorum && finalised_without_us) || (asked_enough && waited(AMNESIAC_PATIENCE))
            }
        }
    }
}

/// Whether the proof of our last vote's source was lost with our disk, and nobody else has it.
///
/// The rest of a quorum have voted past that source from a lower one. So they never voted from it,
/// nothing was finalised from it, and they will not join us there.
pub(super) fn is_stranded<S: Store>(chain: &Chain<S>, tally: &Tally, me: PublicKey) -> bool {
    let anchor = chain.forks().anchor().height;
    let ours = tally.highest(me).map_or(0, |vote| vote.body.source.height);
    let passed_it_by = |link: Link| link.source.height <= anchor && link.target.height > ours;
    let agrees = |key| key == me || tally.highest(key).is_some_and(|vote| passed_it_by(vote.body));
    ours > anchor && chain.tip().roster.has_quorum(agrees)
}

/// A link from the highest justified block to one above `me`'s last target.
fn choose<S: Store>(chain: &Chain<S>, tally: &Tally, me: PublicKey) -> Option<Link> {
    let last = tally.highest(me).map(|vote| vote.body);
    let source = chain.forks().anchor();
    // A target needs a block on top of it. A fast miner can show two tips to split the vote,
    // but cannot extend either of them itself.
    let ripe = chain.tip().block.height.checked_sub(1)?;
    let stride = within_horizon(chain, tally, me, ripe - ripe % STRIDE);
    let link_to = |height: u64| {
        let link = Link { source, target: chain.forks().best_at(height)? };
        let has_a_say = chain.electorate(link)?.voters().any(|member| member.key == me);
        (has_a_say && height <= ripe).then_some(link)
    };
    let retry_after = |tried: u64| link_to(stride).filter(|_| stride >= tried.saturating_add(2));

    let child = source.height + 1;
    let settled = chain.settled().block.height;
    match last.map(|last| last.target.height) {
        // Our vote is still open. Give it time before trying further up.
        Some(open) if open > source.height => retry_after(open),
        // Finality works but lags, so leap.
        _ if source.height <= settled + 1 && ripe > source.height + 2 * STRIDE => link_to(stride),
        // A newcomer may have no say on the child, and must still join the retries.
        _ => link_to(child).or_else(|| retry_after(child)),
    }
}

/// `wanted`, or the lower height at which we wait for a quorum to join us.
///
/// Our targets can never fall again. Were we to follow the tip all through an outage, no block
/// within it could be certified afterwards. So we pass a horizon only when a quorum has voted up to
/// it and failed: that is a split, where the absence of one is merely an outage.
fn within_horizon<S: Store>(chain: &Chain<S>, tally: &Tally, me: PublicKey, wanted: u64) -> u64 {
    let source = chain.forks().anchor();
    let is_spent = |horizon: u64| {
        // A retry skips a height, so one who voted just below the horizon cannot vote for it. A
        // higher source than ours is no failure: its quorum is still on its way to us.
        let has_tried = |key| {
            tally.highest(key).is_some_and(|vote| {
                vote.body.target.height >= horizon - 1
                    && (vote.body.source.height <= source.height || key == me)
            })
        };
        let electorate = chain
            .forks()
            .best_at(horizon)
            .and_then(|target| chain.electorate(Link { source, target }));
        electorate.is_some_and(|roster| roster.has_quorum(has_tried))
    };
    let leap = leap();
    let mut horizon = (source.height / leap + 2) * leap;
    while horizon < wanted && is_spent(horizon) {
        horizon += leap;
    }
    horizon.min(wanted)
}

fn leap() -> u64 {
    scaled(LEAP, 2 * STRIDE)
}
