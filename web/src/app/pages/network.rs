//! The auditor's page: members, blocks, and a commit's status.

use std::time::Duration;

use futures::future::join_all;
use maud::{Markup, html};
use tapestry_client::ledger::Time;
use tapestry_client::rpc::ledger_service_client::LedgerServiceClient;
use tapestry_client::rpc::{self, MemberStatus, NodeStatus, Standing};
use tapestry_client::timer::timeout;
use tapestry_client::{Client, EntryState};
use tapestry_report::words;

use crate::app::form::Form;
use crate::app::host;
use crate::app::job::Job;
use crate::app::parts::when;
use crate::app::problem::Outcome;

const BLOCKS_SHOWN: u64 = 6;
const PATIENCE: Duration = Duration::from_secs(5);
/// A member whose last vote is further behind the last final block than this is not signing.
const SIGNING_LAG: u64 = 20;

pub(super) async fn page(job: &Job, form: &Form) -> Outcome<Markup> {
    let client = job.client()?;
    let (network, genesis) = (client.network(), client.network().genesis());
    let status = if form.has("id") {
        look_up(&client, form).await?
    } else {
        html! {}
    };
    Ok(html! {
        section.opening {
            p.subject { "Genesis " (network.id()) }
            h1 { (words::name(&genesis.name)) }
            p.lead { "Founded " (when(genesis.time)) ". What follows is the nodes’ own word; an audit checks it." }
        }
        div id="survey" data-poll="survey" { (survey(&client).await) }
        div.columns {
            section {
                h2 { "A commit’s status" }
                form data-action="look-up" data-into="entry" {
                    label { "Its id" input name="id" required spellcheck="false" value=(form.text("id")); }
                    div.buttons { button.plain { "Look it up" } }
                }
                div id="entry" aria-live="polite" { (status) }
            }
            (host::network_controls(job))
        }
    })
}

/// The network as the node that is furthest on sees it.
pub(super) async fn survey(client: &Client) -> Markup {
    let asked = client.channels().map(async |(url, channel)| {
        let mut node = LedgerServiceClient::new(channel);
        let seen = async {
            let status =
                node.get_node_status(rpc::GetNodeStatusRequest {}).await.ok()?.into_inner();
            let from_height = status.final_height.saturating_sub(BLOCKS_SHOWN - 1);
            let mut stream = node
                .stream_blocks(rpc::StreamBlocksRequest { from_height, follow: false })
                .await
                .ok()?
                .into_inner();
            let mut blocks = Vec::new();
            for _ in 0..status.final_height.min(BLOCKS_SHOWN) {
                // A block of over 4 MiB is not worth a phone's fetching, and the rest can be shown.
                let Ok(Some(block)) = stream.message().await else { break };
                blocks.push(block);
            }
            (status.network == client.network().id().0).then_some((status, blocks))
        };
        (url, timeout(PATIENCE, seen).await.ok().flatten())
    });
    let nodes = join_all(asked).await;
    let furthest = nodes
        .iter()
        .filter_map(|(_, seen)| seen.as_ref())
        .max_by_key(|(status, _)| status.final_height);
    html! {
        @for (url, _) in nodes.iter().filter(|(_, seen)| seen.is_none()) { p.notice { (words::name(url)) " does not answer for this network." } }
        @if let Some((status, blocks)) = furthest {
            @for problem in &status.problems { p.notice { (words::passage(problem)) } }
            (figures(status))
            div.columns { (members(status)) (final_blocks(status, blocks)) }
        } @else {
            p.notice { b { "No node answers. " } "Check the network file, and that the nodes are running." }
        }
    }
}

pub(super) async fn look_up(client: &Client, form: &Form) -> Outcome<Markup> {
    let state = client.entry_state(form.parse("id")?).await?;
    Ok(html! {
        p.notice {
            @match state {
                EntryState::Accepted => { b { "Accepted. " } "It is on the node’s disk, and waiting for a block." }
                EntryState::Included { height, .. } => { b { "Included " } "in block " (words::number(height)) ", which is not final yet." }
                EntryState::Final { height, witnessed, settled, void, .. } => {
                    b { "Final " } "in block " (words::number(height)) ", witnessed " (when(witnessed)) ". "
                    @if let Some(why) = void { "It changed nothing: " (words::passage(&why)) }
                    @else { "It added " (words::counted(settled.added, "record")) "." }
                }
                _ => { b { "Unknown. " } "The node has not heard of it." }
            }
        }
    })
}

fn figures(status: &NodeStatus) -> Markup {
    let figures = [
        ("Latest block", status.tip_height, "It can still be replaced.".to_owned()),
        ("Last final block", status.final_height, when(Time(status.final_time_ms))),
        ("Records", status.records, "Final, erased ones included.".to_owned()),
        ("Waiting", status.pending, "Entries at this node that are not final.".to_owned()),
    ];
    html! { dl.figures { @for (name, value, detail) in figures { div { dt { (name) } dd.value { (words::number(value)) } dd { (detail) } } } } }
}

fn members(status: &NodeStatus) -> Markup {
    let signing = |member: &MemberStatus| {
        member.voted_height > 0
            && member.voted_height.saturating_add(SIGNING_LAG) >= status.final_height
    };
    html! {
        section {
            h2 { "Members" }
            table {
                thead { tr { th scope="col" { "Name" } th scope="col" { "Now" } th scope="col" { "Last signed" } } }
                tbody {
                    @for member in &status.members {
                        tr {
                            th scope="row" { (words::name(&member.name)) }
                            td {
                                @if !member.connected { "Out of reach" } @else if signing(member) { "Signing" } @else { "Not signing" }
                                @if member.standing() == Standing::Joining { ", joining" }
                                @if member.standing() == Standing::Leaving { ", leaving" }
                                @if member.accused { small { "Has signed conflicting votes" } }
                                @if !member.ballot.is_empty() { small { "Votes to " (words::passage(&member.ballot)) } }
                            }
                            td { @if member.voted_height > 0 { "Block " (words::number(member.voted_height)) } @else { "No vote seen" } }
                        }
                    }
                }
            }
        }
    }
}

fn final_blocks(status: &NodeStatus, blocks: &[rpc::Block]) -> Markup {
    let miner = |block: &rpc::Block| {
        status
            .members
            .iter()
            .find(|member| member.key == block.miner)
            .map_or("A former member", |it| it.name.as_str())
    };
    html! {
        section {
            h2 { "Final blocks" }
            table {
                thead { tr { @for name in ["Block", "Time (UTC)", "Mined by", "Records"] { th scope="col" { (name) } } } }
                tbody {
                    @for block in blocks.iter().rev() {
                        tr {
                            th scope="row" { (words::number(block.height)) }
                            td { (tapestry_client::calendar::timestamp(Time(block.time_ms)).strftime("%-d %b, %H:%M:%S")) }
                            td { (words::name(miner(block))) }
                            td { (words::number(block.records.into())) }
                        }
                    }
                }
            }
        }
    }
}
