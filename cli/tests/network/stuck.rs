//! Mishaps that must not stop finality for good.

use std::{fs, time::Duration};

use serde_json::{Value, json};
use tapestry_client::ledger::Genesis;
use tapestry_devnet::eventually;

use crate::support::{Ran, World};

/// Runs a command as the operator of `node`.
fn operate(world: &World, node: usize, line: &str) -> Ran {
    let dir = world.nodes[node].folder().path().display();
    world.person("operator").run(&format!("{line} --dir {dir}"))
}

/// Makes a node that is no member, and leaves its card in `card.json`.
fn newcomer(world: &mut World) -> usize {
    let index = world.add_node().unwrap();
    let node = &world.nodes[index];
    let card = json!({ "version": 1, "member": node.member(), "url": node.url() });
    fs::write(world.dir.path().join("card.json"), card.to_string()).unwrap();
    index
}

async fn status_until(world: &World, node: usize, holds: impl Fn(&Value) -> bool) -> Value {
    let status = async || Some(operate(world, node, "node status").json()).filter(&holds);
    eventually("the status says so", status).await.unwrap()
}

async fn finalises(world: &World, node: usize) {
    let now = tapestry_client::calendar::now().0;
    world.nodes[node].until("a new block is final", |it| it.final_time_ms > now).await.unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn with_a_founder_gone_the_rules_are_raised_by_vote_and_no_change_strands_the_rest() {
    // The fourth founder never starts, so the others do not raise the rules by themselves.
    let mut world = World::found(4);
    for node in 0..3 {
        world.nodes[node].start().await.unwrap();
    }
    finalises(&world, 0).await;
    assert_eq!(operate(&world, 0, "node status").json()["rules"], 1);
    let late = newcomer(&mut world);
    operate(&world, 0, "member remove node3").fails(1, "no quorum, and finality would stop: node4");
    operate(&world, 0, "member add card.json").fails(1, "member upgrade");

    for node in 0..3 {
        assert_eq!(operate(&world, node, "member upgrade").json()["passed"], node == 2);
    }
    for node in 0..3 {
        status_until(&world, node, |status| status["rules"].as_u64() >= Some(2)).await;
    }
    operate(&world, 0, "member remove node3").fails(1, "no quorum");
    for node in 0..3 {
        assert_eq!(operate(&world, node, "member add card.json").json()["passed"], false);
    }
    finalises(&world, 0).await;
    let learner = &operate(&world, 0, "node status").json()["learners"][0];
    assert_eq!((&learner["name"], &learner["caught_up"]), (&json!("node5"), &json!(false)));

    world.nodes[late].start().await.unwrap();
    world.nodes[late].until("it has joined", |status| status.epoch == 1).await.unwrap();
    finalises(&world, late).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_backup_restored_while_a_member_is_gone_votes_when_its_operator_says_so() {
    let mut world = World::up(4).await;
    world.nodes[3].kill();
    operate(&world, 2, "node resume-voting").fails(1, "nothing was changed");
    operate(&world, 2, "node backup saved").json();
    finalises(&world, 2).await;
    world.nodes[2].wipe().unwrap();
    operate(&world, 2, "node restore saved").json();
    world.nodes[2].start().await.unwrap();

    let offers_cure = |status: &Value| status["problems"].to_string().contains("The risk");
    let problems = status_until(&world, 2, offers_cure).await["problems"].to_string();
    let cure = problems.split('`').find_map(|quoted| quoted.strip_prefix("tapestry node resume"));
    world.person("operator").run(&format!("node resume{}", cure.unwrap())).json();
    finalises(&world, 0).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_member_that_loses_its_lake_finds_the_others_though_the_founder_has_left() {
    let mut world = World::up(1).await;
    status_until(&world, 0, |status| status["rules"].as_u64() >= Some(2)).await;
    for members in 1..=2 {
        let next = newcomer(&mut world);
        world.nodes[next].start().await.unwrap();
        (0..members).for_each(|node| _ = operate(&world, node, "member add card.json").json());
        for node in &world.nodes {
            node.until("it has joined", |status| status.epoch == members as u64).await.unwrap();
        }
    }
    (0..3).for_each(|node| _ = operate(&world, node, "member remove node1").json());
    for node in &world.nodes[1..] {
        node.until("the founder has left", |status| status.epoch == 3).await.unwrap();
    }
    world.nodes[0].kill();

    world.nodes[2].wipe().unwrap();
    world.nodes[2].start().await.unwrap();
    finalises(&world, 2).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_genesis_in_the_future_is_named_and_nothing_is_witnessed_before_it() {
    let mut world = World::found(1);
    let genesis = world.network().genesis();
    let ahead = Genesis { time: genesis.time.plus(Duration::from_secs(3600)), ..genesis.clone() };
    world.nodes[0].folder().set_genesis(&ahead).unwrap();
    world.nodes[0].start().await.unwrap();
    let status = operate(&world, 0, "node status").json();
    assert!(status["problems"].to_string().contains("minutes in the future"), "{status}");
    assert_eq!((&status["ready"], &status["tip_height"]), (&json!(false), &json!(0)));
}
