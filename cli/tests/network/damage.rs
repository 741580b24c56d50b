//! Flipped bits and missing lakes: nothing is lost that could be kept, and nothing in silence.

use std::{fs, path::Path};

use tapestry_devnet::NodeProcess;

use crate::{
    lakes::holdings,
    support::{World, files, plan},
};

fn dir(node: &NodeProcess) -> String {
    node.folder().path().display().to_string()
}

/// Flips a bit in the middle of the largest file with this extension that holds records.
fn flip(lake: &Path, extension: &str) {
    let holds_records = |bytes: &Vec<u8>| bytes.windows(9).any(|it| it == b"\x05\0\0\0reply");
    let files = files(lake).into_iter().filter(|it| it.extension() == Some(extension.as_ref()));
    let files = files.map(|file| (fs::read(&file).unwrap(), file));
    let (mut bytes, file) =
        files.filter(|it| holds_records(&it.0)).max_by_key(|it| it.0.len()).unwrap();
    // Into the sealed bytes of a record: past its kind, its salt and their length.
    let at = bytes.windows(9).position(|it| it == b"\x05\0\0\0reply").unwrap();
    bytes[at + 9 + 16 + 4 + 50] ^= 1;
    fs::write(file, bytes).unwrap();
}

async fn until_mended(node: &NodeProcess) {
    let is_mended = |status: &tapestry_client::rpc::NodeStatus| {
        node.log().contains("the lake is whole again") && status.problems.is_empty()
    };
    node.until("it has mended its lake", is_mended).await.unwrap();
    assert!(!node.folder().lake_path().join("damaged").exists());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_lone_member_loses_nothing_to_a_bit_in_its_log_and_never_starts_a_second_chain() {
    let mut world = World::up(1).await;
    let operator = world.person("operator");
    let (lake, dir) = (world.nodes[0].folder().lake_path(), dir(&world.nodes[0]));
    world.subject("subject");
    // So that the commit is well before the end of the log.
    world.quiet().await;
    world.nodes[0].kill();
    flip(&lake, "log");
    operator.run(&format!("audit --dir {dir}")).fails(3, "corrupt");
    world.start().await.unwrap();
    until_mended(&world.nodes[0]).await;
    assert_eq!(holdings(&mut world).await, [90]);

    let run = format!("node run --stop-with-stdin --dir {dir}");
    let unmounted = world.dir.path().join("unmounted");
    fs::rename(&lake, &unmounted).unwrap();
    operator.run(&run).fails(1, "second chain");
    fs::create_dir_all(lake.join("lost+found")).unwrap();
    operator.run(&run).fails(1, "the lake is missing");
    fs::remove_dir_all(&lake).unwrap();
    fs::rename(&unmounted, &lake).unwrap();

    // Somebody tidies up what looks like a log.
    world.start().await.unwrap();
    world.nodes[0].kill();
    let logs = files(&lake).into_iter().filter(|it| it.extension() == Some("log".as_ref()));
    logs.for_each(|log| fs::remove_file(log).unwrap());
    operator.run(&run).fails(1, "--accept-loss");
    operator.run(&format!("node salvage --dir {dir}")).fails(1, "--accept-loss");
    operator.run(&format!("node salvage --accept-loss --dir {dir}")).json();
    world.start().await.unwrap();
    assert_eq!(holdings(&mut world).await, [90]);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_only_copy_survives_a_bit_in_its_table_and_members_that_all_lose_their_lakes_wait() {
    let mut world = World::of(tapestry_devnet::Plan { replicas: 1, ..plan(2) });
    world.start().await.unwrap();
    world.subject("subject");
    let held = holdings(&mut world).await;
    let keeper = held.iter().position(|records| *records == 90).unwrap();
    flip(&world.nodes[keeper].folder().lake_path(), "sst");
    world.start().await.unwrap();
    until_mended(&world.nodes[keeper]).await;
    assert_eq!(holdings(&mut world).await, held);

    let aside = world.dir.path().join("aside");
    fs::rename(world.nodes[0].folder().lake_path(), &aside).unwrap();
    world.nodes[1].wipe().unwrap();
    for node in &mut world.nodes {
        node.start().await.unwrap();
    }
    let started = tapestry_client::calendar::now().0;
    let has_had_time = |status: &tapestry_client::rpc::NodeStatus| {
        status.members.iter().all(|it| it.connected) && status.clock_ms > started + 1500
    };
    let status = world.nodes[0].until("they could have mined", has_had_time).await.unwrap();
    assert!(status.tip_height == 0 && status.repairs > 0 && !status.ready, "{status:?}");
    assert!(status.problems.iter().any(|it| it.contains("lost blocks that were final")));

    world.nodes[0].wipe().unwrap();
    fs::rename(&aside, world.nodes[0].folder().lake_path()).unwrap();
    world.start().await.unwrap();
    world.nodes[1].until("it has the old chain", |status| status.records == 90).await.unwrap();
}
