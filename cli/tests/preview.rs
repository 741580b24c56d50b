//! `tapestry preview`, as a user or a script runs it. The sample text is made up.
#![cfg(test)]

use std::{fs, process::Command};

use serde_json::{Value, json};

const CHAT: &str = "01/02/2024, 09:00 - A: hello \u{1b}[2J\n01/02/2024, 09:01 - B: theirs\n01/02/2024, 09:02 - A: <Media omitted>\n";
const ANSWERS: [&str; 6] = ["--me", "A", "--timezone", "-05:00", "--date-order", "mdy"];

/// The exit status, standard output and standard error.
fn preview(content: &str, flags: &[&str]) -> (Option<i32>, String, String) {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, content).unwrap();
    let mut tapestry = Command::new(env!("CARGO_BIN_EXE_tapestry"));
    let output = tapestry.arg("preview").arg(file.path()).args(flags).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code(), text(output.stdout), text(output.stderr))
}

#[test]
fn json_goes_to_standard_output_and_warnings_do_not() {
    let (status, out, err) = preview(
        "time,text\n2024-01-02T01:00:00+01:00,hello\nnever,lost\n2024-01-03T00:00Z,",
        &["--json"],
    );
    assert_eq!(status, Some(0));
    let activity =
        json!({"time": "2024-01-02T00:00:00Z", "kind": "post", "text": "hello", "private": false});
    assert_eq!(
        serde_json::from_str::<Value>(&out).unwrap(),
        json!({"format": "plain", "own": 2, "reposts": 0, "received": 0, "skipped": 1, "activities": [activity]})
    );
    assert!(err.contains("line 3"), "{err}");
}

#[test]
fn without_a_terminal_each_question_names_its_flag() {
    for given in [0, 2, 4] {
        let (status, out, err) = preview(CHAT, &ANSWERS[..given]);
        assert_eq!((status, &*out), (Some(2), ""));
        assert!(err.contains(ANSWERS[given]), "{err}");
    }
}

#[test]
fn the_summary_says_what_would_be_committed() {
    let (status, out, _) = preview(CHAT, &ANSWERS);
    assert_eq!(status, Some(0));
    for expected in
        ["whatsapp", "--private", "1 by other people", "2024-01-02 14:00  message  hello"]
    {
        assert!(out.contains(expected), "{out}");
    }
    assert!(!out.contains("theirs") && !out.contains('\u{1b}'), "{out}");
}

#[test]
fn an_unknown_file_fails_and_says_what_is_expected() {
    let (status, _, err) = preview("Dear diary", &[]);
    assert_eq!(status, Some(1));
    assert!(err.contains("time and text"), "{err}");
}

#[test]
fn what_was_left_out_or_not_read_is_said() {
    let folder = tempfile::tempdir().unwrap();
    let posts = "time,text,status\n2024-01-01T00:00Z,sent,publish\n2024-01-02T00:00Z,unsent,draft";
    fs::write(folder.path().join("posts.csv"), posts).unwrap();
    fs::write(folder.path().join("stories.json"), r#"[{"title": "mine", "at": 1}]"#).unwrap();
    let mut tapestry = Command::new(env!("CARGO_BIN_EXE_tapestry"));
    let output = tapestry.arg("preview").arg(folder.path()).arg("--json").output().unwrap();
    let seen: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((&seen["unpublished"], &seen["unread"]), (&json!(1), &json!(["stories.json"])));
    assert!(String::from_utf8(output.stderr).unwrap().contains("stories.json"));
}
