//! `tapestry guard`, as a user or a script runs it. The messages are made up.
#![cfg(test)]

use std::{fs, process::Command};

use serde_json::{Value, json};
use tempfile::TempDir;

const PLAIN: &str = r#"{"id": "a", "messages": [{"from": "them", "text": "Hi mum, I dropped my phone"}, {"from": "me", "text": "Oh no"}, {"from": "them", "text": "Could you pay \u001b[2J a bill?"}]}
{"id": "b", "messages": [{"from": "them", "text": "Lunch at one?"}]}"#;
const MONDAY: &str =
    "13/01/2025, 09:00 - Caller: Hi mum, I dropped my phone\n13/01/2025, 09:01 - Me: Oh no\n";
const TUESDAY: &str =
    "14/01/2025, 09:00 - Me: Hello?\n14/01/2025, 09:01 - Caller: Could you pay a bill?\n";
const READING: [&str; 4] = ["--me", "Me", "--timezone", "UTC"];

struct User {
    folder: TempDir,
    passphrase: Option<&'static str>,
}

impl User {
    fn new() -> Self {
        Self { folder: TempDir::new().unwrap(), passphrase: None }
    }

    fn with_wallet() -> Self {
        let user = Self { passphrase: Some("a passphrase"), ..Self::new() };
        assert_eq!(user.tapestry(&["init"]).0, Some(0));
        user
    }

    fn save(&self, name: &str, content: &str) {
        fs::write(self.folder.path().join(name), content).unwrap();
    }

    /// The exit status, standard output and standard error.
    fn tapestry(&self, args: &[&str]) -> (Option<i32>, String, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tapestry"));
        command.args(args).current_dir(&self.folder).env_clear().env("TAPESTRY_HOME", "home");
        let output =
            command.envs(self.passphrase.map(|it| ("TAPESTRY_PASSPHRASE", it))).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (output.status.code(), text(output.stdout), text(output.stderr))
    }

    fn guard(&self, args: &[&str]) -> Value {
        let (status, out, err) = self.tapestry(&[&["guard"], args, &["--json"]].concat());
        assert_eq!(status, Some(0), "{err}");
        serde_json::from_str(&out).unwrap()
    }

    fn warned_at(&self, chat: &str, flags: &[&str]) -> Value {
        self.save("chat.txt", chat);
        self.guard(&[&["chat.txt"], &READING[..], flags].concat())["conversations"][0]["warned_at"]
            .clone()
    }
}

#[test]
fn without_a_wallet_it_warns_remembers_nothing_and_says_so() {
    let user = User::new();
    user.save("plain.jsonl", PLAIN);
    let report = user.guard(&["plain.jsonl"]);
    let verdicts = report["conversations"].as_array().unwrap().iter();
    assert_eq!(
        Value::from_iter(verdicts.map(|it| json!([it["id"], it["warned_at"]]))),
        json!([["a", 2], ["b", null]])
    );

    let (status, out, err) = user.tapestry(&["guard", "plain.jsonl"]);
    assert_eq!(status, Some(0));
    assert!(
        out.contains("family-scheme") && out.contains("guard request") && !out.contains('\u{1b}'),
        "{out}"
    );
    assert!(err.contains("Nothing is remembered"), "{err}");
    assert!(!user.folder.path().join("home").exists());
}

#[test]
fn each_export_adds_to_the_memory_and_a_repeat_changes_nothing() {
    let mut user = User::with_wallet();
    user.save("plain.jsonl", PLAIN);
    assert_eq!(user.guard(&["plain.jsonl"]), user.guard(&["plain.jsonl"]));

    assert_eq!(user.warned_at(MONDAY, &[]), Value::Null);
    assert_eq!(user.warned_at(TUESDAY, &["--no-memory"]), Value::Null);
    assert_eq!([user.warned_at(TUESDAY, &[]), user.warned_at(TUESDAY, &[])], [1, 1]);
    let contacts = user.guard(&["contacts"])["contacts"].clone();
    let caller = contacts.as_array().unwrap().iter().find(|it| it["name"] == "Caller").unwrap();
    assert_eq!(json!([caller["received"], caller["sent"], caller["warned"]]), json!([2, 2, true]));

    let passphrase = user.passphrase.take();
    assert_eq!(user.warned_at(TUESDAY, &[]), Value::Null);
    user.passphrase = passphrase;
    assert_eq!(user.guard(&["forget", "caller", "--yes"])["messages"], 4);
    assert_eq!(user.warned_at(TUESDAY, &[]), Value::Null);
    user.guard(&["forget", "--all", "--yes"]);
    assert_eq!(user.guard(&["contacts"]), json!({"contacts": []}));
}

