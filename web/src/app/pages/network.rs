//! Choosing a network, and the auditor's page: members, blocks, a commit's status, and the audit.

use std::time::Duration;

use futures::future::join_all;
use maud::{Markup, html};
use tapestry_client::ledger::Time;
use tapestry_client::rpc::ledger_service_client::LedgerServiceClient;
use tapestry_client::rpc::{self, MemberStatus, NodeStatus, Standing};
use tapestry_client::{Client, EntryState, NetworkFile};
use tapestry_report::words;
use tokio::time::timeout;

use crate::app::form::Form;
use crate::app::job::{Job, Reply};
use crate::app::parts::{drop_zone, opening, when};
use crate::app::problem::{Outcome, Problem};

const BLOCKS_SHOWN: u64 = 6;
const PATIENCE: Duration = Duration::from_secs(5);
/// A member whose last vote is further behind the last final block than this is not signing.
const SIGNING_LAG: u64 = 20;

/// Stands in for any page that needs a network.
pub(in crate::app) fn ask_for_network() -> Markup {
    html! {
        (opening("First, choose a network", "A group of organisations keeps the ledger, and publishes a small file that names them. It is the one thing that you have to trust, so get it from them, and not from the person you are checking."))
        form data-action="join-network" { (drop_zone("Drop the network file here", "or choose it; it is usually called network.json")) }
        details {
            summary { "I only want to try Tapestry" }
            p.aside { "Run " code { "tapestry devnet up --dir trial" } " in a terminal, and drop in the network file that it names." }
        }
    }
}

/// Keeps the file where the command line looks for it too.
pub(super) fn join(job: &Job, form: &Form) -> Outcome<Reply> {
    let upload = form.file.as_ref().ok_or("choose the network file")?;
    let file = NetworkFile::load(&upload.path())
        .map_err(|why| Problem::from(why).reworded(|why| upload.shorten(why)))?;
    let client = job.app.connector.connect(&file)?;
    if job.app.client.get().is_none() {
        job.app.home.choose_network(&file)?;
    }
    job.app
        .client
        .set(client)
        .map_err(|_| "a network has been chosen already; load this page again")?;
    Ok(Reply::Reload)
}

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
            p.lead { "Founded " (when(genesis.time)) ". What follows is the nodes’ own word; the audit checks it." }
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
            section {
                h2 { "Audit" }
                @if job.app.auditor.is_some() {
                    form data-action="audit" data-into="findings" {
                        p.aside { "Replays each node’s chain from the genesis, checks every block and signature, and compares the nodes with each other." }
                        div.buttons { button { "Run an audit" } }
                    }
                    div id="findings" aria-live="polite" {}
                } @else {
                    p.aside { "This Tapestry was built without its " code { "node" } " feature, which an audit needs. The standard build has it." }
                }
            }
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
                blocks.extend(stream.message().await.ok()?);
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

pub(super) async fn audit(job: &Job) -> Outcome<Reply> {
    let (client, auditor) =
        (job.client()?, job.app.auditor.as_ref().ok_or("this build cannot audit")?);
    let scratch = tempfile::tempdir_in(&job.app.scratch)?;
    let last = client.node_status().await?.final_height;
    let progress = |url: &str, height| {
        job.watcher.progress(
            &format!("Replaying block {} from {url}", words::number(height)),
            height,
            last.max(height),
        );
    };
    let findings = auditor.audit(&client, scratch.path(), &progress).await?;
    Ok(Reply::Part(html! {
        p.notice { b { @if findings.faults.is_empty() { "The audit found no fault." } @else { "The audit failed." } } }
        ul.points {
            @for fault in &findings.faults { li { b { (words::passage(fault)) } } }
            @for remark in &findings.remarks { li { (words::passage(remark)) } }
        }
    }))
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
