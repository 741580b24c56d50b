//! Members that start from the others' state, and fetch the past afterwards.

use crate::support::World;

const ALWAYS: &str = "[sync]\nsnapshot = \"always\"";
const ADOPTED: &str = "the snapshot is whole";

#[tokio::test(flavor = "multi_thread")]
async fn a_wiped_member_starts_from_a_snapshot_and_ends_as_whole_as_by_replay() {
    let mut world = World::up(4).await;
    let (subject, verifier) = (world.subject("subject"), world.person("verifier"));
    subject.run("erase --since 2024-02-01 --until 2024-02-29 --yes").json();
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
