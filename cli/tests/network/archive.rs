//! History in an object store: it leaves the lake, is still served, and is lost to no fault.

use std::fs;

use serde_json::Value;
use tapestry_client::ledger::Network;
use tapestry_devnet::{Bucket, BucketFault as Fault, NodeProcess, Plan, eventually};
use tapestry_lake::{EVERY_SEGMENT, Lake};
use tapestry_node::Folder;

use crate::{
    erasure::traces,
    support::{Person, World, files, found_in, plan},
};

pub(crate) const ASK: &str = "--since 2024-01-01";
pub(crate) const ERASE: &str = "erase --since 2024-02-01 --until 2024-02-29 --yes";

async fn with_bucket(plan: Plan) -> (World, Bucket) {
    let (mut world, bucket) = (World::of(plan), Bucket::start().await.unwrap());
    // Few, so that listings take several pages.
    bucket.set_page_keys(3);
    world.nodes.iter().for_each(|node| bucket.serve(node.folder()).unwrap());
    world.start().await.unwrap();
    (world, bucket)
}

/// Waits until a lake has records in its archive, no record or leaf on its disk, and no review.
pub(crate) async fn until_packed(folder: &Folder, network: &Network) {
    let is_packed = || {
        let lake = Lake::inspect(&folder.lake_path(), network, None).ok()?;
        let is_idle =
            lake.bundles(None, 1, 1).ok()?.is_empty() && lake.reviews(None, 1).ok()?.is_empty();
        let is_cold = lake.segments(EVERY_SEGMENT.start, 1).ok()?.is_empty();
        (is_idle && is_cold && !lake.packs(EVERY_SEGMENT.start, 1).ok()?.is_empty()).then_some(())
    };
    eventually("its records have left the lake", async || is_packed()).await.unwrap();
}

pub(crate) async fn until_it_says(node: &NodeProcess, words: &str) {
    node.until(words, |it| it.problems.iter().any(|it| it.contains(words))).await.unwrap();
}

pub(crate) async fn until_well(node: &NodeProcess) {
    let is_well = |it: &tapestry_client::rpc::NodeStatus| it.problems.is_empty() && it.repairs == 0;
    node.until("nothing is wrong", is_well).await.unwrap();
}

async fn until_erased(bucket: &Bucket, traces: &[[u8; 16]]) {
    let is_erased = async || (bucket.holds("", traces).unwrap() == 0).then_some(());
    eventually("no version of any object holds them", is_erased).await.unwrap();
}

pub(crate) async fn disclosed(verifier: &Person) -> Value {
    let verify = async || Some(verifier.run("verify grant")).filter(|ran| ran.status != Some(1));
    eventually("a node answers", verify).await.unwrap().json()["disclosed"].clone()
}

fn hex_key(node: &NodeProcess) -> String {
    hex::encode(node.member().key.0)
}

#[tokio::test(flavor = "multi_thread")]
async fn with_nothing_set_up_an_auditor_replays_a_folder_and_the_node_mends_it() {
    let mut world = World::up(1).await;
    let auditor = world.person("auditor");
    auditor.run("audit --archive net/node1").fails(1, "the object store failed");
    world.subject("subject");
    for _ in 0..2 {
        world.start().await.unwrap();
        world.quiet().await;
        world.stop().await.unwrap();
    }
    let whole = auditor.run("audit --dir net/node1").json();
    assert_eq!([&whole["stored"]["sound"], &whole["stored"]["archived"]], [90, 0]);
    let audit = "audit --archive net/node1/lake/archive";
    for line in [audit, "audit --archive net/node1 --resume state"].repeat(2) {
        let found = auditor.run(line).json();
        assert_eq!((&found["blocks"], &found["records"]), (&whole["blocks"], &whole["records"]));
    }
    auditor.run("audit --archive subject").fails(1, "no block of the network");
    auditor.run("audit --archive posts.jsonl").fails(1, "[archive] section");

    let mut volumes = files(&world.nodes[0].folder().lake_path().join("archive"));
    volumes.sort();
    let [first, second] = &volumes[..] else { panic!("one for each run: {volumes:?}") };
    let mut bytes = fs::read(second).unwrap();
    bytes[100] ^= 1;
    fs::write(second, bytes).unwrap();
    auditor.run(audit).fails(3, "does not match the hash in its name");
    fs::remove_file(first).unwrap();
    auditor.run(audit).fails(3, "block 1 is wrong: it is missing");

    fs::remove_file(second).unwrap();
    world.start().await.unwrap();
    let are_back = async || (first.exists() && second.exists()).then_some(());
    eventually("it has written them again", are_back).await.unwrap();
    assert_eq!(auditor.run(audit).json()["records"], 90);
}