#[test]
fn what_the_user_says_is_kept() {
    let (user, chat) = (User::with_wallet(), [MONDAY, TUESDAY].concat());
    assert_eq!(user.warned_at(&chat, &[]), 3);
    user.guard(&[
        "contact",
        "Caller",
        "--ignore=family-scheme",
        "--ignore=new-number",
        "--ignore=wording",
    ]);
    assert_eq!(user.warned_at(&chat, &[]), Value::Null);
    assert_eq!(user.warned_at(&chat, &["--threshold", "0.6"]), 0);

    user.save("edits.toml", "format = 1\nterms.money.cost = 0.9");
    user.guard(&["settings", "--dictionary", "edits.toml"]);
    user.save("edits.toml", "format = 1\nterms.money.cost = 9");
    assert_eq!(user.tapestry(&["guard", "settings", "--dictionary", "edits.toml"]).0, Some(1));
    assert_eq!(user.warned_at(&chat, &[]), 3);

    let draft = ["draft", "--to", "Caller", "Use 4111 1111 1111 1111"];
    assert_eq!(user.guard(&draft)["directives"][0]["bytes"], json!([4, 23]));
    user.guard(&["contact", "Caller", "--safe"]);
    assert_eq!(
        (user.warned_at(&chat, &[]), &user.guard(&draft)["directives"]),
        (Value::Null, &json!([]))
    );
}

#[test]
fn a_language_is_not_checked_until_it_is_trained() {
    let user = User::with_wallet();
    let line = |label: &str, text: String| {
        json!({ "label": label, "messages": [{ "from": "them", "text": text }] }).to_string() + "\n"
    };
    let scam = "bitte überweise sofort geld dein konto ist gesperrt gebühr dringend karte";
    let ordinary = "wir gehen heute mit dem hund spazieren morgen kuchen im garten";
    // Each stride and start gives the eleven words in another order.
    let shuffles = |label, text: &'static str| {
        let words = Vec::from_iter(text.split(' '));
        (1..11).flat_map(|stride| (0..11).map(move |start| (stride, start))).map(
            move |(stride, start)| {
                line(
                    label,
                    Vec::from_iter((0..5).map(|at| words[(start + at * stride) % 11])).join(" "),
                )
            },
        )
    };
    user.save(
        "labelled.jsonl",
        &String::from_iter(shuffles("scam", scam).chain(shuffles("ordinary", ordinary))),
    );
    user.save("new.jsonl", &(line("", scam.into()) + &line("", ordinary.into())));
    let verdicts = |flags: &[&str]| {
        let report = user.guard(&[&["new.jsonl"], flags].concat());
        let verdicts = report["conversations"].as_array().unwrap().iter();
        Value::from_iter(verdicts.map(|it| json!([it["checked"], it["warned_at"]])))
    };
    let (unread, read) = (json!([[false, null], [false, null]]), json!([[true, 0], [true, null]]));
    let (_, out, _) = user.tapestry(&["guard", "new.jsonl", "--no-memory"]);
    assert!(out.contains("2 conversations not checked") && !out.contains("No warning"), "{out}");

    assert_eq!(user.guard(&["train", "labelled.jsonl", "-o", "de.model"])["language"], "de");
    assert_eq!(verdicts(&["--model", "de.model"]), read);
    assert_eq!(verdicts(&[]), unread);
    assert_eq!(user.guard(&["settings", "--model", "de.model"])["models"], json!(["de"]));
    assert_eq!(verdicts(&[]), read);
    assert_eq!(user.guard(&["settings", "--drop-model", "de"])["models"], json!([]));
}

#[test]
fn the_profile_flags_conflicts_and_screens_requests() {
    let user = User::with_wallet();
    user.guard(&["profile", "add", "lives-at", "123 Elm St, Modesto", "--until", "2006-10-14"]);
    let profile = user.guard(&[
        "profile",
        "add",
        "lives-at",
        "456 Palm St, Modesto",
        "--since",
        "2005-08-10",
    ]);
    assert_eq!(profile["conflicts"][0]["facts"], json!([0, 1]));
    let (_, turtle, _) = user.tapestry(&["guard", "profile", "rdf"]);
    assert!(turtle.contains("guard:conflictsWith") && !turtle.contains('\u{fffd}'), "{turtle}");

    user.warned_at(MONDAY, &[]);
    user.save("friends.csv", "Name;Since\ncaller;2020-01-01\nsomebody;\n");
    assert_eq!(user.guard(&["screen", "New"])["decision"], "reject");
    assert_eq!(user.guard(&["screen", "New", "--friends", "friends.csv"])["decision"], "ask");
    assert_eq!(user.guard(&["screen", "New", "--fact", "lives-at=Modesto"])["decision"], "accept");
}

#[test]
fn mistakes_name_their_cure() {
    let user = User::new();
    user.save("posts.csv", "time,text\n2025-01-01T00:00Z,hello");
    user.save("cut.jsonl", &PLAIN[..PLAIN.len() - 5]);
    for (args, status, cure) in [
        (&["guard"][..], 2, "<FILE>"),
        (&["guard", "absent"], 1, "cannot read absent"),
        (&["guard", "posts.csv"], 1, "no conversations"),
        (&["guard", "cut.jsonl"], 1, "line 2"),
        (&["guard", "posts.csv", "--threshold", "2"], 2, "from 0 to 1"),
        (&["guard", "cut.jsonl", "--model", "posts.csv"], 1, "guard train"),
        (&["guard", "train", "posts.csv", "-o", "de.model"], 1, "label"),
        (&["guard", "contacts"], 1, "tapestry init"),
        (&["guard", "profile", "add", "likes", "x"], 2, "lives-at"),
    ] {
        let (found, out, err) = user.tapestry(args);
        assert_eq!((found, &*out), (Some(status), ""), "{args:?}");
        assert!(err.contains(cure), "{err}");
    }
}
