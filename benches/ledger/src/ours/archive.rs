//! What an S3 store costs one node in speed, and saves it on disk.

use std::{
    path::Path,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use tapestry_devnet::{Bucket, Plan};

use super::{BATCH, LARGE_COMMIT, PATIENCE, SUBJECTS, Site, new_subjects};
use crate::{cases::RECORD_BYTES, machine, results::Archive};

/// A node whose store has every record has given back all that it will, once it has been idle and
/// no smaller, to a hundredth, for this long.
const SETTLED: Duration = Duration::from_secs(15);

pub(crate) async fn measure(
    plan: &Plan,
    cache: &Path,
    size: u64,
    duration: Duration,
) -> Result<Archive> {
    let (bucket, mut site) = (Bucket::start_in(cache).await?, Site::up(plan, cache).await?);
    // The default of ten minutes would leave the store out of a run this short.
    site.reconfigure(&(bucket.settings(site.first().folder())? + "\nevery_seconds = 5")).await?;
    let copying = site.saturate(BATCH, duration).await?;
    let lacking = size.saturating_sub(site.drain().await?);
    let records = site.fill(LARGE_COMMIT, &new_subjects(SUBJECTS), lacking).await?;
    site.quieten().await?;
    let bytes_before = site.lake_bytes()?;

    site.reconfigure("keep_seconds = 0").await?;
    let started = Instant::now();
    let (mut bytes_after, mut shrank) = (u64::MAX, started);
    while shrank.elapsed() < SETTLED {
        site.quieten().await?;
        let bytes = site.lake_bytes()?;
        if bytes < bytes_after / 100 * 99
            || bucket.bytes("records/") < records * RECORD_BYTES as u64
        {
            shrank = Instant::now();
        }
        bytes_after = bytes;
        ensure!(started.elapsed() < PATIENCE * 2, "the records did not move");
    }
    let (stored_bytes, move_seconds) = (bucket.bytes(""), (shrank - started).as_secs_f64());
    let [puts, gets] = ["PUT", "GET"].map(|method| bucket.requests(method, ""));
    let moving = site.saturate(BATCH, duration).await?;
    let peak_rss_bytes = site.peak_rss_bytes()?;
    Ok(Archive {
        copying,
        moving,
        records,
        bytes_before,
        bytes_after,
        stored_bytes,
        move_seconds,
        puts,
        gets,
        peak_rss_bytes,
    })
}

impl Site {
    /// Restarts the first node with more lines at the end of its settings.
    async fn reconfigure(&mut self, lines: &str) -> Result<()> {
        self.devnet.stop().await?;
        self.first().folder().extend_config(lines)?;
        self.devnet.start().await
    }

    fn lake_bytes(&self) -> Result<u64> {
        machine::folder_bytes(&self.first().folder().lake_path(), &|_| true)
    }
}
