//! Choosing a network, and auditing it. A site has one network, and no room for an audit.

use std::path::Path;
use std::pin::Pin;

use maud::{Markup, html};
use tapestry_client::NetworkFile;
use tapestry_report::words;

use crate::app::form::Form;
use crate::app::job::{Job, Reply};
use crate::app::parts::{button, drop_zone, opening};
use crate::app::problem::Outcome;
use crate::app::session::Session;

/// Runs a network on this computer for as long as it is kept. That needs a node, which not every
/// build has, so the app is handed one.
pub trait Trial: Send + Sync {
    /// Starts the network in `folder`, unless it is running.
    fn start<'a>(&'a self, folder: &'a Path) -> Starting<'a>;
}

/// A trial network that is starting. Its error says why it did not.
pub type Starting<'a> = Pin<Box<dyn Future<Output = Result<NetworkFile, String>> + 'a>>;

/// Stands in for any page that needs a network.
pub(in crate::app) fn ask_for_network(job: &Job) -> Markup {
    let is_first = job.client().is_err();
    html! {
        (opening(if is_first { "First, choose a network" } else { "Choose another network" }, "A group of organisations keeps each ledger. Which group is the one thing that you have to trust, so get it from them, and not from the person you are checking."))
        @if !is_first { p.notice { "Your wallet works on any network. What you committed stays on the one where you committed it." } }
        div.columns {
            section {
                h2 { "A consortium’s" }
                form data-action="join-network" {
                    label { "The address of a member’s site" input name="site" inputmode="url" spellcheck="false" autocapitalize="none" placeholder="node.example.org"; }
                    div.buttons { button { "Use its network" } }
                    (drop_zone("Or drop its network file here", "or choose it; it is usually called network.json"))
                }
            }
            section {
                h2 { "None yet?" }
                @if job.app.host.trial.is_some() {
                    p.aside { "Try everything on a network that runs on this computer until Tapestry stops. It proves nothing to anybody else." }
                    div.buttons { (button("try-network", "", "Start a trial network")) }
                }
                p.aside.after { a href="#guard" { "Scam warnings" } " and " a href="#learn" { "the lesson" } " need no network." }
            }
        }
    }
}

pub(in crate::app) fn network_controls(job: &Job) -> Markup {
    html! {
        section {
            h2 { "Audit" }
            @if job.app.host.auditor.is_some() {
                form data-action="audit" data-into="findings" {
                    p.aside { "Replays each node’s chain from the genesis, checks every block and signature, and compares the nodes with each other." }
                    div.buttons { button { "Run an audit" } }
                }
                div id="findings" aria-live="polite" {}
            } @else {
                p.aside { "This Tapestry was built without its " code { "node" } " feature, which an audit needs. The standard build has it." }
            }
            div.buttons { a.button.plain href="#choose-network" { "Use another network" } }
        }
    }
}

/// Keeps the network where the command line looks for it too.
pub(super) async fn join(job: &Job, form: &Form) -> Outcome<Reply> {
    let file = match &form.file {
        Some(upload) => {
            NetworkFile::decode(&form.file_bytes(NetworkFile::MAX_BYTES)?, upload.name.as_ref())?
        }
        None if form.has("site") => job.app.host.connector.discover(form.text("site")).await?,
        None => Err("write the site’s address, or choose the network file")?,
    };
    let reply = switch_to(job, &file)?;
    job.app.home.choose_network(&file)?;
    Ok(reply)
}

/// It is not kept as the choice, since it is not running at the next launch.
pub(super) async fn try_out(job: &Job) -> Outcome<Reply> {
    let trial = job.app.host.trial.as_ref().ok_or("this build cannot run a node")?;
    job.watcher.doing("Starting a node");
    switch_to(job, &trial.start(&job.app.home.path().join("app/trial")).await?)
}

pub(super) async fn audit(job: &Job) -> Outcome<Reply> {
    let (client, auditor) =
        (job.client()?, job.app.host.auditor.as_ref().ok_or("this build cannot audit")?);
    let scratch = tempfile::tempdir_in(&job.app.host.scratch)?;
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

fn switch_to(job: &Job, file: &NetworkFile) -> Outcome<Reply> {
    let client = job.app.host.connector.connect(file)?;
    if job.app.client.lock().replace(client).is_none() {
        return Ok(Reply::Reload);
    }
    let mut session = job.session();
    *session = Session { wallet: session.wallet.take(), ..Session::default() };
    Ok(Reply::Go("network".into()))
}
