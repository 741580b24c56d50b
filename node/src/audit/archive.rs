//! Auditing what is in an object store: a chain by itself, or the part of a lake that has left it.

use std::{fs, path::Path};

use serde::Deserialize;
use tapestry_archive::{Archive, Settings, Store};
use tapestry_lake::{EVERY_SEGMENT, Lake, Pack, Segment, SegmentId, Volume};
use tapestry_ledger::{CertifiedBlock, Network, PublicKey, Store as _};

use super::{
    Audit, Error, Fault, Holdings,
    replay::{Halt, Replay},
};
use crate::{Folder, archive::default_store};

const PACKS_AT_ONCE: usize = 1024;

/// Any settings with an `[archive]` section.
#[derive(Deserialize)]
struct Section {
    #[serde(default)]
    archive: Settings,
}

/// The store at `path`: a node's folder or its settings, settings like those, or the store itself.
pub(super) fn locate(path: &Path) -> Result<Store, Error> {
    let refuse = |path: &Path, why: String| Error::Settings(format!("{}: {why}", path.display()));
    let of_node = Folder::new(path);
    let (file, settings) = if of_node.config_path().exists() {
        let config = of_node.config().map_err(|why| Error::Settings(why.to_string()))?;
        (of_node.config_path(), config.archive)
    } else if path.is_dir() {
        return Ok(Store::folder(path));
    } else {
        let text = fs::read_to_string(path).map_err(|why| refuse(path, why.to_string()))?;
        // Its message alone: the whole error would quote the line, and this may be a key's file.
        let section = toml::from_str::<Section>(&text).map_err(|why| {
            refuse(path, format!("it is not TOML with an [archive] section ({})", why.message()))
        })?;
        (path.into(), section.archive)
    };
    let base = file.parent().unwrap_or(path);
    let named = settings.store(base).map_err(|why| refuse(&file, why))?;
    Ok(named.unwrap_or(default_store(base)))
}

/// Replays one member's `volumes`, which are in order and may overlap.
pub(super) fn replay(
    network: &Network,
    archive: &Archive,
    mut volumes: Vec<Volume>,
    scratch: &Path,
    progress: impl Fn(u64),
) -> Result<Audit, Error> {
    // A long outage fills volumes that wait for the certificate in the next.
    while let Some(last) = volumes.last()
        && archive.read_volume(last).is_ok_and(|it| it.iter().all(|it| it.certificate.is_none()))
    {
        volumes.pop();
    }
    let mut replay = Replay::open(network, scratch)?;
    // From the last block that we have, to see that the store still has the same one.
    let mut next = replay.height().max(1);
    volumes.retain(|volume| volume.last >= next);
    let mut repeated = Vec::new();
    for volume in volumes {
        let blocks = match volume.first > next {
            true => Err(Halt::Wrong("it is missing".into())),
            false => judge(archive.read_volume(&volume))?,
        };
        let mut blocks = match blocks {
            Ok(blocks) => blocks,
            Err(halt) => {
                replay.feed(Err(halt))?;
                break;
            }
        };
        let new = blocks.split_off(((next - volume.first) as usize).min(blocks.len()));
        // Its id covers those before it.
        repeated.extend(blocks.last().map(|last| last.block.header.checkpoint(network)));
        for block in new {
            replay.feed(Ok(block))?;
            next += 1;
        }
        progress(replay.height());
        if !replay.is_sound() {
            break;
        }
    }
    let mut audit = replay.finish()?;
    for at in repeated.into_iter().filter(|at| at.height <= audit.report.blocks) {
        let is_first = audit.report.fault.as_ref().is_none_or(|fault| at.height < fault.height);
        if is_first && audit.replayed.final_id(at.height)? != Some(at.id) {
            let reason = "the store has two different final blocks at this height".into();
            audit.report.fault = Some(Fault { height: at.height, reason });
        }
    }
    Ok(audit)
}

/// The part of a node's folder that is in its archive.
pub(super) struct Annex<'a> {
    lake: &'a Lake,
    archive: Option<Archive>,
    /// The rest of the volume that was read last.
    ahead: std::vec::IntoIter<CertifiedBlock>,
}

impl<'a> Annex<'a> {
    pub(super) fn open(network: &Network, folder: &Folder, lake: &'a Lake) -> Result<Self, Error> {
        let open = || {
            let key = folder.key().map_err(|why| Error::Settings(why.to_string()))?;
            Ok::<_, Error>(Archive::new(locate(folder.path())?, network.id(), key.public()))
        };
        // A lake too damaged to say shows that at its first block.
        let archive = lake.needs_archive().unwrap_or(false).then(open).transpose()?;
        Ok(Self { lake, archive, ahead: Vec::new().into_iter() })
    }

