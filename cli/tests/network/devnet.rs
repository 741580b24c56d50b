//! The commands that run networks of their own.

use std::{
    fs,
    io::{BufRead, BufReader},
    path::Path,
    process::{Command, Stdio},
};

use serde_json::Value;
use tapestry_devnet::eventually;

use crate::support::Person;

fn signal(name: &str, pid: impl ToString) -> bool {
    Command::new("sh")
        .args(["-c", r#"kill -s "$0" "$1""#, name, &pid.to_string()])
        .output()
        .unwrap()
        .status
        .success()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_devnet_outlives_a_node_which_restarts_on_its_old_ports() {
    let dir = tempfile::tempdir().unwrap();
    let operator = Person::new(dir.path(), Path::new("net/network.json"), "operator");
    let mut devnet =
        operator.command("devnet up --nodes 4 --dir net").stdout(Stdio::piped()).spawn().unwrap();
    let line = BufReader::new(devnet.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let ready: Value = serde_json::from_str(&line).unwrap();
    let [first, second] = [0, 1].map(|node| &ready["nodes"][node]);
    assert!(
        Path::new(ready["network"].as_str().unwrap()).is_file() && signal("KILL", &first["pid"])
    );

    operator.run("init").json();
    operator.write_posts();
    assert_eq!(operator.run("commit posts.jsonl").json()["committed"], 90);
    let restart = format!("node run --stop-with-stdin --dir {}", first["dir"].as_str().unwrap());
    let mut node =
        operator.command(&restart).stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let status = format!("node status --node {}", first["grpc"].as_str().unwrap());
    eventually("it catches up", async || {
        operator.run(&status).out.contains(r#""records":90"#).then_some(())
    })
    .await
    .unwrap();

    for process in [&mut devnet, &mut node] {
        assert!(signal("TERM", process.id()) && process.wait().unwrap().success());
    }
    assert!(!signal("0", &second["pid"]), "a node outlived its devnet");
}

#[test]
fn the_demo_tells_its_people_apart_and_takes_an_export() {
    let dir = tempfile::tempdir().unwrap();
    let user = Person::new(dir.path(), Path::new("none"), "user");
    user.write_posts();
    let told = user.run("demo posts.jsonl").json();
    let [steady, hijacked, backfilled, own, newcomer, copier, buyer] =
        std::array::from_fn(|at| &told["accounts"][at]);
    let says = |account: &Value, words: &str| account["headline"].as_str().unwrap().contains(words);
    assert!(
        says(newcomer, "made in March 2017") && !says(newcomer, "seems to change"),
        "{newcomer}"
    );
    assert!(says(copier, "first seen") && says(copier, "did not show"), "{copier}");
    assert!(says(buyer, "seems to change") && says(buyer, "2 keys"), "{buyer}");
    let share = |account: &Value, count: &str| {
        account[count].as_f64().unwrap() / account["disclosed"].as_f64().unwrap()
    };
    assert!(
        share(steady, "witnessed_late") < share(backfilled, "witnessed_late")
            && share(backfilled, "witnessed_late") > 0.8,
        "{told}"
    );
    assert!(share(steady, "unusual") < 0.05 && share(hijacked, "unusual") > 0.1, "{told}");
    assert_eq!(own["disclosed"], 90);
    assert!(
        fs::read_to_string(dir.path().join(own["report"].as_str().unwrap()))
            .unwrap()
            .contains("<svg")
    );
}

#[test]
fn load_counts_final_records() {
    let dir = tempfile::tempdir().unwrap();
    let found = Person::new(dir.path(), Path::new("none"), "user")
        .run("devnet load --nodes 1 --batch 10 --seconds 8")
        .json();
    assert!(
        found["final_per_second"].as_f64().unwrap() > 0.0
            && found["records"].as_u64().unwrap().is_multiple_of(10)
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_short_chaos_breaks_no_promise() {
    let dir = tempfile::tempdir().unwrap();
    let found = Person::new(dir.path(), Path::new("none"), "user")
        .run("devnet chaos --faults 10 --interval 150ms")
        .json();
    assert_eq!(found["faults"].as_object().unwrap().len(), 10);
    assert!(
        found["seen_final"].as_u64().unwrap() > 0
            && found["violations"].as_array().unwrap().is_empty()
    );
}
