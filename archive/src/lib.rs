//! A member's final history in an object store: blocks in *volumes*, the leaves of subjects'
//! trees in *sheaves*, and sealed records in *packs*.
//!
//! An object never changes, and its name ends in the SHA-256 of its bytes. So a store is trusted
//! for nothing but being there: whatever it gives back is either what was put in, or refused.
//!
//! Every call blocks, for as long as the store takes.

mod folder;
mod format;
mod s3;
mod settings;
mod store;
#[cfg(test)]
mod tests;

use std::{collections::BTreeMap, ops::Range};

pub use format::{PACK_LEAVES, SHELF_BLOCKS, VOLUME_BLOCKS};
pub use settings::Settings;
pub use store::{MAX_OBJECT_BYTES, Store};
use tapestry_lake::{Bundles, Chunk, Extent, Pack, Volume};
use tapestry_ledger::{CertifiedBlock, Hash, Invalid, PublicKey, codec};

type Result<T, E = Error> = std::result::Result<T, E>;

/// What a store did wrong.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// It did not answer, or it refused. That says nothing of what it holds.
    #[error("the object store failed: {0}")]
    Unavailable(String),
    /// It says that there is no object of this name.
    #[error("the object store lacks {0}")]
    Missing(String),
    /// The bytes that it gave are not those that the name stands for.
    #[error("the object store's {0} does not match the hash in its name")]
    Damaged(String),
    /// The object is as it was written, and makes no sense to this version.
    #[error("the object store's {0} cannot be read: {1}")]
    Unreadable(String, Invalid),
    /// It has the object still, or an old version of it, after it was told to delete them.
    #[error("the object store did not delete {0}")]
    Undeleted(String),
}

impl Error {
    /// Whether the store answered, and has no sound copy of the object.
    pub fn is_loss(&self) -> bool {
        matches!(self, Self::Missing(_) | Self::Damaged(_))
    }
}

/// One member's part of a store. Members and networks can share a store, and never an object.
#[derive(Clone)]
pub struct Archive {
    store: Store,
    /// Apart from the records at the top, so that one rule opens all blocks to an auditor.
    blocks: String,
    leaves: String,
    records: String,
}

impl Archive {
    /// The part of `store` that belongs to `member` of the network with this id.
    pub fn new(store: Store, network: Hash, member: PublicKey) -> Self {
        let owner = format!("{network}/{}", hex::encode(member.0));
        let [blocks, leaves, records] =
            ["blocks", "leaves", "records"].map(|kind| format!("{kind}/{owner}"));
        Self { store, blocks, leaves, records }
    }

    /// Every member's volumes of a network, in order of height.
    pub fn survey(store: &Store, network: Hash) -> Result<BTreeMap<PublicKey, Vec<Volume>>> {
        let folder = format!("blocks/{network}");
        let found = store.list(&folder, |name| {
            let (member, name) = name.split_once('/')?;
            Some((format::parse_key(member)?, format::parse_volume(name)?))
        })?;
        let mut members: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (member, volume) in found {
            members.entry(member).or_default().push(volume);
        }
        Ok(members)
    }

    /// The volumes that start among the `shelf`th [`SHELF_BLOCKS`] heights, in order.
    pub fn volumes(&self, shelf: u64) -> Result<Vec<Volume>> {
        let shelf = format::shelf_name(shelf);
        let parse = |name: &str| format::parse_volume(&format!("{shelf}/{name}"));
        self.store.list(&format!("{}/{shelf}", self.blocks), parse)
    }

    /// Stores consecutive blocks, of which there must be some. On `Ok` the store has given them back.
    pub fn write_volume(&self, blocks: &[CertifiedBlock]) -> Result<Volume> {
        let (volume, bytes) = format::encode_volume(blocks);
        let name = self.volume_name(&volume);
        // A lake that was rebuilt comes to the same volumes again.
        match self.fetch(&name, volume.digest) {
            Err(error) if error.is_loss() => self.deposit(&name, volume.digest, bytes)?,
            found => drop(found?),
        }
        Ok(volume)
    }

    /// A volume's blocks, at the heights that its name gives.
    pub fn read_volume(&self, volume: &Volume) -> Result<Vec<CertifiedBlock>> {
        let name = self.volume_name(volume);
        let bytes = self.fetch(&name, volume.digest)?;
        format::decode_volume(volume, &bytes).map_err(|why| Error::Unreadable(name, why))
    }

    /// Deletes every version of a volume that another has replaced.
    pub fn destroy_volume(&self, volume: &Volume) -> Result<()> {
        self.store.destroy(&self.volume_name(volume))
    }

    /// The hashes that start with this byte of the sheaves in the store, in order.
    pub fn sheaves(&self, shard: u8) -> Result<Vec<Hash>> {
        self.store.list(&format!("{}/{shard:02x}", self.leaves), |name| name.parse().ok())
    }

