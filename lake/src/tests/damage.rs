//! Damage is always noticed, and salvage keeps what can be read.

use std::{
    fs,
    path::{Path, PathBuf},
};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tapestry_ledger::{Hash, Record, Store, StoreError};
use tempfile::TempDir;

use super::{
    fixture::{Member, copy, edit, file_with, files, open, records, subject},
    network,
};
use crate::{Lake, OpenError, Salvage, db::Family, swap};

/// A lake as a crash leaves it: half of its commits in tables, and half in the log.
struct Original {
    folder: TempDir,
    dir: PathBuf,
    commits: Vec<(Hash, Vec<Record>)>,
    height: u64,
}

impl Original {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let dir = folder.path().join("original");
        let mut member = Member::found(&dir);
        let mut commits = Vec::new();
        for seed in 0..8 {
            commits.push((member.commit(records(seed, 40)), records(seed, 40)));
            if seed == 3 {
                member.lake.flush().unwrap();
            }
        }
        let height = member.lake.head().unwrap().block.height;
        Self { folder, dir, commits, height }
    }

    fn copy(&self) -> PathBuf {
        let dir = self.folder.path().join("copy");
        swap::remove_folder(&dir).unwrap();
        copy(&self.dir, &dir);
        dir
    }

    /// How many of the records `lake` has, each as it was committed.
    fn kept_in(&self, lake: &Lake) -> usize {
        let kept = |(id, records): &(Hash, Vec<Record>)| {
            let held = lake.bundle(subject().public(), *id).unwrap();
            assert!(held.iter().all(|record| records.contains(record)));
            held.len()
        };
        self.commits.iter().map(kept).sum()
    }
}

/// Whether opening the lake and reading it through, as a node does, meets corruption.
fn is_noticed(dir: &Path) -> bool {
    let read = Lake::open(dir, &network(), None).and_then(|lake| {
        let verify = |family| lake.db.verify(family, &[], usize::MAX).map(drop);
        Ok(Family::ALL.into_iter().try_for_each(verify)?)
    });
    match read {
        Ok(()) => false,
        Err(OpenError::Store(StoreError::Corrupt(_))) => true,
        Err(other) => panic!("{other}"),
    }
}

fn salvaged(dir: &Path) -> Member {
    Lake::salvage(dir, &network()).unwrap();
    let mut member = Member::resume(open(dir));
    member.rebuild();
    member
}

fn named(dir: &Path, part: &str) -> PathBuf {
    let is_named = |file: &PathBuf| file.file_name().unwrap().to_string_lossy().contains(part);
    files(dir).into_iter().find(is_named).unwrap()
}

#[test]
fn a_flipped_bit_anywhere_is_noticed_or_harmless_and_costs_at_most_one_record() {
    let original = Original::new();
    let mut dice = ChaCha8Rng::seed_from_u64(1);
    let (table, _) = file_with(&original.dir, "sst", &original.commits[0].1[0].sealed[..16]);
    let targets = [table, named(&original.dir, ".log"), named(&original.dir, "MANIFEST")];
    let rounds = std::env::var("FLIP_ROUNDS").map_or(4, |rounds| rounds.parse().unwrap());
    for target in targets.iter().cycle().take(3 * rounds) {
        let dir = original.copy();
        let length = target.metadata().unwrap().len() as usize;
        // As often in the index and the footer, or the last writes, as in all the rest.
        let from = if dice.random() { 0 } else { length.saturating_sub(1200) };
        let (at, bit) = (dice.random_range(from..length), dice.random_range(0..8));
        edit(&dir.join(target.file_name().unwrap()), |bytes| bytes[at] ^= 1 << bit);

        let place = format!("bit {bit} of byte {at} of {}", target.display());
        if is_noticed(&dir) {
            let member = salvaged(&dir);
            assert!(member.tip_height() >= original.height, "{place}");
            assert!(original.kept_in(&member.lake) >= 8 * 40 - 1, "{place}");
        } else {
            let lake = open(&dir);
            assert_eq!(lake.head().unwrap().block.height, original.height, "{place}");
            assert_eq!(original.kept_in(&lake), 8 * 40, "{place}");
        }
    }
}

#[test]
fn a_log_that_rocksdb_would_take_for_sound_is_refused_untouched() {
    let original = Original::new();
    type Harm = fn(&mut Vec<u8>);
    /// Where the last fragment of the last block begins.
    fn last_header(log: &[u8]) -> usize {
        let next = |at: &usize| {
            Some(at + 7 + usize::from(u16::from_le_bytes([*log.get(at + 4)?, log[at + 5]])))
        };
        let headers = std::iter::successors(Some(log.len() / 32768 * 32768), next);
        headers.take_while(|at| *at < log.len()).last().unwrap()
    }
    let harms: [(&str, Harm); 5] = [
        ("a length that runs past the end", |log| {
            let at = last_header(log);
            log[at + 5] ^= 0x80;
        }),
        ("a type that RocksDB loops on", |log| {
            let at = last_header(log);
            log[at + 6] ^= 4;
        }),
        ("a blank block", |log| log[..32768].fill(0)),
        ("cut short", |log| log.truncate(log.len() - 10)),
        ("emptied", Vec::clear),
    ];
    for (name, harm) in harms {
        let dir = original.copy();
        let log = named(&dir, ".log");
        edit(&log, harm);
        let before = fs::read(&log).unwrap();
        assert!(is_noticed(&dir), "{name}");
        assert!(Lake::inspect(&dir, &network(), None).is_err(), "{name}");
        assert_eq!(fs::read(&log).unwrap(), before, "{name}");
    }
    for lost in [".log", "CURRENT", ".sst"] {
        let dir = original.copy();
        fs::remove_file(named(&dir, lost)).unwrap();
        assert!(is_noticed(&dir), "{lost}");
        let salvage = Salvage::prepare(&dir, &network()).unwrap();
        assert_eq!(salvage.lacks_latest_writes(), lost == ".log");
    }
}

