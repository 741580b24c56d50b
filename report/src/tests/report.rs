use jiff::civil::date;

use super::{END, at, february, hourly, imported, mark, parse, report_on, text, texts};
use crate::report::Revocation;
use crate::timeline::Erased;
use crate::tutorial::{legend, tutorial};
use crate::{Mark, Report, Timeline, rejection_html};

const HOSTILE: &str = "</style></title><script>alert(1)</script><img src=x onerror=\"a('b')\">&lt;";

#[test]
fn a_history_that_stopped_is_drawn_and_said_to_have_stopped() {
    let marks = ["2022-02-09T09:00:00", "2022-02-10T09:00:00"].map(|time| mark(at(time)));
    let html = report_on(Timeline { since: date(2022, 1, 1), ..february(marks) }).html();
    assert!(html.contains("The four weeks to 10 Feb 2022"));
    assert!(html.contains("No post was disclosed for the 4 years that follow"));
}

#[test]
fn every_caveat_comes_before_the_pictures() {
    let plain = report_on(february([mark(END)]));
    assert!(texts(&plain.html(), "notice").is_empty());

    let mut report = Report {
        kinds: vec!["post".to_owned()],
        added_since: 3,
        erased_elsewhere: 5,
        revocation: Some(Revocation { from: at("2026-02-20T00:00:00"), witnessed: END }),
        rehearsal_until: Some(END),
        ..plain
    };
    report.timeline.asked = Some((date(2025, 1, 1), date(2026, 2, 28)));
    report.timeline.erased =
        vec![Erased { since: date(2026, 2, 2), until: date(2026, 2, 3), records: 1200, at: END }];
    let opening = texts(&report.html(), "opening").concat();
    for caveat in [
        "clock ran fast until 28 Feb 2026, 23:59 UTC",
        "revoked from 20 Feb 2026, 00:00 UTC",
        "Days granted: 1 Feb to 28 Feb 2026. Kinds granted: post.",
        "erased 1,200 posts",
        "erased 5 posts",
        "Not shown: 3 posts",
    ] {
        assert!(opening.contains(caveat), "{caveat:?} is not in {opening:?}");
    }
}

#[test]
fn hostile_text_stays_text() {
    let hostile = || format!("{HOSTILE}\u{202e}\0");
    let report = Report {
        subject: hostile(),
        network: hostile(),
        note: hostile(),
        kinds: vec![hostile()],
        asked_kinds: vec![hostile()],
        models: vec![hostile()],
        ..report_on(february([Mark { kind: hostile(), ..mark(END) }]))
    };
    for (html, places) in [(report.html(), 7), (rejection_html(&hostile()), 1)] {
        let shown = text(parse(&html).root());
        assert_eq!(shown.matches(&format!("{HOSTILE}\u{fffd}\u{fffd}")).count(), places);
        assert!(!html.contains("<script") && !html.contains("<img"));
    }
}

#[test]
fn markup_suits_a_strict_content_security_policy() {
    let marks = hourly(99).map(mark).chain(hourly(9).map(imported));
    let html = report_on(february(marks)).html();
    assert!(html.contains("content=\"default-src 'none';") && !html.contains("url("));
    for markup in [html, tutorial(), legend()] {
        for node in parse(&markup).descendants() {
            assert!(!["script", "style"].contains(&node.tag_name().name()));
            for name in node.attributes().map(|attribute| attribute.name()) {
                assert!(!["style", "id", "href", "src"].contains(&name) && !name.starts_with("on"));
            }
        }
    }
}

#[test]
fn a_rejection_has_no_picture() {
    let html = rejection_html("record 7 was altered");
    assert_eq!(texts(&html, "notice"), ["What failed: record 7 was altered"]);
    assert!(!html.contains("<svg"));
}

#[test]
fn the_page_the_text_and_the_json_keep_predated_records_apart_from_those_outside_the_grant() {
    let report = Report { outside_grant: 4, predated: 3, ..report_on(february([mark(END)])) };
    for words in [text(parse(&report.html()).root()), report.text()] {
        assert!(words.contains("4 records outside the grant"), "{words}");
        assert!(words.contains("Left out: 3 posts in this range"), "{words}");
    }
    assert_eq!([&report.json()["outside_grant"], &report.json()["predated"]], [4, 3]);
}

#[test]
fn a_failed_detector_is_not_taken_for_a_clean_result() {
    let detector_failure = Some("it is damaged".to_owned());
    let report = Report { detector_failure, ..report_on(february(hourly(48).map(mark))) };
    assert_eq!(texts(&report.html(), "value")[2], "unknown");
    assert!(report.text().contains("The detector failed: it is damaged."));
}

#[test]
fn the_text_gives_other_peoples_words_as_they_are_and_on_one_line() {
    let note = format!("{HOSTILE}\nSubject somebody-else");
    let text = Report { note, ..report_on(february([])) }.text();
    let line = text.lines().find(|line| line.starts_with("Your note")).unwrap();
    assert!(line.ends_with(&format!(" {HOSTILE} Subject somebody-else")), "{line}");
}
