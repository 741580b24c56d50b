//! What a timeline says of its writer: where they seem to change, and where nobody could tell.
//!
//! The detector compares a post only with others of its *series*, those of one model and rotation.
//! Series can interleave, as public and private posts do, so each is followed by itself.

use std::collections::BTreeMap;

use jiff::Timestamp;

use crate::timeline::{Mark, Timeline};

/// With fewer posts before or after a date, no change of writer would show there in any case.
const MIN_BEFORE: usize = 40;
const MIN_AFTER: usize = 20;
/// This many posts of one series on each side of a date are enough to compare the two sides.
const ENOUGH_OVERLAP: usize = 40;

/// Posts in a row that seem to be by somebody else.
#[derive(Clone, Debug)]
pub struct Change<'a> {
    /// Oldest first, and never empty.
    posts: Vec<&'a Mark>,
    back: Option<Timestamp>,
}

impl<'a> Change<'a> {
    /// The date of the newcomer's first post.
    pub fn since(&self) -> Timestamp {
        self.posts[0].claimed
    }

    /// The date of their last.
    pub fn until(&self) -> Timestamp {
        self.posts[self.posts.len() - 1].claimed
    }

    /// When the earlier writer seems to be back, if ever.
    pub fn back(&self) -> Option<Timestamp> {
        self.back
    }

    /// The newcomer's posts, oldest first.
    pub fn posts(&self) -> &[&'a Mark] {
        &self.posts
    }
}

impl Timeline {
    /// Each time that the writer seems to change from the first one, oldest first.
    pub fn changes(&self) -> Vec<Change<'_>> {
        let mut changes = Vec::new();
        for series in self.series() {
            let mut runs = series.chunk_by(|a, b| a.unusual == b.unusual).peekable();
            while let Some(run) = runs.next() {
                if run[0].unusual {
                    let back = runs.peek().map(|next| next[0].claimed);
                    changes.push(Change { posts: run.to_vec(), back });
                }
            }
        }
        changes.sort_by_key(Change::since);
        changes
    }

    /// Whether any two posts could not be compared with each other.
    pub(crate) fn has_several_series(&self) -> bool {
        are_of_several_series(&self.marks)
    }

    /// The posts of each series, oldest first. No series is empty.
    pub(crate) fn series(&self) -> Vec<Vec<&Mark>> {
        let mut all = BTreeMap::<usize, Vec<&Mark>>::new();
        for (series, mark) in in_order(&self.marks) {
            all.entry(series).or_default().push(mark);
        }
        all.into_values().collect()
    }
}

/// The date across which these posts cannot be compared, because one series stops and another takes
/// over. A buyer could bring that about on purpose. Of several such dates, the most complete break.
pub(crate) fn blind_spot<'a>(
    marks: impl IntoIterator<Item = &'a Mark> + Clone,
) -> Option<Timestamp> {
    #[derive(Default)]
    struct Sides {
        before: usize,
        after: usize,
    }
    if !are_of_several_series(marks.clone()) {
        return None;
    }
    let posts = in_order(marks);
    let mut sides = BTreeMap::<usize, Sides>::new();
    posts.iter().for_each(|(series, _)| sides.entry(*series).or_default().after += 1);

    // The posts that have a counterpart in their own series on the other side of the date.
    let mut overlap = 0;
    let mut breaks = Vec::new();
    for (before, (series, mark)) in posts.iter().enumerate() {
        let after = posts.len() - before;
        let needed = (before.min(after) / 2).min(ENOUGH_OVERLAP);
        if before >= MIN_BEFORE && after >= MIN_AFTER && overlap < needed {
            breaks.push((overlap, std::cmp::Reverse(before.min(after)), mark.claimed));
        }
        let own = sides.entry(*series).or_default();
        overlap -= own.before.min(own.after);
        own.before += 1;
        own.after -= 1;
        overlap += own.before.min(own.after);
    }
    breaks.into_iter().min().map(|(.., date)| date)
}

fn are_of_several_series<'a>(marks: impl IntoIterator<Item = &'a Mark>) -> bool {
    let mut series = marks.into_iter().filter_map(|mark| mark.series);
    series.next().is_some_and(|first| series.any(|other| other != first))
}

fn in_order<'a>(marks: impl IntoIterator<Item = &'a Mark>) -> Vec<(usize, &'a Mark)> {
    let mut posts = Vec::from_iter(marks.into_iter().filter_map(|it| Some((it.series?, it))));
    posts.sort_by_key(|(_, mark)| mark.claimed);
    posts
}
