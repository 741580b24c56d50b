//! A live network moves from the released program to this one.

use std::{
    fs,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
};

use serde_json::{Value, json};
use tapestry_client::{
    Client, Wallet,
    ledger::{Rules, Scope},
};
use tapestry_devnet::{eventually, load};

use crate::fleet::{Fleet, json_of};

const POSTS_A_ROUND: usize = 5;
const LOAD_BATCH: usize = 50;

fn has_newest_rules(status: &Value) -> bool {
    status["rules"] == Rules::NEWEST.0
}

/// Commits until told to `stop`. Gives how many records became final, and are still there.
async fn keep_loading(client: Client, stop: Arc<AtomicBool>) -> usize {
    let wallet = Wallet::generate().unwrap();
    let mut committed = 0;
    while !stop.load(SeqCst) {
        let commit = load::commit(client.network(), wallet.key(), LOAD_BATCH, &mut rand::rng());
        client.commit_sealed(&wallet, &commit.records).await.unwrap();
        committed += LOAD_BATCH;
    }
    assert_eq!(client.history(&wallet, Scope::ALL).await.unwrap().records.len(), committed);
    committed
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "run by make compat"]
async fn four_nodes_under_load_are_replaced_in_turn_and_vote_while_the_released_client_works() {
    let mut fleet = Fleet::released(4).await;
    let stop = Arc::new(AtomicBool::new(false));
    let load = tokio::spawn(keep_loading(fleet.devnet.client().unwrap(), stop.clone()));
    let rounds = Arc::new(AtomicUsize::new(0));
    let released_client = std::thread::spawn({
        let (stop, rounds) = (stop.clone(), rounds.clone());
        let [subject, verifier] = ["subject", "verifier"].map(|name| fleet.released_user(name));
        subject.run("init");
        move || {
            while !stop.load(SeqCst) {
                let round = rounds.load(SeqCst) + 1;
                subject.commit(round, POSTS_A_ROUND);
                assert_eq!(verifier.verify(&subject), round * POSTS_A_ROUND);
                rounds.store(round, SeqCst);
            }
        }
    });
    let client_completes = async |more: usize| {
        let goal = rounds.load(SeqCst) + more;
        let has_ended =
            async || (rounds.load(SeqCst) >= goal || released_client.is_finished()).then_some(());
        eventually("the released client commits and verifies", has_ended).await.unwrap();
        assert!(!released_client.is_finished(), "the released client failed");
    };

    client_completes(1).await;
    for node in 0..2 {
        fleet.upgrade(node).await;
        assert_eq!(json_of(&fleet.operate(node, "member upgrade"))["votes"], node + 1);
        client_completes(1).await;
    }
    // Half are released still, so finality shows that the open votes have not stranded them.
    fleet.finalises(3).await;
    let knows =
        |status: &Value| [0, 1, 2, 3].map(|at| status["members"][at]["knows_rules"].clone());
    let newest = Rules::NEWEST.0;
    fleet.status(0, |status| status["rules"] == 1 && knows(status) == [newest, newest, 1, 1]).await;
    assert_eq!(fleet.operate(2, "member upgrade").status.code(), Some(1));

    for node in 2..4 {
        fleet.upgrade(node).await;
        client_completes(1).await;
    }
    assert_eq!(json_of(&fleet.operate(3, "node status"))["rules"], 1);
    json_of(&fleet.operate(3, "member upgrade"));
    for node in 0..4 {
        fleet.status(node, has_newest_rules).await;
    }
    // The second is wholly under the new rules.
    client_completes(2).await;

    stop.store(true, SeqCst);
    released_client.join().unwrap();
    let records = load.await.unwrap() + rounds.load(SeqCst) * POSTS_A_ROUND;
    for node in 0..4 {
        fleet.status(node, |status| status["records"] == records && status["repairs"] == 0).await;
    }
    fleet.devnet.stop().await.unwrap();
    let stored =
        (0..4).map(|node| json_of(&fleet.operate(node, "audit"))["stored"]["sound"].as_u64());
    assert_eq!(stored.sum::<Option<u64>>(), Some(3 * records as u64));
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "run by make compat"]
async fn a_node_left_on_the_released_program_is_named_and_catches_up_once_upgraded() {
    let mut fleet = Fleet::released(4).await;
    for node in 0..3 {
        fleet.upgrade(node).await;
        json_of(&fleet.operate(node, "member upgrade"));
    }
    let names_it = |status: &Value| status["problems"].to_string().contains("node4 is behind");
    fleet.status(0, |status| has_newest_rules(status) && names_it(status)).await;
    fleet.finalises(0).await;

    fleet.upgrade(3).await;
    fleet.devnet.nodes[0].kill();
    fleet.finalises(3).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "run by make compat"]
async fn the_released_client_is_given_every_handover_where_this_one_needs_few() {
    let mut fleet = Fleet::released(1).await;
    fleet.upgrade(0).await;
    json_of(&fleet.operate(0, "member upgrade"));
    for epoch in 1..=18 {
        let mut member = fleet.devnet.nodes[0].member();
        member.address = format!("/ip4/127.0.0.1/tcp/{epoch}");
        let card = json!({ "version": 1, "member": member, "url": fleet.devnet.nodes[0].url() });
        fs::write(fleet.desk().join("card.json"), card.to_string()).unwrap();
        json_of(&fleet.operate(0, "member replace card.json"));
        fleet.status(0, |status| status["epoch"] == epoch).await;
    }
    let subject = fleet.released_user("subject");
    subject.run("init");
    subject.commit(0, POSTS_A_ROUND);
    for verifier in [fleet.released_user("verifier"), fleet.present_user("another")] {
        assert_eq!(verifier.verify(&subject), POSTS_A_ROUND);
    }
}
