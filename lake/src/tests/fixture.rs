//! A lone member on virtual time, which fills a real lake with a real chain.

use std::{
    fs,
    path::{Path, PathBuf},
    time::Duration,
};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tapestry_ledger::{
    Action, CertifiedBlock, Checkpoint, Day, Days, Entry, Erasure, Hash, Message, Metadata, Now,
    Record, Replica, Run, SecretKey, State, Store, Submission, Time, Verified, VoteRecord,
};

use super::{key, network};
use crate::{Lake, Parcel};

pub(super) struct Member {
    pub(super) lake: Lake,
    replica: Replica<Lake>,
    now: Now,
}

pub(super) fn subject() -> SecretKey {
    SecretKey::from_seed(&[2; 32])
}

pub(super) fn open(dir: &Path) -> Lake {
    Lake::open(dir, &network(), Some(key().public())).unwrap()
}

pub(super) fn records(seed: u64, count: usize) -> Vec<Record> {
    let mut dice = ChaCha8Rng::seed_from_u64(seed);
    let record = |_| Record {
        metadata: Metadata { day: Day(0), kind: "post".parse().unwrap(), salt: dice.random() },
        sealed: (0..200).map(|_| dice.random()).collect(),
    };
    (0..count).map(record).collect()
}

impl Member {
    pub(super) fn found(dir: &Path) -> Self {
        let mut lake = open(dir);
        lake.keep_votes(&VoteRecord::default()).unwrap();
        Self::resume(lake)
    }

    pub(super) fn resume(lake: Lake) -> Self {
        let now = Now { clock: Time(1_000_000), uptime: Duration::ZERO };
        let replica = Replica::open(network(), key(), lake.clone(), 2, now).unwrap();
        Self { lake, replica, now }
    }

    /// Takes a commit in, and mines nothing.
    pub(super) fn accept(&mut self, records: Vec<Record>) -> Verified<Action> {
        let Submission { entry, records } = Submission::commit(&subject(), &network(), records);
        let entry = Verified::new(entry, &network()).unwrap();
        let parcel =
            Parcel { entry: entry.clone(), records: records.into(), origin: key().public() };
        self.lake.keep(&[parcel]).unwrap();
        entry
    }

    pub(super) fn commit(&mut self, records: Vec<Record>) -> Hash {
        let entry = self.accept(records);
        self.finalise(entry)
    }

    pub(super) fn erase(&mut self, start: u64, end: u64) {
        let erasure = Erasure { days: Days::ALL, runs: vec![Run { start, end }] };
        let entry = Entry::new(&subject(), &network(), Action::Erase(erasure));
        self.finalise(Verified::new(entry, &network()).unwrap());
    }

    /// Does what a node does with a salvaged lake, when it has no peer.
    pub(super) fn rebuild(&mut self) {
        self.replica.stand_by(true);
        self.now.clock = self.now.clock.plus(Duration::from_secs(3600));
        let start = Checkpoint { height: 0, id: Hash::default() };
        for block in self.lake.salvaged_blocks(start, usize::MAX).unwrap() {
            let page = Message::Blocks { blocks: vec![block], more: false };
            self.replica.handle(key().public(), page, self.now).unwrap();
        }
        let roster = self.lake.head().unwrap().roster;
        self.lake.scrub(&roster, (subject().public(), 0), usize::MAX).unwrap();
        self.lake.search_damaged_files().unwrap();
    }

    /// Takes final blocks as if from a peer.
    pub(super) fn follow(&mut self, blocks: Vec<CertifiedBlock>) {
        self.replica.stand_by(true);
        self.now.clock = self.now.clock.plus(Duration::from_secs(3600));
        self.replica
            .handle(key().public(), Message::Blocks { blocks, more: false }, self.now)
            .unwrap();
    }

    pub(super) fn tip_height(&self) -> u64 {
        self.replica.chain().tip().block.height
    }

    pub(super) fn finalise(&mut self, entry: Verified<Action>) -> Hash {
        let id = entry.id();
        self.replica.offer(key().public(), entry).unwrap().unwrap();
        for _ in 0..10_000 {
            if self.lake.has_entry(id).unwrap() {
                self.lake.sync().unwrap();
                return id;
            }
            let step = Duration::from_millis(100);
            self.now = Now { clock: self.now.clock.plus(step), uptime: self.now.uptime + step };
            self.replica.tick(self.now).unwrap();
            while self.replica.poll().is_some() {}
        }
        panic!("the entry did not become final");
    }
}

/// Every file under `dir`.
pub(super) fn files(dir: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> =
        entries.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect();
    files.sort();
    files
}

/// The one file of `dir` with this extension that holds `bytes`.
pub(super) fn file_with(dir: &Path, extension: &str, bytes: &[u8]) -> (PathBuf, usize) {
    let files = files(dir).into_iter().filter(|file| file.extension() == Some(extension.as_ref()));
    let mut found = files.filter_map(|file| Some((file.clone(), find(&file, bytes)?)));
    found.next().unwrap()
}

pub(super) fn is_on_disk(dir: &Path, record: &Record) -> bool {
    files(dir).iter().any(|file| find(file, &record.sealed[..16]).is_some())
}

pub(super) fn edit(file: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(file).unwrap();
    change(&mut bytes);
    fs::write(file, bytes).unwrap();
}

pub(super) fn copy(from: &Path, to: &Path) {
    fs::create_dir(to).unwrap();
    for file in files(from) {
        fs::copy(&file, to.join(file.file_name().unwrap())).unwrap();
    }
}

fn find(file: &Path, bytes: &[u8]) -> Option<usize> {
    fs::read(file).ok()?.windows(bytes.len()).position(|window| window == bytes)
}
