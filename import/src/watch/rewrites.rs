//! Amending, rebasing or picking a commit gives it a new hash, and so a new identity. It is still
//! one piece of writing, and is told from a new commit by what the last reading held.

use std::collections::{BTreeMap, HashMap, HashSet};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::cursor::{digest, mark};
use crate::Activity;

/// A repository's commits at one reading, by their marks.
pub(super) type Commits = BTreeMap<String, Commit>;

/// What a rewrite keeps: one of these at least.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Commit {
    /// The author's date, in Unix seconds.
    time: i64,
    /// A digest of the message.
    words: String,
}

/// One that is dated ahead has not become a record, so its corrected version must.
pub(super) fn commits(activities: &[Activity]) -> Commits {
    let commit = |it: &Activity| Commit { time: it.time.as_second(), words: digest(&it.text) };
    let now = Timestamp::now();
    activities.iter().filter(|it| it.time <= now).map(|it| (mark(it), commit(it))).collect()
}

/// The marks of those commits in `now` that are another version of one in `before`.
pub(super) fn rewritten<'a>(before: &Commits, now: &'a Commits) -> Vec<&'a String> {
    let mut new = Vec::from_iter(now.iter().filter(|(mark, _)| !before.contains_key(*mark)));
    let gone = before.iter().filter(|(mark, _)| !now.contains_key(*mark));
    let mut gone = Vec::from_iter(gone.map(|(_, commit)| commit));

    let mut found = successors(&mut gone, &mut new, Commit::clone);
    // The same date and message are a copy, even while the original stands on another branch.
    let known: HashSet<&Commit> = before.values().collect();
    found.extend(new.extract_if(.., |(_, commit)| known.contains(commit)));
    // Two commits may well share a second or a message. So one alone counts only if the other
    // commit has gone, and each that has gone has one successor.
    found.extend(successors(&mut gone, &mut new, |commit| commit.time));
    found.extend(successors(&mut gone, &mut new, |commit| commit.words.clone()));
    found.into_iter().map(|(mark, _)| mark).collect()
}

/// Takes the pairs that agree in `key` out of both lists.
fn successors<'a, Key: Eq + std::hash::Hash>(
    gone: &mut Vec<&Commit>,
    new: &mut Vec<(&'a String, &'a Commit)>,
    key: impl Fn(&Commit) -> Key,
) -> Vec<(&'a String, &'a Commit)> {
    let mut unpaired = HashMap::<Key, Vec<&Commit>>::new();
    for commit in gone.drain(..) {
        unpaired.entry(key(commit)).or_default().push(commit);
    }
    let has_pair = |(_, commit): &mut (&String, &Commit)| {
        unpaired.get_mut(&key(commit)).and_then(Vec::pop).is_some()
    };
    let paired = new.extract_if(.., has_pair).collect();
    gone.extend(unpaired.into_values().flatten());
    paired
}
