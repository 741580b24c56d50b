//! The pictures and pages, read back through an XML parser.

mod extremes;
mod pictures;
mod proven;
mod report;
mod writers;

use jiff::civil::date;
use jiff::{SignedDuration, Timestamp};
use roxmltree::{Document, Node};

use crate::{Mark, Report, Timeline};

/// The last second of 28 February 2026, so that four weeks are the whole month.
const END: Timestamp = Timestamp::constant(1_772_323_199, 0);

fn at(time: &str) -> Timestamp {
    format!("{time}Z").parse().expect("a UTC time")
}

fn mark(claimed: Timestamp) -> Mark {
    let kind = "post".to_owned();
    Mark {
        claimed,
        witnessed: Some(claimed),
        late: false,
        kind,
        coherence: Some(0.9),
        unusual: false,
        series: Some(0),
    }
}

fn imported(claimed: Timestamp) -> Mark {
    Mark { witnessed: Some(END), late: true, ..mark(claimed) }
}

fn hourly(hours: i64) -> impl Iterator<Item = Timestamp> {
    (0..hours).rev().map(|hours| END - SignedDuration::from_hours(hours))
}

fn february(marks: impl IntoIterator<Item = Mark>) -> Timeline {
    Timeline {
        marks: marks.into_iter().collect(),
        since: date(2026, 2, 1),
        until: date(2026, 2, 28),
        erased: Vec::new(),
        asked: None,
        revoked_from: None,
    }
}

fn report_on(timeline: Timeline) -> Report {
    Report {
        subject: "did:key:z6MkExample".to_owned(),
        network: "devnet".to_owned(),
        kinds: Vec::new(),
        asked_kinds: Vec::new(),
        note: String::new(),
        is_standing: false,
        asked_at: END,
        answered_at: END,
        complete_as_of: END,
        final_height: 1234,
        offline: false,
        first_witnessed: timeline.marks.iter().filter_map(|mark| mark.witnessed).min(),
        earliest_trace: None,
        accounts: Vec::new(),
        asked_account: None,
        unproven_accounts: 0,
        outside_grant: 0,
        predated: 0,
        detector_failure: None,
        lost: 0,
        repetitive: false,
        added_since: 0,
        erased_elsewhere: 0,
        revocation: None,
        models: Vec::new(),
        model_changes: Vec::new(),
        rehearsal_until: None,
        timeline,
    }
}

/// An SVG, a fragment, or the body of a page.
fn parse(markup: &str) -> Document<'_> {
    let body = markup.find("<body>").map(|start| markup[start..].trim_end_matches("</html>"));
    Document::parse(body.unwrap_or(markup)).expect("well-formed markup")
}

fn has_class(node: &Node, class: &str) -> bool {
    node.attribute("class").is_some_and(|classes| classes.split(' ').any(|name| name == class))
}

fn text(node: Node) -> String {
    let all: String =
        node.descendants().filter(Node::is_text).filter_map(|node| node.text()).collect();
    all.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The text of every element of this class.
fn texts(markup: &str, class: &str) -> Vec<String> {
    parse(markup).descendants().filter(|node| has_class(node, class)).map(text).collect()
}

/// One attribute of every element of this class.
fn attributes(markup: &str, class: &str, name: &str) -> Vec<String> {
    let document = parse(markup);
    let nodes = document.descendants().filter(|node| has_class(node, class));
    nodes.filter_map(|node| node.attribute(name).map(str::to_owned)).collect()
}
