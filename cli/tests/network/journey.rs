//! A subject and a verifier, from first to last.

use std::{fs, path::Path};

use serde_json::json;
use tapestry_devnet::eventually;

use crate::support::{Ran, World, found_in};

#[tokio::test(flavor = "multi_thread")]
async fn a_history_committed_through_one_node_verifies_through_another() {
    let world = World::up(4).await;
    let (subject, verifier) = (world.person("subject"), world.person("verifier"));
    let name = subject.run("init").json()["subject"].clone();
    subject.write_posts();
    let through = |node: usize, line: &str| format!("{line} --node {}", world.nodes[node].url());
    for (node, committed, present) in [(0, 90, 0), (1, 0, 90)] {
        let done = subject.run(&through(node, "commit posts.jsonl")).json();
        assert_eq!(
            (&done["committed"], &done["already_present"]),
            (&json!(committed), &json!(present))
        );
    }

    verifier.ask(&subject, "--since 2024-02-01 --until 2024-02-10", "");
    for node in 0..4 {
        let seen = verifier.run(&through(node, "verify grant -o report.html")).json();
        assert_eq!(
            (&seen["subject"], &seen["first_claimed"]),
            (&name, &json!("2024-02-01T00:00:00Z"))
        );
        assert_eq!(
            ["disclosed", "erased", "witnessed_late", "outside_grant"].map(|count| &seen[count]),
            [30, 0, 30, 60]
        );
        assert_eq!(seen["opened_before"].is_null(), node == 0);
    }
    assert!(fs::read_to_string(world.dir.path().join("report.html")).unwrap().contains("<svg"));

    verifier.ask(&subject, "--since 2024-01-01 --kind Post", "--since 2024-03-05");
    assert_eq!(verifier.run("verify grant").json()["disclosed"], 12);

    let audit = verifier.run("audit").json();
    assert_eq!(
        (&audit["ok"], &audit["records"], audit["sources"].as_array().unwrap().len()),
        (&json!(true), &json!(90), 4)
    );
    let words = [*b"A secret sentenc"];
    assert_eq!(
        (found_in(world.dir.path(), &words), found_in(&world.dir.path().join("net"), &words)),
        (1, 0)
    );
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs real data"]
async fn a_real_x_archive_goes_the_whole_way() {
    let data = std::env::var_os("TAPESTRY_DATA").expect("TAPESTRY_DATA names the real data");
    let archive = Path::new(&data).join("exports/twitter/archive-2024.zip");
    let world = World::up(4).await;
    fs::copy(archive, world.dir.path().join("x.zip")).unwrap();
    let (subject, verifier) = (world.person("subject"), world.person("verifier"));
    let posts = subject.run("preview x.zip").json()["activities"].as_array().unwrap().clone();
    let in_month =
        posts.iter().filter(|post| post["time"].as_str().unwrap().starts_with("2024-03")).count();
    assert!(posts.len() > 1000 && in_month > 0);

    subject.run("init").json();
    let [first, second] = [0, 3].map(|node| world.nodes[node].url());
    assert_eq!(
        subject.run(&format!("commit x.zip --node {first}")).json()["committed"],
        posts.len()
    );
    assert_eq!(subject.run("commit x.zip").json()["already_present"], posts.len());
    for (range, expected) in
        [("--since 2024-03-01 --until 2024-03-31", in_month), ("--since 2006-01-01", posts.len())]
    {
        verifier.ask(&subject, range, "");
        assert_eq!(
            verifier.run(&format!("verify grant --node {second}")).json()["disclosed"],
            expected
        );
    }
    assert_eq!(verifier.run("audit").json()["records"], posts.len());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_grant_is_useless_to_others_replayed_withdrawn_or_expired() {
    let world = World::up(1).await;
    let (subject, verifier, stranger) =
        (world.subject("subject"), world.person("verifier"), world.person("stranger"));
    verifier.ask(&subject, "--since 2024-01-01", "");
    stranger.run("init").json();
    stranger.run("verify grant -o report.html").fails(3, "useless to anyone else");
    assert!(!fs::read_to_string(world.dir.path().join("report.html")).unwrap().contains("<svg"));

    verifier.run("request --since 2024-01-01 -o newer").json();
    verifier.run("verify grant --request newer").fails(3, "replayed");
    verifier.run("verify grant --request request").json();
    subject.run("grant newer -o unasked").fails(2, "--yes");
    subject.run("grant newer -o wider --yes --since 2023-01-01").fails(2, "not go beyond");
    subject.run("decline newer -o no").json();
    verifier.run("verify no").fails(1, "declined your request");

    let id = subject.run("grants").json()["grants"][0]["id"].as_str().unwrap()[..8].to_string();
    assert_eq!(
        subject.run(&format!("grants --withdraw {id}")).json()["grants"][0]["state"],
        "withdrawn"
    );
    verifier.run("verify grant").fails(3, "withdrawn");

    // However slow the machine, some lifetime is long enough to answer in.
    let answered = |seconds: &u32| {
        verifier.run(&format!("request --since 2024-01-01 --expires {seconds}s -o brief")).json();
        subject.run("grant brief -o grant --yes").status == Some(0)
    };
    [3, 15, 60].into_iter().find(answered).unwrap();
    let refused = eventually("it expires", async || {
        Some(verifier.run("verify grant")).filter(|ran| ran.status != Some(0))
    });
    refused.await.unwrap().fails(3, "expired");
    subject.run("grant brief -o grant --yes").fails(3, "request expired");
}

#[tokio::test(flavor = "multi_thread")]
async fn receipts_and_offline_grants_verify_with_every_node_stopped() {
    let mut world = World::up(4).await;
    let (subject, verifier) = (world.person("subject"), world.person("verifier"));
    subject.run("init").json();
    subject.write_posts();
    let id = subject.run("commit posts.jsonl --receipt receipt").json()["commits"][0].clone();
    verifier.ask(&subject, "--since 2024-03-01", "--offline");
    subject.run("grant request -o online --yes").json();
    assert_eq!(subject.run(&format!("status {}", id.as_str().unwrap())).json()["state"], "FINAL");
    world.stop().await.unwrap();

    let seen = verifier.run("verify grant").json();
    assert_eq!(
        (&seen["disclosed"], &seen["offline"], seen["complete_as_of"].is_string()),
        (&json!(30), &json!(true), true)
    );
    assert_eq!(world.person("anybody").run("verify receipt").json()["receipts"][0]["id"], id);
    verifier.run("verify online").fails(1, "no node could answer");

    let other = World::found(4);
    fs::copy(world.dir.path().join("receipt"), other.dir.path().join("receipt")).unwrap();
    other.person("anybody").run("verify receipt").fails(3, "do not follow from the genesis");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_phrase_alone_brings_back_every_record_and_key() {
    let world = World::up(1).await;
    let (lost, restored, verifier) =
        (world.subject("lost"), world.person("restored"), world.person("verifier"));
    lost.run("init").fails(1, "holds a wallet already");
    Ran::of(lost.command("wallet --phrase").env("TAPESTRY_PASSPHRASE", "wrong"))
        .fails(1, "passphrase does not open");
    let shown = lost.run("wallet --phrase").json();
    let words = shown["phrase"].as_str().unwrap().split(' ');
    let written: String = words
        .enumerate()
        .map(|(at, word)| format!("{}. {}\n", at + 1, word.to_uppercase()))
        .collect();
    let paper = world.dir.path().join("paper");
    fs::write(&paper, written).unwrap();
    fs::remove_dir_all(&lost.home).unwrap();

    let made =
        Ran::of(restored.command("init --restore").stdin(fs::File::open(paper).unwrap())).json();
    assert_eq!(made["subject"], shown["subject"]);
    assert_eq!(restored.run("commit posts.jsonl").json()["already_present"], 90);
    verifier.ask(&restored, "--since 2024-01-01", "");
    assert_eq!(verifier.run("verify grant").json()["disclosed"], 90);
}

#[tokio::test(flavor = "multi_thread")]
async fn fresh_posts_are_timely_future_ones_refused_and_a_revocation_seen() {
    let world = World::up(1).await;
    let (subject, verifier) = (world.subject("subject"), world.person("verifier"));
    let now = jiff::Timestamp::now();
    fs::write(
        world.dir.path().join("new.csv"),
        format!("time,text\n{now},Just now\n2999-01-01T00:00:00Z,Prophecy\n"),
    )
    .unwrap();
    subject.run("commit new.csv").fails(3, "in the future");
    verifier.ask(&subject, "--since 2024-01-01 --until 2500-01-01", "");
    assert_eq!(subject.run("commit new.csv --until 2500-01-01").json()["committed"], 1);
    assert_eq!(verifier.run("verify grant").json()["added_since"], 1);

    subject.run("grant request -o grant --yes").json();
    subject.run("revoke --since 2025-05-01 --yes").json();
    let seen = verifier.run("verify grant").json();
    assert_eq!([&seen["disclosed"], &seen["witnessed_late"]], [91, 90]);
    assert_eq!(seen["revoked_from"], "2025-05-01T00:00:00Z");
    fs::write(world.dir.path().join("new.csv"), format!("time,text\n{now},By the thief\n"))
        .unwrap();
    subject.run("commit new.csv").fails(3, "revoked");
}
