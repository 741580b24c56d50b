//! The top of the report, for a reader who stops there.

use std::collections::HashSet;

use maud::{Markup, html};

use super::{Report, facts};
use crate::calendar::{Period, start_of_day};
use crate::pictures::Tally;
use crate::timeline::Timeline;
use crate::words;

pub(super) fn opening(report: &Report, tally: &Tally) -> Markup {
    html! {
        section.opening {
            p.subject { (words::name(&report.subject)) }
            h1 { (headline(&report.timeline, tally)) }
            (notices(report))
            (figures(report, tally))
        }
    }
}

/// One number that the reader should take away.
pub(super) struct Figure {
    pub(super) name: &'static str,
    pub(super) value: String,
    pub(super) detail: String,
}

pub(super) fn figures(report: &Report, tally: &Tally) -> Markup {
    html! {
        dl.figures {
            @for Figure { name, value, detail } in each_figure(report, tally) {
                div { dt { (name) } dd.value { (value) } dd { (detail) } }
            }
        }
    }
}

pub(super) fn each_figure(report: &Report, tally: &Tally) -> [Figure; 4] {
    [witnessed_for(report), timely(&report.timeline, tally), late(tally), unusual(report, tally)]
}

/// Speaks of the disclosed records, since an old key can still be given a new past.
pub(super) fn headline(timeline: &Timeline, tally: &Tally) -> Markup {
    let Some(claimed) = timeline.claimed() else {
        return html! { "No records were disclosed for these days." };
    };
    let span = words::duration(claimed.length());
    html! {
        span {
            (words::counted(tally.records, "record"))
            @match (tally.records, tally.timely == tally.records) {
                (1, _) => { ", dated " (words::day(claimed.start)) ". " }
                (_, true) => { " span " (span) ". " }
                (_, false) => { " claim to span " (span) ". " }
            }
        }
        span {
            @if tally.late > 0 && tally.timely > tally.late {
                "The ledger saw " (share(tally.timely, tally.records)) " at the time, and " (words::number(tally.late)) " only later."
            } @else if let Some(seen) = tally.late_witnessed {
                "The ledger saw " (share(tally.late, tally.records)) " only later, " (words::during(seen)) "."
            } @else {
                "The ledger saw " (share(tally.timely, tally.records)) " at the time."
            }
        }
        @if tally.unusual > 0 {
            span {
                " " (words::number(tally.unusual))
                @if tally.unusual == 1 { " is" } @else { " are" } " unlike the rest."
            }
        }
    }
}

fn share(part: u64, whole: u64) -> String {
    match part {
        0 => "none of them".to_owned(),
        _ if whole == 1 => "it".to_owned(),
        _ if part == whole => "all of them".to_owned(),
        _ => format!("{} of them", words::number(part)),
    }
}

pub(super) fn notices(report: &Report) -> Markup {
    html! { @for notice in each_notice(report) { p.notice { (notice) } } }
}

/// Whatever changes how the rest should be read.
pub(super) fn each_notice(report: &Report) -> impl Iterator<Item = Markup> {
    let timeline = &report.timeline;
    let revoked = report.revocation.map(|revocation| revocation.from).or(timeline.revoked_from);
    let fewer_days = timeline.requested() != timeline.granted();
    let fewer_kinds = facts::kinds_narrowed(report);
    let records = |count: u64| (count > 0).then(|| words::counted(count, "record"));
    let notices = [
        report.rehearsal_until.map(|until| html! {
            b { "A rehearsal. " }
            "This test network's clock ran fast until " (words::moment(until.as_second()))
            ". Witnessed times before then are simulated."
        }),
        revoked.map(|from| html! {
            b { "The key is revoked " } "from " (words::moment(from.as_second()))
            ". Anything signed since may be someone else's."
        }),
        (fewer_days || fewer_kinds).then(|| html! {
            b { "Less was granted than you asked for. " }
            @if fewer_days { "Days granted: " (words::days(timeline.granted())) ". " }
            @if fewer_kinds { "Kinds granted: " (facts::kinds(&report.kinds)) "." }
        }),
        records(timeline.erased_records()).map(|records| html! {
            b { "The subject erased " (records) ", " } "naming days that reach into this range."
        }),
        records(report.erased_elsewhere).map(|records| html! {
            b { "The subject erased " (records) ", " }
            "naming other days. Erased records' dates cannot be checked."
        }),
        records(report.lost).map(|records| html! {
            b { "Not shown: " (records) " " } "that the ledger's members have lost. Lost records' "
            "dates cannot be checked, so they may be in this range."
        }),
        records(report.added_since).map(|records| html! {
            b { "Not shown: " (records) " " } "in this range, committed after the grant was made."
        }),
        records(report.predated).map(|records| html! {
            b { "Left out: " (records) " " } "in this range, witnessed before the day claimed."
        }),
        report.detector_failure.as_ref().map(|why| html! {
            b { "The writing could not be compared. " } "The detector failed: " (words::passage(why)) "."
        }),
    ];
    notices.into_iter().flatten()
}

fn witnessed_for(report: &Report) -> Figure {
    let name = "Witnessed for";
    match report.first_witnessed.map(|first| first.as_second()) {
        Some(first) => figure(
            name,
            &words::duration(report.complete_as_of.as_second() - first),
            &format!("The ledger saw the first of these on {}.", words::day(first)),
        ),
        None => figure(name, "no time", "No record was disclosed."),
    }
}

fn timely(timeline: &Timeline, tally: &Tally) -> Figure {
    // Witnessed days, not claimed ones: an archive imported in one go was seen on one day.
    let days: HashSet<i64> = (timeline.marks.iter().filter(|mark| !mark.late))
        .filter_map(|mark| Some(start_of_day(mark.witnessed?.as_second())))
        .collect();
    let detail = match Period::around(days.iter().copied()) {
        Some(seen) if days.len() == 1 => format!("Seen on one day, {}.", words::days(seen)),
        Some(seen) => {
            format!("Seen on {}, {}.", words::counted(days.len(), "day"), words::during(seen))
        }
        None => "None was seen within three days of its date.".to_owned(),
    };
    figure("Witnessed at the time", &words::number(tally.timely), &detail)
}

fn late(tally: &Tally) -> Figure {
    let detail = match tally.late {
        0 => "None was seen over three days after its date.",
        _ => {
            "Proved to exist only from when the ledger saw them. Their dates are the subject's word."
        }
    };
    figure("Witnessed late", &words::number(tally.late), detail)
}

fn unusual(report: &Report, tally: &Tally) -> Figure {
    let name = "Unlike the rest";
    let marks = report.timeline.marks.iter().filter(|mark| mark.unusual);
    match Period::around(marks.map(|mark| mark.claimed.as_second())) {
        Some(period) => figure(
            name,
            &words::number(tally.unusual),
            &format!(
                "Dated {}. A new author or a new interest can cause this.",
                words::days(period)
            ),
        ),
        None if report.detector_failure.is_some() => {
            figure(name, "unknown", "The detector failed.")
        }
        None if tally.compared == 0 => {
            figure(name, "unknown", "Too little history or text to compare.")
        }
        None => {
            let compared = words::counted(tally.compared, "record");
            figure(name, "0", &format!("A model's estimate, from {compared}."))
        }
    }
}

fn figure(name: &'static str, value: &str, detail: &str) -> Figure {
    Figure { name, value: value.into(), detail: detail.into() }
}
