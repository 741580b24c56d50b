//! Changes of writer, and the changes of model or rotation that could hide one.

use jiff::SignedDuration;
use serde_json::json;

use super::{END, at, february, hourly, imported, mark, report_on, texts};
use crate::{Mark, Report};

/// 600 hourly posts from 4 February, each in the series and as unusual as `post` says.
fn history(post: impl Fn(usize) -> (usize, bool)) -> Report {
    report_on(february(hourly(600).enumerate().map(|(nth, time)| {
        let (series, unusual) = post(nth);
        Mark { series: Some(series), unusual, ..mark(time) }
    })))
}

#[test]
fn a_change_is_given_as_a_date_and_not_as_a_count_of_posts() {
    let report = history(|nth| (0, (96..144).contains(&nth) || nth >= 384));
    let said = "The writer seems to change on 8 Feb 2026, and back on 10 Feb 2026; on 20 Feb 2026.";
    assert!(report.text().contains(said), "{}", report.text());
    assert_eq!(texts(&report.html(), "value")[2], "2");
    let changes = json!([
        {"since": "2026-02-08T00:59:59Z", "back": "2026-02-10T00:59:59Z", "posts": 48},
        {"since": "2026-02-20T00:59:59Z", "back": null, "posts": 216},
    ]);
    assert_eq!(report.json()["changes"], changes);
    assert_eq!(report.json()["unusual"], 264);
}

#[test]
fn private_posts_among_public_ones_neither_split_a_change_nor_raise_a_caution() {
    let sold = history(|nth| (nth % 2, nth % 2 == 0 && nth >= 384));
    assert_eq!(sold.timeline.changes().len(), 1);
    for private in [|nth| nth % 2 == 1, |nth| nth >= 300 && nth % 3 == 0, |nth| nth == 599] {
        let private: fn(usize) -> bool = private;
        let honest = history(|nth| (private(nth).into(), false));
        assert_eq!(honest.headline(), history(|_| (0, false)).headline());
        assert!(honest.text().contains("nothing shows that one person wrote them all"));
        assert_eq!(honest.json()["blind_spot"], json!(null));
    }
}

#[test]
fn a_switch_of_series_is_a_caution_however_it_is_dressed() {
    let switches: [fn(usize) -> usize; 4] = [
        |nth| (nth >= 384).into(),
        // The new series is planted early, the old one kept alive, or a new one used each day.
        |nth| (nth >= 384 || nth == 3).into(),
        |nth| (nth >= 384 && nth % 20 != 19).into(),
        |nth| if nth < 384 { 0 } else { nth / 24 },
    ];
    for series in switches {
        let report = history(|nth| (series(nth), false));
        let caution = "cannot be compared with what came before.";
        assert!(report.headline().ends_with(caution), "{}", report.headline());
        assert_eq!(texts(&report.html(), "value")[2], "unknown");
    }
    let plain = history(|nth| (switches[0](nth), false));
    assert!(plain.headline().contains("Its writing from 20 Feb 2026 cannot"));
}

#[test]
fn a_change_of_model_is_shown_with_its_date() {
    let model_changes = vec![at("2026-02-20T00:59:59")];
    let text = Report { model_changes, ..history(|nth| ((nth >= 384).into(), false)) }.text();
    assert!(text.contains("The model that encodes the posts changed on 20 Feb 2026."), "{text}");
    assert!(text.contains("A change of writer around 20 Feb 2026 would not show."), "{text}");
}

#[test]
fn a_change_deep_in_an_archive_keeps_its_date_and_is_no_caution() {
    let old = |days: i64| imported(END - SignedDuration::from_hours(24 * days));
    let archive = (100..400).map(|days| Mark { unusual: days < 200, ..old(days) });
    let since = hourly(600).map(|time| Mark { unusual: true, ..mark(time) });
    let report = report_on(february(archive.chain(since)));
    assert!(!report.headline().contains("seems to change"), "{}", report.headline());
    assert!(report.text().contains("seems to change on 13 Aug 2025."), "{}", report.text());
}
