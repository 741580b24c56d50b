//! The particulars: what was asked, what was granted, and what the proofs rest on.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};

use jiff::Timestamp;
use maud::{Markup, html};

use super::{Report, writing};
use crate::calendar::Period;
use crate::pictures::Tally;
use crate::timeline::{Erased, Timeline};
use crate::words;

const LONGEST_LIST: usize = 20;

pub(super) fn facts(report: &Report, tally: &Tally) -> Markup {
    html! {
        details.particulars {
            summary { "The particulars" }
            dl.facts { @for (name, fact) in each_fact(report, tally) { dt { (name) } dd { (fact) } } }
        }
    }
}

pub(super) fn each_fact(report: &Report, tally: &Tally) -> Vec<(&'static str, Markup)> {
    let timeline = &report.timeline;
    let asked =
        timeline.asked.map_or(timeline.granted(), |(since, until)| Period::days(since, until));
    let when = |time: Timestamp| words::moment(time.as_second());
    let source = match report.offline {
        true => {
            "The records and proofs came in the grant. A later erasure or revocation would not show."
        }
        false => "The records and proofs came from a node, and were checked without trusting it.",
    };
    let undrawn = timeline.marks.len() - report.drawn().map_or(0, |drawn| drawn.marks.len());
    let height = words::number(report.final_height);
    let facts = [
        ("Key", Some(html! { code { (words::name(&report.subject)) } })),
        (if report.is_standing { "Offered" } else { "You asked for" },
            Some(html! { (scope(asked, &report.asked_kinds)) small { (when(report.asked_at)) } }),
        ),
        (if report.is_standing { "Note" } else { "Your note" }, (!report.note.trim().is_empty()).then(|| words::passage(&report.note))),
        (
            "The subject granted",
            Some(
                html! { (scope(timeline.granted(), &report.kinds)) small { (when(report.answered_at)) } },
            ),
        ),
        (
            "Disclosed",
            Some(html! { (words::counted(tally.records, "record")) small { (by_kind(timeline)) } }),
        ),
        ("Not drawn", (undrawn > 0).then(|| html! {
            (words::counted(undrawn, "record"))
            small { "Their dates are the subject’s word, and anybody can write any date. They prove only that they existed when the ledger saw them." }
        })),
        ("Still sealed",
            Some(html! { (words::counted(report.outside_grant, "record")) " outside the grant" }),
        ),
        ("Erased", Some(erasures(report))),
        (
            "Key revoked",
            report.revocation.map(
                |it| html! { "From " (when(it.from)) small { "Witnessed " (when(it.witnessed)) } },
            ),
        ),
        (
            "Complete as of",
            Some(
                html! { (when(report.complete_as_of)) ", final block " (height) small { (source) } },
            ),
        ),
        ("Compared apart", writing::sets(report)),
        ("Network", Some(words::name(&report.network))),
        (
            "Encoded by",
            (!report.models.is_empty())
                .then(|| list(&report.models, ", ", |model| words::name(model))),
        ),
    ];
    facts.into_iter().filter_map(|(name, fact)| Some((name, fact?))).collect()
}

pub(super) fn kinds(kinds: &[String]) -> Markup {
    html! { @if kinds.is_empty() { "all kinds" } @else { (list(kinds, ", ", |kind| words::name(kind))) } }
}

pub(super) fn kinds_narrowed(report: &Report) -> bool {
    let granted: HashSet<_> = report.kinds.iter().collect();
    let asked = &report.asked_kinds;
    !granted.is_empty() && (asked.is_empty() || asked.iter().any(|kind| !granted.contains(kind)))
}

fn scope(days: Period, names: &[String]) -> Markup {
    html! { (words::days(days)) "; " (kinds(names)) }
}

fn by_kind(timeline: &Timeline) -> Markup {
    let mut counts = BTreeMap::<&str, u64>::new();
    for mark in &timeline.marks {
        *counts.entry(&mark.kind).or_default() += 1;
    }
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_by_key(|&(_, count)| Reverse(count));
    list(&counts, ", ", |&(kind, count)| html! { (words::name(kind)) ": " (words::number(count)) })
}

fn erasures(report: &Report) -> Markup {
    let erased = &report.timeline.erased;
    html! {
        @if erased.is_empty() { "Nothing in this range" } @else { (list(erased, "; ", erasure)) }
        @if report.erased_elsewhere > 0 {
            "; " (words::counted(report.erased_elsewhere, "record")) " of other days"
        }
        @if !erased.is_empty() || report.erased_elsewhere > 0 {
            small { "The ledger proves how many were erased. Which days they came from is the subject's word." }
        }
    }
}

fn erasure(erased: &Erased) -> Markup {
    html! {
        (words::counted(erased.records, "record")) " on " (words::day(erased.at.as_second()))
        ", named as " (words::days(Period::days(erased.since, erased.until)))
    }
}

pub(super) fn list<T>(items: &[T], separator: &str, show: impl Fn(&T) -> Markup) -> Markup {
    html! {
        @for (index, item) in items.iter().take(LONGEST_LIST).enumerate() {
            @if index > 0 { (separator) }
            (show(item))
        }
        @if items.len() > LONGEST_LIST {
            (separator) "and " (words::number((items.len() - LONGEST_LIST) as u64)) " more"
        }
    }
}
