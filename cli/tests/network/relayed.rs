//! Connections that are slow, or that bring something from a later version.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use tapestry_client::{Wallet, ledger::Time};
use tapestry_devnet::load;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{
        TcpListener, TcpStream,
        tcp::{OwnedReadHalf, OwnedWriteHalf},
    },
    sync::Mutex,
};

use crate::support::World;

/// What a relay does to the bytes that go one way, on all its connections together.
#[derive(Default)]
struct Way {
    bytes_per_second: Option<u32>,
    /// Bytes to find, and what to put in their place.
    swaps: Vec<[Vec<u8>; 2]>,
    turn: Mutex<()>,
}

async fn relay(target: SocketAddr, there: Arc<Way>, back: Arc<Way>) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(async move {
        while let Ok((near, _)) = listener.accept().await {
            let Ok(far) = TcpStream::connect(target).await else { continue };
            let ((from_near, to_near), (from_far, to_far)) = (near.into_split(), far.into_split());
            tokio::spawn(carry(from_near, to_far, there.clone()));
            tokio::spawn(carry(from_far, to_near, back.clone()));
        }
    });
    address
}

async fn carry(mut from: OwnedReadHalf, mut to: OwnedWriteHalf, way: Arc<Way>) -> Option<()> {
    let mut buffer = vec![0; if way.bytes_per_second.is_some() { 1 << 14 } else { 1 << 20 }];
    loop {
        let length = from.read(&mut buffer).await.ok().filter(|length| *length > 0)?;
        let bytes = &mut buffer[..length];
        for [old, new] in &way.swaps {
            while let Some(at) = bytes.windows(old.len()).position(|window| window == old) {
                bytes[at..at + new.len()].copy_from_slice(new);
            }
        }
        if let Some(rate) = way.bytes_per_second {
            let _turn = way.turn.lock().await;
            tokio::time::sleep(Duration::from_secs(length as u64) / rate).await;
        }
        to.write_all(bytes).await.ok()?;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_entry_or_a_leaf_of_an_unknown_kind_asks_for_an_upgrade_and_accuses_nobody() {
    let world = World::up(1).await;
    let (subject, verifier) = (world.subject("subject"), world.person("verifier"));
    verifier.ask(&subject, "--since 2024-01-01", "");
    let scope = tapestry_client::ledger::Scope::ALL;
    let history = world.client().unwrap().history(&subject.wallet(), scope).await.unwrap();
    let (key, Time(witnessed)) = (subject.wallet().subject(), history.records[0].witnessed);
    let commit = |kind: u8| [&key.0[..], &[kind, 90]].concat();
    let leaf =
        |kind: u8| [&[kind][..], &witnessed.to_le_bytes(), &history.records[0].id.0].concat();

    let newer = Way { swaps: vec![[0, 200].map(commit), [0, 200].map(leaf)], ..Way::default() };
    let node = world.nodes[0].folder().config().unwrap().grpc;
    let through = relay(node, Arc::default(), newer.into()).await;
    for command in ["audit", "verify grant"] {
        verifier.run(&format!("{command} --node http://{through}")).fails(1, "upgrade Tapestry");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_lost_lake_is_fetched_over_a_link_on_which_one_answer_outlasts_every_usual_wait() {
    let mut world = World::up(2).await;
    let wallet = Wallet::generate().unwrap();
    let commits =
        (0..3).map(|_| load::commit(world.network(), wallet.key(), 1000, &mut rand::rng()));
    let records: Vec<_> = commits.flat_map(|commit| commit.records).collect();
    world.client().unwrap().commit_sealed(&wallet, &records).await.unwrap();
    world.quiet().await;
    world.stop().await.unwrap();

    // The page of blocks takes over a second, and the records over five.
    let slow = Arc::new(Way { bytes_per_second: Some(200_000), ..Way::default() });
    for (from, to, there, back) in [(0, 1, &slow, &Arc::default()), (1, 0, &Arc::default(), &slow)]
    {
        let target = world.nodes[to].folder().config().unwrap().p2p;
        let port = relay(target, there.clone(), back.clone()).await.port();
        let (key, address) = (world.nodes[to].member().key, format!("/ip4/127.0.0.1/tcp/{port}"));
        world.nodes[from].folder().add_peer(key, &address).unwrap();
    }
    world.nodes[1].wipe().unwrap();
    world.start().await.unwrap();
    let is_whole =
        |status: &tapestry_client::rpc::NodeStatus| status.records == 3000 && status.repairs == 0;
    world.nodes[1].until("it has every record again", is_whole).await.unwrap();
}