    /// Stores chunks in one sheaf, and says where each is. On `Ok` the store has given them back.
    pub fn write_sheaf(&self, chunks: &[Chunk]) -> Result<Vec<Extent>> {
        let (sheaf, extents, bytes) = format::encode_sheaf(chunks);
        self.deposit(&self.sheaf_name(sheaf), sheaf, bytes).map(|()| extents)
    }

    /// On `Ok` the store has given the whole of this sheaf, as it was written.
    pub fn check_sheaf(&self, sheaf: Hash) -> Result<()> {
        self.fetch(&self.sheaf_name(sheaf), sheaf).map(drop)
    }

    /// The chunks at `extents`. It takes one request for each series of adjacent ones.
    pub fn read_chunks(&self, extents: &[Extent]) -> Result<Vec<Chunk>> {
        let mut chunks = Vec::new();
        for series in extents.chunk_by(Self::are_adjacent) {
            let (name, start) = (self.sheaf_name(series[0].sheaf), series[0].offset);
            let length: u64 = series.iter().map(|extent| extent.length).sum();
            let bytes = self.store.get_range(&name, start..start + length)?;
            for extent in series {
                let from = (extent.offset - start) as usize;
                let part = bytes.get(from..from + extent.length as usize);
                let part = part.filter(|part| format::digest(part) == extent.digest);
                let chunk = codec::decode(part.ok_or_else(|| Error::Damaged(name.clone()))?);
                chunks.push(chunk.map_err(|why| Error::Unreadable(name.clone(), why))?);
            }
        }
        Ok(chunks)
    }

    /// Whether `next` starts where `extent` ends.
    pub fn are_adjacent(extent: &Extent, next: &Extent) -> bool {
        extent.sheaf == next.sheaf && extent.offset + extent.length == next.offset
    }

    /// Whether `chunk`, wherever it came from, is the one that was stored at `extent`.
    pub fn is_chunk_at(chunk: &Chunk, extent: &Extent) -> bool {
        format::digest(&codec::encode(chunk)) == extent.digest
    }

    /// The packs of the subjects whose keys start with this byte, as [`Archive::packs_of`] has them.
    pub fn packs(&self, shard: u8) -> Result<Vec<Pack>> {
        self.packs_under(&format!("{shard:02x}"))
    }

    /// A subject's packs, in order. Those of which only an old version is left count too.
    pub fn packs_of(&self, subject: PublicKey) -> Result<Vec<Pack>> {
        self.packs_under(&format::subject_folder(subject))
    }

    /// Stores the records at these places of a subject's tree. On `Ok` the store has given them back.
    pub fn write_pack(
        &self,
        subject: PublicKey,
        places: Range<u64>,
        bundles: &Bundles,
    ) -> Result<Pack> {
        let (pack, bytes) = format::encode_pack(subject, places, bundles);
        self.deposit(&self.pack_name(&pack), pack.digest, bytes).map(|()| pack)
    }

    /// A pack's records, some of which may have been erased since.
    pub fn read_pack(&self, pack: &Pack) -> Result<Bundles> {
        let name = self.pack_name(pack);
        let bytes = self.fetch(&name, pack.digest)?;
        format::decode_pack(&bytes).map_err(|why| Error::Unreadable(name, why))
    }

    /// Deletes every version of a pack. On `Ok` the store neither lists nor gives any.
    pub fn destroy_pack(&self, pack: &Pack) -> Result<()> {
        self.store.destroy(&self.pack_name(pack))
    }

    fn packs_under(&self, folder: &str) -> Result<Vec<Pack>> {
        let parse = |name: &str| format::parse_pack(&format!("{folder}/{name}"));
        self.store.list_every_version(&format!("{}/{folder}", self.records), parse)
    }

    fn volume_name(&self, volume: &Volume) -> String {
        format!("{}/{}", self.blocks, format::volume_name(volume))
    }

    fn sheaf_name(&self, sheaf: Hash) -> String {
        format!("{}/{}", self.leaves, format::sheaf_name(sheaf))
    }

    fn pack_name(&self, pack: &Pack) -> String {
        format!("{}/{}", self.records, format::pack_name(pack))
    }

    fn deposit(&self, name: &str, digest: Hash, bytes: Vec<u8>) -> Result<()> {
        self.store.put(name, bytes)?;
        self.fetch(name, digest).map(drop)
    }

    fn fetch(&self, name: &str, digest: Hash) -> Result<Vec<u8>> {
        let bytes = self.store.get(name)?;
        match format::digest(&bytes) == digest {
            true => Ok(bytes),
            false => Err(Error::Damaged(name.into())),
        }
    }
}
