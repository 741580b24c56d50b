//! The kinds of store, and what a member's peers make good when its store fails.

use std::{
    fs,
    path::PathBuf,
    process::{Command, Stdio},
};

use tapestry_client::ledger::Network;
use tapestry_devnet::{Bucket, BucketFault, Port, eventually};
use tapestry_lake::{EVERY_SEGMENT, Lake};
use tapestry_node::Folder;

use crate::{
    archive::{ASK, ERASE, disclosed, until_it_says, until_packed, until_well},
    erasure::traces,
    support::{World, files, found_in},
};

/// The start of each record's hash, which only blocks and leaves have.
fn leaves(folder: &Folder, network: &Network) -> Vec<[u8; 16]> {
    let lake = Lake::inspect(&folder.lake_path(), network, None).unwrap();
    let segments = lake.segments(EVERY_SEGMENT.start, usize::MAX).unwrap();
    let live = segments.iter().flat_map(|(_, segment)| segment.live());
    live.map(|fingerprint| *fingerprint.sealed.0.first_chunk().unwrap()).collect()
}

/// Has a member use the folder `store` within its own.
fn name_folder(folder: &Folder) -> PathBuf {
    let section = "[archive]\nfolder = 'store'\nevery_seconds = 1\nkeep_seconds = 0";
    folder.extend_config(section).unwrap();
    folder.path().join("store")
}

fn gauge(port: &Port, name: &str) -> Option<f64> {
    let mut answer = ureq::get(format!("http://{}/metrics", port.address())).call().ok()?;
    let text = answer.body_mut().read_to_string().ok()?;
    text.lines().find_map(|line| line.strip_prefix(name)?.trim().parse().ok())
}

#[tokio::test(flavor = "multi_thread")]
async fn a_named_folder_takes_everything_off_the_disk_once_it_is_mounted() {
    let mut world = World::up(1).await;
    let (subject, verifier) = (world.subject("subject"), world.person("verifier"));
    let (folder, metrics) = (world.nodes[0].folder().clone(), Port::reserve().unwrap());
    let [everything, february] = ["2024", "2024-02"].map(|days| traces(&world, &subject, days));
    verifier.ask(&subject, ASK, "");
    let height = world.nodes[0].until("it answers", |_| true).await.unwrap().final_height;
    world.stop().await.unwrap();
    let leaves = leaves(&folder, world.network());
    assert_eq!(found_in(&folder.lake_path(), &leaves), 90);

    fs::remove_dir_all(folder.lake_path().join(Lake::ARCHIVE)).unwrap();
    let (store, settings) = (name_folder(&folder), folder.path().join("node.toml"));
    let rest = fs::read_to_string(&settings).unwrap();
    fs::write(settings, format!("metrics = '{}'\n{rest}", metrics.address())).unwrap();
    world.start().await.unwrap();
    until_it_says(&world.nodes[0], "object store is failing").await;
    assert_eq!(gauge(&metrics, "tapestry_moved_height"), Some(0.0));
    fs::create_dir(&store).unwrap();
    let has_moved =
        async || gauge(&metrics, "tapestry_moved_height").filter(|it| *it >= height as f64);
    eventually("everything has moved", has_moved).await.unwrap();
    world.stop().await.unwrap();
    assert_eq!(found_in(&folder.lake_path(), &[&leaves[..], &everything].concat()), 0);
    assert_eq!(found_in(&store.join("leaves"), &leaves), 90);

    world.start().await.unwrap();
    assert_eq!(disclosed(&verifier).await, 90);
    let sheaves = files(&store.join("leaves"));
    assert_eq!(subject.run(ERASE).json()["erased"], 30);
    assert_eq!(disclosed(&verifier).await, 60);
    let is_erased = async || (found_in(folder.path(), &february) == 0).then_some(());
    eventually("no file holds them", is_erased).await.unwrap();
    until_packed(&folder, world.network()).await;
    world.stop().await.unwrap();
    assert_eq!(verifier.run("audit --dir net/node1").json()["stored"]["archived"], 60);
    assert_eq!(verifier.run("audit --archive net/node1/store").json()["records"], 90);

    // A lone member has no peer to ask for its leaves, and builds them again from its blocks.
    fs::write(&sheaves[0], "cut short").unwrap();
    verifier.run("audit --dir net/node1").fails(3, "does not match the hash");
    world.start().await.unwrap();
    verifier.run("verify grant").fails(1, "do not answer");
    until_it_says(&world.nodes[0], "lost or changed").await;
    world.stop().await.unwrap();
    verifier.run("node salvage --dir net/node1").json();
    world.start().await.unwrap();
    until_well(&world.nodes[0]).await;
    assert_eq!(disclosed(&verifier).await, 60);
}

