//! What users have stored must open in every later version.
//!
//! Each folder in `tests/stored` was written once by `write_fixture`, from generated posts, and is
//! never written again. A new format gets a new folder, and the old ones stay.

mod added;

use std::{
    fs,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    process::{Child, Stdio},
};

use serde_json::json;
use tapestry_devnet::{Bucket, Devnet, Port, eventually};
use tapestry_node::Folder;
use tempfile::TempDir;

use crate::{
    archive::until_packed,
    support::{Person, World, copy_folder, files, plan},
};

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored");

/// A copy of each fixture, and what keeps it.
fn copies() -> Vec<(TempDir, PathBuf)> {
    let copy = |fixture: PathBuf| {
        let dir = tempfile::tempdir().unwrap();
        let desk = dir.path().join("desk");
        copy_folder(&fixture, &desk);
        (dir, desk)
    };
    let copies: Vec<_> =
        fs::read_dir(STORED).unwrap().map(|entry| copy(entry.unwrap().path())).collect();
    assert!(!copies.is_empty());
    copies
}

#[test]
fn every_stored_model_tally_template_and_guard_memory_still_opens() {
    for (_dir, desk) in copies() {
        let subject = Person::new(&desk, Path::new("net/network.json"), "subject");
        let scores = subject.run("rank score tallies.jsonl --model bots.model").out;
        assert_eq!(scores.lines().count(), 40);
        for line in scores.lines() {
            let score: serde_json::Value = serde_json::from_str(line).unwrap();
            let label = score["account"].as_str().unwrap().split('-').next();
            assert_eq!(score["predicted"].as_str(), label);
        }
        let natural = subject.run("persona score persona.json --template template").json();
        assert_eq!(natural["profiles"]["simple"], 0.5);
        assert!(subject.run("guard contacts").json().to_string().contains("generated-stranger"));
    }
}

/// What the three companion tools store.
fn write_companions(desk: &Path, subject: &Person) {
    let write = |name: &str, content: String| fs::write(desk.join(name), content).unwrap();
    let account = |n: u32| match n % 2 {
        0 => format!("bot-{n},bot,{n},WIN NOW!!\n"),
        _ => format!("genuine-{n},genuine,{},A generated post\n", 500 + n),
    };
    let rows = String::from_iter((0..40).map(account));
    write("accounts.csv", format!("account,label,followers,text\n{rows}"));
    write("tallies.jsonl", subject.run("rank tally accounts.csv").out);
    subject.run("rank train accounts.csv --classifier logistic -o bots.model").json();

    let persona = |id, reddit| json!({"id": id, "profiles": {"Facebook": true, "Reddit": reddit}});
    write("cohort.jsonl", (0..10).map(|id| format!("{}\n", persona(id, id < 2))).collect());
    write("persona.json", persona(10, true).to_string());
    subject.run("persona template cohort.jsonl -o template").json();

    let message = json!({"from": "them", "text": "You have won. Send the processing fee today."});
    write("chat.jsonl", json!({"id": "generated-stranger", "messages": [message]}).to_string());
    assert_eq!(subject.run("guard chat.jsonl").json()["remembered"], true);
}

