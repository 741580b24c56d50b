//! How far a source has been read.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{
    mastodon::{Behind, Gap},
    rewrites::Commits,
};
use crate::Activity;

/// How far one source has been read. It holds no text, and serialises with its version first.
/// Losing it costs only a second reading.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cursor {
    version: Version,
    /// The account's permanent id. Its name may pass to somebody else.
    pub(super) account: Option<String>,
    /// Where the next page starts.
    pub(super) page: Option<String>,
    /// The newest item of the last whole pass through a newest-first feed.
    pub(super) caught_up_to: Option<Timestamp>,
    /// The newest item of any pass, whole or not.
    pub(super) newest: Option<Timestamp>,
    /// The marks of items that the next pass will meet again.
    pub(super) recent: BTreeMap<String, Timestamp>,
    /// The marks of all items, for sources that can only be read whole.
    pub(super) seen: BTreeSet<String>,
    /// What tells that nothing has changed: HTTP validators, or fingerprints by file name.
    pub(super) unchanged: BTreeMap<String, String>,
    /// The fingerprints of files that may still be arriving.
    pub(super) arriving: BTreeMap<String, String>,

    // The first release wrote none of what follows.
    /// The server that holds the account, if WebFinger named one.
    pub(super) home: Option<String>,
    /// What is still to be read behind `page`.
    pub(super) gap: Option<Gap>,
    pub(super) behind: Option<Behind>,
    /// Kept during the first pass.
    pub(super) tally: Option<Tally>,
    /// Whether a newest-first feed has been followed back to its last page.
    #[serde(default)]
    pub(super) has_history: bool,
    /// The digests of a feed's pages in this pass, since links may lead in a circle.
    #[serde(default)]
    pub(super) visited: BTreeSet<String>,
    /// What each repository held when it was last read.
    #[serde(default)]
    pub(super) commits: BTreeMap<String, Commits>,
}

/// A source's own count of its items, and ours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Tally {
    pub(super) expected: u64,
    pub(super) found: u64,
}

impl Tally {
    pub(super) fn of(expected: u64) -> Self {
        Self { expected, found: 0 }
    }
}

impl Cursor {
    pub(super) fn count(&mut self, items: usize) {
        if let Some(tally) = &mut self.tally {
            tally.found += items as u64;
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
enum Version {
    #[default]
    #[serde(rename = "1")]
    One,
}

/// Enough of an identity to tell one person's posts apart.
pub(super) fn mark(activity: &Activity) -> String {
    hex::encode(&activity.identity()[..12])
}

/// Tells whether two things are the same, in place of keeping them.
pub(super) fn digest(content: impl AsRef<[u8]>) -> String {
    hex::encode(&Sha256::digest(content)[..8])
}
