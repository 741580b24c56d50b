//! Finds records in the files of a damaged lake, where RocksDB cannot.
//!
//! Files are not compressed, and the chain has each record's hashes. So a record can be recognised
//! wherever its bytes lie, whatever has become of the checksums and indexes around it; and one
//! flipped bit in the record itself can be found by trying each.

use std::{
    fs,
    path::{Path, PathBuf},
};

use ahash::{HashMap, HashSet};
use borsh::BorshDeserialize;
use tapestry_ledger::{
    Fingerprint, Hash, MAX_SEALED_BYTES, Metadata, Network, PublicKey, Record, codec,
};

use crate::{
    Lake, Result, SegmentId,
    db::{
        files::{entries, failed, with_extension},
        log,
    },
    schema::{BUNDLES, ENTRIES, PENDING, PURGES},
    swap,
};

/// The files are read through once for each this many missing records: about 100 MiB of memory.
const WANTED_AT_ONCE: usize = 500_000;
const CHORES_AT_ONCE: usize = 256;
/// A record whose sealed bytes are damaged is known by its id, which costs a hash for each subject.
const MAX_SUBJECTS_TRIED: usize = 16;
const MAX_KIND_BYTES: u32 = 64;

/// Missing records by the hash of their sealed bytes, each with its subject, id and destination.
type Wanted<T> = HashMap<Hash, (PublicKey, Hash, T)>;

impl Lake {
    /// Where the files of the lakes that this one was salvaged from are, while they are kept.
    /// Erasure does not reach them.
    pub fn damaged_files(&self) -> Option<PathBuf> {
        Some(self.db.dir().join(swap::DAMAGED)).filter(|path| path.exists())
    }

    /// Takes the records that its chores lack from the damaged files. Gives how many it found.
    pub fn search_damaged_files(&self) -> Result<usize> {
        let Some(damaged) = self.damaged_files() else { return Ok(0) };
        let mut folders = entries(&damaged)?;
        folders.retain(|folder| folder.is_dir());
        let mut total = 0;
        let mut from = Some((PublicKey([0; 32]), 0));
        while let Some(start) = from {
            let mut wanted = Wanted::default();
            from = self.list_missing(start, &mut wanted)?;
            search(&self.network, &folders, &mut wanted, |found| {
                total += found.values().map(Vec::len).sum::<usize>();
                self.restore(found.into_iter().collect(), &[])
            })?;
        }
        Ok(total)
    }

    /// Deletes the damaged files. Call it only once the lake has all that it should.
    pub fn discard_damaged_files(&self) -> Result<()> {
        self.drop_orphans()?;
        // What replaces them must be on disk first.
        self.db.sync()?;
        let damaged = self.db.dir().join(swap::DAMAGED);
        swap::remove_folder(&damaged).map_err(failed(&damaged))
    }

    /// Forgets records whose entries were lost before they became final. No erasure could name them.
    fn drop_orphans(&self) -> Result<()> {
        for row in self.db.scan(BUNDLES, None) {
            let (key @ (subject, entry), _) = row?;
            if self.db.has(ENTRIES, &entry)? {
                continue;
            }
            let backlog = self.turn.write();
            if backlog.get(entry).is_none() && !self.db.has(ENTRIES, &entry)? {
                let height = self.head()?.block.height;
                self.db.batch().delete(BUNDLES, &key).put(PURGES, &subject, &height).write()?;
            }
        }
        Ok(())
    }

    /// Gives where to go on, until the end.
    fn list_missing(
        &self,
        mut from: SegmentId,
        wanted: &mut Wanted<SegmentId>,
    ) -> Result<Option<SegmentId>> {
        while wanted.len() < WANTED_AT_ONCE {
            let chores = self.chores(Some(from), CHORES_AT_ONCE)?;
            let Some(&(subject, first)) = chores.last() else { return Ok(None) };
            from = (subject, first + 1);
            for id @ (subject, _) in chores {
                let Some(segment) = self.segment(id)? else { continue };
                let held = self.bundle(subject, segment.entry)?;
                let held: HashSet<_> =
                    held.iter().map(|record| record.fingerprint(&self.network, subject)).collect();
                let missing = segment.live().filter(|fingerprint| !held.contains(fingerprint));
                wanted.extend(missing.map(|it| (it.sealed, (subject, it.id, id))));
            }
        }
        Ok(Some(from))
    }
}

