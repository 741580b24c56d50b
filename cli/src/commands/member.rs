//! `tapestry member`: a member's votes on who the members are, and on the rules.

use std::{path::PathBuf, time::Duration};

use anyhow::anyhow;
use serde_json::json;
use tapestry_client::{
    Client, calendar,
    ledger::{Action, Ballot, Change, Rules, SecretKey},
};
use tapestry_node::{Awaited, Folder, Overview};
use tokio::time::{Instant, sleep};

use super::{
    consortium::{Card, own_node},
    node_status::overview,
};
use crate::{
    failure::{Failure, Outcome},
    output::{Output, note},
    setting::Setting,
};

/// The last vote is followed by the nodes' own entries. We wait this many intervals for those.
const EFFECT_INTERVALS: u32 = 20;
const MIN_EFFECT_WAIT: Duration = Duration::from_secs(10);
const POLL: Duration = Duration::from_millis(50);

#[derive(clap::Args)]
pub(crate) struct Vote {
    /// The folder of the node whose key votes
    #[arg(long, global = true, default_value = ".")]
    dir: PathBuf,
    #[command(subcommand)]
    motion: Motion,
}

#[derive(clap::Subcommand)]
enum Motion {
    /// Vote to admit the member on this card
    Add { card: PathBuf },
    /// Vote to remove the member of this name
    Remove { name: String },
    /// Vote to give the member named on this card the card's key and address
    Replace { card: PathBuf },
    /// Vote for the newest rules that this program knows
    Upgrade,
}

pub(crate) async fn vote(args: Vote, setting: &Setting, output: Output) -> Outcome {
    let change = match args.motion {
        Motion::Add { card } => Some(Change::Add(Card::load(&card)?.member)),
        Motion::Remove { name } => Some(Change::Remove(name)),
        Motion::Replace { card } => Some(Change::Replace(Card::load(&card)?.member)),
        Motion::Upgrade => None,
    };
    let folder = Folder::new(args.dir);
    let key = folder.key()?;
    let client = own_node(&folder, setting)?;
    match change {
        Some(change) => change_members(&client, &key, change, output).await,
        None => upgrade(&client, &key, output).await,
    }
}

async fn change_members(
    client: &Client,
    key: &SecretKey,
    change: Change,
    output: Output,
) -> Outcome {
    let me = key.public();
    let before = settle(client, Overview::is_founding).await?;
    if before.roster().is_member(me) {
        before.check(&change).map_err(|why| anyhow!("no vote was cast: {why}"))?;
    }
    let ballot =
        Ballot { epoch: before.status.epoch, change: change.clone(), cast: calendar::now() };
    client.submit(key, Action::Ballot(ballot)).await?;

    // Passing clears every ballot.
    let awaited = |now: &Overview| now.ballot(me).map(|_| now.awaited(&change, me));
    let now = settle(client, |now| matches!(awaited(now), Some(Awaited::Newcomer(_)))).await?;
    let Some((ours, awaited)) = now.ballot(me).zip(awaited(&now)) else {
        return output.result(&json!({ "passed": true, "votes": null }), || {
            "The vote has passed. It takes effect once the old and the new members have finalised \
             a block together."
                .into()
        });
    };
    let votes = now.status.members.iter().filter(|member| member.ballot == ours).count();
    output.result(&json!({ "passed": false, "votes": votes }), || match awaited {
        Awaited::Newcomer(name) => format!(
            "Counted: the members have voted to {ours}.\n\
             It passes by itself once {name} is running and has caught up."
        ),
        Awaited::Successors(names) => format!(
            "Counted: {votes} votes to {ours}.\nIt also needs over two thirds of those who would be \
             members afterwards. Yet to vote: {}.",
            names.join(", ")
        ),
        _ => format!("Counted: {votes} of the {} votes needed to {ours}.", now.votes_needed()),
    })
}

async fn upgrade(client: &Client, key: &SecretKey, output: Output) -> Outcome {
    let newest = Rules::NEWEST;
    let before = overview(client).await?;
    if Rules(before.rules.known) < newest {
        return Err(anyhow!(
            "no vote was cast: the node runs a program that knows only rules {}; upgrade it to this \
             one, and restart it",
            before.rules.known
        )
        .into());
    }
    if !before.roster().is_member(key.public()) {
        return Err(Failure::Rejected("only a member may vote on the rules".into()));
    }
    // For each step too, in case a quorum is ready for that and not for the last.
    for rules in Rules(before.rules.in_force).successors() {
        client.submit(key, rules.vote(client.network())).await?;
    }

    let votes =
        |now: &Overview| now.rules.members.iter().filter(|it| it.voted_for >= newest.0).count();
    let has_passed = |now: &Overview| Rules(now.rules.in_force) >= newest;
    let now = settle(client, |now| !has_passed(now) && votes(now) >= now.votes_needed()).await?;
    for member in now.rules.members.iter().filter(|member| (1..newest.0).contains(&member.knows)) {
        note(format!(
            "warning: {} knows only rules {}, and cannot vote under rules {newest} until it is upgraded",
            member.name, member.knows
        ));
    }
    let in_force = now.rules.in_force;
    let (passed, votes, needed) = (has_passed(&now), votes(&now), now.votes_needed());
    let result =
        json!({ "passed": passed, "votes": (!passed).then_some(votes), "rules": in_force });
    output.result(&result, || match passed {
        true => format!("Rules {in_force} are in force."),
        false if votes >= needed => format!(
            "Counted: the members have voted for rules {newest}.\n\
             They take effect once over two thirds of the members are running a program that knows them."
        ),
        false => format!("Counted: {votes} of the {needed} votes needed for rules {newest}."),
    })
}

/// The overview once it is no longer `pending`, or when that has been waited for long enough.
async fn settle(client: &Client, pending: impl Fn(&Overview) -> bool) -> Outcome<Overview> {
    let wait = (client.network().interval() * EFFECT_INTERVALS).max(MIN_EFFECT_WAIT);
    let deadline = Instant::now() + wait;
    loop {
        let now = overview(client).await?;
        if !pending(&now) || Instant::now() >= deadline {
            return Ok(now);
        }
        sleep(POLL).await;
    }
}
