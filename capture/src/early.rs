//! Posts dated ahead of our clock, which the ledger would refuse. Their text may not be stored, and
//! the cursor must not wait for them. So we keep a bookmark, and fetch their page again.

use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use tapestry_client::{Activity, calendar, ledger::CLOCK_TOLERANCE};
use tapestry_import::watch::{Batch, Cursor};

/// A date far ahead is mostly a slip, which its author may correct.
const LONGEST_REST: SignedDuration = SignedDuration::from_hours(1);
/// A folder needs two passes to read a file that has changed. After three, the post is gone.
const MAX_PASSES: u8 = 3;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bookmarks(Vec<Bookmark>);

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Bookmark {
    /// From here, a pass meets the posts.
    cursor: Cursor,
    /// Their dates, by their marks.
    posts: BTreeMap<String, Timestamp>,
    /// How many passes have ended without them.
    passes: u8,
    /// Not stored, so that every run looks once.
    #[serde(skip)]
    rests_until: Option<Timestamp>,
}

/// Takes out the posts that the ledger would refuse now.
pub(crate) fn split_off(posts: &mut Vec<Activity>) -> Vec<Activity> {
    let now = calendar::now();
    posts.extract_if(.., |post| post.is_early(now)).collect()
}

impl Bookmarks {
    /// Remembers that a poll from `cursor` gave `early`. Gives the date of one that is news.
    pub(crate) fn add(&mut self, cursor: &Cursor, early: &[Activity]) -> Option<Timestamp> {
        let marked = early.iter().map(|post| (mark(&post.identity), post.time));
        let is_new = |mark: &String| self.0.iter().all(|it| !it.posts.contains_key(mark));
        let posts = BTreeMap::from_iter(marked.filter(|(mark, _)| is_new(mark)));
        let soonest = *posts.values().min()?;
        let rests_until = Some((soonest - CLOCK_TOLERANCE).min(Timestamp::now() + LONGEST_REST));
        self.0.push(Bookmark { cursor: cursor.clone(), posts, passes: 0, rests_until });
        Some(soonest)
    }

    pub(crate) fn forget(&mut self, posts: &[Activity]) {
        for bookmark in &mut self.0 {
            for post in posts {
                bookmark.posts.remove(&mark(&post.identity));
            }
        }
        self.0.retain(|it| !it.posts.is_empty());
    }

    /// The place and cursor of a bookmark whose page it is time to fetch.
    pub(crate) fn due(&self) -> Option<(usize, Cursor)> {
        let now = Some(Timestamp::now());
        let index = self.0.iter().position(|it| it.rests_until <= now)?;
        Some((index, self.0[index].cursor.clone()))
    }

    /// Gives up the posts of bookmark `index` that are in `batch`, and moves it on for the rest.
    pub(crate) fn turn(&mut self, index: usize, batch: Batch) -> Vec<tapestry_import::Activity> {
        let bookmark = &mut self.0[index];
        let mut posts = batch.activities;
        posts.retain(|post| bookmark.posts.remove(&mark(&post.identity())).is_some());
        bookmark.cursor = batch.cursor;
        bookmark.passes += u8::from(!batch.more);
        self.0.retain(|it| !it.posts.is_empty() && it.passes < MAX_PASSES);
        posts
    }
}

/// Enough of an imported post's 32-byte identity to tell one person's posts apart.
fn mark(identity: &[u8]) -> String {
    hex::encode(&identity[..12])
}
