//! `tapestry persona`, as a user or a script runs it. Every persona is generated.
#![cfg(test)]

use std::{fs, process::Command};

use serde_json::{Value, json};

struct Folder(tempfile::TempDir);

impl Folder {
    /// With a template of ten personae: nine on Facebook, and two on Reddit.
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        let line = |id| {
            format!("{}\n", json!({"id": id, "profiles": {"Facebook": id < 9, "Reddit": id < 2}}))
        };
        folder.write("cohort.jsonl", &String::from_iter((0..10).map(line)));
        folder.write(
            "one.json",
            r#"{"id": "one\u001b[2J", "profiles": {"facebook": {}, "reddit": {}}}"#,
        );
        folder.json("template cohort.jsonl -o template");
        folder
    }

    fn write(&self, name: &str, content: &str) {
        fs::write(self.0.path().join(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// The exit status, standard output and standard error.
    fn run(&self, arguments: &str) -> (Option<i32>, String, String) {
        let mut tapestry = Command::new(env!("CARGO_BIN_EXE_tapestry"));
        let ran = tapestry
            .current_dir(&self.0)
            .arg("persona")
            .args(arguments.split(' '))
            .output()
            .unwrap();
        let [out, err] = [ran.stdout, ran.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        (ran.status.code(), out, err)
    }

    fn json(&self, arguments: &str) -> Value {
        let (status, out, err) = self.run(&format!("{arguments} --json"));
        assert_eq!(status, Some(0), "{err}");
        serde_json::from_str(&out).unwrap()
    }
}

#[test]
fn a_score_has_the_fields_that_scripts_rely_on() {
    let score = Folder::new().json("score one.json --template template");
    for (penalty, expected) in [("simple", 0.5), ("linear", 0.7), ("power", 0.892)] {
        assert!((score["profiles"][penalty].as_f64().unwrap() - expected).abs() < 1e-9, "{score}");
    }
    let reddit = json!({"level": "profiles", "site": null, "item": "Reddit", "gap": "unexpected", "agreement": 0.8, "severity": 0.6});
    assert_eq!(score["departures"], json!([reddit]));
}

#[test]
fn the_words_give_reasons_and_many_personae_get_a_line_each() {
    let folder = Folder::new();
    let (_, out, _) = folder.run("score one.json --template template");
    assert!(
        out.contains("Reddit: present, though 80% lack it") && !out.contains('\u{1b}'),
        "{out}"
    );
    let (_, out, _) = folder.run("score cohort.jsonl --template template --json");
    let ids = out.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()["id"].take());
    assert_eq!(Vec::from_iter(ids), Vec::from_iter((0..10).map(|id| id.to_string())));
}

#[test]
fn a_name_never_passes_for_a_line_of_its_own() {
    let folder = Folder::new();
    let forger = json!({"id": "a\nforged", "profiles": {"b\nforged": {"email": "c@d"}, "e": {"email": "c@d"}}});
    folder.write("one.json", &forger.to_string());
    folder.write("two.jsonl", &format!("{forger}\n{forger}"));
    for arguments in [
        "score one.json --template template",
        "score two.jsonl --template template",
        "group one.json -o grouped.jsonl",
        "template two.jsonl -o other",
    ] {
        let (_, out, _) = folder.run(arguments);
        assert!(out.contains("forged") && !out.contains("\nforged"), "{arguments}: {out}");
    }
}

#[test]
fn a_report_is_one_styled_file_on_one_persona() {
    let folder = Folder::new();
    let (status, _, err) = folder.run("score cohort.jsonl --template template -o report.html");
    assert!(status == Some(2) && err.contains("--id"), "{err}");
    folder.json("score cohort.jsonl --template template -o report.html --id 9");
    let page = folder.read("report.html");
    assert!(
        page.contains("prefers-color-scheme: dark") && page.contains("missing, though 90% have it")
    );
}

#[test]
fn the_share_and_the_mapping_shape_the_template() {
    let folder = Folder::new();
    let summary = folder.json("template cohort.jsonl -o template --share 85%");
    assert_eq!(summary["profiles"]["Reddit"], json!({"natural": null, "agreement": 0.8}));
    let (_, mapping, _) = folder.run("mapping");
    folder.write(
        "mine.toml",
        &mapping.replace("facebook = { ", "facebook = { aliases = ['reddit.example'], "),
    );
    folder.json("template cohort.jsonl -o template --mapping mine.toml");
    folder.write("alias.csv", "id,site\nalias,reddit.example");
    assert_eq!(folder.json("score alias.csv --template template")["profiles"]["simple"], 1.0);
}

#[test]
fn grouped_and_imported_personae_can_be_scored() {
    let folder = Folder::new();
    folder.write(
        "loose.csv",
        "id,site,email\na,facebook,same@mail.example\nb,reddit,Same@Mail.example",
    );
    let members = json!([{"id": "a", "site": "facebook"}, {"id": "b", "site": "reddit"}]);
    assert_eq!(folder.json("group loose.csv -o grouped.jsonl")["personae"][0]["members"], members);
    assert_eq!(folder.json("score grouped.jsonl --template template")["profiles"]["simple"], 0.5);
    folder.write("posts.csv", "time,text\n2024-01-01T09:00:00Z,hello");
    folder.json("import posts.csv --site facebook -o me.json");
    let score = folder.json("score me.json --template template");
    assert_eq!((&score["id"], &score["profiles"]["simple"]), (&json!("me"), &json!(1.0)));
}

#[test]
fn tweets_are_scored_as_their_authors_on_the_columns_that_both_sides_have() {
    let folder = Folder::new();
    let rows = String::from_iter(
        (0..40).map(|n| format!("a{n},{},{},{},1500\n", 300 + 5 * n, 300 + 4 * n, 800 + 5 * n)),
    );
    folder.write("people.csv", &format!("account,followers,followees,statuses,favourites\n{rows}"));
    let counts = json!({"followers_count": 350, "following_count": 340, "tweet_count": 850});
    let author = json!({"id": "77", "username": "kim", "public_metrics": counts});
    let tweet = |id| json!({"id": id, "author_id": "77", "text": "Tea", "author": author});
    folder.write("tweets.jsonl", &format!("{}\n{}\n", tweet("9001"), tweet("9002")));
    for site in ["", " --site twitter"] {
        folder.json(&format!("template people.csv -o template{site}"));
        let (_, out, err) = folder.run("score tweets.jsonl --template template --json");
        let score: Value = out.parse().unwrap();
        assert_eq!(
            json!([score["id"], score["standing"], score["unsure"]]),
            json!(["77", "natural", false])
        );
        assert!(
            err.contains("warning: favourites on") && err.contains("warning: username on"),
            "{err}"
        );
    }
}

#[test]
fn a_mistake_names_its_cause_and_loses_no_file() {
    let folder = Folder::new();
    let before = ["cohort.jsonl", "template"].map(|name| folder.read(name));
    folder.write("broken.jsonl", "{\"id\": 1, \"profiles\": {}}\n{\"id\": ");
    for (arguments, expected_status, cause) in [
        ("template broken.jsonl -o template", 1, "broken.jsonl: line 2"),
        ("template cohort.jsonl -o ./cohort.jsonl", 2, "being read"),
        ("template cohort.jsonl --mapping template -o template", 2, "being read"),
        ("group cohort.jsonl --mapping template -o template", 2, "being read"),
        ("score cohort.jsonl --template template --id 10", 1, "has the id"),
        ("template cohort.jsonl -o template --share 0.3", 2, "0.5 to 1"),
        ("score one.json --template cohort.jsonl", 1, "not a template"),
        ("score absent.json --template template", 1, "absent.json"),
    ] {
        let (status, out, err) = folder.run(arguments);
        assert!(
            status == Some(expected_status) && out.is_empty() && err.contains(cause),
            "{arguments}: {err}"
        );
    }
    assert_eq!(["cohort.jsonl", "template"].map(|name| folder.read(name)), before);
}
