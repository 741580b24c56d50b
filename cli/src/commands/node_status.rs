//! `tapestry node status`.

use std::path::PathBuf;

use serde_json::json;
use tapestry_client::{
    calendar::timestamp,
    ledger::{PublicKey, Time},
    rpc::{MemberStatus, Standing},
};
use tapestry_node::Folder;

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
    let client =
        args.dir.map_or_else(|| setting.client(), |dir| own_node(&Folder::new(dir), setting))?;
    let mut status = client.node_status().await?;
    if status.network != client.network().id().0 {
        status.problems.insert(0, "this node is on another network than the network file's".into());
    }
    let key = |bytes: &[u8]| bytes.try_into().ok().map(PublicKey);
    let standing = |member: &MemberStatus| match member.standing() {
        Standing::Joining => "joining",
        Standing::Leaving => "leaving",
        Standing::Member | Standing::Unspecified => "member",
    };
    let members = status.members.iter().map(|member| {
        json!({
            "name": member.name,
            "key": key(&member.key),
            "address": member.address,
            "standing": standing(member),
            "connected": member.connected,
            "voted_height": member.voted_height,
            "ballot": (!member.ballot.is_empty()).then_some(&member.ballot),
            "accused": member.accused,
        })
    });
    let result = json!({
        "key": key(&status.key),
        "version": status.version,
        "ready": status.ready,
        "tip_height": status.tip_height,
        "final_height": status.final_height,
        "final_time": timestamp(Time(status.final_time_ms)),
        "records": status.records,
        "pending": status.pending,
        "repairs": status.repairs,
        "epoch": status.epoch,
        "members": members.collect::<Vec<_>>(),
        "problems": status.problems,
    });
    output.result(&result, || {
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
        ];
        let widths = status.members.iter().map(|member| member.name.chars().count());
        let width = widths.max().unwrap_or(0).min(WIDEST_NAME);
        for member in &status.members {
            let link = if member.key == status.key {
                "this node"
            } else if member.connected {
                "connected"
            } else {
                "away"
            };
            let mut line = format!(
                "{:9}{:width$}  {link:9}  voted for block {}",
                standing(member),
                member.name,
                member.voted_height
            );
            if !member.ballot.is_empty() {
                line += &format!("; votes to {}", member.ballot);
            }
            lines.push(line + if member.accused { "; signed conflicting votes" } else { "" });
        }
        lines.extend(status.problems.iter().map(|problem| format!("Problem  {problem}")));
        lines.extend(status.problems.is_empty().then(|| "Nothing is wrong.".into()));
        lines.join("\n")
    })
}
