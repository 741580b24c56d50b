//! What Linux tells of the machine, its processes and its files.

use std::{fs, num::NonZero, path::Path, thread, time::Instant};

use anyhow::{Context, Result};
use tempfile::TempDir;

use crate::results::Rate;

/// `USER_HZ`, the unit of the times in /proc.
const TICKS_PER_SECOND: f64 = 100.0;

/// Times some servers and this process, which is their client.
pub(crate) struct Stopwatch {
    pids: Vec<u32>,
    cpu_seconds: f64,
    started: Instant,
}

impl Stopwatch {
    pub(crate) fn start(servers: impl IntoIterator<Item = u32>) -> Result<Self> {
        let pids: Vec<_> = servers.into_iter().chain([std::process::id()]).collect();
        Ok(Self { cpu_seconds: total_cpu_seconds(&pids)?, pids, started: Instant::now() })
    }

    pub(crate) fn rate(&self, records: u64) -> Result<Rate> {
        let seconds = self.started.elapsed().as_secs_f64();
        let cpu_seconds = total_cpu_seconds(&self.pids)? - self.cpu_seconds;
        Ok(Rate { records, seconds, cpu_seconds })
    }
}

pub(crate) fn describe() -> Result<String> {
    let model = field("/proc/cpuinfo", "model name").unwrap_or(std::env::consts::ARCH.into());
    let gib = bytes_field("/proc/meminfo", "MemTotal")? >> 30;
    Ok(format!("{} cores ({model}) and {gib} GiB", cores()))
}

pub(crate) fn cores() -> usize {
    thread::available_parallelism().map_or(1, NonZero::get)
}

/// User and system time, of all its threads.
pub(crate) fn cpu_seconds(pid: u32) -> Result<f64> {
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).context("a server has died")?;
    // The second field is a name in brackets, which may hold spaces. We want the 14th and 15th.
    let (_, from_third) = stat.rsplit_once(") ").context("/proc has an unknown layout")?;
    let ticks = from_third.split(' ').skip(11).take(2).map(str::parse::<f64>);
    Ok(ticks.sum::<Result<f64, _>>()? / TICKS_PER_SECOND)
}

pub(crate) fn peak_rss_bytes(pid: u32) -> Result<u64> {
    bytes_field(&format!("/proc/{pid}/status"), "VmHWM")
}

/// The size of the files under `dir`, leaving out any file or folder unless its name `counts`.
pub(crate) fn folder_bytes(dir: &Path, counts: &impl Fn(&str) -> bool) -> Result<u64> {
    let mut bytes = 0;
    for entry in fs::read_dir(dir)? {
        let entry = entry?;
        if !counts(&entry.file_name().to_string_lossy()) {
            continue;
        }
        if entry.file_type()?.is_dir() {
            bytes += folder_bytes(&entry.path(), counts)?;
        } else {
            // A running node may just have deleted it.
            bytes += entry.metadata().map_or(0, |file| file.len());
        }
    }
    Ok(bytes)
}

/// A folder for one store's data, deleted when dropped. /tmp may be memory, where fsync is free.
pub(crate) fn scratch(cache: &Path) -> Result<TempDir> {
    TempDir::with_prefix_in("bench-", cache)
        .with_context(|| format!("cannot make a folder in {}", cache.display()))
}

fn total_cpu_seconds(pids: &[u32]) -> Result<f64> {
    pids.iter().copied().map(cpu_seconds).sum()
}

fn field(file: &str, name: &str) -> Result<String> {
    let text = fs::read_to_string(file).with_context(|| format!("cannot read {file}"))?;
    let found = text.lines().find_map(|line| line.strip_prefix(name)?.split_once(':'));
    Ok(found.with_context(|| format!("{file} has no {name}"))?.1.trim().into())
}

fn bytes_field(file: &str, name: &str) -> Result<u64> {
    Ok(field(file, name)?.trim_end_matches(" kB").parse::<u64>()? * 1024)
}
