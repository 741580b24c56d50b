//! Reading an export, previewing it, and committing it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use jiff::tz::TimeZone;
use maud::{Markup, html};
use tapestry_client::ledger::Days;
use tapestry_client::{Committed, Selection, would_be_late};
use tapestry_import::{Activity, Error, Export, Options, Progress, Question, time_zone};
use tapestry_report::calendar::Period;
use tapestry_report::words;

use super::share;
use crate::app::form::Form;
use crate::app::host::{self, HERE};
use crate::app::job::{Job, Reply};
use crate::app::parts::{button, by_kind, day_fields, drop_zone, keeping_up, opening, secret};
use crate::app::problem::Outcome;
use crate::app::session::OpenExport;

const LATEST_SHOWN: usize = 5;
/// The fields that answer an importer's questions, and the page to go on to.
const CARRIED: [&str; 4] = ["me", "timezone", "order", "then"];

/// The form that opens an export, and then goes to the page `then`.
pub(super) fn picker(then: &str) -> Markup {
    html! {
        form data-action="read-export" {
            input type="hidden" name="then" value=(then);
            (drop_zone("Choose an export", "or drop it here: X, Mastodon, Bluesky, Reddit, Facebook, Instagram, WhatsApp, Telegram, mail, CSV and more"))
        }
    }
}

pub(super) fn page(job: &Job) -> Outcome<Markup> {
    job.ready()?;
    let export = job.session().export.clone();
    Ok(export
        .as_ref()
        .map_or_else(|| html! { (opening("Add to your history", "")) (picker("export")) }, preview))
}

pub(super) fn read(job: &Job, mut form: Form) -> Outcome<Reply> {
    let options = options(job, &form)?;
    let earlier = job.session().unread.take();
    let file = form.file.take().or(earlier).ok_or("choose the export's file")?;
    let read = tapestry_import::read_from(&file.name, file.open()?, &options);
    match read {
        Ok(export) => {
            job.session().export = Some(OpenExport {
                id: secret()?,
                name: file.name.clone(),
                contents: Arc::new(export),
            });
            Ok(Reply::Go(form.text("then").into()))
        }
        Err(Error::Unclear(question)) => {
            job.session().unread = Some(file);
            Ok(Reply::Page(ask(&question, &form, "read-export")))
        }
        Err(why) => Err(format!("cannot read {}: {why}", file.name).into()),
    }
}

pub(super) fn close(job: &Job) -> Reply {
    job.session().export = None;
    Reply::Reload
}

pub(super) async fn commit(job: &Job, form: &Form) -> Outcome<Reply> {
    let ((client, wallet), days) = (job.ready()?, form.days(Days::ALL)?);
    let export = job.session().export.clone().filter(|export| export.id == form.text("id"));
    let export = export.ok_or("this export is no longer open; drop it in again")?;
    let selection = Selection::default().with_private(form.has("private")).within(days);
    let chosen = selection.choose(&export.contents.activities);
    if chosen.activities.is_empty() {
        return Err(
            "that leaves nothing to commit; choose more days, or include private items".into()
        );
    }
    let encoder = host::encoder(job).await?;
    job.watcher.doing("Asking what the ledger has already");
    let done = client.commit(&wallet, &encoder, &chosen.activities).await?;
    Ok(Reply::Page(committed(job, &done)))
}

pub(super) fn options(job: &Job, form: &Form) -> Outcome<Options> {
    let zone = form.has("timezone").then(|| time_zone(form.text("timezone")));
    let (watcher, told) = (job.watcher.clone(), AtomicU64::new(u64::MAX));
    let progress = move |Progress { done, total, .. }| {
        let percent = done / total.div_ceil(100).max(1);
        if told.swap(percent, Ordering::Relaxed) != percent {
            watcher.progress("Reading the export", done, total);
        }
    };
    Ok(Options {
        me: form
            .all("me")
            .map(str::trim)
            .filter(|name| !name.is_empty())
            .map(String::from)
            .collect(),
        timezone: zone.transpose()?,
        date_order: form.optional("order")?,
        progress: Some(Box::new(progress)),
        ..Options::default()
    })
}

