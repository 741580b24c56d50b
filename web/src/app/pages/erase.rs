//! Erasing some days, or everything.

use maud::{Markup, html};
use tapestry_client::ErasurePlan;
use tapestry_client::ledger::Days;
use tapestry_report::words;

use crate::app::form::Form;
use crate::app::job::{Job, Reply};
use crate::app::parts::{day_fields, days, opening};
use crate::app::problem::Outcome;

pub(super) fn page(job: &Job) -> Outcome<Markup> {
    job.ready()?;
    Ok(html! {
        (opening("Erase records", "You see how many would go before anything does."))
        form.narrow data-action="plan-erasure" {
            (day_fields(None, None))
            div.buttons {
                button { "Count these days’ records" }
                button.plain name="all" value="yes" { "Count everything" }
            }
        }
    })
}

pub(super) async fn plan(job: &Job, form: &Form) -> Outcome<Reply> {
    let (chosen, plan) = count(job, form).await?;
    let records = words::counted(plan.records(), "record");
    let which = if chosen == Days::ALL {
        "Your whole history.".into()
    } else {
        format!("{}, in UTC.", days(chosen))
    };
    Ok(Reply::Page(html! {
        (opening(&format!("Erase {records} for good?"), &which))
        p.notice { b { "It cannot be undone. " } "Committing the same export again does not bring them back." }
        p.notice { b { "It shows. " } "Their hashes stay on the chain, and verifiers see how many you erased, and from which days." }
        p.notice { b { "It does not reach copies. " } "Honest members remove them from disk. A verifier keeps what it has fetched." }
        form data-action="erase" {
            @for name in ["since", "until", "all"] { input type="hidden" name=(name) value=(form.text(name)); }
            input type="hidden" name="records" value=(plan.records());
            div.buttons { button { "Erase " (records) } a.button.plain href="#history" { "Keep them" } }
        }
    }))
}

pub(super) async fn erase(job: &Job, form: &Form) -> Outcome<Reply> {
    let ((client, wallet), (_, plan)) = (job.ready()?, count(job, form).await?);
    if plan.records() != form.parse::<u64>("records")? {
        return Err(
            "your history has changed since these were counted, so nothing was erased; count again"
                .into(),
        );
    }
    job.watcher.doing("Waiting for the ledger");
    client.erase(&wallet, &plan).await?;
    Ok(Reply::Page(html! {
        (opening(&format!("Erased {}", words::counted(plan.records(), "record")), "The members are now removing them from disk."))
        div.buttons { a.button href="#history" { "See my history" } }
    }))
}

async fn count(job: &Job, form: &Form) -> Outcome<(Days, ErasurePlan)> {
    let (client, wallet) = job.ready()?;
    let days = match (form.has("all"), form.has("since") && form.has("until")) {
        (true, _) => Days::ALL,
        (false, true) => form.days(Days::ALL)?,
        (false, false) => return Err("choose a first and a last day".into()),
    };
    let plan = client.plan_erasure(&wallet, days).await?;
    if plan.records() == 0 { Err("there is nothing to erase".into()) } else { Ok((days, plan)) }
}
