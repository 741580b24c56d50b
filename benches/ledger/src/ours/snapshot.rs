//! How soon a wiped node has the final state again: from a snapshot, and by replay.

use anyhow::Result;
use tapestry_devnet::load::Shape;

use super::{BATCH, SUBJECTS, Site, new_subjects, pid, replay::BY_REPLAY};
use crate::{machine, results::Snapshot};

/// Neither way needs a record's sealed bytes, and real ones would take 30 GB on four nodes.
const SHORT_RECORDS: Shape = Shape::new(BATCH, 16);

pub(crate) async fn measure(mut site: Site, size: u64) -> Result<Snapshot> {
    let records = site.fill(SHORT_RECORDS, &new_subjects(SUBJECTS), size).await?;
    let rejoin = async |site: &mut Site| {
        site.quieten().await?;
        let started = site.relaunch_wiped().await?;
        site.wait("the wiped node has the state", |all| all[0].records >= records).await?;
        anyhow::Ok((started, started.elapsed().as_secs_f64()))
    };
    let (started, seconds) = rejoin(&mut site).await?;
    site.rest().await?;
    let whole_seconds = started.elapsed().as_secs_f64();
    let peak_rss_bytes = machine::peak_rss_bytes(pid(site.first())?)?;

    site.first().folder().extend_config(BY_REPLAY)?;
    let (_, replay_seconds) = rejoin(&mut site).await?;
    Ok(Snapshot { records, seconds, replay_seconds, whole_seconds, peak_rss_bytes })
}
