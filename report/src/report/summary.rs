//! The notices under the headline, and the figures of a history.

use std::collections::HashSet;

use maud::{Markup, html};

use super::{Report, facts, writing};
use crate::calendar::{Period, start_of_day};
use crate::pictures::Tally;
use crate::timeline::Timeline;
use crate::words;

/// One number that the reader should take away.
pub(super) struct Figure {
    pub(super) name: &'static str,
    pub(super) value: String,
    pub(super) detail: String,
}

pub(super) fn figures(report: &Report, timeline: &Timeline) -> Markup {
    html! {
        dl.figures {
            @for Figure { name, value, detail } in each_figure(report, timeline) {
                div { dt { (name) } dd.value { (value) } dd { (detail) } }
            }
        }
    }
}

pub(super) fn each_figure(report: &Report, timeline: &Timeline) -> [Figure; 3] {
    let tally = Tally::of(&timeline.marks);
    [timely(timeline, &tally), late(&tally), writing::figure(report, timeline, &tally)]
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
    let posts = |count: u64| (count > 0).then(|| words::counted(count, "post"));
    let notices = [
        report.rehearsal_until.map(|until| html! {
            b { "A rehearsal. " }
            "This test network's clock ran fast until " (words::moment(until.as_second()))
            ". Its dates before then are simulated."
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
        posts(timeline.erased_records()).map(|posts| html! {
            b { "The subject erased " (posts) ", " } "naming days that reach into this range."
        }),
        posts(report.erased_elsewhere).map(|posts| html! {
            b { "The subject erased " (posts) ", " }
            "naming other days. Their dates cannot be checked."
        }),
        posts(report.lost).map(|posts| html! {
            b { "Not shown: " (posts) " " } "that the network’s members have lost. Their dates cannot "
            "be checked, so they may be in this range."
        }),
        posts(report.added_since).map(|posts| html! {
            b { "Not shown: " (posts) " " } "in this range, committed after the grant was made."
        }),
        posts(report.predated).map(|posts| html! {
            b { "Left out: " (posts) " " } "in this range, seen before the day claimed."
        }),
        (report.unproven_accounts > 0).then(|| html! {
            b { "Left out: " (words::counted(report.unproven_accounts, "account")) ". " }
            "Too few of the network’s members are shown to have checked it."
        }),
        writing::notice(report),
        report.detector_failure.as_ref().map(|why| html! {
            b { "The writing could not be compared. " } "The detector failed: " (words::passage(why)) "."
        }),
    ];
    notices.into_iter().flatten()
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
    figure("Posts seen at the time", &words::number(tally.timely), &detail)
}

fn late(tally: &Tally) -> Figure {
    let detail = match tally.late {
        0 => "None was seen over three days after its date.",
        _ => {
            "Proved to exist only from when the network saw them. Their dates are the subject's word."
        }
    };
    figure("Posts seen late", &words::number(tally.late), detail)
}

fn figure(name: &'static str, value: &str, detail: &str) -> Figure {
    Figure { name, value: value.into(), detail: detail.into() }
}
