//! `tapestry rank`, as a user or a script runs it. The accounts are generated.
#![cfg(test)]

use std::{
    fs::{self, File},
    process::{Command, Output},
};

use serde_json::{Value, json};
use tempfile::TempDir;

/// A folder with 60 labelled accounts in `known.csv`, and a model of them.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let row = |n: u32| match n % 2 {
            0 => format!("a{n},bot,{n},{},{}\n", 900 + n, n % 3),
            _ => format!("a{n},genuine,{},{n},{}\n", 200 + n, 50 + n),
        };
        let desk = Self(TempDir::new().unwrap());
        let rows = String::from_iter((0..60).map(row));
        desk.write("known.csv", &format!("account,label,followers,followees,favourites\n{rows}"));
        assert_eq!(desk.json("train known.csv -o model")[0]["bots"], 30);
        desk
    }

    fn write(&self, name: &str, content: &str) {
        fs::write(self.0.path().join(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// Standard input is `known.csv`.
    fn run(&self, arguments: &str) -> Output {
        let input = File::open(self.0.path().join("known.csv")).unwrap();
        let mut tapestry = Command::new(env!("CARGO_BIN_EXE_tapestry"));
        tapestry
            .current_dir(&self.0)
            .arg("rank")
            .args(arguments.split(' '))
            .stdin(input)
            .output()
            .unwrap()
    }

    fn words(&self, arguments: &str) -> String {
        let output = self.run(arguments);
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    fn json(&self, arguments: &str) -> Vec<Value> {
        self.words(&format!("{arguments} --json"))
            .lines()
            .map(|line| line.parse().unwrap())
            .collect()
    }
}

#[test]
fn scripts_get_a_line_for_each_account_and_people_a_ranking() {
    let desk = Desk::new();
    desk.write(
        "new.csv",
        "account,followers,followees,favourites\nspam,3,950,0\nfriend,240,20,80\n",
    );
    let scores = desk.json("score new.csv --model model");
    let verdicts = Vec::from_iter(
        scores.iter().map(|score| json!([score["account"], score["predicted"], score["rank"]])),
    );
    assert_eq!(verdicts, [json!(["spam", "bot", 2]), json!(["friend", "genuine", 1])]);
    assert!(
        scores[0]["trust"].as_f64().unwrap() < 0.1 && scores[1]["trust"].as_f64().unwrap() > 0.9
    );
    assert!(scores[0]["reasons"][0]["effect"].as_f64().unwrap() < 0.0);
    let table = desk.words("score new.csv --model model");
    let names = Vec::from_iter(table.lines().map(|line| line.split_whitespace().nth(3).unwrap()));
    assert_eq!(names, ["account", "friend", "spam"]);
}

#[test]
fn an_account_without_its_columns_is_unsure_everywhere_and_they_are_named() {
    let desk = Desk::new();
    desk.write(
        "new.csv",
        "account,followers,followees,favourites,statuses,views\nwhole,3,950,0,5,1\nthin,,,,5,1\n",
    );
    let scores = desk.json("score new.csv --model model");
    let verdicts = scores.iter().map(|score| json!([score["predicted"], score["unsure"]]));
    assert_eq!(Vec::from_iter(verdicts), [json!(["bot", false]), json!(["genuine", true])]);
    assert!(desk.words("score new.csv --model model").contains("unsure     thin"));
    assert_eq!(
        desk.json("score new.csv --model model -o scores.csv"),
        [json!({"accounts": 2, "bots": 1, "unsure": 1})]
    );
    assert!(
        desk.read("scores.csv")
            .lines()
            .any(|line| line.contains("thin") && line.ends_with(",true,"))
    );
    let warnings = String::from_utf8(desk.run("score new.csv --model model").stderr).unwrap();
    for named in ["not read: views", "favourites (1 of 2)", "nothing from these columns: statuses"]
    {
        assert!(warnings.contains(named), "{warnings}");
    }
}

#[test]
fn a_file_unlike_the_training_data_gets_verdicts_only_on_request() {
    let desk = Desk::new();
    let rows = String::from_iter((0..100).map(|n| format!("b{n},0,3000,0\n")));
    desk.write("new.csv", &format!("account,followers,followees,favourites\n{rows}"));
    for (flag, bots) in [("", 0), (" --assume-alike", 100)] {
        let output = desk.run(&format!("score new.csv --model model -o scores.csv --json{flag}"));
        assert_eq!(serde_json::from_slice::<Value>(&output.stdout).unwrap()["bots"], bots);
        assert_eq!(
            String::from_utf8_lossy(&output.stderr).contains("unlike the training data"),
            bots == 0
        );
    }
}

#[test]
fn a_released_model_accuses_nobody_on_one_column() {
    let desk = Desk::new();
    desk.write("released", include_str!("stored/0.1.0/models/trees.model"));
    desk.write("new.csv", "account,followers,followees,statuses\nwhole,130,682,253\nthin,,682,\n");
    let scores = desk.json("score new.csv --model released");
    assert_eq!((&scores[0]["predicted"], &scores[1]["unsure"]), (&json!("bot"), &json!(true)));
}

#[test]
fn tallies_from_a_pipe_score_as_the_file_does() {
    let desk = Desk::new();
    desk.write("tallies", &desk.words("tally -"));
    assert_eq!(
        desk.json("score tallies --model model"),
        desk.json("score known.csv --model model")
    );
    assert_eq!(desk.json("attributes tallies")[1]["attributes"]["followers"], 201.0);
}

#[test]
fn evaluate_gives_the_papers_table() {
    let desk = Desk::new();
    let table = &desk.json("evaluate known.csv --splits 2")[0]["classifiers"];
    for (row, name) in ["bayes", "logistic", "svm", "trees"].into_iter().enumerate() {
        assert_eq!((&table[row]["classifier"], &table[row]["f1"]), (&json!(name), &json!(1.0)));
    }
    assert_eq!(desk.words("evaluate known.csv --classifier svm").lines().count(), 2);
}

#[test]
fn influence_comes_alone_or_beside_the_scores() {
    let desk = Desk::new();
    desk.write("follows.csv", "follower,followee\na1,a0\na2,a0\n");
    let top = &desk.json("influence follows.csv --order 1")[0];
    assert_eq!((&top["account"], &top["followers"]), (&json!("a0"), &json!(2)));
    let scores = desk.json("score known.csv --model model --follows follows.csv");
    assert_eq!(scores[0]["influence"], top["higher_influence"]);
    assert!(scores[0]["higher_influence"].is_number() && scores[9]["higher_influence"].is_null());
}

#[test]
fn names_stay_text_in_a_terminal_and_a_spreadsheet() {
    let desk = Desk::new();
    desk.write("new.jsonl", &json!({ "account": "=1+1\u{1b}[2J\nx", "followers": 3 }).to_string());
    let table = desk.words("score new.jsonl --model model");
    assert!(!table.contains('\u{1b}') && table.lines().count() == 2, "{table}");
    assert_eq!(desk.json("score new.jsonl --model model -o scores.csv")[0]["accounts"], 1);
    assert!(desk.read("scores.csv").contains("\n1,\"'=1+1"));
}

#[test]
fn mistakes_get_their_status_and_lose_nothing() {
    let desk = Desk::new();
    desk.write("bad.csv", "account,followers\na,1\nb,lots\n");
    let before = [desk.read("model"), desk.read("known.csv")];
    let mistakes = [
        ("train bad.csv -o model", 1, "bad.csv, line 3"),
        ("train absent.csv -o model", 1, "absent.csv"),
        ("train known.csv -o ./known.csv", 2, "would be overwritten"),
        ("train known.csv -o model --classifier forest", 2, "expected trees"),
        ("score known.csv --model model -o model", 2, "would be overwritten"),
        ("score known.csv --model known.csv", 1, "not a whole model"),
        ("score known.csv --model model --floor 2", 2, "from 0 to 1"),
        ("influence known.csv", 1, "`follower` and `followee`"),
    ];
    for (arguments, status, cause) in mistakes {
        let output = desk.run(arguments);
        assert_eq!((output.status.code(), output.stdout.len()), (Some(status), 0), "{output:?}");
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause), "{output:?}");
    }
    assert_eq!([desk.read("model"), desk.read("known.csv")], before);
    assert_eq!(desk.json("score bad.csv --model model --skip-bad-rows").len(), 1);
}