/// Puts an importer's question, in a form that runs `action` again.
pub(super) fn ask(question: &Question, answered: &Form, action: &str) -> Markup {
    let (field, title, lead, choices) = match question {
        Question::Owner { candidates, .. } => {
            let choices = html! {
                @for name in candidates { label.choice { input type="checkbox" name="me" value=(name); (words::name(name)) } }
                label { "Another name or address" input name="me"; }
            };
            (
                "me",
                "Which of these are you?",
                "This tells your own words from other people’s.".to_owned(),
                choices,
            )
        }
        Question::TimeZone => {
            let here = TimeZone::system();
            let choices = html! { label { "Time zone" input name="timezone" required value=(here.iana_name().unwrap_or("UTC")); } };
            (
                "timezone",
                "Where were you?",
                "This export’s times have no zone. Write one like Europe/Paris.".to_owned(),
                choices,
            )
        }
        Question::DateOrder { example } => {
            let choices = html! {
                @for (order, name) in [("dmy", "The day"), ("mdy", "The month"), ("ymd", "The year")] {
                    label.choice { input type="radio" name="order" value=(order) required; (name) }
                }
            };
            (
                "order",
                "What comes first in a date?",
                format!("{example} can be read in more than one way."),
                choices,
            )
        }
        _ => return opening("This export needs the command line", &question.to_string()),
    };
    html! {
        (opening(title, &lead))
        form.narrow data-action=(action) {
            @for name in CARRIED.into_iter().filter(|name| *name != field) {
                @for value in answered.all(name) { input type="hidden" name=(name) value=(value); }
            }
            (choices)
            div.buttons { button { "Read the export" } }
        }
    }
}

fn preview(open: &OpenExport) -> Markup {
    let export = &*open.contents;
    let activities = &export.activities;
    let private = activities.iter().filter(|activity| activity.is_private()).count();
    let span = Period::around(activities.iter().map(|activity| activity.time.as_second()));
    html! {
        (opening(&format!("This export holds {} of yours", words::counted(activities.len(), "item")), &format!("Nothing has left {HERE}. Committing sends each item’s day and kind, and a sealed vector of its style. It never sends the text.")))
        @for warning in &export.warnings { p.notice { (words::passage(warning)) } }
        div.columns {
            section {
                h2 { "What would be committed" }
                dl.facts {
                    dt { "File" } dd { (words::name(&open.name)) small { "Read as " (export.format) } }
                    @if let Some(span) = span {
                        dt { "Written" } dd { (words::days(span)) }
                        dt { "Kinds" } dd { (by_kind(activities.iter().map(|activity| activity.kind.as_str()))) }
                    }
                    dt { "Left out" } dd { (left_out(export)) }
                }
                form data-action="commit" {
                    input type="hidden" name="id" value=(open.id);
                    @if private > 0 {
                        label.choice { input type="checkbox" name="private"; "Include my " (words::counted(private, "private item")) }
                    }
                    details { summary { "Only some days" } (day_fields(None, None)) }
                    @if activities.first().is_some_and(|first| would_be_late(first.time)) {
                        p.notice { "The ledger will witness these now. That proves that they exist today, not when they were written, and verifiers will see so." }
                    }
                    div.buttons { button { "Commit" } }
                }
                div.buttons { (button("close-export", "", "Choose another export")) }
            }
            section {
                h2 { "The latest" }
                ol.posts { @for activity in activities.iter().rev().take(LATEST_SHOWN) { (post(activity)) } }
            }
        }
    }
}

pub(super) fn post(activity: &Activity) -> Markup {
    html! {
        li {
            small { (words::moment(activity.time.as_second())) " · " (words::name(&activity.kind)) @if activity.is_private() { " · private" } }
            p { (words::passage(&activity.text)) }
        }
    }
}

fn left_out(export: &Export) -> String {
    let counts = [
        (export.own.saturating_sub(export.activities.len()), "without words of your own"),
        (export.reposts, "reposted"),
        (export.received, "by other people"),
        (export.skipped, "unreadable"),
    ];
    let listed = counts.into_iter().filter(|(count, _)| *count > 0);
    let listed: Vec<_> =
        listed.map(|(count, what)| format!("{} {what}", words::number(count as u64))).collect();
    if listed.is_empty() { "Nothing".into() } else { listed.join(", ") }
}

fn committed(job: &Job, done: &Committed) -> Markup {
    html! {
        (opening(&format!("Committed {}", words::counted(done.committed, "new record")), ""))
        @if done.already_present > 0 { p.notice { "On the ledger already: " (words::counted(done.already_present, "record")) "." } }
        @if done.erased > 0 { p.notice { "Erased earlier, and staying erased: " (words::counted(done.erased, "record")) "." } }
        p.notice { "Old posts prove no age by themselves. " a href="#accounts" { "Prove an old account" } " for that." }
        @let back = share::back_to_request(job);
        div.buttons { @if let Some(back) = &back { (back) } a.button.plain[back.is_some()] href="#history" { "See my history" } }
        (keeping_up())
        @if !done.commits.is_empty() {
            details {
                summary { (words::counted(done.commits.len(), "final commit")) }
                @for commit in &done.commits { p { a href={ "#network?id=" (commit.id) } { code { (commit.id) } } } }
            }
        }
    }
}
