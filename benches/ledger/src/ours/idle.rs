//! What a network costs when nobody uses it.

use std::{
    path::Path,
    time::{Duration, Instant},
};

use anyhow::Result;
use tapestry_devnet::Plan;

use super::{Site, pid};
use crate::{machine, results::Idle};

const WATCH: Duration = Duration::from_secs(10);
/// Enough empty blocks to outweigh what an empty lake takes, mined quickly.
const BLOCKS: u64 = 250;
const QUICK_INTERVAL: Duration = Duration::from_millis(50);
/// RocksDB's files about itself, which do not grow with the chain, and the default archive's copy.
const LEFT_OUT: [&str; 4] = ["LOG", "MANIFEST", "OPTIONS", "archive"];

pub(crate) async fn measure(binary: &Path, cache: &Path) -> Result<Idle> {
    let core_share = busiest_share(Site::up(&Plan::new(binary, 4), cache).await?).await?;
    let block_bytes = async |nodes| {
        let plan = Plan { interval: QUICK_INTERVAL, ..Plan::new(binary, nodes) };
        anyhow::Ok((nodes, empty_block_bytes(Site::up(&plan, cache).await?).await?))
    };
    let (one, four) = tokio::try_join!(block_bytes(1), block_bytes(4))?;
    Ok(Idle { core_share, empty_block_bytes: [one, four].into() })
}

async fn busiest_share(site: Site) -> Result<f64> {
    let used = || -> Result<Vec<_>> {
        site.devnet.nodes.iter().map(|node| machine::cpu_seconds(pid(node)?)).collect()
    };
    let (before, started) = (used()?, Instant::now());
    tokio::time::sleep(WATCH).await;
    let spent = used()?.into_iter().zip(before).map(|(after, before)| after - before);
    Ok(spent.fold(0.0, f64::max) / started.elapsed().as_secs_f64())
}

async fn empty_block_bytes(mut site: Site) -> Result<f64> {
    site.wait("enough blocks are final", |all| all[0].final_height >= BLOCKS).await?;
    site.devnet.stop().await?;
    // Starting again turns the write-ahead log, which holds much that is dead, into tables.
    let node = &mut site.devnet.nodes[0];
    node.start().await?;
    let blocks = node.until("it answers", |_| true).await?.final_height;
    node.stop().await?;
    let grows = |name: &str| !LEFT_OUT.iter().any(|prefix| name.starts_with(prefix));
    Ok(machine::folder_bytes(&node.folder().lake_path(), &grows)? as f64 / blocks as f64)
}
