//! The grants that have been given, and taking one back.

use maud::{Markup, html};
use tapestry_client::ledger::Hash;
use tapestry_client::{Given, GrantState};

use crate::app::form::Form;
use crate::app::job::{Job, Reply};
use crate::app::parts::{button, note, opening, scope, when};
use crate::app::problem::Outcome;

pub(super) async fn page(job: &Job) -> Outcome<Markup> {
    let (client, wallet) = job.ready()?;
    job.watcher.doing("Looking for grants that you gave elsewhere");
    if let Err(why) = client.recover_given(&job.app.home, &wallet).await {
        job.watcher.warn(&format!("grants that you gave elsewhere may be missing, since {why}"));
    }
    let given = client.given(&job.app.home)?;
    let lead = match given.is_empty() {
        true => "None.",
        false => {
            "Withdrawing one stops the network from serving it. It cannot make anybody forget: what they have already fetched, they keep."
        }
    };
    Ok(html! {
        (opening("Grants you have given", lead))
        ul.entries { @for given in given.iter().rev() { (entry(given)) } }
    })
}

/// A standing link's own page names its grant too, which need not be in the list.
pub(super) async fn withdraw(job: &Job, form: &Form) -> Outcome<Reply> {
    let ((client, wallet), id) = (job.ready()?, form.parse::<Hash>("id")?);
    job.watcher.doing("Waiting for the ledger");
    match client.given(&job.app.home)?.into_iter().find(|given| given.id == id) {
        Some(given) => client.take_back(&job.app.home, &wallet, given).await?,
        None => drop(client.withdraw(&wallet, id).await?),
    }
    Ok(Reply::Reload)
}

fn entry(given: &Given) -> Markup {
    let state = given.state();
    html! {
        li {
            div {
                p { (note(&given.note)) }
                small { (scope(&given.permit.scope)) ". Given " (when(given.answered)) "." }
                small { code { (given.permit.reader) } }
                small {
                    @if state == GrantState::Withdrawn { b { "Withdrawn." } }
                    @else if state == GrantState::Expired { b { "Expired." } }
                    @else if given.is_lasting() { b { "Open" } " until you withdraw it." }
                    @else { b { "Open" } " until " (when(given.permit.expires)) "." }
                    @if given.offline { " Its records went with it, so its holder can read them regardless." }
                }
            }
            @if state == GrantState::Live { (button("withdraw", &given.id.to_string(), "Withdraw")) }
        }
    }
}
