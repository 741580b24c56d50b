//! A devnet, and people who use it from the command line.

use std::{
    fs,
    ops::{Deref, DerefMut},
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::Duration,
};

use serde_json::{Value, json};
use tapestry_client::{Home, Wallet};
use tapestry_devnet::{Devnet, Plan};
use tempfile::TempDir;

pub(crate) const BINARY: &str = env!("CARGO_BIN_EXE_tapestry");
const PASSPHRASE: &str = "correct horse";

pub(crate) struct World {
    devnet: Devnet,
    pub(crate) dir: TempDir,
}

impl World {
    pub(crate) async fn up(nodes: usize) -> Self {
        let mut world = Self::found(nodes);
        world.start().await.unwrap();
        world
    }

    pub(crate) fn found(nodes: usize) -> Self {
        Self::of(plan(nodes))
    }

    pub(crate) fn of(plan: Plan) -> Self {
        let dir = tempfile::tempdir().unwrap();
        Self { devnet: Devnet::found(&plan, &dir.path().join("net")).unwrap(), dir }
    }

    pub(crate) fn person(&self, name: &str) -> Person {
        Person::new(self.dir.path(), &self.network_file(), name)
    }

    /// Somebody with a wallet, who has committed [`Person::write_posts`].
    pub(crate) fn subject(&self, name: &str) -> Person {
        let subject = self.person(name);
        subject.run("init").json();
        subject.write_posts();
        assert_eq!(subject.run("commit posts.jsonl").json()["committed"], 90);
        subject
    }

    /// Has a lone founder admit a second member.
    pub(crate) async fn grow_to_two(&mut self) {
        let newcomer = self.add_node().unwrap();
        self.nodes[newcomer].start().await.unwrap();
        let (member, url) = (self.nodes[newcomer].member(), self.nodes[newcomer].url());
        let card = serde_json::json!({ "version": 1, "member": member, "url": url });
        fs::write(self.dir.path().join("card.json"), card.to_string()).unwrap();
        self.person("operator").run("member add card.json --dir net/node1").json();
        self.nodes[0].until("the handover is final", |status| status.epoch == 1).await.unwrap();
    }

    /// Waits until every running node has caught up with now, and has nothing to repair.
    pub(crate) async fn quiet(&self) {
        let now = tapestry_client::calendar::now().0;
        for node in self.nodes.iter().filter(|node| node.pid().is_some()) {
            node.until("it has caught up", |status| status.final_time_ms >= now).await.unwrap();
            node.until("it is repaired", |status| status.repairs == 0).await.unwrap();
        }
    }
}

impl Deref for World {
    type Target = Devnet;

    fn deref(&self) -> &Devnet {
        &self.devnet
    }
}

impl DerefMut for World {
    fn deref_mut(&mut self) -> &mut Devnet {
        &mut self.devnet
    }
}

pub(crate) fn plan(nodes: usize) -> Plan {
    Plan { interval: Duration::from_millis(100), ..Plan::new(BINARY, nodes) }
}

/// Everybody works in one folder, so that files pass between them by name.
#[derive(Clone)]
pub(crate) struct Person {
    desk: PathBuf,
    network: PathBuf,
    pub(crate) home: PathBuf,
}

impl Person {
    pub(crate) fn new(desk: &Path, network: &Path, name: &str) -> Self {
        Self { desk: desk.into(), network: network.into(), home: desk.join(name) }
    }

    pub(crate) fn command(&self, line: &str) -> Command {
        let mut command = Command::new(BINARY);
        command.args(line.split(' ')).arg("--json").current_dir(&self.desk).stdin(Stdio::null());
        command
            .env("TAPESTRY_HOME", &self.home)
            .env("TAPESTRY_NETWORK", &self.network)
            .env("TAPESTRY_PASSPHRASE", PASSPHRASE);
        command
    }

    pub(crate) fn run(&self, line: &str) -> Ran {
        Ran::of(&mut self.command(line))
    }

    pub(crate) fn wallet(&self) -> Wallet {
        Home::new(&self.home).unlock(PASSPHRASE).unwrap()
    }

    /// `posts.jsonl`: two posts and a reply on each of the first ten days of January to March 2024.
    pub(crate) fn write_posts(&self) {
        let days =
            (1..=3).flat_map(|month| (1..=10).map(move |day| format!("2024-{month:02}-{day:02}")));
        let posts = days.flat_map(|day| {
            [("00:00:00", "post"), ("12:00:00", "reply"), ("23:59:59", "post")]
                .map(|(time, kind)| json!({ "time": format!("{day}T{time}Z"), "kind": kind, "text": format!("A secret sentence of {day}") }))
        });
        fs::write(
            self.desk.join("posts.jsonl"),
            posts.map(|post| format!("{post}\n")).collect::<String>(),
        )
        .unwrap();
    }

    /// Asks `subject` with these flags, and leaves the answer in the file `grant`.
    pub(crate) fn ask(&self, subject: &Self, request_flags: &str, grant_flags: &str) {
        self.run(&format!("request {request_flags} -o request")).json();
        subject.run(format!("grant request -o grant --yes {grant_flags}").trim()).json();
    }
}

pub(crate) struct Ran {
    pub(crate) status: Option<i32>,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Ran {
    pub(crate) fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code(), out, err }
    }

    #[track_caller]
    pub(crate) fn json(&self) -> Value {
        assert_eq!(self.status, Some(0), "{}", self.err);
        serde_json::from_str(&self.out).unwrap()
    }

    #[track_caller]
    pub(crate) fn fails(&self, status: i32, words: &str) -> &Self {
        assert!(
            self.status == Some(status) && self.err.contains(words),
            "status {:?}: {}{}",
            self.status,
            self.out,
            self.err
        );
        self
    }
}

/// Every file under `dir`. A running node may delete some meanwhile.
pub(crate) fn files(dir: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(dir).unwrap().flatten().map(|entry| entry.path());
    entries.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// How many of `needles`, which are 16 bytes each, lie in some file under `dir`.
pub(crate) fn found_in(dir: &Path, needles: &[[u8; 16]]) -> usize {
    let mut unseen: std::collections::HashSet<_> =
        needles.iter().map(|needle| &needle[..]).collect();
    for path in files(dir) {
        let mut bytes = fs::read(&path).unwrap_or_default();
        if path.extension() == Some("log".as_ref()) {
            // RocksDB's log cuts through a row every 32 KiB, with a header of seven bytes.
            let joined = bytes.chunks(32 * 1024).map(|block| block.get(7..).unwrap_or_default());
            bytes.extend(joined.collect::<Vec<_>>().concat());
        }
        bytes.windows(16).for_each(|window| _ = unseen.remove(window));
    }
    needles.len() - unseen.len()
}

pub(crate) fn copy_folder(from: &Path, to: &Path) {
    assert!(Command::new("cp").arg("-a").args([from, to]).status().unwrap().success());
}
