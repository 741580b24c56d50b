//! Answers as their verifier sees them: checked, drawn, side by side, and saved.

use std::sync::Arc;

use maud::{Markup, html};
use tapestry_client::ledger::{PublicKey, Time};
use tapestry_client::{self as client, Document, Request};
use tapestry_report::{Report, words};

use super::links;
use crate::app::form::{Form, Sent};
use crate::app::job::{Download, Job, Reply};
use crate::app::parts::{button, opening, when};
use crate::app::problem::{Outcome, Problem};
use crate::app::session::Answer;
use crate::app::trays::Tray;

enum Examined {
    Granted(Arc<Answer>),
    Declined { subject: PublicKey, answered: Time },
}

/// An answer or a link that was pasted or dropped.
pub(super) async fn open(job: &Job, form: &Form) -> Outcome<Reply> {
    match take_in(job, form).await {
        Err(problem @ (Problem::Rejected(_) | Problem::Void { .. })) => {
            Ok(Reply::Page(html! { (problem.page()) (back()) }))
        }
        other => other,
    }
}

pub(super) fn list(job: &Job) -> Markup {
    let answers = job.session().answers.clone();
    html! {
        @if !answers.is_empty() {
            section {
                h2 { "Answers you have opened" }
                p.aside { "Each can be opened until its request expires. Save a report to keep it longer." }
                ul.entries {
                    @for answer in &answers {
                        li {
                            div { (link(answer)) small { (words::counted(answer.report.timeline().marks().len(), "record")) " · " code { (answer.report.subject()) } } }
                            (button("close-answer", &answer.id, "Close"))
                        }
                    }
                }
                @if answers.len() > 1 { div.buttons { a.button href="#compare" { "Put them side by side" } } }
            }
        }
    }
}

pub(super) async fn report(job: &Job, form: &Form) -> Outcome<Markup> {
    let answer = match find(job, form).await? {
        Examined::Granted(answer) => answer,
        Examined::Declined { subject, answered } => {
            return Ok(html! {
                (opening("They declined", "There is nothing to draw. People have many reasons to keep a history to themselves."))
                p.notice { "Signed by " code { (subject) } " on " (when(answered)) "." }
                (back())
            });
        }
    };
    let several = job.session().answers.len() > 1;
    Ok(html! {
        div.toolbar {
            p.name { (words::name(&answer.name)) @if !answer.note.is_empty() { small { "In answer to: " (words::passage(&answer.note)) } } }
            div.buttons {
                (button("save-report", &answer.id, "Save the report"))
                @if several { a.button.plain href="#compare" { "Side by side" } }
                a.button.plain href="#verify" { "Open another" }
            }
        }
        (reopened(&answer))
        (answer.report.content())
    })
}

pub(super) fn side_by_side(job: &Job) -> Markup {
    let answers = job.session().answers.clone();
    let lead = match answers.len() {
        0 => "No answer is open yet.",
        _ => {
            "In the order that you opened them. Shades mean the same in each; the height of a bar does not."
        }
    };
    html! {
        (opening("Side by side", lead))
        div.compare {
            @for answer in &answers {
                article { header { h2 { (link(answer)) } (reopened(answer)) } (answer.report.card()) }
            }
        }
        div.buttons { a.button.plain href="#verify" { "Open another" } a.button.plain href="#learn" { "How to read the pictures" } }
    }
}

pub(super) async fn save(job: &Job, form: &Form) -> Outcome<Reply> {
    let Examined::Granted(answer) = find(job, form).await? else {
        return Err("a decline has no report".into());
    };
    Ok(Reply::Save(Download { name: "tapestry-report.html".into(), text: answer.report.html() }))
}

pub(super) fn close(job: &Job, form: &Form) -> Reply {
    job.session().answers.retain(|answer| answer.id != form.text("id"));
    Reply::Reload
}

async fn take_in(job: &Job, form: &Form) -> Outcome<Reply> {
    let document = match form.sent(str::parse)? {
        Sent::Link(link) => return Ok(links::pasted(&link)),
        Sent::Document(Document::Request(_)) => {
            Err("this is a request, not an answer; open it under Share")?
        }
        Sent::Document(Document::Receipts(_)) => {
            Err("this is a receipt, not an answer; `tapestry verify` checks it")?
        }
        Sent::Document(answer) => answer,
    };
    let expected =
        form.has("id").then(|| job.tray(Tray::Asked)?.chosen_request(form)).transpose()?;
    let checked = check(job, &document, expected.as_ref()).await?;
    let (id, _) = job.tray(Tray::Answers)?.keep(&document)?;
    remember(job, &id, form.text("name").trim(), checked, true)?;
    Ok(Reply::Go(format!("report?id={id}")))
}

/// The answer that the field `id` names, checked afresh unless it is open.
async fn find(job: &Job, form: &Form) -> Outcome<Examined> {
    let id = form.text("id");
    if let Some(open) = job.session().answers.iter().find(|answer| answer.id == id) {
        return Ok(Examined::Granted(open.clone()));
    }
    let document = job.tray(Tray::Answers)?.chosen(form)?;
    remember(job, id, "", check(job, &document, None).await?, false)
}

async fn check(
    job: &Job,
    answer: &Document,
    expected: Option<&Request>,
) -> Outcome<client::Answer> {
    job.watcher.doing("Fetching the records, and checking their proofs");
    job.client()?.open_answer(&job.app.home, || job.wallet(), answer, expected).await
}

/// An answer that `was_sent` to us again is told from one that we merely look at again.
fn remember(
    job: &Job,
    id: &str,
    name: &str,
    checked: client::Answer,
    was_sent: bool,
) -> Outcome<Examined> {
    let (disclosure, opened_before) = match checked {
        client::Answer::Granted { disclosure, opened_before, .. } => (disclosure, opened_before),
        client::Answer::Declined { subject, answered, .. } => {
            return Ok(Examined::Declined { subject, answered });
        }
    };
    let report = Report::new(job.client()?.network(), &disclosure);
    let name = match name {
        "" => format!("Key …{}", &report.subject()[report.subject().len() - 6..]),
        name => name.into(),
    };
    let note = disclosure.answering.iter().map(|(request, _)| request.note()).collect();
    let opened_before = opened_before.filter(|_| was_sent);
    let answer = Arc::new(Answer { id: id.into(), name, note, report, opened_before });
    let answers = &mut job.session().answers;
    answers.retain(|open| open.id != id);
    answers.push(answer.clone());
    Ok(Examined::Granted(answer))
}

fn link(answer: &Answer) -> Markup {
    html! { a href={ "#report?id=" (answer.id) } { (words::name(&answer.name)) } }
}

fn reopened(answer: &Answer) -> Markup {
    html! {
        @if let Some(first) = answer.opened_before {
            p.notice { b { "You have opened this answer before, " } "on " (when(first)) ", so it is no fresh proof of who sent it." }
        }
    }
}

fn back() -> Markup {
    html! { div.buttons { a.button.plain href="#verify" { "Back to Verify" } } }
}
