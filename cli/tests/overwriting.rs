//! No command may write over its own input, a wallet or a key.
#![cfg(test)]

use std::{fs, path::Path, process::Command};

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/0.1.0");

/// Every command that writes a file which the user names. `IN` is read, and `OUT` is written.
const COMMANDS: [&str; 21] = [
    "commit IN --receipt OUT",
    "commit posts --model IN --receipt OUT",
    "status 0000000000000000000000000000000000000000000000000000000000000000 --ca IN --receipt OUT",
    "request --since 2024-01-01 --network IN -o OUT",
    "grant IN -o OUT",
    "decline IN -o OUT",
    "verify IN -o OUT",
    "verify grant --request IN -o OUT",
    "check IN -o OUT",
    "check posts --detector IN -o OUT",
    "guard request --network IN -o OUT",
    "model train IN -o OUT",
    "model train-detector posts --model IN -o OUT",
    "rank train IN -o OUT",
    "rank score IN --model model -o OUT",
    "rank score accounts --model IN -o OUT",
    "persona template IN -o OUT",
    "persona template cohort --mapping IN -o OUT",
    "persona score persona --template IN -o OUT",
    "persona group IN -o OUT",
    "persona import IN -o OUT",
];

#[track_caller]
fn refused(desk: &Path, command: &str, target: &str, why: &str) {
    let before = fs::read(desk.join(target)).ok();
    let line = command.replace("IN", "x.csv").replace("OUT", target);
    let mut tapestry = Command::new(env!("CARGO_BIN_EXE_tapestry"));
    tapestry.args(line.split(' ')).current_dir(desk).env("TAPESTRY_HOME", desk.join("home"));
    let ran = tapestry.env("TAPESTRY_PASSPHRASE", "a long walk home").output().unwrap();
    let said = String::from_utf8_lossy(&ran.stderr);
    assert!(ran.status.code() == Some(2) && said.contains(why), "{line}: {said}");
    assert_eq!(fs::read(desk.join(target)).ok(), before, "{line}");
}

#[test]
fn every_command_keeps_its_input_and_every_wallet_and_key() {
    let folder = tempfile::tempdir().unwrap();
    let desk = folder.path();
    fs::create_dir(desk.join("home")).unwrap();
    fs::write(desk.join("x.csv"), "time,text\n").unwrap();
    std::os::unix::fs::symlink("x.csv", desk.join("link")).unwrap();
    let copies = [
        ("subject/wallet", "home/wallet"),
        ("verifier/wallet", "copy"),
        ("net/node1/node.key", "key"),
    ];
    for (from, to) in copies {
        fs::copy(Path::new(STORED).join(from), desk.join(to)).unwrap();
    }
    for command in COMMANDS {
        for target in ["x.csv", "home/../x.csv", "link"] {
            refused(desk, command, target, "being read");
        }
        refused(desk, command, "home/wallet", "a wallet");
        refused(desk, command, "copy", "a wallet");
        refused(desk, command, "key", "a node's key");
        refused(desk, command, "home/guard.redb", "the wallet's folder needs it");
    }
}

#[test]
fn a_request_cannot_take_the_place_of_the_wallet_that_it_is_about_to_make() {
    let folder = tempfile::tempdir().unwrap();
    fs::copy(format!("{STORED}/net/network.json"), folder.path().join("network.json")).unwrap();
    let request = "request --since 2024-01-01 --network network.json -o OUT";
    refused(folder.path(), request, "home/wallet", "the wallet's folder needs it");
}
