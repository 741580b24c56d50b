//! The grants that have been given, and taking one back.

use maud::{Markup, html};
use tapestry_client::ledger::Hash;
use tapestry_client::{Given, GrantState};
use tapestry_report::words;

use crate::app::form::Form;
use crate::app::job::{Job, Reply};
use crate::app::parts::{button, scope, when};
use crate::app::problem::Outcome;

pub(super) fn list(job: &Job) -> Outcome<Markup> {
    let given = job.client()?.given(&job.app.home)?;
    Ok(html! {
        section {
            h2 { "Grants you have given" }
            p.aside {
                @if given.is_empty() { "None, from this computer." } @else {
                    "Withdrawing one stops the network from serving it. It cannot make anybody forget:
                    what they have already fetched, they keep."
                }
            }
            ul.entries { @for given in given.iter().rev() { (entry(given)) } }
        }
    })
}

pub(super) async fn withdraw(job: &Job, form: &Form) -> Outcome<Reply> {
    let ((client, wallet), id) = (job.ready()?, form.parse::<Hash>("id")?);
    let given = client
        .given(&job.app.home)?
        .into_iter()
        .find(|given| given.id == id)
        .ok_or("no such grant was given from here")?;
    job.watcher.doing("Waiting for the ledger");
    client.take_back(&job.app.home, &wallet, given).await?;
    Ok(Reply::Reload)
}

fn entry(given: &Given) -> Markup {
    let state = given.state();
    html! {
        li {
            div {
                p { @if given.note.trim().is_empty() { "No note" } @else { q { (words::passage(&given.note)) } } }
                small { (scope(&given.permit.scope)) ". Given " (when(given.answered)) "." }
                small { code { (given.permit.reader) } }
                small {
                    @if state == GrantState::Withdrawn { b { "Withdrawn." } }
                    @else if state == GrantState::Expired { b { "Expired." } }
                    @else { b { "Open" } " until " (when(given.permit.expires)) "." }
                    @if given.offline { " Its records went with it, so its holder can read them regardless." }
                }
            }
            @if state == GrantState::Live { (button("withdraw", &given.id.to_string(), "Withdraw")) }
        }
    }
}
