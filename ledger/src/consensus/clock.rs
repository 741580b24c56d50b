//! Which timestamps a replica takes and gives, by its own clock.
//!
//! Witnessed times are only as good as the rule that no block is taken long before its time. Yet
//! they can never fall, so a chain that a wrong clock has carried into the future must go on from
//! there until the real time catches up.

use std::time::Duration;

use super::CertifiedBlock;
use crate::{Head, Network, Time, roster::is_quorum};

/// A block stamped further ahead than this waits, and is fetched again when its time has come.
const MAX_LEAD: Duration = Duration::from_secs(10);
/// No lie within [`MAX_LEAD`] and no ordinary skew puts a block that we hold this far ahead.
const OVERRUN: Duration = Duration::from_secs(60);
/// Past an overrun, a block may be this many intervals after its parent: more than chance gives.
const MAX_STEP_INTERVALS: u32 = 16;

/// Whether we took `head`'s block under a clock that has since been put back. A genesis in the
/// future has witnessed nothing, so it is simply waited for.
pub(super) fn has_overrun(head: &Head, clock: Time) -> bool {
    head.block.height > 0 && head.time > clock.plus(OVERRUN)
}

/// Whether a block stamped `time` may be taken now. `parent` is the state before it, if we have it.
pub(super) fn is_due(network: &Network, parent: Option<&Head>, time: Time, clock: Time) -> bool {
    let step = network.interval() * MAX_STEP_INTERVALS;
    let keeps_pace = |parent: &Head| has_overrun(parent, clock) && time <= parent.time.plus(step);
    time <= clock.plus(MAX_LEAD) || parent.is_some_and(keeps_pace)
}

/// The height up to which a chain of `blocks` on `parent` is certified by its members. Those
/// blocks are history, whatever our clock says of them.
pub(super) fn certified_height(
    network: &Network,
    parent: &Head,
    blocks: &[CertifiedBlock],
) -> Option<u64> {
    let (block, certificate) =
        blocks.iter().find_map(|it| Some((&it.block, it.certificate.as_ref()?)))?;
    let source = block.header.checkpoint(network);
    let signed = |key| {
        let vote = certificate.votes().find(|vote| vote.signer == key);
        vote.is_some_and(|vote| vote.check(network).is_ok())
    };
    (certificate.link.source == source && is_quorum(&parent.roster.members, signed))
        .then_some(source.height)
}

/// The time to give a child of `parent`, unless it is too early for one.
pub(super) fn stamp(network: &Network, parent: &Head, clock: Time) -> Option<Time> {
    // A run of blocks a millisecond apart would raise the difficulty without end.
    let step =
        if has_overrun(parent, clock) { network.interval() } else { Duration::from_millis(1) };
    let time = clock.max(parent.time.plus(step));
    is_due(network, Some(parent), time, clock).then_some(time)
}
