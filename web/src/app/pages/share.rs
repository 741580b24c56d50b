//! A request as its subject sees it: who asks for what, and a yes, a smaller yes or a no.

use std::collections::BTreeSet;

use maud::{Markup, html};
use tapestry_client::calendar::date;
use tapestry_client::ledger::Scope;
use tapestry_client::{Document, GrantPlan, Request, account_kind};

use super::reveals::reveals;
use super::{export, links, wallet};
use crate::app::form::{Form, Sent};
use crate::app::job::{Job, Reply};
use crate::app::parts::{
    self, button, day_fields, document_fields, doors, handover, kind_name, note, opening, when,
};
use crate::app::problem::{Outcome, Problem};
use crate::app::trays::Tray;

/// As many as a scope can name.
const MOST_KINDS_OFFERED: usize = 64;

pub(super) fn page(job: &Job) -> Outcome<Markup> {
    job.client()?;
    Ok(html! {
        (opening("Has somebody asked for your history?", "Open their request to see what it would reveal. Nothing is shared until you say so."))
        form data-action="open-request" { (document_fields("request")) }
        (unanswered_list(job))
        (doors(&[
            ("#publish", "Publish a standing link", "For a crowdfunding page or a shop: anybody can check it, until you withdraw it."),
            ("#grants", "Grants you have given", "See who can read what, and take it back."),
        ]))
    })
}

pub(super) fn unanswered_list(job: &Job) -> Markup {
    let requests = unanswered(job);
    html! {
        @if !requests.is_empty() {
            section {
                h2 { "Waiting for your answer" }
                ul.entries {
                    @for (id, request) in &requests {
                        li {
                            div { a href={ "#request?id=" (id) } { (note(request.note())) } small { "Good until " (when(request.expires())) "." } }
                            (button("dismiss", id, "Dismiss"))
                        }
                    }
                }
            }
        }
    }
}

/// The way back to the request that sent somebody to make a history, if one did.
pub(super) fn back_to_request(job: &Job) -> Option<Markup> {
    let (id, _) = unanswered(job).into_iter().next()?;
    Some(html! { a.button href={ "#request?id=" (id) } { "Back to the request" } })
}

pub(super) fn open(job: &Job, form: &Form) -> Outcome<Reply> {
    match form.sent(Document::request_in)? {
        Sent::Link(link) => Ok(links::pasted(&link)),
        Sent::Document(Document::Request(request)) => receive(job, *request),
        Sent::Document(other) => {
            Err(format!("this is a {}, not a request; open an answer under Verify", other.kind())
                .into())
        }
    }
}

pub(super) fn receive(job: &Job, request: Request) -> Outcome<Reply> {
    request.check(job.client()?.network())?;
    let (id, _) = job.tray(Tray::Received)?.keep(&Document::Request(request.into()))?;
    Ok(Reply::Go(format!("request?id={id}")))
}

/// Who asks is shown before any wallet is made or opened.
pub(super) async fn request(job: &Job, form: &Form) -> Outcome<Markup> {
    let request = job.tray(Tray::Received)?.chosen_request(form)?;
    let answering = match planned(job, form).await {
        Ok(plan) => answering(form.text("id"), &plan),
        Err(Problem::NoWallet) if job.session().wallet.is_none() => {
            html! { section { h2 { (wallet::title(job)) } (wallet::way_in(job)) } }
        }
        Err(problem) => return Err(problem),
    };
    Ok(html! {
        (opening("Somebody asks to see your history", "They would see when you were active, and none of your text."))
        dl.facts {
            dt { "They say" }
            dd { (note(request.note())) small { "Nothing proves this. A request can be passed on, so answer only one that you expected." } }
            dt { "They ask for" } dd { (parts::asked(&request)) }
            dt { "Their key" } dd { code { (request.verifier()) } small { "Only its holder can open your answer." } }
        }
        @if let Some(id) = job.tray(Tray::Replies)?.about(&request)?.first() {
            p.notice.after { "You have " a href={ "#answered?id=" (id) } { "answered this already" } "." }
        }
        (answering)
    })
}

pub(super) async fn plan(job: &Job, form: &Form) -> Outcome<Reply> {
    Ok(Reply::Part(reveals(&planned(job, form).await?)))
}

pub(super) async fn grant(job: &Job, form: &Form) -> Outcome<Reply> {
    let (client, wallet) = job.ready()?;
    let grant = client.give(&job.app.home, &wallet, planned(job, form).await?).await?;
    let answer = Document::Grant(grant.into());
    let (id, _) = job.tray(Tray::Replies)?.keep(&answer)?;
    if is_awaited(job, &answer).await {
        match client.post_answer(&answer).await {
            Ok(()) => return Ok(Reply::Go(format!("answered?id={id}&sent=yes"))),
            Err(why) => job.watcher.warn(&format!("it could not be sent: {why}")),
        }
    }
    Ok(Reply::Go(format!("answered?id={id}")))
}

/// It shows the subject's key, so it is not sent unasked.
pub(super) fn decline(job: &Job, form: &Form) -> Outcome<Reply> {
    let (client, wallet) = job.ready()?;
    let decline =
        job.tray(Tray::Received)?.chosen_request(form)?.decline(&wallet, client.network())?;
    let (id, _) = job.tray(Tray::Replies)?.keep(&Document::Decline(decline.into()))?;
    Ok(Reply::Go(format!("answered?id={id}")))
}

