//! Bluesky: a repository in a CAR file, or pages of `app.bsky.feed.getAuthorFeed`.

use std::{
    collections::{HashMap, HashSet},
    io::BufRead,
};

use ipld_core::{cid::Cid, ipld::Ipld};
use serde::{
    Deserialize,
    de::{DeserializeOwned, IgnoredAny},
};
use serde_json::Value;

use crate::{
    Error, Options,
    found::Found,
    item::{Item, Visibility, Whose},
    json::{self, Layout, Part, string},
    kind,
    owner::Authors,
    time,
};

/// The protocol's own limit on `collection/record-key`.
const MAX_KEY_BYTES: usize = 1024;
/// A post has 3,000 bytes of text at most. Many keys may name one block, so a large one multiplies.
const MAX_POST_BYTES: usize = 32 << 10;

#[derive(Deserialize)]
struct Header {
    roots: Vec<Cid>,
}

#[derive(Deserialize)]
struct Commit {
    did: String,
    data: Cid,
}

#[derive(Deserialize)]
struct Node {
    #[serde(rename = "l")]
    left: Option<Cid>,
    #[serde(rename = "e")]
    entries: Vec<TreeEntry>,
}

#[derive(Deserialize)]
struct TreeEntry {
    /// How many bytes the key shares with the one before it.
    #[serde(rename = "p")]
    shared: usize,
    #[serde(rename = "k")]
    rest: Ipld,
    #[serde(rename = "v")]
    record: Cid,
    #[serde(rename = "t")]
    right: Option<Cid>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Post {
    #[serde(default)]
    text: String,
    created_at: String,
    reply: Option<IgnoredAny>,
}

impl Post {
    fn item(self, uri: &str) -> Option<Item> {
        let kind = kind::post_or_reply(self.reply.is_some());
        Some(Item::new(&["bluesky", uri], time::utc(&self.created_at)?, kind, &self.text))
    }
}

pub(super) fn is_car(mut head: &[u8]) -> bool {
    header(&mut head).is_some()
}

/// Walks the tree from the root commit, since a file may also hold blocks that were deleted.
pub(super) fn read_car(mut car: &[u8], found: &mut Found) -> Result<(), Error> {
    let root = header(&mut car).and_then(|header| header.roots.first().copied());
    let mut blocks = HashMap::new();
    while let Some(mut block) = section(&mut car) {
        blocks.extend(Cid::read_bytes(&mut block).ok().map(|cid| (cid, block)));
    }
    let commit: Commit = root.and_then(|root| decode(&blocks, &root)).ok_or_else(|| {
        Error::Damaged("the CAR file has no readable commit; download it again".into())
    })?;
    let (mut nodes, mut visited) = (vec![commit.data], HashSet::new());
    while let Some(cid) = nodes.pop() {
        if !visited.insert(cid) {
            continue;
        }
        let Some(Node { left, entries }) = decode(&blocks, &cid) else {
            found.skip("a branch of the repository that is missing or damaged");
            continue;
        };
        nodes.extend(left);
        let mut key = Vec::new();
        for entry in entries {
            nodes.extend(entry.right);
            key.truncate(entry.shared);
            if let Ipld::Bytes(rest) = entry.rest {
                key.extend(rest);
                key.truncate(MAX_KEY_BYTES);
            }
            let uri = format!("at://{}/{}", commit.did, String::from_utf8_lossy(&key));
            if key.starts_with(b"app.bsky.feed.repost/") {
                found.repost(&["bluesky", &uri]);
            } else if key.starts_with(b"app.bsky.feed.post/") {
                let block = blocks.get(&entry.record).filter(|block| block.len() <= MAX_POST_BYTES);
                let post = block.and_then(|block| serde_ipld_dagcbor::from_slice(block).ok());
                match post.and_then(|post: Post| post.item(&uri)) {
                    Some(post) => found.add(post, Whose::Owner, Visibility::Public),
                    None => found.skip("a post that is missing, oversized or without a time"),
                }
            }
        }
    }
    Ok(())
}

fn header(car: &mut &[u8]) -> Option<Header> {
    serde_ipld_dagcbor::from_slice(section(car)?).ok()
}

/// Takes a length, as a varint, and that many bytes.
fn section<'a>(car: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (varint, rest) = car.split_at(car.iter().take(4).position(|byte| byte & 0x80 == 0)? + 1);
    let length = varint.iter().rev().fold(0, |length, byte| length << 7 | usize::from(byte & 0x7f));
    let section;
    (section, *car) = rest.split_at_checked(length)?;
    Some(section)
}

fn decode<T: DeserializeOwned>(blocks: &HashMap<Cid, &[u8]>, cid: &Cid) -> Option<T> {
    serde_ipld_dagcbor::from_slice(blocks.get(cid)?).ok()
}

pub(crate) fn is_repost(item: &Value) -> bool {
    string(&item["reason"]["$type"]).ends_with("#reasonRepost")
}

/// The post in an item of the owner's own feed.
#[cfg(feature = "http")]
pub(crate) fn feed_post(item: &Value) -> Option<crate::Activity> {
    Some(post_in(item)?.polled(Visibility::Public))
}

fn post_in(item: &Value) -> Option<Item> {
    Post::deserialize(&item["post"]["record"]).ok()?.item(item["post"]["uri"].as_str()?)
}

pub(super) fn read_feed(
    input: impl BufRead,
    options: &Options,
    found: &mut Found,
) -> Result<(), Error> {
    let (mut posts, mut authors) = (Vec::new(), Authors::default());
    let walked = json::walk(input, &Layout { through: &[], records: &["feed"] }, &mut |part| {
        let Part::Record(item) = part else { return };
        let author = &item["post"]["author"];
        if is_repost(&item) {
            found.repost(&["bluesky", string(&item["post"]["uri"])]);
        } else if let Some(post) = post_in(&item) {
            authors.count(string(&author["did"]), string(&author["handle"]));
            posts.push((string(&author["did"]).to_owned(), post));
        } else {
            found.skip("a post without a readable address or time");
        }
    });
    // An author's feed has one author, but a saved timeline has the same layout.
    let implied = posts.first().filter(|_| authors.len() == 1).map(|(did, _)| [did.clone()].into());
    let owner = authors.owner(implied, options, found)?;
    for (author, post) in posts.into_iter().rev() {
        found.add(post, owner.whose(&author), Visibility::Public);
    }
    walked
}
