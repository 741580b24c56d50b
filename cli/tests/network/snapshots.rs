//! Members that start from the others' state, and fetch the past afterwards.

use tapestry_devnet::Bucket;

use crate::{
    archive::{ASK, ERASE, disclosed, until_packed, until_well},
    erasure::traces,
    support::World,
};

const ALWAYS: &str = "[sync]\nsnapshot = \"always\"";
const ADOPTED: &str = "the snapshot is whole";

#[tokio::test(flavor = "multi_thread")]
async fn a_wiped_member_starts_from_a_snapshot_and_ends_as_whole_as_by_replay() {
    let mut world = World::up(4).await;
    let (subject, verifier) = (world.subject("subject"), world.person("verifier"));
    subject.run(ERASE).json();
    world.nodes[0].wipe().unwrap();
    world.nodes[0].folder().extend_config(ALWAYS).unwrap();
    world.nodes[0].start().await.unwrap();
    world.quiet().await;
    assert!(world.nodes[0].log().contains(ADOPTED));

    // With another gone, nothing becomes final without its votes and its roots.
    world.nodes[0].until("it votes", |status| status.problems.is_empty()).await.unwrap();
    world.nodes[1].kill();
    world.subject("second");
    verifier.ask(&subject, "--since 2024-01-01 --until 2024-01-31", "");
    verifier.run("verify grant").json();
    world.nodes[1].start().await.unwrap();
    world.quiet().await;
    world.stop().await.unwrap();
    let report = verifier.run("audit --dir net/node1").json();
    assert_eq!((&report["records"], &report["stored"]["missing"]), (&180.into(), &0.into()));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_newcomer_takes_its_snapshot_as_a_learner_and_proves_the_members_before_it() {
    let mut world = World::up(1).await;
    let subject = world.subject("subject");
    world.grow_to_two().await;
    let newcomer = world.add_node().unwrap();
    world.nodes[newcomer].folder().extend_config(ALWAYS).unwrap();
    world.nodes[newcomer].start().await.unwrap();
    let (member, url) = (world.nodes[newcomer].member(), world.nodes[newcomer].url());
    let card = serde_json::json!({ "version": 1, "member": member, "url": url });
    std::fs::write(world.dir.path().join("card.json"), card.to_string()).unwrap();
    for voter in ["node1", "node2"] {
        subject.run(&format!("member add card.json --dir net/{voter}")).json();
    }
    world.nodes[newcomer].until("it is a member", |status| status.epoch == 2).await.unwrap();
    world.quiet().await;
    assert!(world.nodes[newcomer].log().contains(ADOPTED));

    let client = world.client_of(url).unwrap();
    let history =
        client.history(&subject.wallet(), tapestry_client::ledger::Scope::ALL).await.unwrap();
    assert_eq!(history.records.len(), 90);
    world.stop().await.unwrap();
    assert_eq!(subject.run("audit --dir net/node3").json()["stored"]["sound"], 90);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_snapshot_comes_out_of_one_store_and_carries_a_missed_erasure_into_another() {
    let (mut world, bucket) = (World::found(4), Bucket::start().await.unwrap());
    world.nodes.iter().for_each(|node| bucket.serve(node.folder()).unwrap());
    world.start().await.unwrap();
    let (subject, verifier) = (world.subject("subject"), world.person("verifier"));
    let february = traces(&world, &subject, "2024-02");
    verifier.ask(&subject, ASK, "");
    let lakes = world.network().founders().lakes(world.network(), subject.wallet().key().public());
    let node_of = |key| world.nodes.iter().position(|node| node.member().key == key).unwrap();
    let (wiped, other) = (node_of(lakes[0]), node_of(lakes[1]));
    for node in [wiped, other] {
        until_packed(world.nodes[node].folder(), world.network()).await;
    }

    world.nodes[wiped].wipe().unwrap();
    subject.run(ERASE).json();
    world.nodes[wiped].folder().extend_config(ALWAYS).unwrap();
    world.nodes[wiped].start().await.unwrap();
    until_well(&world.nodes[wiped]).await;
    assert!(world.nodes[wiped].log().contains(ADOPTED));
    let is_erased = async || (bucket.holds("", &february).unwrap() == 0).then_some(());
    tapestry_devnet::eventually("no store holds them", is_erased).await.unwrap();
    until_packed(world.nodes[wiped].folder(), world.network()).await;
    assert_eq!(disclosed(&verifier).await, 60);
    world.stop().await.unwrap();
    let report = verifier.run(&format!("audit --dir net/node{}", wiped + 1)).json();
    assert_eq!(report["stored"]["archived"], 60);
}
