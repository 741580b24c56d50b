//! Teaching the pictures: a legend, and four generated histories drawn by the real code.

use jiff::{SignedDuration, Timestamp};
use maud::{PreEscaped, html};

use crate::calendar::{DAY, HOUR, WEEK, date_of};
use crate::pictures::{long_view, pie, slash};
use crate::timeline::{Mark, Timeline};

const FORWARDS: &str = "M21 2h8L15 28H7Z";
const BACKWARDS: &str = "M7 2h8l14 26h-8Z";

/// CSS classes and an SVG path.
type Shape = (&'static str, &'static str);

/// Each entry's shapes, then its name and meaning.
const LEGEND: [(&[Shape], &str, &str); 9] = [
    (
        &[("mark usual many", FORWARDS)],
        "Solid",
        "The network saw it within three days of its date.",
    ),
    (
        &[("mark usual late", FORWARDS)],
        "Hollow",
        "The network saw it later, so its date is only claimed.",
    ),
    (
        &[("mark usual few", "M14 2h4L5 28H1Z"), ("mark usual many", "M26 2h9L22 28h-9Z")],
        "Thicker and fuller",
        "More activity in that time.",
    ),
    (
        &[("mark unlike many", BACKWARDS)],
        "Strongest ink",
        "Unusual for this history. It leans backwards too.",
    ),
    (&[("mark partly many", FORWARDS)], "In between", "Partly or somewhat unlike the rest."),
    (&[("mark untold many", FORWARDS)], "Grey", "Too little history or text to compare."),
    (&[("gap", "M4 3h28v24H4Z")], "Blank", "A gap: no posts for that time."),
    (&[("erased", "M4 7h28M4 15h28M4 23h28")], "Dotted", "The subject erased posts there."),
    (&[("left-out", "M4 3h28v24H4Z")], "Veiled", "Left out of the grant, so nothing is known."),
];

/// 1 January 2026, 23:59:59 UTC.
const END: Timestamp = Timestamp::constant(1_767_311_999, 0);
const LENGTH: i64 = 16 * WEEK;

/// What each kind of mark means, as an HTML fragment.
pub fn legend() -> String {
    html! {
        ul.legend {
            @for (shapes, name, meaning) in LEGEND {
                li {
                    svg.picture viewBox="0 0 36 30" aria-hidden="true" {
                        @for (class, outline) in shapes { path class=(class) d=(outline) {} }
                    }
                    span { b { (name) ". " } (meaning) }
                }
            }
        }
    }
    .into_string()
}

/// A steady, a changed, a sparse and a back-filled history in all three pictures, with a few words
/// on each, as an HTML fragment.
pub fn tutorial() -> String {
    let examples = [
        (steady(), "Steady", "Active most days, in the same manner, and witnessed as it happened."),
        (
            changed(),
            "Changed",
            "The last nine days are unlike the rest. Someone else may have the account, or its owner's life may have changed.",
        ),
        (sparse(), "Sparse", "Long gaps. Many people post rarely; there is just less to go on."),
        (
            back_filled(),
            "Back-filled",
            "All added on the last day. A newcomer's real archive looks like this, and so does an invented past.",
        ),
    ];
    html! {
        div.tutorial {
            p.aside { "These histories are generated, and belong to no one." }
            @for (timeline, name, lesson) in &examples {
                figure {
                    figcaption { b { (name) ". " } (lesson) }
                    (PreEscaped(pie(timeline, END)))
                    (PreEscaped(slash(timeline, END)))
                    (PreEscaped(long_view(timeline, END)))
                }
            }
        }
    }
    .into_string()
}

/// A steady history's pie, to stand for them all.
pub fn emblem() -> String {
    pie(&history(14 * HOUR), END)
}

fn steady() -> Timeline {
    history(9 * HOUR)
}

fn sparse() -> Timeline {
    history(7 * DAY)
}

fn changed() -> Timeline {
    let mut timeline = steady();
    for mark in timeline.marks.iter_mut().filter(|mark| age(mark) < 9 * DAY) {
        mark.unusual = true;
        mark.coherence = Some(0.0);
    }
    timeline
}

fn back_filled() -> Timeline {
    let mut timeline = steady();
    for mark in &mut timeline.marks {
        mark.witnessed = Some(END);
        mark.late = age(mark) > 3 * DAY;
    }
    timeline
}

fn age(mark: &Mark) -> i64 {
    END.duration_since(mark.claimed).as_secs()
}

/// Posts at uneven intervals, each shorter than `longest_pause`.
fn history(longest_pause: i64) -> Timeline {
    let ages = (1..).scan(0, |age, index: i64| {
        *age += longest_pause * (index * index * 37 % 101) / 101;
        (*age < LENGTH).then_some(*age)
    });
    let marks = ages
        .map(|age| END - SignedDuration::from_secs(age))
        .map(|claimed| Mark {
            series: Some(0),
            claimed,
            witnessed: Some(claimed),
            late: false,
            kind: "post".to_owned(),
            coherence: Some(1.0),
            unusual: false,
        })
        .collect();
    Timeline {
        marks,
        since: date_of(END.as_second() + 1 - LENGTH),
        until: date_of(END.as_second()),
        erased: Vec::new(),
        asked: None,
        revoked_from: None,
    }
}
