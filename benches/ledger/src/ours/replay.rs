//! Going through a whole chain: a wiped node's sync, and the audit.

use std::{
    path::Path,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use ed25519_dalek::{Signer, SigningKey};
use serde_json::Value;
use tokio::{process::Command, task::spawn_blocking};

use super::Site;
use crate::{
    machine,
    results::{Rate, Replay},
};

pub(super) const BY_REPLAY: &str = "[sync]\nsnapshot = \"never\"";
const SIGNATURE_TRIAL: Duration = Duration::from_secs(3);

/// Wipes the first node, and times it until it has the chain and its share of the records again.
pub(crate) async fn sync(site: &mut Site, committing: Rate) -> Result<Replay> {
    let records = site.rest().await?;
    site.first().folder().extend_config(BY_REPLAY)?;
    let started = site.relaunch_wiped().await?;
    site.wait("the wiped node is whole", |all| all[0].records >= records && all[0].repairs == 0)
        .await?;
    let seconds = started.elapsed().as_secs_f64();
    Ok(Replay { records, seconds, baseline_per_second: committing.per_second() })
}

/// Stops the network, and times the audit of its first node. After [`sync`], this also shows that
/// the node did fetch every record.
pub(crate) async fn audit(site: &mut Site, binary: &Path) -> Result<Replay> {
    let records = site.rest().await?;
    site.devnet.stop().await?;
    let baseline_per_second = spawn_blocking(signature_limit).await?;

    let mut command = Command::new(binary);
    command.args(["audit", "--json", "--dir"]).arg(site.first().folder().path());
    command.env_remove("TAPESTRY_NETWORK").env("TMPDIR", site.dir.path()).kill_on_drop(true);
    let started = Instant::now();
    let output = command.output().await.context("cannot run the audit")?;
    let seconds = started.elapsed().as_secs_f64();

    ensure!(
        output.status.success(),
        "the audit failed: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    let report: Value = serde_json::from_slice(&output.stdout)?;
    let stored = &report["stored"];
    ensure!(
        report["records"] == records && stored["missing"] == 0 && stored["awaiting_repair"] == 0,
        "the audit did not find all {records} records: {report}"
    );
    Ok(Replay { records, seconds, baseline_per_second })
}

/// Calls of `verify_strict` a second on all cores, with the key already decoded.
fn signature_limit() -> f64 {
    let one_core = || {
        let (signer, digest) =
            (SigningKey::from_bytes(&rand::random()), rand::random::<[u8; 32]>());
        let (key, signature) = (signer.verifying_key(), signer.sign(&digest));
        let (started, mut verified) = (Instant::now(), 0);
        while started.elapsed() < SIGNATURE_TRIAL {
            verified +=
                u32::from(key.verify_strict(std::hint::black_box(&digest), &signature).is_ok());
        }
        f64::from(verified) / started.elapsed().as_secs_f64()
    };
    let threads: Vec<_> = (0..machine::cores()).map(|_| thread::spawn(one_core)).collect();
    threads.into_iter().map(|thread| thread.join().expect("verifying does not panic")).sum()
}
