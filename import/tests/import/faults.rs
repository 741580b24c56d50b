//! The exports in `fixtures/faults`, which the first release misread.

use std::{collections::HashSet, fs, path::PathBuf};

use jiff::tz::TimeZone;
use serde::Deserialize;
use serde_json::{Map, Value, json};
use tapestry_import::{Activity, Error, Export, Options};

use crate::texts;

#[derive(Deserialize)]
struct Case {
    file: String,
    args: Vec<String>,
    want: Map<String, Value>,
}

fn fixture(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests/fixtures/faults", name].iter().collect()
}

fn cases() -> Vec<Case> {
    let cases = fs::read_to_string(fixture("cases.jsonl")).unwrap();
    cases.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

impl Case {
    fn read(&self) -> Result<Export, Error> {
        let flag =
            |name| self.args.chunks(2).find(|pair| pair[0] == name).map(|pair| pair[1].clone());
        let timezone = flag("--timezone").map(|zone| TimeZone::get(&zone).unwrap());
        let options = Options { me: Vec::from_iter(flag("--me")), timezone, ..Options::default() };
        tapestry_import::read(&fixture(&self.file), &options)
    }
}

#[test]
fn each_gives_its_right_answer() {
    for case in cases() {
        if let Some(words) = case.want.get("says") {
            assert!(case.read().unwrap_err().to_string().contains(words.as_str().unwrap()));
            continue;
        }
        let export = case.read().unwrap();
        let got = json!({
            "own": export.own,
            "activities": export.activities.len(),
            "public": export.activities.iter().filter(|it| !it.is_private()).count(),
            "texts": texts(&export),
            "times": Vec::from_iter(export.activities.iter().map(|it| it.time)),
        });
        for (what, right) in &case.want {
            assert_eq!(&got[what], right, "{what} of {}", case.file);
        }
    }
}

#[test]
fn no_post_that_the_first_release_committed_makes_a_second_record() {
    // What it did not find at all, in exports of which it found some.
    const NEW: [&str; 8] = [
        "Danke dir",
        "Shall we take the early train?",
        "Die Farbe ist da.",
        "Qué luz",
        "Yo también voy",
        "What a sky",
        "Happy birthday, old friend",
        "She said \"soon\", and meant it",
    ];
    let released = fs::read_to_string(fixture("released.tsv")).unwrap();
    let mut corrected = 0;
    for case in cases() {
        let records: HashSet<_> = released
            .lines()
            .filter_map(|line| line.strip_prefix(&format!("{}\t", case.file)))
            .collect();
        let was_made = |it: &Activity| {
            records.contains(&*format!("{}\t{}\t{}", it.time, it.kind, hex::encode(it.identity())))
        };
        let Some(export) = case.read().ok().filter(|_| !records.is_empty()) else { continue };
        for activity in export.activities.iter().filter(|it| !was_made(it)) {
            let is_known = activity.formerly().is_some_and(was_made);
            // A date in the Buddhist era lay in the future, and was refused.
            let was_refused = case.file.starts_with("wa-buddhist");
            assert!(is_known || was_refused || NEW.contains(&&*activity.text), "{activity:?}");
            corrected += usize::from(is_known);
        }
    }
    assert_eq!(corrected, 3);
}
