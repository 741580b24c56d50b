//! The subject's own history, and the posts behind an unusual stretch.

use std::collections::BTreeSet;
use std::sync::Arc;

use maud::{Markup, PreEscaped, html};
use tapestry_client::ledger::Scope;
use tapestry_report::calendar::Period;
use tapestry_report::pictures::{linked_slashes, long_view, long_view_table};
use tapestry_report::tutorial::legend;
use tapestry_report::{Report, Timeline, words};

use super::export;
use crate::app::form::Form;
use crate::app::host::HERE;
use crate::app::job::Job;
use crate::app::parts::{keeping_up, opening};
use crate::app::problem::Outcome;

const SLASHES_SHOWN: usize = 8;
const MOST_STRETCHES: usize = 50;
const MOST_POSTS: usize = 1000;

pub(super) async fn page(job: &Job) -> Outcome<Markup> {
    let report = introspect(job).await?;
    let timeline = report.timeline();
    if timeline.is_blank() && !report.has_accounts() {
        let lead = format!(
            "Ask a service that you use for a copy of your data, and drop it here. It is read on {HERE}, and you see what is in it before anything is sent."
        );
        return Ok(
            html! { (opening("Your history starts with an export", &lead)) (export::picker("export"))
            p.aside.after { "An export proves no age by itself. " a href="#accounts" { "Prove an old account" } " for that." } (keeping_up()) },
        );
    }
    Ok(html! {
        (report.opening())
        div.buttons {
            a.button href="#accounts" { "Prove an old account" }
            a.button.plain href="#export" { "Add from an export" }
            a.button.plain href="#erase" { "Erase…" }
        }
        (keeping_up())
        @if !timeline.marks().is_empty() { (slashes(timeline)) }
        @if !timeline.is_blank() { (by_claimed_date(&report)) }
    })
}

fn by_claimed_date(report: &Report) -> Markup {
    let timeline = report.timeline();
    html! {
        section {
            h2 { "The long view" }
            p.aside { "All " (words::counted(timeline.marks().len(), "post")) ", by their own dates. A verifier’s report draws only those since your key was first seen." }
            (PreEscaped(long_view(timeline, report.complete_as_of())))
            details { summary { "The same as a table" } (long_view_table(timeline, report.complete_as_of())) }
        }
        section { h2 { "The marks" } (PreEscaped(legend())) }
    }
}

/// The unusual stretches that reach into the seconds `from` up to `to`.
pub(super) async fn stretch(job: &Job, form: &Form) -> Outcome<Markup> {
    job.ready()?;
    let asked = Period { start: form.parse("from")?, end: form.parse("to")? };
    let drawn = job.session().history.clone();
    let timeline = match drawn {
        Some(timeline) => timeline,
        None => Arc::new(introspect(job).await?.timeline().clone()),
    };
    let marks: Vec<_> = timeline
        .stretches()
        .filter(|(period, _)| period.overlaps(asked))
        .flat_map(|(_, marks)| marks)
        .collect();
    let period = Period::around(marks.iter().map(|mark| mark.claimed().as_second()))
        .ok_or("nothing in that time is unusual")?;

    let open = job.session().export.clone();
    let wanted: BTreeSet<_> =
        marks.iter().map(|mark| (mark.claimed().as_second(), mark.kind())).collect();
    let activities = open.iter().flat_map(|open| &open.contents.activities);
    let posts: Vec<_> =
        activities.filter(|it| wanted.contains(&(it.time.as_second(), it.kind.as_str()))).collect();
    let title = change_in_words(period, marks.len());
    Ok(html! {
        (opening(&title, "A new job, language or helper can look like this. If you did not write these posts, change the account’s password and review the apps connected to it."))
        @if posts.len() < marks.len() {
            p.notice {
                "The ledger holds no text. "
                @match &open {
                    Some(open) => { (words::name(&open.name)) " has " (posts.len()) " of these posts. Open another export to read the rest." }
                    None => { "Open the export that these came from to read them." }
                }
            }
            (export::picker(&address(asked)))
        }
        ol.posts { @for post in posts.iter().take(MOST_POSTS) { (export::post(post)) } }
        @if posts.len() > MOST_POSTS { p.aside { "And " (words::counted(posts.len() - MOST_POSTS, "later post")) "." } }
        div.buttons { a.button.plain href="#history" { "Back to my history" } }
    })
}

async fn introspect(job: &Job) -> Outcome<Report> {
    let (client, wallet) = job.ready()?;
    job.watcher.doing("Fetching your records, and checking their proofs");
    let disclosure = client.introspect(&wallet, Scope::ALL).await?;
    let report = Report::new(client.network(), &disclosure);
    job.session().history = Some(Arc::new(report.timeline().clone()));
    Ok(report)
}

fn slashes(timeline: &Timeline) -> Markup {
    let mut slashes = linked_slashes(timeline, |period| format!("#{}", address(period)));
    slashes.reverse();
    let (latest, earlier) = slashes.split_at(slashes.len().min(SLASHES_SHOWN));
    let grid = |slashes: &[(Period, Markup)]| {
        html! { div.slashes { @for (period, slash) in slashes { figure { figcaption { (words::days(*period)) } (slash) } } } }
    };
    let stretches: Vec<_> = timeline.stretches().collect();
    html! {
        section {
            h2 { "Your slash over time" }
            p.aside {
                "The latest first. A stitch that leans backwards is unlike the rest"
                @if stretches.is_empty() { ", and none does." } @else { ": choose one to read its posts." }
            }
            (grid(latest))
            @if !earlier.is_empty() { details { summary { (words::counted(earlier.len(), "earlier period")) } (grid(earlier)) } }
            @for (period, marks) in stretches.iter().rev().take(MOST_STRETCHES) {
                p.notice { a href={ "#" (address(*period)) } { (change_in_words(*period, marks.len())) } }
            }
        }
    }
}

fn change_in_words(period: Period, posts: usize) -> String {
    let (first, last) = (words::day(period.start), words::day(period.end - 1));
    format!(
        "The writer seems to change on {first}, for {} up to {last}",
        words::counted(posts, "post")
    )
}

fn address(period: Period) -> String {
    format!("stretch?from={}&to={}", period.start, period.end)
}