#[tokio::test(flavor = "multi_thread")]
async fn s3_over_https_is_used_only_if_its_certificate_is_trusted() {
    let mut world = World::up(1).await;
    let (subject, verifier) = (world.subject("subject"), world.person("verifier"));
    verifier.ask(&subject, ASK, "");
    world.stop().await.unwrap();
    for name in ["store", "other"] {
        let request = format!(
            "req -x509 -newkey ed25519 -nodes -keyout {name}.key -out {name}.crt -subj /CN={name} \
             -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE"
        );
        let mut openssl = Command::new("openssl");
        openssl.args(request.split_whitespace()).current_dir(&world.dir);
        assert!(openssl.output().unwrap().status.success());
    }
    let read = |name| fs::read(world.dir.path().join(name)).unwrap();
    let bucket = Bucket::start_with_tls(&read("store.crt"), &read("store.key")).await.unwrap();
    bucket.serve(world.nodes[0].folder()).unwrap();
    let run_trusting = |certificate| {
        let mut node = verifier.command("node run --stop-with-stdin --dir net/node1");
        node.env("SSL_CERT_FILE", certificate).env_remove("SSL_CERT_DIR");
        node.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap()
    };

    let mut node = run_trusting("other.crt");
    until_it_says(&world.nodes[0], "object store is failing").await;
    assert!(node.wait().unwrap().success());
    assert_eq!(bucket.requests("GET", "") + bucket.requests("PUT", ""), 0);

    let mut node = run_trusting("store.crt");
    until_packed(world.nodes[0].folder(), world.network()).await;
    assert_eq!(disclosed(&verifier).await, 90);
    assert!(node.wait().unwrap().success());
}

#[tokio::test(flavor = "multi_thread")]
async fn peers_stand_in_for_a_store_that_is_down_and_refill_one_that_has_lost_everything() {
    let (mut world, bucket) = (World::found(2), Bucket::start().await.unwrap());
    let folder = world.nodes[0].folder().clone();
    bucket.serve(&folder).unwrap();
    let peer_store = name_folder(world.nodes[1].folder());
    fs::create_dir(peer_store).unwrap();
    world.start().await.unwrap();
    let (subject, verifier) = (world.subject("subject"), world.person("verifier"));
    let february = traces(&world, &subject, "2024-02");
    verifier.ask(&subject, ASK, "");
    for node in &world.nodes {
        until_packed(node.folder(), world.network()).await;
    }

    bucket.set(BucketFault::Down);
    let verify = format!("verify grant --node {}", world.nodes[0].url());
    assert_eq!(subject.run(ERASE).json()["erased"], 30);
    world.quiet().await;
    assert_eq!(verifier.run(&verify).json()["disclosed"], 60);
    bucket.set(BucketFault::None);
    let is_erased = async || (bucket.holds("", &february).unwrap() == 0).then_some(());
    eventually("the erasure has reached the store", is_erased).await.unwrap();
    until_packed(&folder, world.network()).await;

    world.nodes[0].stop().await.unwrap();
    bucket.lose("").unwrap();
    world.start().await.unwrap();
    let is_whole = async || {
        let audit =
            Some(verifier.run("audit --dir net/node1")).filter(|it| it.status == Some(0))?;
        (audit.json()["stored"]["archived"] == 60).then_some(())
    };
    eventually("the store has everything again", is_whole).await.unwrap();
    // Its leaves may still be on its disk, on their way from the peer to a new sheaf.
    until_packed(&folder, world.network()).await;
    eventually("its leaves are sound there too", is_whole).await.unwrap();
    assert!(["/blocks/", "/leaves/", "/records/"].iter().all(|kind| bucket.bytes(kind) > 0));
    let replay =
        async || Some(verifier.run("audit --archive net/node1")).filter(|it| it.status == Some(0));
    let replayed = eventually("its newest volumes are back too", replay).await.unwrap();
    assert_eq!(replayed.json()["records"], 90);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_damaged_volume_is_replaced_by_a_peers_though_its_certificates_differ() {
    let mut world = World::found(2);
    let (folder, auditor) = (world.nodes[0].folder().clone(), world.person("auditor"));
    let store = name_folder(&folder);
    fs::create_dir(&store).unwrap();
    world.start().await.unwrap();
    world.subject("subject");
    until_packed(&folder, world.network()).await;
    world.stop().await.unwrap();

    let lake = Lake::inspect(&folder.lake_path(), world.network(), None).unwrap();
    let volume = lake.volume_at(1).unwrap().unwrap();
    let peer = Lake::open(&world.nodes[1].folder().lake_path(), world.network(), None).unwrap();
    assert!(peer.tamper_with_block(volume.last, |block| block.certificate = None).unwrap());
    drop((lake, peer));
    let damaged = files(&store.join("blocks")).into_iter().min().unwrap();
    fs::write(&damaged, "rot").unwrap();
    auditor.run("audit --archive net/node1").fails(3, "does not match the hash");

    world.start().await.unwrap();
    let audit = format!("audit --node {}", world.nodes[0].url());
    let is_served = async || (auditor.run(&audit).status == Some(0)).then_some(());
    eventually("it serves its whole chain again", is_served).await.unwrap();
    assert!(!damaged.exists());
    assert_eq!(auditor.run("audit --archive net/node1").json()["records"], 90);
}
