//! What a node says of itself, and what is wrong in words.

use std::{collections::BTreeMap, time::Duration};

use tapestry_ledger::{Abstention, Change, Head, Member, PublicKey};
use tapestry_proto::v1::{self, Standing};

use crate::{
    health,
    node::{Node, Stopping},
    obstacles,
};

/// Finality counts as stalled after this many block intervals without it.
const STALL_INTERVALS: u32 = 30;
/// Clocks further apart than this are worth fixing, well before blocks start to wait.
const MAX_SKEW: Duration = Duration::from_secs(3);
const LOW_DISK_BYTES: u64 = 256 << 20;
const MAX_REPAIRS_COUNTED: usize = 10_000;

pub(crate) async fn describe(node: &Node) -> Result<v1::NodeStatus, Stopping> {
    let seen = node.consensus.with(|replica, _| {
        let chain = replica.chain();
        let votes = chain
            .participants()
            .into_keys()
            .filter_map(|key| Some((key, replica.highest_vote(key)?.target.height)));
        Ok((
            chain.settled().clone(),
            chain.tip().block.height,
            votes.collect(),
            replica.abstention(),
        ))
    });
    let (head, tip_height, votes, abstention): (_, _, BTreeMap<_, _>, _) = seen.await?;
    // Asked first, since a check notes its chores before it says that it is done. Until then the
    // check itself counts as one, so that zero is never a guess.
    let snapshot = crate::snapshot::problems(node)?;
    let unchecked = usize::from(!health::knows_its_repairs(node, &head) || snapshot.is_some());
    let repairs = node.disk(|lake| lake.chores(None, MAX_REPAIRS_COUNTED)).await?.len();
    let repairs = repairs.max(unchecked);

    let roster = &head.roster;
    let stays = |member: &Member| {
        roster
            .incoming
            .as_ref()
            .is_none_or(|incoming| incoming.iter().any(|it| it.key == member.key))
    };
    let present = roster
        .members
        .iter()
        .map(|member| (member, if stays(member) { Standing::Member } else { Standing::Leaving }));
    let joining = roster.incoming.iter().flatten().filter(|member| !roster.is_member(member.key));
    let describe = |(member, standing): (&Member, Standing)| v1::MemberStatus {
        name: member.name.clone(),
        key: member.key.0.into(),
        address: member.address.clone(),
        standing: standing.into(),
        connected: is_up(node, member.key),
        voted_height: votes.get(&member.key).copied().unwrap_or(0),
        ballot: head.ballots.get(&member.key).map(in_words).unwrap_or_default(),
        accused: head.accused.contains(&member.key),
    };
    let mut status = v1::NodeStatus {
        network: node.network.id().0.into(),
        key: node.me.0.into(),
        version: env!("CARGO_PKG_VERSION").into(),
        clock_ms: node.now().0,
        tip_height,
        final_height: head.block.height,
        final_time_ms: head.time.0,
        records: head.records,
        pending: node.intake.len() as u64,
        repairs: repairs as u64,
        epoch: roster.epoch,
        members: present
            .chain(joining.map(|member| (member, Standing::Joining)))
            .map(describe)
            .collect(),
        peers_height: node.peers.height(),
        problems: Vec::new(),
        ready: roster.has_quorum(|key| is_up(node, key))
            && head.block.height > 0
            && !is_stalled(node, &head)
            && health::allows_ready(node),
    };
    if let Some(departure) = health::departure(node) {
        // The rest would only tell of a chain that it no longer follows.
        status.problems.push(departure);
        return Ok(status);
    }
    if is_catching_up(&status) {
        let (here, there) = (status.tip_height, status.peers_height);
        status.problems.push(format!(
            "catching up: at block {here} of {there} ({:.0}%)",
            100.0 * here as f64 / there as f64
        ));
        status.ready = false;
    }
    status.problems.extend(snapshot);
    status.problems.extend(problems(node, &head, abstention));
    status
        .problems
        .extend(node.consensus.with(|replica, now| Ok(obstacles::list(replica, now))).await?);
    status.problems.extend(health::problems(node, &head));
    Ok(status)
}

pub(crate) fn is_catching_up(status: &v1::NodeStatus) -> bool {
    status.peers_height > status.tip_height.saturating_add(STALL_INTERVALS.into())
}

pub(crate) fn free_bytes(node: &Node) -> u64 {
    rustix::fs::statvfs(node.folder.lake_path())
        .map_or(0, |disk| disk.f_bavail.saturating_mul(disk.f_frsize))
}

fn is_rehearsing(node: &Node, head: &Head) -> bool {
    node.network.genesis().rehearsal.is_some_and(|fast| head.time < fast.until)
}

pub(crate) fn is_stalled(node: &Node, head: &Head) -> bool {
    node.now().since(head.time) > node.network.interval() * STALL_INTERVALS
        && !is_rehearsing(node, head)
}

fn problems(node: &Node, head: &Head, abstention: Option<Abstention>) -> Vec<String> {
    let mut problems = Vec::new();
    let voters: BTreeMap<_, _> =
        head.roster.voters().map(|member| (member.key, member.name.as_str())).collect();
    let away: Vec<_> =
        voters.iter().filter(|(key, _)| !is_up(node, **key)).map(|(_, name)| *name).collect();

    if !voters.contains_key(&node.me) {
        problems.push(
            "this node's key is not a member's, as far as it has the chain; the members refuse \
             its connections until one of them has voted to admit it"
                .into(),
        );
    } else if !head.roster.has_quorum(|key| is_up(node, key)) {
        problems.push(format!(
            "no quorum: finality needs more than two thirds of the members, and {} cannot be reached; \
             commits are kept, and become final when enough are back",
            away.join(", ")
        ));
    } else {
        problems.extend(away.iter().map(|name| format!("{name} cannot be reached")));
        if is_stalled(node, head) {
            let seconds = node.now().since(head.time).as_secs();
            problems.push(format!("the last final block here is {seconds} s old; this node is catching up, or too few members vote"));
        }
    }
    problems.extend(abstention.map(|why| format!("this node is not voting: {why}")));
    for (key, name) in &voters {
        let lead = node.peers.clock_lead(*key);
        if u128::from(lead.unsigned_abs()) > MAX_SKEW.as_millis() && !is_rehearsing(node, head) {
            let (seconds, side) =
                (lead.unsigned_abs() / 1000, if lead > 0 { "ahead of" } else { "behind" });
            problems.push(format!(
                "{name}'s clock seems {seconds} s {side} this node's; check NTP on both"
            ));
        }
    }
    if let free @ ..LOW_DISK_BYTES = free_bytes(node) {
        problems.push(format!(
            "only {} MiB of disk are free; the node stops when it cannot write",
            free >> 20
        ));
    }
    problems
}

fn is_up(node: &Node, key: PublicKey) -> bool {
    key == node.me || node.peers.is_connected(key)
}

fn in_words(change: &Change) -> String {
    match change {
        Change::Add(Member { name, key, address }) => {
            format!("add {name}, with {key} at {address}")
        }
        Change::Remove(name) => format!("remove {name}"),
        Change::Replace(Member { name, key, address }) => format!("give {name} {key} at {address}"),
    }
}