pub(super) async fn deliver(job: &Job, form: &Form) -> Outcome<Reply> {
    job.client()?.post_answer(&job.tray(Tray::Replies)?.chosen(form)?).await?;
    Ok(Reply::Go(format!("answered?id={}&sent=yes", form.text("id"))))
}

pub(super) fn dismiss(job: &Job, form: &Form) -> Outcome<Reply> {
    let received = job.tray(Tray::Received)?;
    received.forget(&received.chosen_request(form)?)?;
    Ok(Reply::Reload)
}

pub(super) async fn answered(job: &Job, form: &Form) -> Outcome<Markup> {
    let (id, answer) = (form.text("id"), job.tray(Tray::Replies)?.chosen(form)?);
    let is_sent = form.has("sent");
    let can_send = !is_sent && is_awaited(job, &answer).await;
    let as_text = handover("save-reply", id, &answer);
    Ok(html! {
        @match (&answer, is_sent) {
            (Document::Grant(_), true) => (opening("Your answer is sent", "It appears on their page, and nobody else can use it.")),
            (Document::Grant(_), false) => (opening("Send them this grant", "Any way will do, since nobody else can use it.")),
            (_, true) => (opening("Your no is sent", "You have shared nothing but your key.")),
            (_, false) => (opening("You have shared nothing", "You can send them this signed no, or send nothing. It shows your key, by which the ledger tells anybody how many records you committed, and when.")),
        }
        @if let Document::Grant(grant) = &answer {
            p.notice { "It opens " (parts::scope(&grant.permit().scope)) ". You can " a href="#grants" { "withdraw it" } "." }
        }
        @if can_send { div.buttons { (button("deliver", id, "Send it through their link")) } }
        @if is_sent || can_send { details { summary { "The same as a file or text" } (as_text) } } @else { (as_text) }
    })
}

/// The newest first.
fn unanswered(job: &Job) -> Vec<(String, Request)> {
    let is_unanswered = |request: &Request| {
        job.tray(Tray::Replies)
            .and_then(|replies| replies.about(request))
            .is_ok_and(|ids| ids.is_empty())
    };
    let received = job.tray(Tray::Received).and_then(|received| received.requests());
    received.into_iter().flatten().filter(|(_, request)| is_unanswered(request)).collect()
}

/// Whether its verifier left the request in a mailbox, and so looks there.
async fn is_awaited(job: &Job, answer: &Document) -> bool {
    let (Ok(client), Some(request)) = (job.client(), answer.request()) else { return false };
    client.follow(&request.link()).await.is_ok()
}

async fn planned(job: &Job, form: &Form) -> Outcome<GrantPlan> {
    let (client, wallet) = job.ready()?;
    let request = job.tray(Tray::Received)?.chosen_request(form)?;
    let (asked, ticked) = (request.scope(), form.kinds()?);
    let kinds = match form.optional::<usize>("offered")? {
        Some(_) if ticked.is_empty() => return Err("choose at least one kind, or decline".into()),
        Some(offered) if ticked.len() < offered => ticked,
        _ => asked.kinds.clone(),
    };
    let scope = Scope { days: form.days(asked.days)?, kinds };
    job.watcher.doing("Finding what it would reveal");
    let plan = client.plan_grant(&wallet, &request, scope, form.has("offline")).await?;
    Ok(if form.has("no-name") { plan.without_name() } else { plan })
}

fn answering(id: &str, plan: &GrantPlan) -> Markup {
    let is_empty = plan.records().is_empty() && plan.accounts().is_empty();
    html! {
        @if is_empty {
            section {
                h2 { "You have nothing to show yet" }
                p.aside { "An old account shows your age today. An export shows only that its posts exist today." }
                div.buttons.before { a.button href="#accounts" { "Prove an old account" } }
                (export::picker("export"))
            }
        }
        section {
            h2 { "What they would learn" }
            form data-action="grant" data-preview="plan-grant" data-into="reveals" {
                input type="hidden" name="id" value=(id);
                div id="reveals" aria-live="polite" { (reveals(plan)) }
                details { summary { "Grant less, or in another way" } (narrowing(plan)) }
                div.buttons { button.plain[is_empty] { "Grant" } button.plain data-action="decline" formnovalidate { "Decline" } }
            }
        }
    }
}

fn narrowing(plan: &GrantPlan) -> Markup {
    let days = plan.scope().days;
    let mut kinds = BTreeSet::from_iter(plan.records().iter().map(|it| it.metadata.kind.clone()));
    kinds.extend((!plan.accounts().is_empty()).then(account_kind));
    html! {
        div.fields.narrow {
            (day_fields((days.since.0 > 0).then(|| date(days.since)), Some(date(days.until))))
            @if (2..=MOST_KINDS_OFFERED).contains(&kinds.len()) {
                fieldset {
                    legend { "Kinds" }
                    input type="hidden" name="offered" value=(kinds.len());
                    @for kind in &kinds { label.choice { input type="checkbox" name="kind" value=(kind) checked; (kind_name(kind)) } }
                }
            }
            @if plan.name().is_some() { label.choice { input type="checkbox" name="no-name"; "Keep the account’s name back" } }
            label.choice { input type="checkbox" name="offline"; "Pack the records in, so that they need no network" }
        }
    }
}
