//! Answers as their verifier sees them: checked, drawn, side by side, and saved.

use std::sync::Arc;

use maud::{Markup, html};
use tapestry_client::ledger::Hash;
use tapestry_client::{self as client, Document, Request};
use tapestry_report::rejection;
use tapestry_report::{Report, words};

use crate::app::form::Form;
use crate::app::job::{Job, Reply};
use crate::app::parts::{button, opening, when};
use crate::app::problem::{Outcome, Problem};
use crate::app::session::{Answer, Download};

pub(super) async fn open(job: &Job, form: &Form) -> Outcome<Reply> {
    match examine(job, form).await {
        Err(Problem::Rejected(reason)) => Ok(Reply::Page(html! { (rejection(&reason)) (back()) })),
        other => other,
    }
}

pub(super) fn list(job: &Job) -> Markup {
    let answers = job.session().answers.clone();
    html! {
        @if !answers.is_empty() {
            section {
                h2 { "Answers you have opened" }
                p.aside { "They are kept until Tapestry stops. Save a report to keep it longer." }
                ul.entries {
                    @for answer in &answers {
                        li {
                            div { (link(answer)) small { (words::counted(answer.report.timeline().marks().len(), "record")) " · " code { (answer.report.subject()) } } }
                            (button("close-answer", &answer.grant.to_string(), "Close"))
                        }
                    }
                }
                @if answers.len() > 1 { div.buttons { a.button href="#compare" { "Put them side by side" } } }
            }
        }
    }
}

pub(super) fn report(job: &Job, form: &Form) -> Outcome<Markup> {
    let (answer, several) = (find(job, form)?, job.session().answers.len() > 1);
    Ok(html! {
        div.toolbar {
            h2 { (words::name(&answer.name)) }
            div.buttons {
                (button("save-report", &answer.grant.to_string(), "Save the report"))
                @if several { a.button.plain href="#compare" { "Side by side" } }
                a.button.plain href="#verify" { "Open another" }
            }
        }
        (reopened(&answer))
        (answer.report.content())
    })
}

pub(super) fn side_by_side(job: &Job) -> Outcome<Markup> {
    job.ready()?;
    let answers = job.session().answers.clone();
    let lead = match answers.len() {
        0 => "No answer is open yet.",
        _ => {
            "In the order that you opened them. Shades mean the same in each; the height of a bar does not."
        }
    };
    Ok(html! {
        (opening("Side by side", lead))
        div.compare {
            @for answer in &answers {
                article { header { h2 { (link(answer)) } (reopened(answer)) } (answer.report.card()) }
            }
        }
        div.buttons { a.button.plain href="#verify" { "Open another" } a.button.plain href="#learn" { "How to read the pictures" } }
    })
}

pub(super) fn save(job: &Job, form: &Form) -> Outcome<Reply> {
    Ok(Reply::Save(Download {
        name: "tapestry-report.html".into(),
        text: find(job, form)?.report.html(),
    }))
}

pub(super) fn close(job: &Job, form: &Form) -> Outcome<Reply> {
    let grant: Hash = form.parse("id")?;
    job.session().answers.retain(|answer| answer.grant != grant);
    Ok(Reply::Reload)
}

async fn examine(job: &Job, form: &Form) -> Outcome<Reply> {
    let ((client, wallet), expected) = (job.ready()?, expected(form)?);
    let document = form.document()?;
    match &document {
        Document::Request(_) => Err("this is a request, not an answer; open it under Share")?,
        Document::Receipts(_) => {
            Err("this is a receipt, not an answer; `tapestry verify` checks it")?
        }
        _ => job.watcher.doing("Fetching the records, and checking their proofs"),
    }
    let unlocked = || Ok::<_, Problem>(wallet);
    match client.open_answer(&job.app.home, unlocked, &document, expected.as_ref()).await? {
        client::Answer::Granted { id, disclosure, opened_before, .. } => {
            let report = Report::new(client.network(), &disclosure);
            let name = match form.text("name").trim() {
                "" => format!("Key …{}", &report.subject()[report.subject().len() - 6..]),
                name => name.into(),
            };
            let answers = &mut job.session().answers;
            answers.retain(|answer| answer.grant != id);
            answers.push(Arc::new(Answer { grant: id, name, report, opened_before }));
            Ok(Reply::Go(format!("report?id={id}")))
        }
        client::Answer::Declined { subject, answered, .. } => Ok(Reply::Page(html! {
            (opening("They declined", "There is nothing to draw. People have many reasons to keep a history to themselves."))
            p.notice { "Signed by " code { (subject) } " on " (when(answered)) "." }
            (back())
        })),
    }
}

fn expected(form: &Form) -> Outcome<Option<Request>> {
    match form.optional("expected")? {
        Some(Document::Request(request)) => Ok(Some(*request)),
        Some(_) => Err("only a request can be answered".into()),
        None => Ok(None),
    }
}

fn find(job: &Job, form: &Form) -> Outcome<Arc<Answer>> {
    job.ready()?;
    let grant: Hash = form.parse("id")?;
    let found = job.session().answers.iter().find(|answer| answer.grant == grant).cloned();
    found.ok_or("this answer is no longer open; drop it in again under Verify".into())
}

fn link(answer: &Answer) -> Markup {
    html! { a href={ "#report?id=" (answer.grant) } { (words::name(&answer.name)) } }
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
