//! The verifier's requests: each one's link, and the answers as they come.

use futures::future::join_all;
use maud::{Markup, html};
use tapestry_client::{Document, Error, Request};
use tapestry_report::words;

use crate::app::form::Form;
use crate::app::host::HERE;
use crate::app::job::{Job, Reply};
use crate::app::parts::{self, button, handover, link_handover, note, opening, when};
use crate::app::problem::{Outcome, Problem};
use crate::app::trays::Tray;

/// A list looks for the answers to so many requests, the newest. Each one's page looks for its own.
const MOST_AWAITED: usize = 5;

/// Posts the request each time, so that a link is shown only while a mailbox has it.
pub(super) async fn page(job: &Job, form: &Form) -> Outcome<Markup> {
    let client = job.client()?;
    let (id, request) = (form.text("id"), job.tray(Tray::Asked)?.chosen_request(form)?);
    job.watcher.doing("Leaving the request in the mailbox");
    let url = async { client.url_of(&client.post_request(&request).await?).await }.await;
    let as_text = handover("save-request", id, &Document::Request(request.clone().into()));
    Ok(html! {
        @match url {
            Ok(url) => {
                (opening("Send them this link", "They need install nothing. You can close this page: their answer will be here when you come back."))
                (link_handover(&url))
                div.after data-poll={ "collect?id=" (id) } aria-live="polite" { (answers(job, &request)?) }
                details { summary { "Send a file or text instead" } (as_text) }
            }
            Err(why) => {
                (opening("Send them this request", "They open it under Share in their own Tapestry, and send you their answer."))
                p.notice { "There is no link for it. " (Problem::from(why).sentence()) }
                (as_text)
                div.buttons { a.button href="#verify" { "I have their answer" } }
            }
        }
        section {
            h2 { "Your request" }
            dl.facts {
                dt { "You ask for" } dd { (parts::asked(&request)) }
                dt { "You say" } dd { (note(request.note())) }
                dt { "Good until" } dd { (when(request.expires())) small { "Anybody who has it can answer, and only " (HERE) " can open an answer." } }
            }
            div.buttons { (button("forget-request", id, "Forget it and its answers")) }
        }
    })
}

/// The requests that are still good, or nothing.
pub(super) fn list(job: &Job) -> Outcome<Markup> {
    let has_any = !job.tray(Tray::Asked)?.requests()?.is_empty();
    Ok(
        html! { @if has_any { section { h2 { "Your requests" } div data-poll="collect" { (entries(job)?) } } } },
    )
}

/// Looks in the mailboxes for one request's answers, or for those of a list, and goes to a new one.
pub(super) async fn collect(job: &Job, form: &Form) -> Outcome<Reply> {
    let (asked, kept) = (job.tray(Tray::Asked)?, job.tray(Tray::Answers)?);
    let is_awaited = |request: &Request| kept.about(request).is_ok_and(|ids| ids.is_empty());
    let awaited = match form.has("id") {
        true => vec![asked.chosen_request(form)?],
        false => asked
            .requests()?
            .into_iter()
            .map(|(_, it)| it)
            .filter(is_awaited)
            .take(MOST_AWAITED)
            .collect(),
    };
    for answers in join_all(awaited.iter().map(|request| fetch(job, request))).await {
        // One at a time, so that each is shown as it is kept.
        for answer in answers? {
            if let (id, true) = kept.keep(&answer)? {
                return Ok(Reply::Go(format!("report?id={id}")));
            }
        }
    }
    Ok(Reply::Part(if form.has("id") { answers(job, &awaited[0])? } else { entries(job)? }))
}

pub(super) fn forget(job: &Job, form: &Form) -> Outcome<Reply> {
    let (asked, answers) = (job.tray(Tray::Asked)?, job.tray(Tray::Answers)?);
    let request = asked.chosen_request(form)?;
    let ids = answers.about(&request)?;
    job.session().answers.retain(|answer| !ids.contains(&answer.id));
    answers.forget(&request)?;
    asked.forget(&request)?;
    Ok(Reply::Go("verify".into()))
}

async fn fetch(job: &Job, request: &Request) -> Outcome<Vec<Document>> {
    let verifier = job.app.home.verifier_of(request, || job.wallet())?;
    match job.client()?.collect_answers(&verifier, request).await {
        Err(Error::NoMailbox) => Ok(Vec::new()),
        answers => Ok(answers?),
    }
}

fn answers(job: &Job, request: &Request) -> Outcome<Markup> {
    let ids = job.tray(Tray::Answers)?.about(request)?;
    Ok(html! {
        @if ids.is_empty() { p.notice { "Waiting for their answer." } } @else {
            p.notice { b { (words::counted(ids.len(), "answer")) " so far." } }
            div.buttons { (report_links(&ids)) }
        }
    })
}

fn entries(job: &Job) -> Outcome<Markup> {
    let answers = job.tray(Tray::Answers)?;
    Ok(html! {
        ul.entries {
            @for (id, request) in job.tray(Tray::Asked)?.requests()? {
                @let ids = answers.about(&request)?;
                li {
                    div {
                        a href={ "#asked?id=" (id) } { (note(request.note())) }
                        small { "Asked " (when(request.issued())) ". " @if ids.is_empty() { "No answer yet." } }
                    }
                    @if ids.len() == 1 { (report_links(&ids)) }
                    @if ids.len() > 1 { a.button.plain href={ "#asked?id=" (id) } { (ids.len()) " answers" } }
                }
            }
        }
    })
}

fn report_links(ids: &[String]) -> Markup {
    html! {
        @for (index, id) in ids.iter().enumerate() {
            a.button.plain href={ "#report?id=" (id) } { @if ids.len() == 1 { "See the answer" } @else { "Answer " (index + 1) } }
        }
    }
}