/// Runs a fixture's node until its input is closed, and gives where clients find it.
async fn resume(desk: &Path, operator: &Person) -> (Child, String, [Port; 2]) {
    // Git keeps no file private, and the old ports may be taken.
    let is_key = |file: &PathBuf| file.extension().is_some_and(|ending| ending == "key");
    for key in files(&desk.join("net/node1")).into_iter().filter(is_key) {
        fs::set_permissions(key, fs::Permissions::from_mode(0o600)).unwrap();
    }
    let ports = [(); 2].map(|()| Port::reserve().unwrap());
    let [grpc, p2p] = [0, 1].map(|at| ports[at].address().to_string());
    let mut node = operator.command("node run --stop-with-stdin --dir net/node1");
    node.env("TAPESTRY_NODE_GRPC", &grpc).env("TAPESTRY_NODE_P2P", p2p);
    let node = node.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let status = format!("node status --node {grpc}");
    let is_ready = async || operator.run(&status).out.contains(r#""ready":true"#).then_some(());
    eventually("the old chain goes on", is_ready).await.unwrap();
    (node, grpc, ports)
}

#[tokio::test(flavor = "multi_thread")]
async fn every_stored_lake_moves_to_an_object_store_though_it_is_killed_on_the_way() {
    for (_dir, desk) in copies() {
        let verifier = Person::new(&desk, Path::new("net/network.json"), "verifier");
        let (folder, bucket) =
            (Folder::new(desk.join("net/node1")), Bucket::start().await.unwrap());
        bucket.serve(&folder).unwrap();
        let (mut node, ..) = resume(&desk, &verifier).await;
        let has_begun = async || (bucket.requests("PUT", "") > 0).then_some(());
        eventually("it has begun", has_begun).await.unwrap();
        node.kill().and_then(|()| node.wait()).unwrap();

        let (mut node, grpc, _ports) = resume(&desk, &verifier).await;
        until_packed(&folder, &folder.network().unwrap()).await;
        assert_eq!(verifier.run(&format!("verify grant --node {grpc}")).json()["disclosed"], 60);
        assert!(node.wait().unwrap().success());
        assert_eq!(verifier.run("audit --dir net/node1").json()["stored"]["archived"], 60);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn every_stored_chain_lake_wallet_and_grant_still_opens() {
    for (_dir, desk) in copies() {
        let [subject, verifier] = ["subject", "verifier"]
            .map(|name| Person::new(&desk, Path::new("net/network.json"), name));
        assert_eq!(verifier.run("audit --dir net/node1").json()["stored"]["sound"], 60);
        assert_eq!(verifier.run("verify receipt").json()["receipts"][0]["records"], 90);
        let offline = verifier.run("verify offline-grant --request request").json();
        assert_eq!([&offline["disclosed"], &offline["erased"]], [60, 30]);
        assert_eq!(offline["subject"], subject.run("wallet --phrase").json()["subject"]);
        assert_eq!(subject.run("grants").json()["grants"].as_array().unwrap().len(), 2);
        verifier.run("verify decline").fails(1, "declined");

        let (mut node, grpc, _ports) = resume(&desk, &verifier).await;
        assert_eq!(verifier.run(&format!("verify grant --node {grpc}")).json()["disclosed"], 60);
        let again = subject.run(&format!("commit posts.jsonl --node {grpc}")).json();
        assert_eq!([&again["already_present"], &again["erased_earlier"]], [&json!(60), &json!(30)]);
        assert!(node.wait().unwrap().success());
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "writes a new fixture; run it when a format changes"]
async fn write_fixture() {
    let desk = Path::new(STORED).join(env!("CARGO_PKG_VERSION"));
    fs::create_dir_all(STORED).and_then(|()| fs::create_dir(&desk)).unwrap();
    let mut devnet = Devnet::up(&plan(1), &desk.join("net")).await.unwrap();
    let [subject, verifier] =
        ["subject", "verifier"].map(|name| Person::new(&desk, &devnet.network_file(), name));
    added::until_rules_are_raised(&subject).await;
    subject.run("init").json();
    subject.write_posts();
    subject.run("commit posts.jsonl --receipt receipt").json();
    subject.run("erase --since 2024-02-01 --until 2024-02-29 --yes").json();
    verifier.ask(&subject, "--since 2024-01-01 --expires 100000d", "");
    subject.run("grant request -o offline-grant --offline --yes").json();
    subject.run("decline request -o decline").json();
    write_companions(&desk, &subject);
    devnet.stop().await.unwrap();
    added::write(&desk.join(added::FOLDER)).await;
    // Logs are no format, and they name the machine that wrote them.
    let is_log =
        |name: &str| name.starts_with("LOG") || name.starts_with("OPTIONS") || name == "node.log";
    for file in
        files(&desk).into_iter().filter(|file| is_log(&file.file_name().unwrap().to_string_lossy()))
    {
        fs::remove_file(file).unwrap();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_sdk_example_runs() {
    let world = World::up(1).await;
    assert_eq!(example::prove(&world.network_file()).await.unwrap(), 1);
}

#[path = "../../../client/examples/prove.rs"]
#[expect(dead_code, reason = "its `main` is for the command line")]
mod example;
