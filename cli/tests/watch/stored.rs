//! The settings, cursors and queue that the first release's `watch` left, with its network away.

use std::{fs, process::Command};

use serde_json::json;
use tapestry_client::Home;
use tapestry_devnet::{Devnet, Plan, Port};

use crate::{
    services::{Services, TIME},
    support::PASSPHRASE,
};

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/0.1.0/watch");
/// Where the stand-in services were.
const SERVICES: &str = "http://127.0.0.1:47431";

#[tokio::test]
async fn a_stored_watcher_goes_on_from_where_it_stopped() {
    let folder = tempfile::tempdir().unwrap();
    let desk = folder.path().join("desk");
    assert!(Command::new("cp").arg("-a").arg(STORED).arg(&desk).status().unwrap().success());
    let services = Services::start();
    services.toot(5, "public", TIME);
    let edit = |file: &str, change: &dyn Fn(String) -> String| {
        fs::write(desk.join(file), change(fs::read_to_string(desk.join(file)).unwrap())).unwrap();
    };
    edit("home/watch/settings.json", &|text| text.replace(SERVICES, &services.url));
    let run = |line: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tapestry"));
        command.args(line.split(' ')).args(["--json", "--home", "home"]).current_dir(&desk);
        command.env("TAPESTRY_NETWORK", "net/network.json").env("TAPESTRY_PASSPHRASE", PASSPHRASE);
        let ran = command.output().unwrap();
        let said = String::from_utf8_lossy(&ran.stderr);
        assert!(ran.status.success() && !said.contains("warning"), "{line}: {said}");
        serde_json::from_slice::<serde_json::Value>(&ran.stdout).unwrap()
    };

    let listed = run("watch list");
    assert_eq!(listed["queued"], 7);
    assert_eq!(listed["browsers"].as_array().unwrap().len(), 1);
    let private =
        Vec::from_iter(listed["sources"].as_array().unwrap().iter().map(|it| &it["private"]));
    assert_eq!(private, [true, false, false, false, false]);
    // The repository and the drop folder were on the machine that wrote this.
    for _ in 0..2 {
        run("watch remove 4");
    }

    // The old ports may be taken, and git keeps no file private.
    let ports = [(); 2].map(|()| Port::reserve().unwrap());
    let [grpc, p2p] = [0, 1].map(|at| ports[at].address());
    edit("net/node1/node.toml", &|_| format!("version = 1\ngrpc = \"{grpc}\"\np2p = \"{p2p}\"\n"));
    let key = desk.join("net/node1/node.key");
    fs::set_permissions(key, std::os::unix::fs::PermissionsExt::from_mode(0o600)).unwrap();
    let plan = Plan::new(env!("CARGO_BIN_EXE_tapestry"), 1);
    let devnet = Devnet::up(&plan, &desk.join("net")).await.unwrap();

    // Three of the five statuses are in the queue, and a lost cursor would send them twice.
    let pass = run(&format!("watch --once --node {grpc}"));
    assert_eq!(pass, json!({ "committed": 9, "already_present": 0, "queued": 0, "unread": [] }));
    let wallet = Home::new(desk.join("home")).unlock(PASSPHRASE).unwrap();
    let client = devnet.client_of(grpc.to_string()).unwrap();
    let own = client.introspect(&wallet, tapestry_client::ledger::Scope::ALL).await.unwrap();
    assert_eq!(own.evidence.len(), 9);
}
