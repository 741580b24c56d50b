//! Erased records leave every file, by a scan of the raw bytes.

use std::fs;

use serde_json::json;
use tapestry_client::{Activity, Encoder};
use tapestry_devnet::eventually;

use crate::support::{Person, World, copy_folder, found_in};

/// Each record's salt and the end of its ciphertext, for the posts of one month.
pub(crate) fn traces(world: &World, subject: &Person, month: &str) -> Vec<[u8; 16]> {
    let export =
        tapestry_import::read(&world.dir.path().join("posts.jsonl"), &Default::default()).unwrap();
    let posts = export.activities.iter().filter(|post| post.time.to_string().starts_with(month));
    let posts: Vec<_> = posts
        .map(|it| Activity::new(it.time, &it.kind, &it.text).identified_by(it.identity()))
        .collect();
    let records =
        subject.wallet().seal_all(world.network(), Encoder::embedded().unwrap(), &posts).unwrap();
    records
        .iter()
        .flat_map(|record| [record.metadata.salt, *record.sealed.last_chunk().unwrap()])
        .collect()
}

async fn until_gone(world: &World, traces: &[[u8; 16]]) {
    let net = world.dir.path().join("net");
    // Twice, in case a file moved under the first scan.
    eventually("no file holds them", async || {
        (found_in(&net, traces) + found_in(&net, traces) == 0).then_some(())
    })
    .await
    .unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn an_erased_month_leaves_every_node_even_one_that_was_down_or_restored() {
    let mut world = World::up(4).await;
    let (subject, verifier) = (world.subject("subject"), world.person("verifier"));
    let [january, february] = ["2024-01", "2024-02"].map(|month| traces(&world, &subject, month));
    world.quiet().await;
    let order = world.network().founders().lakes(world.network(), subject.wallet().subject());
    let [down, restored] = [0, 1]
        .map(|rank| world.nodes.iter().position(|node| node.member().key == order[rank]).unwrap());
    let (backup, lake) =
        (world.dir.path().join("backup"), world.nodes[restored].folder().lake_path());
    world.nodes[restored].stop().await.unwrap();
    copy_folder(&lake, &backup);
    world.nodes[restored].start().await.unwrap();
    world.nodes[down].kill();

    assert_eq!(
        subject.run("erase --since 2024-02-01 --until 2024-02-29 --yes").json()["erased"],
        30
    );
    world.nodes[restored].wipe().unwrap();
    copy_folder(&backup, &lake);
    for node in [down, restored] {
        assert_eq!(
            found_in(world.nodes[node].folder().path(), &february),
            60,
            "the scan sees what is there"
        );
    }
    world.start().await.unwrap();
    until_gone(&world, &february).await;
    assert_eq!(found_in(&world.dir.path().join("net"), &january), 60);

    for (range, expected) in [("2024-03-31", [60, 30, 0]), ("2024-01-31", [30, 0, 30])] {
        verifier.ask(&subject, &format!("--since 2024-01-01 --until {range}"), "");
        let seen = verifier.run("verify grant").json();
        assert_eq!(["disclosed", "erased", "erased_elsewhere"].map(|count| &seen[count]), expected);
    }
    assert_eq!(verifier.run("audit").json()["ok"], true);
}

#[tokio::test(flavor = "multi_thread")]
async fn committing_again_does_not_bring_erased_records_back() {
    let world = World::up(1).await;
    let (subject, verifier) = (world.subject("subject"), world.person("verifier"));
    let everything = traces(&world, &subject, "2024");
    subject.run("erase --all").fails(2, "--yes");
    for erased in [90, 0] {
        assert_eq!(subject.run("erase --all --yes").json()["erased"], erased);
    }
    let again = subject.run("commit posts.jsonl");
    assert_eq!(
        (&again.json()["committed"], &again.json()["erased_earlier"]),
        (&json!(0), &json!(90))
    );
    assert!(again.err.contains("stay erased"));

    // Nor does a client that sends them regardless, beside a new record.
    let export =
        tapestry_import::read(&world.dir.path().join("posts.jsonl"), &Default::default()).unwrap();
    let old = export
        .activities
        .iter()
        .map(|it| Activity::new(it.time, &it.kind, &it.text).identified_by(it.identity()));
    let posts: Vec<_> = old
        .chain([Activity::new("2024-04-01T00:00:00Z".parse().unwrap(), "post", "New")])
        .collect();
    let wallet = subject.wallet();
    let records = wallet.seal_all(world.network(), Encoder::embedded().unwrap(), &posts).unwrap();
    assert_eq!(
        world.client().unwrap().commit_sealed(&wallet, &records).await.unwrap().committed,
        1
    );
    until_gone(&world, &everything).await;

    verifier.ask(&subject, "--since 2024-01-01", "");
    let seen = verifier.run("verify grant -o report.html").json();
    assert_eq!([&seen["disclosed"], &seen["erased"]], [1, 90]);
    assert!(fs::read_to_string(world.dir.path().join("report.html")).unwrap().contains("erased"));
}
