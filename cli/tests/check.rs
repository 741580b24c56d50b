//! `tapestry check` and `tapestry model`, as a user or a script runs them. The text is generated.
#![cfg(test)]

#[path = "../../encoder/tests/encoder/writers.rs"]
mod writers;

use std::{fs, process::Command};

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};
use tempfile::TempDir;
use writers::posts_by;

/// The exit status, standard output and standard error.
fn tapestry(folder: &TempDir, arguments: &str) -> (Option<i32>, String, String) {
    let mut tapestry = Command::new(env!("CARGO_BIN_EXE_tapestry"));
    let output = tapestry.current_dir(folder).args(arguments.split(' ')).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code(), text(output.stdout), text(output.stderr))
}

fn answer(folder: &TempDir, arguments: &str) -> Value {
    let (status, out, err) = tapestry(folder, &format!("{arguments} --json"));
    assert_eq!(status, Some(0), "{err}");
    serde_json::from_str(&out).unwrap()
}

/// Four posts a day from 2024 on.
fn lines(author: usize, texts: &[String]) -> String {
    let start: Timestamp = "2024-01-01T00:00:00Z".parse().unwrap();
    let line = |(text, nth): (_, i64)| {
        let time = start + SignedDuration::from_hours(6 * nth);
        format!("{}\n", json!({ "author": format!("{author}"), "time": time, "text": text }))
    };
    texts.iter().zip(0..).map(line).collect()
}

/// A folder whose `feed.jsonl` is the first posts of a history hijacked from post 160 to 199.
fn with_feed(posts: usize) -> TempDir {
    let mut texts = [posts_by(0, 160, 1), posts_by(3, 40, 1), posts_by(0, 40, 2)].concat();
    texts[161].insert_str(0, "\u{1b}[2J ");
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("feed.jsonl"), lines(0, &texts[..posts])).unwrap();
    folder
}

fn unusual(checked: &Value) -> Vec<usize> {
    let posts = checked["posts"].as_array().unwrap().iter().enumerate();
    posts.filter(|(_, post)| post["unusual"] == true).map(|(at, _)| at).collect()
}

#[test]
fn json_has_every_post_in_order_and_the_stretch() {
    let checked = answer(&with_feed(240), "check feed.jsonl --norm-posts 100");
    assert_eq!(checked["posts"].as_array().unwrap().len(), 240);
    assert_eq!(checked["posts"][1]["time"], "2024-01-01T06:00:00Z");
    assert!(checked["posts"][170]["score"].as_f64() > checked["posts"][1]["score"].as_f64());
    assert_eq!(unusual(&checked), Vec::from_iter(160..200));
    let stretch =
        json!({"since": "2024-02-10T00:00:00Z", "until": "2024-02-19T18:00:00Z", "posts": 40});
    assert_eq!(checked["stretches"], json!([stretch]));
    let change =
        json!({"since": "2024-02-10T00:00:00Z", "back": "2024-02-20T00:00:00Z", "posts": 40});
    assert_eq!(checked["changes"], json!([change]));
}

#[test]
fn words_give_the_dates_and_posts_and_the_slash_is_drawn() {
    let folder = with_feed(240);
    let (status, out, _) = tapestry(&folder, "check feed.jsonl --slash slash.svg");
    assert_eq!(status, Some(0));
    assert!(
        out.contains("The writer seems to change on 2024-02-10, and back on 2024-02-20."),
        "{out}"
    );
    assert!(out.contains("2024-02-10 to 2024-02-19 UTC: 40 posts"), "{out}");
    assert!(out.contains(&posts_by(3, 1, 1)[0]) && out.contains("32 more"), "{out}");
    assert!(out.contains("[2J") && !out.contains('\u{1b}'));
    assert!(fs::read_to_string(folder.path().join("slash.svg")).unwrap().contains("<svg"));
    assert_eq!(tapestry(&folder, "check feed.jsonl --all").1.matches('🚀').count(), 40);
}

#[test]
fn a_quiet_or_short_history_is_said_to_be_so() {
    assert!(tapestry(&with_feed(160), "check feed.jsonl").1.contains("No stretch stands out"));
    let short = with_feed(30);
    let (_, out, _) = tapestry(&short, "check feed.jsonl");
    assert!(out.contains("Too little history") && out.contains("has 30"), "{out}");
    assert_eq!(answer(&short, "check feed.jsonl")["enough_history"], false);
}

