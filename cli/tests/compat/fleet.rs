//! A devnet that starts on the released program, and people who run either one.

use std::{
    fs,
    os::unix::fs::symlink,
    path::{Path, PathBuf},
    process::{Command, Output, Stdio},
    time::Duration,
};

use serde_json::{Value, json};
use tapestry_client::calendar;
use tapestry_devnet::{Devnet, Plan, eventually};
use tempfile::TempDir;

const PRESENT: &str = env!("CARGO_BIN_EXE_tapestry");
/// A link to the program that a node runs when it is next started.
const INSTALLED: &str = "installed";

pub(crate) struct Fleet {
    pub(crate) devnet: Devnet,
    dir: TempDir,
}

impl Fleet {
    pub(crate) async fn released(nodes: usize) -> Self {
        let dir = tempfile::tempdir().unwrap();
        let installed = dir.path().join(INSTALLED);
        symlink(released_binary(), &installed).unwrap();
        let plan = Plan { interval: Duration::from_millis(200), ..Plan::new(installed, nodes) };
        Self { devnet: Devnet::up(&plan, &dir.path().join("net")).await.unwrap(), dir }
    }

    /// Stops a node, starts this program in its folder, and waits until it is back at work.
    pub(crate) async fn upgrade(&mut self, node: usize) {
        let installed = self.dir.path().join(INSTALLED);
        fs::remove_file(&installed).and_then(|()| symlink(PRESENT, &installed)).unwrap();
        self.devnet.nodes[node].stop().await.unwrap();
        self.devnet.nodes[node].start().await.unwrap();
        self.finalises(node).await;
    }

    /// Waits until `node` has seen a block from after now become final.
    pub(crate) async fn finalises(&self, node: usize) {
        let now = calendar::now().0;
        let is_fresh = |status: &tapestry_client::rpc::NodeStatus| status.final_time_ms > now;
        self.devnet.nodes[node].until("a new block is final", is_fresh).await.unwrap();
    }

    /// Runs a command of this program as the operator of `node`.
    pub(crate) fn operate(&self, node: usize, line: &str) -> Output {
        let dir = self.devnet.nodes[node].folder().path().display();
        self.user(PRESENT.into(), "operator").try_run(&format!("{line} --dir {dir}"))
    }

    /// The `node status` of `node`, once it satisfies `holds`.
    pub(crate) async fn status(&self, node: usize, holds: impl Fn(&Value) -> bool) -> Value {
        let status = async || Some(json_of(&self.operate(node, "node status"))).filter(&holds);
        eventually("the status says so", status).await.unwrap()
    }

    pub(crate) fn released_user(&self, name: &str) -> User {
        self.user(released_binary(), name)
    }

    pub(crate) fn present_user(&self, name: &str) -> User {
        self.user(PRESENT.into(), name)
    }

    pub(crate) fn desk(&self) -> &Path {
        self.dir.path()
    }

    fn user(&self, program: PathBuf, name: &str) -> User {
        let desk = self.dir.path().to_owned();
        User { program, home: desk.join(name), network: self.devnet.network_file(), desk }
    }
}

/// Everybody works in one folder, so that files pass between them by name.
pub(crate) struct User {
    program: PathBuf,
    home: PathBuf,
    network: PathBuf,
    desk: PathBuf,
}

impl User {
    #[track_caller]
    pub(crate) fn run(&self, line: &str) -> Value {
        json_of(&self.try_run(line))
    }

    /// Commits `count` posts that no other `round` has.
    pub(crate) fn commit(&self, round: usize, count: usize) {
        let post = |number| {
            let text = format!("Note {number} of round {round}");
            format!("{}\n", json!({ "time": "2024-03-01T10:00:00Z", "text": text }))
        };
        fs::write(self.desk.join("posts.jsonl"), (0..count).map(post).collect::<String>()).unwrap();
        assert_eq!(self.run("commit posts.jsonl")["committed"], count);
    }

    /// How many records `subject` proves to this user.
    pub(crate) fn verify(&self, subject: &Self) -> Value {
        self.run("request --since 2024-01-01 -o request");
        subject.run("grant request --yes -o grant");
        self.run("verify grant")["disclosed"].take()
    }

    fn try_run(&self, line: &str) -> Output {
        Command::new(&self.program)
            .args(line.split(' '))
            .arg("--json")
            .current_dir(&self.desk)
            .stdin(Stdio::null())
            .env("TAPESTRY_HOME", &self.home)
            .env("TAPESTRY_NETWORK", &self.network)
            .env("TAPESTRY_PASSPHRASE", "correct horse")
            .output()
            .unwrap()
    }
}

#[track_caller]
pub(crate) fn json_of(output: &Output) -> Value {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn released_binary() -> PathBuf {
    let path = std::env::var_os("TAPESTRY_RELEASED").expect("`make compat` sets TAPESTRY_RELEASED");
    fs::canonicalize(path).unwrap()
}
