//! What stands in the way of finality though the members are connected, in words and with its cure.

use std::time::Duration;

use tapestry_lake::Lake;
use tapestry_ledger::{Abstention, Now, Replica, Rules};

/// A block or a genesis that is less far ahead than this holds nobody up.
const HARMLESS_LEAD: Duration = Duration::from_secs(10);
/// The other members get this many block intervals to finalise a block without this node.
const STALL_INTERVALS: u32 = 12;

pub(crate) fn list(replica: &Replica<Lake>, now: Now) -> Vec<String> {
    let own = [future_time(replica, now), lost_record(replica, now), lost_members(replica, now)];
    own.into_iter().flatten().chain(other_rules(replica)).collect()
}

fn future_time(replica: &Replica<Lake>, now: Now) -> Option<String> {
    let tip = replica.chain().tip();
    let lead = tip.time.since(now.clock);
    let span = in_words(lead);
    if replica.has_overrun(now) {
        return Some(format!(
            "the chain's time is {span} ahead of this node's clock; check NTP. If the clock is right \
             now, a wrong one has carried the chain into the future. Until the real time catches up, \
             blocks are mined only for new entries, which are witnessed that much too late"
        ));
    }
    (lead > HARMLESS_LEAD).then(|| match tip.block.height {
        1.. => format!("the last block is {span} ahead of this node's clock; check NTP"),
        0 => format!(
            "the genesis is {span} in the future by this node's clock, and no block comes before \
             then. Check NTP; if the clock is right, wait, or make a new genesis and new folders"
        ),
    })
}

fn lost_record(replica: &Replica<Lake>, now: Now) -> Option<String> {
    let patience = replica.chain().network().interval() * STALL_INTERVALS;
    let is_stalled = now.clock.since(replica.chain().settled().time) > patience;
    (is_stalled && replica.can_resume_voting()).then(|| {
        "finality needs this node's vote, and since it lost its lake it waits for an absent member. If \
         that member is gone for good, run `tapestry node resume-voting --dir DIR`. The risk: should \
         this node contradict one of its earlier votes, it can be accused, and counts \
         as one of the faulty members that the network tolerates"
            .into()
    })
}

fn lost_members(replica: &Replica<Lake>, now: Now) -> Option<String> {
    let chain = replica.chain();
    let founders = &chain.network().genesis().members;
    let heard = founders.iter().filter(|member| replica.peer(member.key).is_some()).count();
    let is_lost = replica.abstention() == Some(Abstention::Amnesia)
        && chain.settled().block.height == 0
        && heard <= 1
        && heard < founders.len()
        && now.uptime > HARMLESS_LEAD;
    is_lost.then(|| {
        "this node has lost its chain, and has found nobody to fetch it from. If the members that it \
         knew have left, run `tapestry node join --peer CARD --dir DIR` with a present member's card, \
         and restart it"
            .into()
    })
}

/// The members who cannot follow the rules in force.
fn other_rules(replica: &Replica<Lake>) -> Vec<String> {
    let in_force = replica.chain().settled().rules();
    let behind = replica.chain().participants().into_values().filter_map(|member| {
        let knows: Rules = replica.peer(member.key)?.knows;
        (knows < in_force).then(|| {
            format!(
                "{} is behind: its program knows rules {knows}, and rules {in_force} are in force; \
                 it cannot vote until its operator upgrades Tapestry",
                member.name
            )
        })
    });
    behind.collect()
}

fn in_words(span: Duration) -> String {
    match span.as_secs() {
        seconds @ ..120 => format!("{seconds} s"),
        seconds @ ..7200 => format!("{} minutes", seconds / 60),
        seconds @ ..172_800 => format!("{} hours", seconds / 3600),
        seconds => format!("{} days", seconds / 86_400),
    }
}
