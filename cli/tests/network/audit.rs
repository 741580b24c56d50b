//! What the audit finds.

use std::{fs, sync::Arc};

use serde_json::{Value, json};
use tapestry_client::ledger::{Action, CertifiedBlock, Checkpoint, Hash, Link, Vote};
use tapestry_devnet::eventually;
use tapestry_lake::Lake;

use crate::support::{World, copy_folder};

#[tokio::test(flavor = "multi_thread")]
async fn it_names_the_first_block_that_is_wrong() {
    let mut world = World::up(1).await;
    let (subject, auditor) = (world.person("subject"), world.person("auditor"));
    subject.run("init").json();
    subject.write_posts();
    let id = subject.run("commit posts.jsonl").json()["commits"][0].as_str().unwrap().to_string();
    let height = subject.run(&format!("status {id}")).json()["height"].as_u64().unwrap();
    world.quiet().await;
    world.stop().await.unwrap();

    // Each change is to an earlier block than the last, or is caught sooner in the same one.
    type Change = fn(&mut CertifiedBlock);
    let changes: [(u64, Change, &str); 4] = [
        (
            height + 1,
            |it| Arc::make_mut(&mut it.block).header.signature.0[1] ^= 1,
            "header was not signed",
        ),
        (
            height,
            |it| Arc::make_mut(&mut Arc::make_mut(&mut it.block).entries[0]).signature.0[1] ^= 1,
            "entry was not signed",
        ),
        (
            height,
            |it| Arc::make_mut(&mut it.block).entries.clear(),
            "not the ones that its header names",
        ),
        (1, |it| it.certificate.as_mut().unwrap().signatures.clear(), "two thirds"),
    ];
    let folder = world.nodes[0].folder().clone();
    for (height, change, words) in changes {
        assert!(
            Lake::open(&folder.lake_path(), world.network(), None)
                .unwrap()
                .tamper_with_block(height, change)
                .unwrap()
        );
        let ran = auditor.run(&format!("audit --dir {}", folder.path().display()));
        let found: Value = serde_json::from_str(&ran.fails(3, words).out).unwrap();
        assert_eq!((&found["ok"], &found["first_wrong_block"]), (&json!(false), &json!(height)));
    }
    world.start().await.unwrap();
    auditor.run("audit").fails(3, "block 1 is wrong");
}

#[tokio::test(flavor = "multi_thread")]
async fn it_resumes_reports_gaps_and_double_votes_and_catches_a_rewritten_history() {
    let mut world = World::up(1).await;
    let auditor = world.person("auditor");
    world.stop().await.unwrap();
    let (lake, past) = (world.nodes[0].folder().lake_path(), world.dir.path().join("past"));
    copy_folder(&lake, &past);
    let stopped = jiff::Timestamp::now();
    let is_gap =
        async || (stopped.duration_until(jiff::Timestamp::now()).as_secs() >= 11).then_some(());
    eventually("the silence counts as a gap", is_gap).await.unwrap();
    world.start().await.unwrap();
    let first = auditor.run("audit --resume state").json();
    assert!(!first["gaps"].as_array().unwrap().is_empty());

    let key = world.nodes[0].folder().key().unwrap();
    let vote = |fork| {
        let at = |height| Checkpoint { height, id: Hash([fork; 32]) };
        Vote::new(&key, world.network(), Link { source: at(1), target: at(2) })
    };
    world.client().unwrap().submit(&key, Action::Accuse([vote(1), vote(2)].into())).await.unwrap();
    let second = auditor.run("audit --resume state").json();
    assert_eq!(
        (&second["sources"][0]["resumed_from"], &second["equivocators"][0]["name"]),
        (&first["blocks"], &json!("node1"))
    );

    // The sole member goes back to its old disk, and builds a second final chain on another port.
    let rival = world.add_node().unwrap();
    let (own, rivals) =
        (world.nodes[0].folder().path().to_owned(), world.nodes[rival].folder().clone());
    fs::copy(own.join("node.key"), rivals.path().join("node.key")).unwrap();
    copy_folder(&past, &rivals.lake_path());
    // While the original is down, or it would see that and stand by.
    world.nodes[0].stop().await.unwrap();
    world.nodes[rival].start().await.unwrap();
    world.quiet().await;
    world.nodes[0].start().await.unwrap();
    let both = format!("audit --node {} --node {}", world.nodes[0].url(), world.nodes[rival].url());
    auditor.run(&both).fails(3, "different final blocks");

    world.stop().await.unwrap();
    world.nodes[0].wipe().unwrap();
    auditor.run(&format!("node restore past --dir {}", own.display())).json();
    world.nodes[0].start().await.unwrap();
    world.nodes[0]
        .until("it passes the audited height", |status| {
            status.final_height > second["blocks"].as_u64().unwrap()
        })
        .await
        .unwrap();
    auditor.run("audit --resume state").fails(3, "does not follow");
}
