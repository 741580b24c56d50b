//! `tapestry node status`.

use std::path::PathBuf;

use anyhow::anyhow;
use serde_json::{Value, json};
use tapestry_client::{
    Client,
    calendar::timestamp,
    ledger::{PublicKey, Time},
    rpc::{MemberStatus, PeerRules, Standing},
};
use tapestry_node::{Folder, Overview};

use super::consortium::own_node;
use crate::{failure::Outcome, output::Output, setting::Setting, values::when};

/// The names are the node's word, and formatting panics on a vast width.
const WIDEST_NAME: usize = 64;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Ask the node that runs in this folder
    #[arg(long)]
    dir: Option<PathBuf>,
}

pub(crate) async fn run(args: Args, setting: &Setting, output: Output) -> Outcome {
    let client = match &args.dir {
        Some(dir) => own_node(&Folder::new(dir), setting)?,
        None => setting.client()?,
    };
    let mut seen = overview(&client).await?;
    let problems = &mut seen.status.problems;
    if seen.status.network != client.network().id().0 {
        problems.insert(0, "this node is on another network than the network file's".into());
    }
    // A node keeps its paths from its clients, so its cures name none.
    if let Some(dir) = &args.dir {
        let flag = format!("--dir {}", dir.display());
        problems.iter_mut().for_each(|problem| *problem = problem.replace("--dir DIR", &flag));
    }
    output.result(&as_json(&seen), || in_words(&seen))
}

/// What the first node to answer says.
pub(super) async fn overview(client: &Client) -> Outcome<Overview> {
    let mut refusal = String::new();
    for (url, node) in client.channels() {
        match Overview::ask(node).await {
            Ok(overview) => return Ok(overview),
            Err(status) => refusal = format!("{url} did not answer: {}", status.message()),
        }
    }
    // The client has better words for a node that is down, or wants a token.
    client.node_status().await?;
    Err(anyhow!(refusal).into())
}

fn as_json(seen: &Overview) -> Value {
    let Overview { status, rules, .. } = seen;
    let key = |bytes: &[u8]| bytes.try_into().ok().map(PublicKey);
    let number = |number: u32| (number > 0).then_some(number);
    let members = status.members.iter().map(|member| {
        let peer = seen.peer(&member.key);
        json!({
            "name": member.name,
            "key": key(&member.key),
            "address": member.address,
            "standing": standing(member),
            "connected": member.connected,
            "voted_height": member.voted_height,
            "ballot": (!member.ballot.is_empty()).then_some(&member.ballot),
            "accused": member.accused,
            "knows_rules": peer.and_then(|peer| number(peer.knows)),
            "votes_for_rules": peer.and_then(|peer| number(peer.voted_for)),
        })
    });
    let learners = rules.learners.iter().map(|learner| {
        json!({ "name": learner.name, "key": key(&learner.key), "caught_up": learner.in_step })
    });
    json!({
        "key": key(&status.key),
        "version": status.version,
        "ready": status.ready,
        "rules": rules.in_force,
        "knows_rules": rules.known,
        "tip_height": status.tip_height,
        "final_height": status.final_height,
        "final_time": timestamp(Time(status.final_time_ms)),
        "records": status.records,
        "pending": status.pending,
        "repairs": status.repairs,
        "epoch": status.epoch,
        "members": members.collect::<Vec<_>>(),
        "learners": learners.collect::<Vec<_>>(),
        "problems": status.problems,
    })
}

fn in_words(seen: &Overview) -> String {
    let Overview { status, rules, .. } = seen;
    let mut lines = vec![
        format!(
            "Final    block {} of {}, at {}",
            status.final_height,
            status.tip_height,
            when(Time(status.final_time_ms))
        ),
        format!(
            "Records  {} final; {} entries pending; {} repairs to do",
            status.records, status.pending, status.repairs
        ),
        match rules.known > rules.in_force {
            true => format!(
                "Rules    {} in force; this node knows {}, and votes for them with `member upgrade`",
                rules.in_force, rules.known
            ),
            false => format!("Rules    {} in force", rules.in_force),
        },
    ];
    let names =
        status.members.iter().map(|it| &it.name).chain(rules.learners.iter().map(|it| &it.name));
    let width = names.map(|name| name.chars().count()).max().unwrap_or(0).min(WIDEST_NAME);
    lines.extend(status.members.iter().map(|member| {
        format!("{:9}{:width$}  {}", standing(member), member.name, describe_member(seen, member))
    }));
    lines.extend(rules.learners.iter().map(|learner| {
        format!("{:9}{:width$}  {}", "learner", learner.name, describe_learner(seen, learner))
    }));
    lines.extend(status.problems.iter().map(|problem| format!("Problem  {problem}")));
    lines.extend(status.problems.is_empty().then(|| "Nothing is wrong.".into()));
    lines.join("\n")
}

fn describe_member(seen: &Overview, member: &MemberStatus) -> String {
    let link = match member.connected {
        _ if member.key == seen.status.key => "this node",
        true => "connected",
        false => "away",
    };
    let mut facts = vec![format!("{link:9}  voted for block {}", member.voted_height)];
    if let Some(peer) = seen.peer(&member.key) {
        if (1..seen.rules.known).contains(&peer.knows) {
            facts.push(format!("behind: knows only rules {}", peer.knows));
        } else if peer.knows > seen.rules.known {
            facts.push(format!("knows rules {}, for which this node needs an upgrade", peer.knows));
        }
        facts.extend((peer.voted_for > 0).then(|| format!("votes for rules {}", peer.voted_for)));
    }
    facts.extend((!member.ballot.is_empty()).then(|| format!("votes to {}", member.ballot)));
    facts.extend(member.accused.then(|| "signed conflicting votes".into()));
    facts.join("; ")
}

fn describe_learner(seen: &Overview, learner: &PeerRules) -> &'static str {
    match learner {
        PeerRules { key, .. } if *key == seen.status.key => "this node",
        PeerRules { in_step: true, .. } => "connected  has caught up",
        PeerRules { knows: 1.., .. } => "connected  is catching up",
        PeerRules { .. } => "away",
    }
}

fn standing(member: &MemberStatus) -> &'static str {
    match member.standing() {
        Standing::Joining => "joining",
        Standing::Leaving => "leaving",
        Standing::Member | Standing::Unspecified => "member",
    }
}
