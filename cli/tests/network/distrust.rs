//! The client takes no node's word for what a proof can show.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering},
};

use tapestry_client::{Activity, Client, Connection, Wallet};
use tapestry_devnet::{Liar, Lie};
use tonic::{Status, codegen::Service};

use crate::support::World;

#[tokio::test(flavor = "multi_thread")]
async fn a_receipt_is_checked_before_it_is_saved_or_believed() {
    let world = World::up(1).await;
    let subject = world.person("subject");
    subject.run("init").json();
    subject.write_posts();
    let id = subject.run("commit posts.jsonl").json()["commits"][0].as_str().unwrap().to_owned();
    let receipt = world.dir.path().join("receipt");

    let liar = Liar::start(&world.nodes[0], Lie::Alter).await.unwrap();
    let asked = format!("status {id} --receipt receipt --node {}", liar.url());
    subject.run(&asked).fails(3, "does not hold");
    assert!(!receipt.exists());

    let status = subject.run(&format!("{asked} --node {}", world.nodes[0].url())).json();
    let proven = &subject.run("verify receipt").json()["receipts"][0];
    assert_eq!(status["state"], "FINAL");
    assert_eq!(
        [&status["height"], &status["witnessed"]],
        [&proven["height"], &proven["witnessed"]]
    );
}

/// One founder's majority is one lake. With a second member it is two, so a client that hears from
/// only one must hand the records round again.
#[tokio::test(flavor = "multi_thread")]
async fn the_lakes_majority_is_of_todays_members() {
    let mut world = World::up(1).await;
    assert_eq!(sendings_of_one_commit(&world).await, 1);

    world.grow_to_two().await;
    assert_eq!(sendings_of_one_commit(&world).await, 2);
}

/// How often the founder is sent it, by a client whose only other node is out of reach.
async fn sendings_of_one_commit(world: &World) -> usize {
    let (sendings, channel) = (Arc::new(AtomicUsize::new(0)), world.nodes[0].channel());
    let counted = sendings.clone();
    let founder = Connection::hosted(move |request| {
        counted.fetch_add(request.uri().path().ends_with("/Commit").into(), Ordering::Relaxed);
        let mut channel = channel.clone();
        async move {
            let down = |why: tonic::transport::Error| Status::unavailable(why.to_string());
            std::future::poll_fn(|context| channel.poll_ready(context)).await.map_err(down)?;
            channel.call(request).await.map_err(down)
        }
    });
    let away = Connection::hosted(|_| async { Err(Status::unavailable("it is away")) });
    let nodes = [("founder".to_owned(), founder), ("away".to_owned(), away)];
    let client = Client::over(world.network(), nodes).unwrap();
    let post = Activity::new(jiff::Timestamp::now(), "post", "A generated post");
    client.commit(&Wallet::generate().unwrap(), client.encoder().unwrap(), &[post]).await.unwrap();
    sendings.load(Ordering::Relaxed)
}
