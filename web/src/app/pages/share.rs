//! A request as its subject sees it: what it would reveal, and a yes, a smaller yes or a no.

use std::collections::BTreeSet;

use maud::{Markup, html};
use tapestry_client::calendar::date;
use tapestry_client::ledger::{Days, Scope};
use tapestry_client::{Document, GrantPlan, Request, account_kind};
use tapestry_report::{account_text, words};

use super::grants;
use crate::app::form::Form;
use crate::app::job::{Job, Reply};
use crate::app::parts::{self, by_kind, day_fields, document_fields, handover, opening, when};
use crate::app::problem::Outcome;

/// As many as a scope can name.
const MOST_KINDS_OFFERED: usize = 64;

pub(super) fn page(job: &Job) -> Outcome<Markup> {
    job.ready()?;
    Ok(html! {
        (opening("Has somebody asked for your history?", "Open their request to see what it would reveal. Nothing is shared until you say so."))
        form data-action="open-request" { (document_fields("request")) }
        (grants::list(job)?)
    })
}

pub(super) async fn open(job: &Job, form: &Form) -> Outcome<Reply> {
    let ((client, wallet), request) = (job.ready()?, request(form)?);
    let asked = request.scope();
    job.watcher.doing("Finding what it would reveal");
    let plan = client.plan_grant(&wallet, &request, asked.clone(), false).await?;
    let mut kinds = BTreeSet::from_iter(plan.records().iter().map(|it| it.metadata.kind.clone()));
    kinds.extend((!plan.accounts().is_empty()).then(account_kind));
    Ok(Reply::Page(html! {
        (opening("Somebody asks to see your history", ""))
        dl.facts {
            dt { "They say" }
            dd {
                @if request.note().trim().is_empty() { "Nothing" } @else { q { (words::passage(request.note())) } }
                small { "Nothing proves this. A request can be passed on, so answer only one that you expected." }
            }
            dt { "Their key" } dd { code { (request.verifier()) } small { "Only its holder can open your answer." } }
            dt { "They ask for" } dd { (parts::asked(&request)) }
        }
        form data-action="grant" data-preview="plan-grant" data-into="reveals" {
            input type="hidden" name="text" value=(Document::Request(request.clone().into()));
            div.columns {
                section.fields {
                    h2 { "You can grant less" }
                    (day_fields(Some(date(asked.days.since)), Some(date(asked.days.until))))
                    @if (2..=MOST_KINDS_OFFERED).contains(&kinds.len()) {
                        fieldset {
                            legend { "Kinds" }
                            input type="hidden" name="offered" value=(kinds.len());
                            @for kind in &kinds {
                                label.choice { input type="checkbox" name="kind" value=(kind) checked;
                                    @if *kind == account_kind() { "my proved accounts" } @else { (words::name(kind.as_str())) } }
                            }
                        }
                    }
                    @if plan.name().is_some() { label.choice { input type="checkbox" name="no-name"; "Keep the account’s name back" } }
                    label.choice { input type="checkbox" name="offline"; "Pack the records in, so that they need no network" }
                }
                section { h2 { "What they would learn" } div id="reveals" aria-live="polite" { (reveals(&request, &plan)) } }
            }
            div.buttons { button { "Grant" } button.plain data-action="decline" formnovalidate { "Decline" } }
        }
    }))
}

pub(super) async fn plan(job: &Job, form: &Form) -> Outcome<Reply> {
    let (request, plan) = planned(job, form).await?;
    Ok(Reply::Part(reveals(&request, &plan)))
}

pub(super) async fn grant(job: &Job, form: &Form) -> Outcome<Reply> {
    let (_, plan) = planned(job, form).await?;
    let records = words::counted(plan.records().len(), "record");
    let accounts = plan.accounts().len();
    let grant = job.app.home.give(&job.wallet()?, plan)?;
    Ok(Reply::Page(html! {
        (opening("Send them this grant", "Any way will do, since nobody else can use it."))
        p.notice { "It opens " (records) @if accounts > 0 { " and " (words::counted(accounts, "account")) } ": " (parts::scope(&grant.permit().scope)) "." }
        (handover(job, &Document::Grant(grant.into()))?)
    }))
}

pub(super) fn decline(job: &Job, form: &Form) -> Outcome<Reply> {
    let (client, wallet) = job.ready()?;
    let decline = request(form)?.decline(&wallet, client.network())?;
    Ok(Reply::Page(html! {
        (opening("You have shared nothing", "You can send them this signed no, or send nothing. It shows your key, by which the ledger tells anybody how many records you committed, and when."))
        (handover(job, &Document::Decline(decline.into()))?)
    }))
}

fn request(form: &Form) -> Outcome<Request> {
    match form.document()? {
        Document::Request(request) => Ok(*request),
        other => {
            Err(format!("this is a {}, not a request; open an answer under Verify", other.kind())
                .into())
        }
    }
}

async fn planned(job: &Job, form: &Form) -> Outcome<(Request, GrantPlan)> {
    let ((client, wallet), request) = (job.ready()?, request(form)?);
    let (asked, ticked) = (request.scope(), form.kinds()?);
    let kinds = match form.optional::<usize>("offered")? {
        Some(_) if ticked.is_empty() => return Err("choose at least one kind, or decline".into()),
        Some(offered) if ticked.len() < offered => ticked,
        _ => asked.kinds.clone(),
    };
    let scope = Scope { days: form.days(asked.days)?, kinds };
    let plan = client.plan_grant(&wallet, &request, scope, form.has("offline")).await?;
    Ok((request, if form.has("no-name") { plan.without_name() } else { plan }))
}

fn reveals(request: &Request, plan: &GrantPlan) -> Markup {
    let records = plan.records();
    let active: BTreeSet<_> = records.iter().map(|found| found.metadata.day).collect();
    html! {
        ul.points {
            li {
                @if let Some((&since, &until)) = active.first().zip(active.last()) {
                    b { "The time and style of " (words::counted(records.len(), "record")) }
                    " on " (words::counted(active.len(), "day")) ", " (parts::days(Days { since, until }))
                    " (" (by_kind(records.iter().map(|found| found.metadata.kind.as_str()))) ")."
                } @else { b { "That you have no record" } " for these days and kinds." }
            }
            @for account in plan.accounts() {
                li { b { "That you hold " (words::passage(&account_text(account))) ". " } "On a small host that can single the account out, even with no name." }
            }
            @if let Some(asked) = request.account().map(|asked| words::name(&asked.to_string())) {
                li {
                    @if plan.name().is_some() { b { "That it is " (asked) "." } }
                    @else { b { "That you did not show " (asked) ". " } "If it is yours, " a href="#accounts" { "prove it" } " first, and grant its name." }
                }
            }
            li { b { "No text. " } "Style is a vector of numbers, which can still hint at a post’s words." }
            @if plan.glimpsed() > 0 {
                li { b { "The day and kind of " (words::counted(plan.glimpsed(), "other record")) } ", so that they know none is hidden." }
            }
            li { b { "Your key, " } "and anything that you erased: how many records, and from which days." }
            @if plan.scope() != request.scope() { li { b { "That you granted less" } " than they asked for." } }
            li {
                @if plan.is_offline() { b { "For good. " } "A grant with its records packed in cannot be taken back." }
                @else { b { "Until " (when(request.expires())) } ", unless you withdraw it. What they fetch by then, they keep." }
            }
        }
    }
}