#[test]
fn private_posts_in_another_manner_are_no_change_of_writer() {
    let folder = with_feed(240);
    let feed = fs::read_to_string(folder.path().join("feed.jsonl")).unwrap();
    let marked = feed.lines().enumerate().map(|(at, line)| {
        line.replacen('{', &format!("{{\"private\": {}, ", (160..200).contains(&at)), 1) + "\n"
    });
    fs::write(folder.path().join("feed.jsonl"), String::from_iter(marked)).unwrap();
    let (_, out, _) = tapestry(&folder, "check feed.jsonl");
    assert!(out.contains("compared apart") && out.contains("No stretch stands out"), "{out}");
}

#[test]
fn posts_from_a_template_are_said_to_be_so() {
    let folder = with_feed(0);
    let texts =
        Vec::from_iter((0..90).map(|day| format!("Good morning all, day {day} of my journey!")));
    fs::write(folder.path().join("feed.jsonl"), lines(0, &texts)).unwrap();
    assert!(tapestry(&folder, "check feed.jsonl").1.contains("Most of them repeat each other"));
    assert_eq!(answer(&folder, "check feed.jsonl")["repetitive"], true);
}

#[test]
fn a_row_without_text_keeps_its_place() {
    let folder = with_feed(0);
    let mut texts = posts_by(0, 60, 1);
    texts[7].clear();
    fs::write(folder.path().join("feed.jsonl"), lines(0, &texts)).unwrap();
    let checked = answer(&folder, "check feed.jsonl");
    assert_eq!(checked["posts"].as_array().unwrap().len(), 60);
    assert_eq!(checked["posts"][7]["score"], 0.0);
}

#[test]
fn the_slash_never_replaces_the_export() {
    let folder = with_feed(60);
    assert_eq!(tapestry(&folder, "check feed.jsonl --slash ./feed.jsonl").0, Some(2));
    assert_eq!(answer(&folder, "check feed.jsonl")["enough_history"], true);
}

#[test]
fn posts_saved_by_a_spreadsheet_train_the_same_model() {
    let folder = with_feed(0);
    let (mut json, mut sheet) =
        (String::new(), "\u{feff}Our posts\r\n\r\nAuthor;Time;Text\r\n".to_owned());
    for who in 0..24 {
        json += &lines(who, &posts_by(who, 40, 1));
    }
    for post in json.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        sheet += &format!("{};{};{}\r\n", post["author"], post["time"], post["text"]);
    }
    let utf16: Vec<u8> = sheet.encode_utf16().flat_map(u16::to_le_bytes).collect();
    fs::write(folder.path().join("posts.csv"), utf16).unwrap();
    fs::write(folder.path().join("posts.jsonl"), json).unwrap();
    let trained = |file| {
        answer(&folder, &format!("model train {file} --design paper --effort 0.001 -o mine"))
    };
    assert_eq!(trained("posts.csv"), trained("posts.jsonl"));
}

#[test]
fn a_bad_line_of_posts_is_named() {
    let folder = with_feed(0);
    let good = r#"{"account": "a", "posts": ["Hello."]}"#;
    for (bad, reason) in [(r#"{"author": "b", "time": "soon", "text": ""}"#, "soon"), ("{", "JSON")]
    {
        fs::write(folder.path().join("posts"), format!("{good}\n\n{bad}")).unwrap();
        let (status, _, err) = tapestry(&folder, "model train posts -o mine");
        assert!(status == Some(1) && err.contains("line 3") && err.contains(reason), "{err}");
    }
}

#[test]
fn a_file_that_is_no_model_is_named() {
    for flag in ["--model", "--detector"] {
        let (status, out, err) =
            tapestry(&with_feed(60), &format!("check feed.jsonl {flag} feed.jsonl"));
        assert_eq!((status, out.as_str()), (Some(1), ""));
        assert!(err.contains("feed.jsonl") && err.contains("not a usable Tapestry model"), "{err}");
    }
}

#[test]
fn a_model_trained_here_checks_a_feed() {
    let folder = with_feed(240);
    let corpus: String = (0..24).map(|who| lines(who, &posts_by(who, 60, 1))).collect();
    fs::write(folder.path().join("posts.jsonl"), corpus).unwrap();
    assert_eq!(tapestry(&folder, "model train posts.jsonl -o ./posts.jsonl").0, Some(2));
    let trained = answer(&folder, "model train posts.jsonl --design paper --effort 0.002 -o mine");
    assert_eq!(trained, answer(&folder, "model show mine"));
    assert_ne!(trained["model"], answer(&folder, "model show")["model"]);
    let checked = answer(&folder, "check feed.jsonl --model mine");
    assert_eq!(checked["model"], trained["model"]);
    assert_eq!(checked["enough_history"], true);
    assert_ne!(checked["posts"], answer(&folder, "check feed.jsonl --mixture")["posts"]);
}
