//! The words for what the detector found, and for what it had no way to see.

use jiff::Timestamp;
use maud::{Markup, html};
use serde_json::{Value, json};

use super::{Report, facts::list, summary::Figure};
use crate::{
    calendar::Period,
    pictures::Tally,
    timeline::{Mark, Timeline},
    words,
    writers::{Change, blind_spot},
};

const MOST_CHANGES_NAMED: usize = 3;

/// The figure for the part of the report's history that is `drawn`.
pub(super) fn figure(report: &Report, drawn: &Timeline, tally: &Tally) -> Figure {
    // The whole history dates a change, which may have begun before what is drawn.
    let mut changes = report.timeline.changes();
    changes.retain(|change| change.until().as_second() >= drawn.granted().start);
    let (value, detail) = if !changes.is_empty() {
        (words::number(changes.len() as u64), account_of(&changes))
    } else if report.detector_failure.is_some() {
        ("unknown".into(), "The detector failed.".into())
    } else if tally.compared == 0 {
        ("unknown".into(), "Too little history or text to compare.".into())
    } else if let Some(date) = blind_spot(&drawn.marks) {
        ("unknown".into(), format!("None was seen, but one around {} would not show.", day(date)))
    } else {
        let compared = words::counted(tally.compared, "post");
        ("0".into(), format!("A model's estimate, from {compared}."))
    };
    Figure { name: "Changes of writer", value, detail }
}

fn account_of(changes: &[Change]) -> String {
    let dates = changes.iter().take(MOST_CHANGES_NAMED).map(|change| match change.back() {
        Some(back) => format!("on {}, and back on {}", day(change.since()), day(back)),
        None => format!("on {}", day(change.since())),
    });
    let later = if changes.len() > MOST_CHANGES_NAMED { "; and again later" } else { "" };
    format!(
        "The writer seems to change {}{later}. A helper, or a new way of writing, can look the same.",
        Vec::from_iter(dates).join("; ")
    )
}

/// Says so if the posts could not all be compared with each other.
pub(super) fn notice(report: &Report) -> Option<Markup> {
    report.timeline.has_several_series().then(|| {
        html! {
            @match report.model_changes.first() {
                Some(date) => b { "The model that encodes the posts changed on " (day(*date)) ". " },
                None => b { "The posts are in " (words::counted(report.timeline.series().len(), "set")) ", as public and private ones are. " },
            }
            "Each " @if report.model_changes.is_empty() { "set is" } @else { "model’s posts are" }
            " compared apart, so nothing shows that one person wrote them all."
            @if let Some(date) = blind_spot(&report.timeline.marks) {
                " A change of writer around " (day(date)) " would not show."
            }
        }
    })
}

/// The size and dates of each series, if there are several.
pub(super) fn sets(report: &Report) -> Option<Markup> {
    let set = |posts: &Vec<&Mark>| {
        let period = Period::around(posts.iter().map(|mark| mark.claimed.as_second()));
        html! { (words::counted(posts.len(), "post")) ", " (period.map(words::days).unwrap_or_default()) }
    };
    report.timeline.has_several_series().then(|| list(&report.timeline.series(), "; ", set))
}

pub(super) fn changes_json(timeline: &Timeline) -> Value {
    Value::from_iter(timeline.changes().iter().map(
        |change| json!({ "since": change.since(), "back": change.back(), "posts": change.posts().len() }),
    ))
}

fn day(time: Timestamp) -> String {
    words::day(time.as_second())
}
