//! Labels and follows that name a platform's accounts by their handles.

use serde_json::{Value, json};
use tapestry_rank::{Accounts, Classifier, Formula, Influence, Reading, rank};

use crate::support::{changed, kept, lines, profiles, read, train, try_read, with_file};

fn twitter(id: &str, handle: &str) -> Value {
    json!({"id_str": id, "screen_name": handle, "followers_count": 410})
}

fn bot(name: &str) -> Value {
    json!({"account": name, "label": "bot"})
}

fn labels(accounts: &Accounts) -> Value {
    Value::from_iter(accounts.attributes().map(|own| json!([own.account, own.label])))
}

#[test]
fn a_label_joins_the_account_that_has_its_handle() {
    let metrics = json!({"followers_count": 410});
    for (record, handle, name) in [
        (twitter("77", "Kim"), "Kim", "77"),
        (twitter("77", "Kim"), "@kim", "77"),
        (json!({"id": "77", "username": "kim", "public_metrics": metrics}), "kim", "77"),
        (json!({"did": "did:plc:a", "handle": "kim.example"}), "kim.example", "did:plc:a"),
        (json!({"acct": "kim@one.example", "username": "kim"}), "kim", "kim@one.example"),
    ] {
        let accounts = read(lines(&[bot(handle), record]));
        assert_eq!(labels(&accounts), json!([[name, "bot"]]));
        assert!(accounts.warnings()[0].ends_with(&format!("{handle:?}, for {name:?}")));
    }
}

#[test]
fn a_table_gives_the_handle_as_the_platforms_json_does() {
    let record = json!({"did": "did:plc:a", "handle": "kim.example", "followersCount": 3});
    let table = read("did,handle,followersCount\ndid:plc:a,kim.example,3");
    assert_eq!(kept(&table), kept(&read(lines(&[record]))));
}

#[test]
fn a_handle_that_two_accounts_have_had_labels_neither_and_says_so() {
    let rows = [twitter("77", "kim"), twitter("77", "sam"), twitter("88", "KIM"), bot("kim")];
    let accounts = read(lines(&rows));
    assert_eq!(labels(&accounts), json!([["77", null], ["88", null], ["kim", "bot"]]));
    let [warning] = accounts.warnings() else { panic!("{:?}", accounts.warnings()) };
    assert!(warning.contains("several accounts") && warning.ends_with(r#""77" or "88""#));

    // No part sees all of them, and the tallies still give what the rows do.
    let partial = changed(|own: &mut Reading| own.is_partial = true);
    let parts = [lines(&rows[..2]) + &lines(&rows[3..]), lines(&rows[2..3])];
    let tallies = parts.map(|part| kept(&try_read(part, partial).unwrap())).concat();
    assert_eq!(kept(&read(tallies.join("\n"))), kept(&accounts));
}

#[test]
fn an_id_is_not_taken_for_a_handle_of_the_same_digits() {
    let accounts = read(lines(&[twitter("77", "88"), bot("88")]));
    assert_eq!(labels(&accounts), json!([["77", null], ["88", "bot"]]));
}

#[test]
fn a_follow_graph_may_name_handles() {
    let accounts = read(lines(&[twitter("1", "kim"), twitter("2", "sam"), twitter("3", "sam")]));
    let follows = "follower,followee\nsam,kim";
    let graph = with_file(follows, |it| Influence::read(it, Reading::default(), Some(1))).unwrap();
    let model = train(&profiles(30, 1), Classifier::Logistic);
    let scores = rank(&accounts, &model, Some(&graph), &Formula::default()).unwrap();
    let influence = Vec::from_iter(scores.iter().map(|score| score.higher_influence));
    assert_eq!(influence, [Some(1_f64.ln_1p()), None, None]);
}
