//! What happens to a node's disk: it fills, it rots, or an old copy takes its place.

use std::{fs, path::PathBuf};

use anyhow::{Context, Result, ensure};
use rand::{Rng, RngExt, seq::IndexedRandom};
use tapestry_files::Readers;

use crate::{NodeProcess, eventually};

/// A limit on file size needs no privileges, and fails each write as a full disk does. The node
/// must stop rather than go on promising.
pub(super) async fn fill(node: &mut NodeProcess) -> Result<()> {
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{Resource, Rlimit, prlimit};
        let pid = node.raw_pid().context("the node is not running")?;
        prlimit(Some(pid), Resource::Fsize, Rlimit { current: Some(0), maximum: Some(0) })?;
    }
    ensure!(cfg!(target_os = "linux"), "a full disk can be staged only on Linux");
    let status = eventually("the node notices its full disk", async || node.exited()).await?;
    ensure!(status.code() == Some(1), "a node with a full disk ended with {status}");
    Ok(())
}

/// Kills the node, and flips one bit of a log, a table or the manifest, each kind as often.
pub(super) fn flip_bit(node: &mut NodeProcess, dice: &mut impl Rng) -> Result<()> {
    node.kill();
    let mut files = Vec::new();
    for entry in fs::read_dir(node.folder().lake_path())? {
        let entry = entry?;
        if entry.metadata()?.len() > 0 {
            files.push((entry.file_name().to_string_lossy().into_owned(), entry.path()));
        }
    }
    files.sort();
    let of_kind = |kind: &str| -> Vec<&PathBuf> {
        files.iter().filter(|(name, _)| name.contains(kind)).map(|(_, path)| path).collect()
    };
    let mut kinds = Vec::from([".log", ".sst", "MANIFEST-"].map(of_kind));
    kinds.retain(|files| !files.is_empty());
    let file = kinds.choose(dice).and_then(|files| files.choose(dice)).context("no lake")?;

    let mut bytes = fs::read(file)?;
    let at = dice.random_range(..bytes.len());
    bytes[at] ^= 1 << dice.random_range(0..8);
    // Replaced, not changed in place: a backup may be a link to the same file.
    Ok(tapestry_files::write(file, Readers::Usual, &bytes)?)
}

/// Makes the backup that the node will be restored from, in the place of any earlier one.
pub(super) async fn back_up(node: &NodeProcess) -> Result<()> {
    let backup = backup_of(node);
    if backup.exists() {
        fs::remove_dir_all(&backup)?;
    }
    node.operate(&["node", "backup", &backup.to_string_lossy()]).await.map(drop)
}

/// Kills the node, and puts its last backup in the place of its lake.
pub(super) async fn restore(node: &mut NodeProcess) -> Result<()> {
    node.wipe()?;
    node.operate(&["node", "restore", &backup_of(node).to_string_lossy()]).await.map(drop)
}

fn backup_of(node: &NodeProcess) -> PathBuf {
    node.folder().path().with_extension("backup")
}