#[test]
fn a_write_that_a_crash_cut_short_is_no_damage() {
    let original = Original::new();
    let dir = original.copy();
    edit(&named(&dir, ".log"), |log| log.extend([9, 9, 9, 9, 200, 0, 1, 1, 2, 3]));
    assert_eq!(original.kept_in(&open(&dir)), 8 * 40);
}

#[test]
fn damaged_records_leave_the_state_and_the_vote_record_as_they_were_and_are_mended() {
    let original = Original::new();
    let votes = open(&original.copy()).load().unwrap().votes;
    let dir = original.copy();
    let [first, second] = [1, 2].map(|commit| &original.commits[commit].1[7]);
    for bytes in [&first.sealed[100..116], &second.metadata.salt] {
        let (table, at) = file_with(&dir, "sst", bytes);
        edit(&table, |table| table[at] ^= 16);
    }
    let damaged = fs::read(file_with(&dir, "sst", &first.sealed[..16]).0).unwrap();

    let lake = salvaged(&dir).lake;
    assert!(!lake.has_salvaged_blocks().unwrap() && votes.is_some());
    assert_eq!((lake.load().unwrap().votes, original.kept_in(&lake)), (votes, 8 * 40));
    let kept = lake.damaged_files().unwrap();
    assert_eq!(fs::read(file_with(&kept, "sst", &first.sealed[..16]).0).unwrap(), damaged);
    lake.discard_damaged_files().unwrap();
    assert!(!kept.exists());
}

#[test]
fn a_lost_block_is_told_and_those_after_it_are_kept() {
    let original = Original::new();
    let block = open(&original.copy()).final_block(2).unwrap().unwrap().block;
    let dir = original.copy();
    let signature = tapestry_ledger::codec::encode(&block.header.signature);
    let tables = files(&dir).into_iter().filter(|file| file.extension() == Some("sst".as_ref()));
    for table in tables {
        edit(&table, |bytes| {
            if let Some(at) = bytes.windows(64).position(|window| window == signature) {
                bytes[at] ^= 1;
            }
        });
    }
    let salvage = Salvage::prepare(&dir, &network()).unwrap();
    assert!(salvage.lacks_blocks());
    salvage.install().unwrap();
    let lake = open(&dir);
    let start = tapestry_ledger::Checkpoint { height: 0, id: Hash::default() };
    let blocks = lake.salvaged_blocks(start, usize::MAX).unwrap();
    assert!(blocks.iter().any(|it| it.block.header.body.height == original.height));
    assert_eq!((lake.floor().unwrap(), original.kept_in(&lake)), (original.height, 8 * 40));
}

#[test]
fn a_pending_commit_keeps_its_records_through_damage_or_is_not_offered() {
    for (harmed_bytes, pending) in [(1, 1), (40, 0)] {
        let folder = tempfile::tempdir().unwrap();
        let mut member = Member::found(folder.path());
        let id = member.accept(records(1, 5)).id();
        member.lake.flush().unwrap();
        drop(member);
        let (table, at) = file_with(folder.path(), "sst", &records(1, 5)[2].sealed[..16]);
        edit(&table, |table| table[at..at + harmed_bytes].iter_mut().for_each(|byte| *byte ^= 1));

        Lake::salvage(folder.path(), &network()).unwrap();
        let lake = open(folder.path());
        let held = lake.bundle(subject().public(), id).unwrap().len();
        assert_eq!((lake.pending().len(), held), (pending, 5 * pending));
    }
}

#[test]
fn a_swap_that_a_crash_interrupts_is_finished_at_the_next_start() {
    let original = Original::new();
    for stage in ["lake.ready", "lake.arriving"] {
        let dir = original.copy();
        // The new database is here a copy of the old one, and one file has been moved.
        copy(&original.dir, &original.folder.path().join(stage));
        let old = if stage == "lake.ready" { vec![named(&dir, ".log")] } else { files(&dir) };
        old.iter().for_each(|file| fs::remove_file(file).unwrap());
        fs::rename(original.folder.path().join(stage), dir.join(stage)).unwrap();
        if stage == "lake.arriving" {
            fs::rename(dir.join("lake.arriving/CURRENT"), dir.join("CURRENT")).unwrap();
        }
        assert_eq!(original.kept_in(&open(&dir)), 8 * 40, "{stage}");
        assert!(!dir.join(stage).exists());
    }
}
