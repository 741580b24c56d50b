use jiff::civil::{Date, date};

use super::{END, at, attributes, february, hourly, imported, mark, texts};
use crate::pictures::{long_view, pie, slash};
use crate::timeline::Erased;
use crate::{Mark, Timeline, slash_page};

fn all_three(timeline: &Timeline) -> [String; 3] {
    [pie(timeline, END), slash(timeline, END), long_view(timeline, END)]
}

#[test]
fn the_pie_has_four_rings_of_twelve_that_end_together() {
    let tooltips = texts(&pie(&february(hourly(1000).map(mark)), END), "cell");
    assert_eq!(tooltips.len(), 48);
    let newest: Vec<_> = tooltips.iter().skip(11).step_by(12).cloned().collect();
    let expected = [("28 Feb 2026, 22:00", 2), ("28 Feb 2026, 10:00", 14), ("27 Feb 2026, 20:00", 28), ("26 Feb 2026, 16:00", 56)]
        .map(|(start, records)| format!("{start} to 1 Mar 2026, 00:00 UTC: {records} records, witnessed at the time, none unusual"));
    assert_eq!(newest, expected);
}

#[test]
fn the_slash_has_forty_places_and_leaves_gaps_blank() {
    let times = [
        "2026-01-31T23:59:59",
        "2026-02-01T00:00:00",
        "2026-02-01T16:48:00",
        "2026-03-01T00:00:00",
    ];
    let svg = slash(&february(times.map(at).map(mark)), END);
    let tooltips = texts(&svg, "cell");
    assert_eq!(tooltips.len(), 40);
    assert!(tooltips[0].starts_with("1 Feb 2026, 00:00 to 16:48 UTC: 1 record,"), "{tooltips:?}");
    assert!(tooltips[1].contains(": 1 record,"));
    assert!(tooltips[2..].iter().all(|tooltip| tooltip.ends_with("no records")));
    assert_eq!(texts(&svg, "mark").len(), 2);
}

#[test]
fn one_unusual_record_turns_a_busy_stitch() {
    let mut timeline = february(hourly(10).map(mark));
    assert_eq!(attributes(&slash(&timeline, END), "mark", "d"), ["M230 112h9L226 138h-9Z"]);
    timeline.marks[0].unusual = true;
    assert_eq!(attributes(&slash(&timeline, END), "mark", "d"), ["M217 112h9L239 138h-9Z"]);
}

#[test]
fn shade_follows_coherence_and_volume() {
    for (records, coherence, unusual, expected) in [
        (1, Some(0.9), false, "mark usual few"),
        (4, Some(0.9), false, "mark usual some"),
        (5, Some(0.9), false, "mark usual many"),
        (1, Some(0.6), false, "mark partly few"),
        (1, Some(0.1), true, "mark unlike few"),
        (1, None, false, "mark untold few"),
        (1, Some(f32::NAN), false, "mark untold few"),
    ] {
        let timeline = february(vec![Mark { coherence, unusual, ..mark(END) }; records]);
        for svg in all_three(&timeline) {
            assert_eq!(attributes(&svg, "mark", "class")[0], expected);
        }
    }
}

#[test]
fn late_evidence_is_hollow_in_every_picture() {
    for svg in all_three(&february(hourly(600).map(imported))) {
        let marks = attributes(&svg, "mark", "class");
        assert!(marks.len() > 20 && marks.iter().all(|classes| classes.ends_with(" late")));
        assert!(attributes(&svg, "picture", "aria-label")[0].contains("600 witnessed late"));
    }
    for svg in all_three(&february(hourly(600).map(mark))) {
        assert!(texts(&svg, "late").is_empty());
    }
}

#[test]
fn one_timely_record_does_not_launder_a_back_filled_day() {
    let time = at("2026-02-10T12:00:00");
    let timeline = february([mark(time), imported(time), imported(time)]);
    assert_eq!(attributes(&slash(&timeline, END), "mark", "class"), ["mark usual some late"]);
}

#[test]
fn late_threads_meet_when_the_ledger_saw_them() {
    let marks = ["2026-02-02T12:00:00", "2026-02-09T12:00:00"].map(at).map(imported);
    let mut timeline = february(marks);
    timeline.marks.iter_mut().for_each(|mark| mark.witnessed = Some(at("2026-02-15T00:00:00")));
    assert_eq!(attributes(&long_view(&timeline, END), "knot", "d"), ["M500 216h0"; 2]);

    timeline.marks[0].witnessed = Some(at("2031-05-06T00:00:00"));
    assert!(
        texts(&long_view(&timeline, END), "label").contains(&"Later, by 6 May 2031".to_owned())
    );
}

#[test]
fn gaps_erasures_and_days_left_out_are_told_apart() {
    let timeline = Timeline {
        since: date(2026, 2, 8),
        asked: Some((date(2026, 2, 1), date(2026, 2, 28))),
        erased: vec![Erased {
            since: Date::MIN,
            until: Date::MAX,
            records: 9,
            at: at("2026-02-14T23:00:00"),
        }],
        ..february([])
    };
    let weeks = ["outside the grant", "erased records of these days", "no records", "no records"];
    for svg in [slash(&timeline, END), long_view(&timeline, END)] {
        let tooltips = texts(&svg, "cell");
        for (week, ending) in tooltips.chunks(tooltips.len() / 4).zip(weeks) {
            assert!(week.iter().all(|tooltip| tooltip.ends_with(ending)), "{week:?}");
        }
    }
    for svg in all_three(&timeline) {
        assert!(!texts(&svg, "erased").is_empty() && !texts(&svg, "left-out").is_empty());
    }
}

#[test]
fn a_cell_that_straddles_the_grant_says_so() {
    let timeline = Timeline { since: date(2026, 2, 2), ..february([]) };
    let tooltips = texts(&slash(&timeline, END), "cell");
    assert!(tooltips[1].ends_with("no records; partly outside the grant"), "{tooltips:?}");
}

#[test]
fn pictures_end_now_or_with_the_grant_or_on_the_last_active_day() {
    let mut timeline = february([mark(at("2026-02-20T08:00:00"))]);
    assert_eq!(timeline.picture_end(at("2026-02-25T10:00:00")), at("2026-02-25T10:00:00"));
    assert_eq!(timeline.picture_end(at("2028-01-01T00:00:00")), END);
    timeline.until = Date::MAX;
    assert_eq!(timeline.picture_end(at("2028-01-01T00:00:00")), at("2026-02-20T23:59:59"));
}

#[test]
fn a_request_for_all_time_still_shows_the_history() {
    let timeline =
        Timeline { since: date(1, 1, 1), until: Date::MAX, ..february(hourly(2000).map(mark)) };
    let svg = long_view(&timeline, END);
    assert!(texts(&svg, "mark").len() > 30);
    assert!(svg.contains("Earlier years show none"));
}

#[test]
fn the_sheet_skips_silences_and_says_so() {
    let svg = slash_page(&february([at("2020-01-01T00:00:00"), END].map(mark)));
    assert_eq!(texts(&svg, "panel").len(), 2);
    assert_eq!(texts(&svg, "mark").len(), 2 + 4, "two records and the key");
    assert!(texts(&svg, "left-out").is_empty());
    assert!(svg.contains("After 6 years with no records"));
}
