use jiff::Timestamp;
use jiff::civil::{Date, date};

use super::{END, february, imported, mark, report_on, texts};
use crate::pictures::{long_view, pie, slash};
use crate::timeline::Erased;
use crate::{Mark, Report, Timeline, slash_page};

fn records_drawn(svg: &str) -> usize {
    let counted = |tooltip: &String| {
        tooltip.split_once(": ")?.1.split(' ').next()?.replace(',', "").parse::<usize>().ok()
    };
    texts(svg, "cell").iter().filter_map(counted).sum()
}

#[test]
fn no_dates_lose_a_record_or_break_a_picture() {
    let dates = [Date::MIN, date(1, 1, 1), date(1969, 12, 31), date(2026, 2, 28), Date::MAX];
    let times = [Timestamp::MIN, Timestamp::UNIX_EPOCH, END, Timestamp::MAX];
    let ranges = dates.into_iter().flat_map(|since| dates.map(|until| (since, until)));
    for ((since, until), now) in ranges.flat_map(|range| times.map(|now| (range, now))) {
        for claimed in [&[][..], &[now], &times] {
            let timeline = Timeline {
                marks: claimed.iter().copied().map(imported).collect(),
                since,
                until,
                erased: vec![Erased { since, until, records: u64::MAX, at: now }; 2],
                asked: Some((until, since)),
                revoked_from: Some(now),
            };
            assert_eq!(records_drawn(&long_view(&timeline, now)), claimed.len());
            assert_eq!(records_drawn(&slash_page(&timeline)), claimed.len());
            let fragments = pie(&timeline, now) + &slash(&timeline, now);
            let html = Report { complete_as_of: now, ..report_on(timeline) }.html() + &fragments;
            assert!(
                !html.contains("NaN") && !html.contains("\"inf"),
                "{since} to {until} at {now}"
            );
        }
    }
}

#[test]
fn a_range_of_any_length_has_a_few_axis_labels() {
    for days in (0..400).chain((400..18_000).step_by(97)) {
        let first = END - jiff::SignedDuration::from_hours(24 * days);
        let timeline = Timeline { since: date(2026, 2, 28), ..february([first, END].map(mark)) };
        let labels = texts(&long_view(&timeline, END), "label").len() - 3;
        assert!((2..=6).contains(&labels), "{labels} labels for {days} days");
    }
}

#[test]
fn a_million_records_over_fifty_years_make_small_files() {
    let marks = (0..1_000_000).map(|index| {
        let claimed = END - jiff::SignedDuration::from_secs(index * 1577);
        let base = if index % 2 == 0 { mark(claimed) } else { imported(claimed) };
        Mark { kind: format!("kind {}", index % 5000), unusual: index % 7 == 0, ..base }
    });
    let erasure = Erased { since: Date::MIN, until: Date::MAX, records: 1, at: END };
    let timeline =
        Timeline { since: date(1976, 1, 1), erased: vec![erasure; 10_000], ..february(marks) };
    assert_eq!(records_drawn(&long_view(&timeline, END)), 1_000_000);

    let sheet = slash_page(&timeline);
    assert_eq!(records_drawn(&sheet), 1_000_000);
    assert!(sheet.len() < 1_500_000, "{} bytes", sheet.len());

    let note = "<".repeat(1_000_000);
    let html = Report { kinds: vec![note.clone(); 30], note, ..report_on(timeline) }.html();
    assert!(html.len() < 500_000, "{} bytes", html.len());
}
