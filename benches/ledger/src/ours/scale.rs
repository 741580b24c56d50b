//! What one node costs once it holds a given number of records.

use std::time::{Duration, Instant};

use anyhow::Result;
use tapestry_devnet::NodeProcess;
use tapestry_proto::v1;

use super::{LARGE_COMMIT, SUBJECTS, Site, grant::Holder, new_subjects, pid};
use crate::{
    machine,
    results::{AtSize, median},
};

const LONG_HISTORY: u64 = 100_000;
const APPEND_RECORDS: u64 = 40_000;
const APPEND_ROUNDS: usize = 5;
const STARTS: usize = 3;

/// Fills the ledger to `size` records, and takes the commit rate from the next `window`.
pub(crate) async fn measure(
    mut site: Site,
    holder: &Holder,
    size: u64,
    window: u64,
) -> Result<AtSize> {
    let subjects = new_subjects(SUBJECTS);
    let lacking = size.saturating_sub(site.drain().await?);
    let records = site.fill(LARGE_COMMIT, &subjects, lacking).await?;
    site.quieten().await?;
    let verify = holder.time_grant(&site).await?;

    let stopwatch = site.stopwatch()?;
    let commits = stopwatch.rate(site.fill(LARGE_COMMIT, &subjects, window).await? - records)?;
    let (long_subject_appends, new_subject_appends) = appends(&site).await?;

    // Restarts come last, since a node that has just started is busy checking all its records.
    let records_at_stop = site.drain().await?;
    let peak_rss_bytes = site.peak_rss_bytes()?;
    let node = &mut site.devnet.nodes[0];
    node.stop().await?;
    let disk_bytes = machine::folder_bytes(&node.folder().lake_path(), &|_| true)?;
    let mut starts = Vec::new();
    for _ in 0..STARTS {
        starts.push(seconds_to_start(node).await?);
        node.stop().await?;
    }
    Ok(AtSize {
        records,
        verify,
        commits,
        long_subject_appends,
        new_subject_appends,
        peak_rss_bytes,
        records_at_stop,
        disk_bytes,
        start_seconds: median(&mut starts),
        slowest_start_seconds: starts.into_iter().fold(0.0, f64::max),
    })
}

/// Records a CPU-second for a long history and for a new one. By the clock, a job this short would
/// show mostly the luck of mining.
async fn appends(site: &Site) -> Result<(f64, f64)> {
    let (long, node) = (new_subjects(1), pid(site.first())?);
    site.fill(LARGE_COMMIT, &long, LONG_HISTORY).await?;
    let (mut to_long, mut to_new) = (Vec::new(), Vec::new());
    for _ in 0..APPEND_ROUNDS {
        for (subject, rates) in [(&long, &mut to_long), (&new_subjects(1), &mut to_new)] {
            site.quieten().await?;
            let before = machine::cpu_seconds(node)?;
            site.fill(LARGE_COMMIT, subject, APPEND_RECORDS).await?;
            rates.push(APPEND_RECORDS as f64 / (machine::cpu_seconds(node)? - before));
        }
    }
    Ok((median(&mut to_long), median(&mut to_new)))
}

/// From launch to the first answer. [`NodeProcess::start`] looks too seldom to time this itself.
async fn seconds_to_start(node: &mut NodeProcess) -> Result<f64> {
    let (mut rpc, started) = (node.rpc(), Instant::now());
    let answered = async {
        while rpc.get_node_status(v1::GetNodeStatusRequest {}).await.is_err() {
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
        Ok(started.elapsed().as_secs_f64())
    };
    Ok(tokio::try_join!(node.start(), answered)?.1)
}
