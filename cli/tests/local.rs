//! Commands that need no network.
#![cfg(test)]

use std::{fs, process::Command};

fn tapestry() -> Command {
    Command::new(env!("CARGO_BIN_EXE_tapestry"))
}

#[test]
fn an_empty_data_folder_means_the_usual_one() {
    let folder = tempfile::tempdir().unwrap();
    let mut wallet = tapestry();
    wallet.env_remove("TAPESTRY_HOME").env("XDG_DATA_HOME", "").env("HOME", folder.path());
    let complaint = String::from_utf8(wallet.arg("wallet").output().unwrap().stderr).unwrap();
    let usual = folder.path().join(".local/share/tapestry");
    assert!(complaint.contains(usual.to_str().unwrap()), "{complaint}");
}

#[test]
fn a_synopsis_names_the_values_that_it_needs() {
    let folder = tempfile::tempdir().unwrap();
    assert!(tapestry().arg("manual").arg(folder.path()).status().unwrap().success());
    let page = fs::read_to_string(folder.path().join("tapestry-site.1")).unwrap();
    let synopsis = page.lines().skip_while(|line| *line != ".SH SYNOPSIS").nth(1).unwrap();
    assert!(synopsis.contains("tapestry site") && synopsis.contains("output <DIR>"), "{page}");
}