#[tokio::test(flavor = "multi_thread")]
async fn what_has_left_the_lake_is_served_erased_restored_and_salvaged() {
    let (mut world, bucket) = with_bucket(plan(1)).await;
    let (subject, verifier) = (world.person("subject"), world.person("verifier"));
    let folder = world.nodes[0].folder().clone();
    subject.run("init").json();
    subject.write_posts();
    let id = subject.run("commit posts.jsonl").json()["commits"][0].as_str().unwrap().to_owned();
    let [january, february] = ["2024-01", "2024-02"].map(|month| traces(&world, &subject, month));
    verifier.ask(&subject, ASK, "");
    until_packed(&folder, world.network()).await;

    assert_eq!(verifier.run("verify grant").json()["disclosed"], 90);
    subject.run(&format!("status {id} --receipt receipt")).json();
    assert_eq!(verifier.run("verify receipt").json()["receipts"][0]["id"], id);
    assert_eq!(subject.run("commit posts.jsonl").json()["already_present"], 90);
    for source in ["", " --archive net/node1/node.toml"] {
        assert_eq!(verifier.run(&format!("audit{source}")).json()["records"], 90);
    }
    verifier.run("node backup backup --dir net/node1").json();

    bucket.copy("/records/").unwrap();
    assert_eq!(bucket.holds("", &february).unwrap(), 60, "the scan sees what is there");
    assert_eq!(subject.run(ERASE).json()["erased"], 30);
    until_erased(&bucket, &february).await;
    until_packed(&folder, world.network()).await;
    assert_eq!(bucket.holds("", &january).unwrap(), 60);
    let is_purged = async || (found_in(folder.path(), &february) == 0).then_some(());
    eventually("no file holds them", is_purged).await.unwrap();
    world.stop().await.unwrap();
    let stored = &verifier.run("audit --dir net/node1").json()["stored"];
    assert_eq!([&stored["sound"], &stored["archived"]], [0, 60]);

    // The state is built again from blocks that only the store has.
    verifier.run("node salvage --dir net/node1").json();
    world.start().await.unwrap();
    until_well(&world.nodes[0]).await;
    assert_eq!(disclosed(&verifier).await, 60);

    // The backup names a pack that has since been replaced. It undoes the erasure on the chain alone.
    world.nodes[0].wipe().unwrap();
    verifier.run("node restore backup --dir net/node1").json();
    world.start().await.unwrap();
    until_it_says(&world.nodes[0], "no member has 30 of").await;
    verifier.ask(&subject, ASK, "");
    assert_eq!(disclosed(&verifier).await, 60);

    world.stop().await.unwrap();
    let settings = fs::read_to_string(folder.path().join("node.toml")).unwrap();
    let (without, _) = settings.split_once("\n[archive]").unwrap();
    fs::write(folder.path().join("node.toml"), without).unwrap();
    verifier.run("node run --stop-with-stdin --dir net/node1").fails(1, "name it again");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_store_that_is_down_slow_or_lying_stops_no_commit_and_is_trusted_with_nothing() {
    let try_fault = async |fault| {
        let (mut world, bucket) = (World::found(1), Bucket::start().await.unwrap());
        bucket.serve(world.nodes[0].folder()).unwrap();
        bucket.set(fault);
        world.start().await.unwrap();
        let (subject, verifier) = (world.subject("subject"), world.person("verifier"));
        verifier.ask(&subject, ASK, "");
        match fault {
            Fault::Hangs => assert!(bucket.requests("GET", "") > 0),
            _ => until_it_says(&world.nodes[0], "object store").await,
        }
        assert_eq!(verifier.run("verify grant").json()["disclosed"], 90, "{fault:?}");
        assert!(world.nodes[0].stop().await.unwrap().unwrap().success());
        let lake = Lake::inspect(&world.nodes[0].folder().lake_path(), world.network(), None);
        assert!(!lake.unwrap().needs_archive().unwrap(), "{fault:?}");

        bucket.set(Fault::None);
        world.start().await.unwrap();
        until_packed(world.nodes[0].folder(), world.network()).await;
        assert_eq!(verifier.run("verify grant").json()["disclosed"], 90, "{fault:?}");
    };
    for fault in [Fault::Down, Fault::Hangs, Fault::Forgets, Fault::Garbles] {
        try_fault(fault).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_store_that_turns_bad_makes_a_lone_member_unavailable_and_costs_it_nothing() {
    let (world, bucket) = with_bucket(plan(1)).await;
    let (subject, verifier) = (world.subject("subject"), world.person("verifier"));
    let (node, february) = (&world.nodes[0], traces(&world, &subject, "2024-02"));
    verifier.ask(&subject, ASK, "");
    until_packed(node.folder(), world.network()).await;

    for fault in [Fault::Down, Fault::Garbles, Fault::Denies] {
        bucket.set(fault);
        // Not 3: the node must not look like one that alters or withholds.
        verifier.run("verify grant").fails(1, "do not answer");
    }
    until_it_says(node, "lost or changed").await;

    bucket.set(Fault::Hoards);
    assert_eq!(disclosed(&verifier).await, 90);
    until_packed(node.folder(), world.network()).await;
    assert_eq!(subject.run(ERASE).json()["erased"], 30);
    until_it_says(node, "told to delete").await;
    assert_eq!(verifier.run("verify grant").json()["disclosed"], 60);

    bucket.set(Fault::Unversioned);
    until_erased(&bucket, &february).await;
    until_well(node).await;
    assert_eq!(verifier.run("verify grant").json()["disclosed"], 60);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_newcomer_is_fed_from_a_store_and_then_makes_good_its_losses() {
    let (mut world, bucket) = with_bucket(plan(1)).await;
    let (subject, verifier) = (world.subject("subject"), world.person("verifier"));
    let (everything, folder) = (traces(&world, &subject, "2024"), world.nodes[0].folder().clone());
    verifier.ask(&subject, ASK, "");
    until_packed(&folder, world.network()).await;
    world.grow_to_two().await;
    world.quiet().await;
    assert_eq!(found_in(world.nodes[1].folder().path(), &everything), 180);

    bucket.lose("/records/").unwrap();
    let first = format!("verify grant --node {}", world.nodes[0].url());
    assert_eq!(verifier.run(&first).json()["disclosed"], 90);
    let is_back = async || (bucket.holds("", &everything).unwrap() == 180).then_some(());
    eventually("the store has them again", is_back).await.unwrap();
    until_packed(&folder, world.network()).await;

    let first_volume = "/000000000001-";
    let before = bucket.requests("PUT", first_volume);
    world.nodes[0].wipe().unwrap();
    world.start().await.unwrap();
    until_packed(&folder, world.network()).await;
    assert_eq!(verifier.run(&first).json()["disclosed"], 90);
    world.stop().await.unwrap();
    assert_eq!(verifier.run("audit --archive net/node1").json()["records"], 90);
    // The peer's certificates may sit on other blocks, which makes a volume of other bytes.
    assert!(bucket.requests("PUT", first_volume) <= before + 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_member_that_leaves_hands_over_the_only_copy_from_its_store_and_empties_it() {
    let (mut world, bucket) = with_bucket(Plan { replicas: 1, ..plan(2) }).await;
    let (subject, verifier) = (world.subject("subject"), world.person("verifier"));
    let everything = traces(&world, &subject, "2024");
    verifier.ask(&subject, ASK, "");
    let lake = world.network().founders().lakes(world.network(), subject.wallet().subject())[0];
    let leaver = world.nodes.iter().position(|node| node.member().key == lake).unwrap();
    until_packed(world.nodes[leaver].folder(), world.network()).await;
    assert_eq!(bucket.holds(&hex_key(&world.nodes[leaver]), &everything).unwrap(), 180);
    let (heir, first) = (&world.nodes[1 - leaver], (subject.wallet().subject(), 0));
    let stub = async || {
        Lake::inspect(&heir.folder().lake_path(), world.network(), None)
            .ok()?
            .stub_at(first)
            .ok()?
    };
    eventually("the heir's leaves are cold too", stub).await.unwrap();
    assert_eq!(
        verifier.run(&format!("verify grant --node {}", heir.url())).json()["disclosed"],
        90
    );

    for node in &world.nodes {
        let (name, dir) = (world.nodes[leaver].member().name, node.folder().path().display());
        verifier.run(&format!("member remove {name} --dir {dir}")).json();
    }
    let leaver = world.nodes.remove(leaver);
    until_it_says(&leaver, "wiped").await;
    assert_eq!(bucket.holds(&hex_key(&leaver), &everything).unwrap(), 0);
    assert_eq!(found_in(leaver.folder().path(), &everything), 0);
    assert_eq!(disclosed(&verifier).await, 90);
}