    /// The final block at `height`, wherever it is. Ask for them in order.
    pub(super) fn block(&mut self, height: u64) -> Result<Result<CertifiedBlock, Halt>, Error> {
        if let Some(block) = self.ahead.next() {
            return Ok(Ok(block));
        }
        let found = self.lake.final_block(height).and_then(|block| match block {
            Some(block) => Ok(Ok(block)),
            None if height > self.lake.evicted_height()? => Ok(Err(None)),
            None => self.lake.volume_at(height).map(Err),
        });
        match (found, &self.archive) {
            (Ok(Ok(block)), _) => Ok(Ok(block)),
            (Ok(Err(Some(volume))), Some(archive)) => {
                Ok(judge(archive.read_volume(&volume))?.map(|mut blocks| {
                    let mut rest = blocks.split_off((height - volume.first) as usize);
                    let block = rest.remove(0);
                    self.ahead = rest.into_iter();
                    block
                }))
            }
            (Ok(Err(_)), _) => Ok(Err(Halt::Wrong("it is missing".into()))),
            (Err(why), _) => Ok(Err(Halt::Wrong(why.to_string()))),
        }
    }

    /// Compares every cold chunk with the `truth`, and names the first that is wrong.
    pub(super) fn check_leaves(&self, truth: &Lake) -> Result<Option<Fault>, Error> {
        let Some(archive) = &self.archive else { return Ok(None) };
        for stub in self.lake.stubs(EVERY_SEGMENT)? {
            let stub = stub?;
            let expected = truth.segments(stub.start, (stub.end - stub.start.1) as usize)?;
            // An object that was cut short shows only when it is read whole.
            let read = archive.read_chunks(&[stub.extent]);
            let read = read.or_else(|error| archive.check_sheaf(stub.extent.sheaf).and(Err(error)));
            let problem = match read.map(|mut chunks| chunks.pop().map(|it| stub.unfold(it))) {
                Ok(found) if found.as_ref() == Some(&expected) => continue,
                Ok(_) => "its subject's stored tree is not the one that the chain builds".into(),
                Err(loss) if loss.is_loss() => loss.to_string(),
                Err(error) => return Err(error.into()),
            };
            return blame(truth, &expected, &problem).map(Some);
        }
        Ok(None)
    }

    /// Counts the records in every pack by the `truth`, and names the first pack that is wrong.
    pub(super) fn check_packs(
        &self,
        truth: &Lake,
        holdings: &mut Holdings,
    ) -> Result<Option<Fault>, Error> {
        let Some(archive) = &self.archive else { return Ok(None) };
        let (mut from, mut fault) = ((PublicKey([0; 32]), 0), None);
        loop {
            let packs = self.lake.packs(from, PACKS_AT_ONCE)?;
            let Some(last) = packs.last() else { return Ok(fault) };
            from = (last.subject, last.end);
            for pack in &packs {
                fault = fault.or(self.check_pack(archive, truth, pack, holdings)?);
            }
        }
    }

    fn check_pack(
        &self,
        archive: &Archive,
        truth: &Lake,
        pack: &Pack,
        holdings: &mut Holdings,
    ) -> Result<Option<Fault>, Error> {
        let (mut bundles, mut problem) = match archive.read_pack(pack) {
            Err(loss) if loss.is_loss() => (Default::default(), Some(loss.to_string())),
            read => (read?, None),
        };
        let segments = truth.segments_in(pack)?;
        let held: usize = bundles.values().map(Vec::len).sum();
        let (mut sound, mut live) = (0, 0);
        for ((_, first), segment) in &segments {
            let records = bundles.remove(first).unwrap_or_default();
            sound += truth.sift(pack.subject, segment, records).len();
            live += segment.live().count();
        }
        holdings.archived += sound;
        // An erasure that is on its way, or a loss that the node is making good, is no fault.
        if self.lake.awaits_review(pack.subject)? {
            holdings.awaiting_repair += live - sound;
            return Ok(None);
        }
        holdings.wrong += held - sound;
        holdings.missing += live - sound;
        if held != sound || live != sound {
            problem.get_or_insert("its pack does not hold what the chain names".into());
        }
        problem.map(|problem| blame(truth, &segments, &problem)).transpose()
    }
}

/// A fault in the first of `segments`.
fn blame(truth: &Lake, segments: &[(SegmentId, Segment)], problem: &str) -> Result<Fault, Error> {
    let entry = segments.first().map(|(_, segment)| segment.entry).unwrap_or_default();
    let height = truth.placement(entry)?.map_or(0, |placement| placement.height);
    Ok(Fault { height, reason: format!("commit {entry}: {problem}") })
}

/// A store that does not answer ends the audit. One that answers wrongly is a finding.
fn judge<T>(read: Result<T, tapestry_archive::Error>) -> Result<Result<T, Halt>, Error> {
    match read {
        Ok(read) => Ok(Ok(read)),
        Err(tapestry_archive::Error::Unreadable(_, why)) => Ok(Err(why.into())),
        Err(loss) if loss.is_loss() => Ok(Err(Halt::Wrong(loss.to_string()))),
        Err(error) => Err(error.into()),
    }
}
