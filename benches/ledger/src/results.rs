//! What was measured, as performance.json keeps it. Ratios and verdicts are left to rendering.

use std::{collections::BTreeMap, fs, io::ErrorKind, path::Path};

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tapestry_client::write_atomically;

use crate::{cases::Case, machine, peers};

const FILE: &str = "performance.json";
const VERSION: u32 = 2;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Results {
    version: u32,
    pub(crate) origins: BTreeMap<Case, Origin>,
    pub(crate) throughput: BTreeMap<Case, Throughput>,
    /// The most that any node of a case has held.
    pub(crate) peak_rss_bytes: BTreeMap<Case, u64>,
    pub(crate) quick_blocks: Option<Rate>,
    pub(crate) latency: Vec<Latency>,
    /// By the records in a commit.
    pub(crate) sync: BTreeMap<usize, Replay>,
    pub(crate) audit: Option<Replay>,
    pub(crate) scale: Option<Scale>,
    pub(crate) archive: Option<Archive>,
    pub(crate) snapshot: Option<Snapshot>,
    pub(crate) idle: Option<Idle>,
}

/// When, on what and beside what a case ran.
#[derive(Serialize, Deserialize)]
pub(crate) struct Origin {
    pub(crate) time: Timestamp,
    pub(crate) machine: String,
    pub(crate) peers: String,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Throughput {
    pub(crate) tapestry: Rate,
    pub(crate) etcd: Rate,
    pub(crate) anvil: Option<Rate>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Rate {
    pub(crate) records: u64,
    pub(crate) seconds: f64,
    /// Of the servers and the client together.
    pub(crate) cpu_seconds: f64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Latency {
    pub(crate) offered_per_second: f64,
    pub(crate) commits: usize,
    pub(crate) interval_seconds: f64,
    pub(crate) median_seconds: f64,
    pub(crate) p99_seconds: f64,
}

/// Going through a whole chain, and the rate that this is held against.
#[derive(Serialize, Deserialize)]
pub(crate) struct Replay {
    pub(crate) records: u64,
    pub(crate) seconds: f64,
    pub(crate) baseline_per_second: f64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Scale {
    pub(crate) small: AtSize,
    pub(crate) large: AtSize,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct AtSize {
    pub(crate) records: u64,
    pub(crate) verify: Verify,
    pub(crate) commits: Rate,
    /// Records a CPU-second of the node.
    pub(crate) long_subject_appends: f64,
    pub(crate) new_subject_appends: f64,
    pub(crate) peak_rss_bytes: u64,
    pub(crate) records_at_stop: u64,
    pub(crate) disk_bytes: u64,
    pub(crate) start_seconds: f64,
    pub(crate) slowest_start_seconds: f64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Verify {
    /// The SDK's whole call, with its wait for a fresh final block.
    pub(crate) online_seconds: f64,
    pub(crate) fetch_seconds: f64,
    pub(crate) check_seconds: f64,
    pub(crate) proof_bytes: usize,
    pub(crate) item_bytes: usize,
}

/// One node with an S3 store.
#[derive(Serialize, Deserialize)]
pub(crate) struct Archive {
    /// While blocks are copied, and nothing is old enough to leave.
    pub(crate) copying: Rate,
    /// While all history leaves as soon as it is final.
    pub(crate) moving: Rate,
    /// The rest is about moving this many records in between.
    pub(crate) records: u64,
    pub(crate) bytes_before: u64,
    pub(crate) bytes_after: u64,
    pub(crate) stored_bytes: u64,
    pub(crate) move_seconds: f64,
    pub(crate) puts: usize,
    pub(crate) gets: usize,
    pub(crate) peak_rss_bytes: u64,
}

/// A wiped node's two ways back, each from launch.
#[derive(Serialize, Deserialize)]
pub(crate) struct Snapshot {
    pub(crate) records: u64,
    /// Until it has the final state.
    pub(crate) seconds: f64,
    pub(crate) replay_seconds: f64,
    /// Until it also has the past blocks and its share of the records.
    pub(crate) whole_seconds: f64,
    pub(crate) peak_rss_bytes: u64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Idle {
    pub(crate) core_share: f64,
    /// By the members of the network.
    pub(crate) empty_block_bytes: BTreeMap<usize, f64>,
}

impl Results {
    /// The saved results, or empty ones if there is no file yet.
    pub(crate) fn load(docs: &Path) -> Result<Self> {
        let path = docs.join(FILE);
        let cure = || format!("cannot read {}; delete it to start afresh", path.display());
        let results: Self = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                Self { version: VERSION, ..Self::default() }
            }
            read => serde_json::from_slice(&read.with_context(cure)?).with_context(cure)?,
        };
        ensure!(results.version == VERSION, "{}: it has version {}", cure(), results.version);
        Ok(results)
    }

    pub(crate) fn save(&self, docs: &Path) -> Result<()> {
        let text = serde_json::to_string_pretty(self)? + "\n";
        Ok(write_atomically(&docs.join(FILE), text.as_bytes())?)
    }
}

impl Origin {
    pub(crate) fn here(cache: &Path) -> Result<Self> {
        let (machine, peers) = (machine::describe()?, peers::versions(cache));
        Ok(Self { time: Timestamp::now(), machine, peers })
    }
}

impl Rate {
    pub(crate) fn per_second(&self) -> f64 {
        self.records as f64 / self.seconds
    }
}

impl Replay {
    pub(crate) fn per_second(&self) -> f64 {
        self.records as f64 / self.seconds
    }
}

/// The least sample that `share` of them do not exceed.
pub(crate) fn quantile(samples: &mut [f64], share: f64) -> f64 {
    samples.sort_by(f64::total_cmp);
    let rank = (share * samples.len() as f64).ceil() as usize;
    samples[rank.max(1) - 1]
}

pub(crate) fn median(samples: &mut [f64]) -> f64 {
    quantile(samples, 0.5)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_go_by_nearest_rank() {
        let mut samples: Vec<_> = (1..=200).rev().map(f64::from).collect();
        assert_eq!(quantile(&mut samples, 0.99), 198.0);
        assert_eq!(median(&mut [9.0, 1.0, 5.0]), 5.0);
        assert_eq!(median(&mut [7.0]), 7.0);
    }

    #[test]
    fn saved_results_come_back_and_damaged_ones_are_refused() {
        let docs = tempfile::tempdir().unwrap();
        let mut results = Results::load(docs.path()).unwrap();
        results.sync.insert(100, Replay { records: 60, seconds: 2.0, baseline_per_second: 1.0 });
        results.save(docs.path()).unwrap();
        assert_eq!(Results::load(docs.path()).unwrap().sync[&100].per_second(), 30.0);

        fs::write(docs.path().join(FILE), "{").unwrap();
        assert!(Results::load(docs.path()).is_err());
    }
}
