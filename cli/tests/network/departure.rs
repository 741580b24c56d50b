//! A member that is voted out.

use tapestry_client::rpc::NodeStatus;
use tapestry_devnet::Plan;

use crate::{
    erasure::traces,
    support::{World, found_in, plan},
};

#[tokio::test(flavor = "multi_thread")]
async fn a_member_removed_while_down_hands_over_the_only_copy_and_then_serves_nobody() {
    let mut world = World::of(Plan { replicas: 1, ..plan(4) });
    for (node, peer) in (0..4).flat_map(|node| (0..4).map(move |peer| (node, peer))) {
        let peer = world.nodes[peer].member();
        world.nodes[node].folder().add_peer(peer.key, &peer.address).unwrap();
    }
    world.start().await.unwrap();
    let (subject, verifier) = (world.subject("subject"), world.person("verifier"));
    verifier.ask(&subject, "--since 2024-01-01", "");
    let traces = traces(&world, &subject, "2024");
    world.quiet().await;
    let lake = world.network().founders().lakes(world.network(), subject.wallet().subject())[0];
    let leaver = world.nodes.iter().position(|node| node.member().key == lake).unwrap();
    let mut leaver = world.nodes.remove(leaver);
    leaver.stop().await.unwrap();

    for node in &world.nodes {
        let (name, dir) = (leaver.member().name, node.folder().path().display());
        verifier.run(&format!("member remove {name} --dir {dir}")).json();
    }
    let heir = world.nodes.iter().map(|node| node.until("it is final", |it| it.epoch == 1));
    let repairs = futures::future::try_join_all(heir).await.unwrap();
    assert!(repairs.iter().any(|status| status.repairs > 0), "one lake lacks the records");

    assert_eq!(found_in(leaver.folder().path(), &traces), 180);
    leaver.start().await.unwrap();
    let is_gone = |status: &NodeStatus| {
        status.problems.iter().any(|it| it.contains("voted out") && it.contains("wiped"))
            && status.members.iter().filter(|it| it.connected).count() == 1
    };
    let status = leaver.until("it has left", is_gone).await.unwrap();
    assert_eq!((status.epoch, status.repairs, status.ready), (0, 0, false), "it got no blocks");
    assert_eq!(found_in(leaver.folder().path(), &traces), 0);
    world.quiet().await;
    assert_eq!(verifier.run("verify grant").json()["disclosed"], 90);

    leaver.stop().await.unwrap();
    verifier.run(&format!("audit --dir {}", leaver.folder().path().display())).json();
    leaver.start().await.unwrap();
    verifier.run(&format!("verify grant --node {}", leaver.url())).fails(1, "voted out");
}
