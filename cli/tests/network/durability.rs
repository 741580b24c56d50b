//! `kill -9` leaves the page cache alone, so it cannot show that a node syncs before it speaks.
//! Here `strace` makes every sync fail instead: whatever the node still says, it said unsynced.
#![cfg(target_os = "linux")]

use std::{
    fs,
    process::{Child, Command, Stdio},
};

use tapestry_client::{Wallet, rpc::CommitRequest};
use tapestry_devnet::{NodeProcess, eventually, load};

use crate::support::World;

/// Ends with the node.
async fn fail_syncs(node: &NodeProcess) -> Child {
    let pid = node.pid().unwrap();
    let mut strace = Command::new("strace");
    strace.args([
        "-f",
        "-e",
        "trace=fsync,fdatasync",
        "-e",
        "inject=fsync,fdatasync:error=EIO",
        "-p",
        &pid.to_string(),
    ]);
    let mut strace = strace.stderr(Stdio::null()).spawn().unwrap();
    let is_traced = |thread: fs::DirEntry| {
        !fs::read_to_string(thread.path().join("status"))
            .unwrap_or_default()
            .contains("TracerPid:\t0")
    };
    let attached = eventually("strace attaches", async || match strace.try_wait().unwrap() {
        Some(_) => Some(false),
        None => fs::read_dir(format!("/proc/{pid}/task"))
            .unwrap()
            .flatten()
            .all(is_traced)
            .then_some(true),
    });
    assert!(attached.await.unwrap(), "strace may not attach here");
    strace
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs leave to trace a process"]
async fn a_commit_is_acknowledged_only_after_its_sync() {
    // Alone among four, it never votes, so the commit's sync is the only one.
    let mut world = World::found(4);
    world.nodes[0].start().await.unwrap();
    let commit = || {
        CommitRequest::from(load::commit(
            world.network(),
            Wallet::generate().unwrap().key(),
            1,
            &mut rand::rng(),
        ))
    };
    world.nodes[0].rpc().commit(commit()).await.unwrap();
    let mut strace = fail_syncs(&world.nodes[0]).await;
    world.nodes[0].rpc().commit(commit()).await.unwrap_err();
    strace.wait().unwrap();
    assert!(world.nodes[0].log().contains("the disk failed"));
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs leave to trace a process"]
async fn a_vote_is_sent_only_after_its_sync() {
    // Two of four mine but have no quorum, so they hold their first votes until a third comes.
    let mut world = World::found(4);
    for node in 0..2 {
        world.nodes[node].start().await.unwrap();
    }
    world.nodes[1]
        .until("there are blocks to vote for", |status| status.tip_height > 10)
        .await
        .unwrap();
    let mut strace = fail_syncs(&world.nodes[0]).await;
    world.nodes[2].start().await.unwrap();
    strace.wait().unwrap();
    assert!(world.nodes[0].log().contains("the disk failed"));

    world.nodes[3].start().await.unwrap();
    let status = world.nodes[1]
        .until("the others finalise", |status| status.final_height > 0)
        .await
        .unwrap();
    assert_eq!(
        status.members.iter().map(|member| member.voted_height > 0).collect::<Vec<_>>(),
        [false, true, true, true]
    );
}