/// Finds in `dir` the records of `fresh`'s pending commits that came over without them, and drops
/// those commits whose records are not all there. Mined, they would leave a hole for ever.
pub(crate) fn complete_pending(fresh: &Lake, dir: &Path) -> Result<()> {
    let db = &fresh.db;
    let groups = db.scan(PENDING, None).collect::<Result<Vec<_>>>()?;
    let mut wanted = Wanted::default();
    for pending in groups.iter().flat_map(|(_, group)| group) {
        let key @ (subject, entry) = (pending.entry.signer, pending.entry.id(&fresh.network));
        if !db.has(BUNDLES, &key)? && !db.has(ENTRIES, &entry)? {
            let named = pending.entry.body.fingerprints().iter();
            wanted.extend(named.map(|it| (it.sealed, (subject, it.id, key))));
        }
    }
    let mut bundles: HashMap<_, Vec<Record>> = HashMap::default();
    search(&fresh.network, &[dir.into()], &mut wanted, |found| {
        found.into_iter().for_each(|(key, more)| bundles.entry(key).or_default().extend(more));
        Ok(())
    })?;

    let incomplete: HashSet<_> = wanted.into_values().map(|(.., (_, entry))| entry).collect();
    let mut batch = db.batch();
    for (key, bundle) in bundles.iter().filter(|((_, entry), _)| !incomplete.contains(entry)) {
        batch.put(BUNDLES, key, bundle);
    }
    for (row, mut group) in groups {
        group.retain(|pending| !incomplete.contains(&pending.entry.id(&fresh.network)));
        match group.is_empty() {
            true => batch.delete(PENDING, &row),
            false => batch.put(PENDING, &row, &group),
        };
    }
    batch.write()
}

/// Gives `deliver` what each file has of the `wanted`, and leaves only the rest wanted.
fn search<T: Copy + Eq + std::hash::Hash>(
    network: &Network,
    folders: &[PathBuf],
    wanted: &mut Wanted<T>,
    mut deliver: impl FnMut(HashMap<T, Vec<Record>>) -> Result<()>,
) -> Result<()> {
    let mut files = Vec::new();
    for folder in folders {
        files.extend(with_extension(folder, "sst")?);
        files.extend(with_extension(folder, "log")?);
    }
    // Nearly all are found by their sealed bytes, and the few that are left by their ids.
    for by_id in [false, true] {
        let named = wanted.iter().filter(|_| by_id);
        let ids: HashMap<_, _> = named.clone().map(|(sealed, (_, id, _))| (*id, *sealed)).collect();
        let subjects: HashSet<_> = named.map(|(_, (subject, ..))| *subject).collect();
        let sealed_hash = |record: &Record| match by_id {
            false => Some(record.fingerprint(network, PublicKey([0; 32])).sealed),
            true => (subjects.iter().take(MAX_SUBJECTS_TRIED))
                .find_map(|subject| ids.get(&record.metadata.id(network, *subject)).copied()),
        };
        for file in &files {
            if wanted.is_empty() {
                return Ok(());
            }
            let mut found: HashMap<_, Vec<_>> = HashMap::default();
            for record in candidates(&contents(file)) {
                let Some(sealed) = sealed_hash(&record) else { continue };
                let Some(&(subject, id, place)) = wanted.get(&sealed) else { continue };
                if let Some(record) = mend(network, subject, record, Fingerprint { id, sealed }) {
                    wanted.remove(&sealed);
                    found.entry(place).or_default().push(record);
                }
            }
            if !found.is_empty() {
                deliver(found)?;
            }
        }
    }
    Ok(())
}

/// A file that cannot be read has nothing for us, and must not end the search.
fn contents(file: &Path) -> Vec<u8> {
    let bytes = fs::read(file).unwrap_or_default();
    if file.extension() == Some("log".as_ref()) { log::unsplit(&bytes) } else { bytes }
}

/// Whatever reads as a record, at any offset.
fn candidates(bytes: &[u8]) -> impl Iterator<Item = Record> {
    let number = |at: usize| Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?));
    (0..bytes.len()).filter_map(move |at| {
        // A day, then a kind after its length, a salt of 16 bytes, and the sealed bytes' length.
        let kind = number(at + 4).filter(|length| (1..=MAX_KIND_BYTES).contains(length))?;
        let sealed = number(at + 8 + kind as usize + 16)? as usize;
        let fits = (1..=MAX_SEALED_BYTES).contains(&sealed);
        fits.then(|| Record::deserialize(&mut &bytes[at..]).ok())?
    })
}

/// The record that the chain names, if `record` is at most one bit away from it.
fn mend(
    network: &Network,
    subject: PublicKey,
    mut record: Record,
    named: Fingerprint,
) -> Option<Record> {
    let found = record.fingerprint(network, subject);
    if found.id != named.id {
        let is_named = |metadata: &Metadata| metadata.id(network, subject) == named.id;
        record.metadata = neighbours(codec::encode(&record.metadata)).find(is_named)?;
    }
    if found.sealed != named.sealed {
        (0..record.sealed.len() * 8).find(|bit| {
            flip(&mut record.sealed, *bit);
            let is_named = record.fingerprint(network, subject) == named;
            if !is_named {
                flip(&mut record.sealed, *bit);
            }
            is_named
        })?;
    }
    Some(record)
}

fn neighbours(bytes: Vec<u8>) -> impl Iterator<Item = Metadata> {
    (0..bytes.len() * 8).filter_map(move |bit| {
        let mut bytes = bytes.clone();
        flip(&mut bytes, bit);
        codec::decode(&bytes).ok()
    })
}

fn flip(bytes: &mut [u8], bit: usize) {
    bytes[bit / 8] ^= 1 << (bit % 8);
}
