//! The names and bytes of objects. Each is a line that gives its kind and version, and then Borsh.

use std::ops::Range;

use borsh::{BorshDeserialize, BorshSerialize};
use sha2::{Digest, Sha256};
use tapestry_lake::{Bundles, Chunk, Extent, Pack, Volume};
use tapestry_ledger::{CertifiedBlock, Hash, Invalid, PublicKey, codec};

/// The most blocks in a volume.
pub const VOLUME_BLOCKS: u64 = 4096;
/// Volumes are in a folder for each this many heights, so that no listing is long.
pub const SHELF_BLOCKS: u64 = 100_000;
/// The most places of a subject's tree that a pack spans.
pub const PACK_LEAVES: u64 = 4096;

const VERSION: &[u8] = b"1\n";
const VOLUME: &[u8] = b"tapestry-volume-";
const PACK: &[u8] = b"tapestry-pack-";
const SHEAF: &[u8] = b"tapestry-sheaf-";

/// Plain SHA-256, so that `sha256sum` checks an object too.
pub(crate) fn digest(bytes: &[u8]) -> Hash {
    Hash(Sha256::digest(bytes).into())
}

pub(crate) fn encode_volume(blocks: &[CertifiedBlock]) -> (Volume, Vec<u8>) {
    let bytes = encode(VOLUME, &blocks);
    let [first, last] = [blocks.first(), blocks.last()].map(|block| block.map_or(0, height));
    (Volume { first, last, digest: digest(&bytes) }, bytes)
}

pub(crate) fn decode_volume(volume: &Volume, bytes: &[u8]) -> Result<Vec<CertifiedBlock>, Invalid> {
    let blocks: Vec<_> = decode(VOLUME, bytes)?;
    match blocks.iter().map(height).eq(volume.first..=volume.last) {
        true => Ok(blocks),
        false => Err(Invalid::Malformed("its blocks are not those in its name".into())),
    }
}

pub(crate) fn encode_pack(
    subject: PublicKey,
    places: Range<u64>,
    bundles: &Bundles,
) -> (Pack, Vec<u8>) {
    let bytes = encode(PACK, bundles);
    (Pack { subject, first: places.start, end: places.end, digest: digest(&bytes) }, bytes)
}

pub(crate) fn decode_pack(bytes: &[u8]) -> Result<Bundles, Invalid> {
    decode(PACK, bytes)
}

/// Also gives where each chunk is within it.
pub(crate) fn encode_sheaf(chunks: &[Chunk]) -> (Hash, Vec<Extent>, Vec<u8>) {
    let bytes = encode(SHEAF, &chunks);
    let sheaf = digest(&bytes);
    let mut offset = bytes.len() - chunks.iter().map(codec::length).sum::<usize>();
    let extent = |chunk| {
        let (start, length) = (offset, codec::length(chunk));
        offset += length;
        let digest = digest(&bytes[start..offset]);
        Extent { sheaf, offset: start as u64, length: length as u64, digest }
    };
    let extents = chunks.iter().map(extent).collect();
    (sheaf, extents, bytes)
}

pub(crate) fn sheaf_name(sheaf: Hash) -> String {
    format!("{:02x}/{sheaf}", sheaf.0[0])
}

pub(crate) fn shelf_name(shelf: u64) -> String {
    format!("{shelf:06}")
}

pub(crate) fn volume_name(Volume { first, last, digest }: &Volume) -> String {
    format!("{}/{first:012}-{last:012}-{digest}", shelf_name(first / SHELF_BLOCKS))
}

/// Only what [`volume_name`] gives is a volume's name. Anything else in a store is left alone.
pub(crate) fn parse_volume(name: &str) -> Option<Volume> {
    let (first, last, digest) = parse_span(name.split_once('/')?.1)?;
    let volume = Volume { first, last, digest };
    let fits = first > 0 && last < u64::MAX && last.checked_sub(first)? < VOLUME_BLOCKS;
    (fits && volume_name(&volume) == name).then_some(volume)
}

pub(crate) fn subject_folder(subject: PublicKey) -> String {
    format!("{:02x}/{}", subject.0[0], hex::encode(subject.0))
}

pub(crate) fn pack_name(Pack { subject, first, end, digest }: &Pack) -> String {
    format!("{}/{first:012}-{end:012}-{digest}", subject_folder(*subject))
}

pub(crate) fn parse_pack(name: &str) -> Option<Pack> {
    let (subject, span) = name.split_once('/')?.1.split_once('/')?;
    let (first, end, digest) = parse_span(span)?;
    let pack = Pack { subject: parse_key(subject)?, first, end, digest };
    let fits = (1..=PACK_LEAVES).contains(&end.checked_sub(first)?);
    (fits && pack_name(&pack) == name).then_some(pack)
}

pub(crate) fn parse_key(digits: &str) -> Option<PublicKey> {
    digits.parse().ok().map(|Hash(bytes)| PublicKey(bytes))
}

fn parse_span(name: &str) -> Option<(u64, u64, Hash)> {
    let (from, rest) = name.split_once('-')?;
    let (to, digest) = rest.split_once('-')?;
    Some((from.parse().ok()?, to.parse().ok()?, digest.parse().ok()?))
}

fn height(block: &CertifiedBlock) -> u64 {
    block.block.header.body.height
}

fn encode(kind: &[u8], contents: &impl BorshSerialize) -> Vec<u8> {
    [kind, VERSION, &codec::encode(contents)].concat()
}

fn decode<T: BorshDeserialize>(kind: &[u8], bytes: &[u8]) -> Result<T, Invalid> {
    let foreign = || Invalid::Malformed("it does not start as its kind does".into());
    let versioned = bytes.strip_prefix(kind).ok_or_else(foreign)?;
    codec::decode(versioned.strip_prefix(VERSION).ok_or(Invalid::UnknownKind)?)
}
