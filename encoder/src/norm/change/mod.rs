//! The detector: finds where a history changes hands, and where it comes back.
//!
//! A `window` of the owner's posts and those after them moves along the history. In each, `search`
//! proposes stretches, `measures` compares each with both of its sides, and the `judge` decides.
//! `edges` then finds the very posts at which a stretch starts and stops, following a newcomer for as
//! long as they stay. Their posts never join the owner's, however many they are.

mod cast;
mod edges;
mod examples;
mod judge;
mod measures;
mod recurrence;
mod regression;
mod scores;
mod search;
mod splice;
mod timing;
mod train;
mod window;

use std::ops::Range;

pub(super) use self::judge::Judge;
pub(crate) use self::train::train;
use self::{
    judge::{Case, cases},
    recurrence::{before_brief_return, other_visits},
    window::{BLOCK, WINDOW, Window},
};
use super::{Failure, window::Finding};
use crate::vector::Vector;

/// A window starts with at least this many of the owner's posts, if there are so many.
const LOOK_BEHIND: usize = 280;
/// A stretch that starts this near a window's end is left to the next, which sees what follows.
const LOOK_AHEAD: usize = 160;
/// The next window examines this many of the last posts again.
const OVERLAP: usize = LOOK_AHEAD + 40;
/// Each stretch found costs another look at its window, so this bounds the time for any history.
const MOST_STRETCHES_A_WINDOW: usize = 8;
/// Cutting a stretch out joins posts that were far apart, and makes their slow drift look sudden.
/// A change at such a seam needs this much more, in log odds.
const SEAM_DOUBT: f32 = 2.0;
/// The same for a stretch that passes only once others like it are set aside.
const RECURRENCE_DOUBT: f32 = 1.5;

type Posts<'a> = [(i64, &'a Vector)];

/// A finding for each post of one series, of which the first `known` are the owner's.
pub(super) fn examine(judge: &Judge, posts: &Posts, known: usize) -> Result<Vec<Finding>, Failure> {
    let mut scan = Scan { judge, posts, unusual: vec![false; posts.len()] };
    let mut owner = Vec::from_iter(0..known.min(posts.len()));
    let mut settled = known;
    while settled < posts.len() {
        let mut places = scan.places(&owner, settled);
        for _ in 0..MOST_STRETCHES_A_WINDOW {
            let Some(stretch) = scan.likeliest_stretch(&places, settled)? else { break };
            scan.unusual[stretch].fill(true);
            places = scan.places(&owner, settled);
        }
        let next = if scan.is_last(&places) { posts.len() } else { places[WINDOW - OVERLAP] };
        owner.extend(scan.usual(settled..next));
        settled = next;
    }
    let scores = scores::scores(posts, &owner);
    Ok(scores
        .into_iter()
        .zip(scan.unusual)
        .map(|(score, unusual)| Finding { score, unusual })
        .collect())
}

struct Scan<'a> {
    judge: &'a Judge,
    posts: &'a Posts<'a>,
    unusual: Vec<bool>,
}

impl Scan<'_> {
    fn usual(&self, among: Range<usize>) -> impl Iterator<Item = usize> {
        among.filter(|&at| !self.unusual[at])
    }

    /// The posts of the window that examines those from `settled` on, without any found unusual.
    fn places(&self, owner: &[usize], settled: usize) -> Vec<usize> {
        let room = WINDOW - owner.len().min(LOOK_BEHIND);
        let ahead = Vec::from_iter(self.usual(settled..self.posts.len()).take(room));
        [&owner[owner.len().saturating_sub(WINDOW - ahead.len())..], &ahead].concat()
    }

    fn is_last(&self, places: &[usize]) -> bool {
        self.usual(places[places.len() - 1] + 1..self.posts.len()).next().is_none()
    }

    /// The posts of the stretch that the judge is surest of, if it upholds any.
    fn likeliest_stretch(
        &self,
        places: &[usize],
        settled: usize,
    ) -> Result<Option<Range<usize>>, Failure> {
        let known = places.partition_point(|&at| at < settled);
        let window = Window::of(self.posts, places);
        let mut proposed = cases(&window, known, self.posts.len());
        let shorter = proposed.iter().filter_map(|it| before_brief_return(&window, &it.blocks));
        let shorter = Vec::from_iter(shorter.map(|it| Case::of(&window, it, self.posts.len())));
        proposed.extend(shorter);
        let is_last = self.is_last(places);
        proposed.retain(|case| is_last || case.blocks.start * BLOCK < WINDOW - LOOK_AHEAD);
        if let Some(blocks) = self.upheld(places, &proposed, 0.0)? {
            return Ok(Some(self.posts_of(&window, places, known, &blocks)));
        }

        let recurring = |case: &Case| other_visits(&window, &case.blocks, known.div_ceil(BLOCK));
        let Some(visits) = proposed.iter().find_map(recurring) else { return Ok(None) };
        // A visit's edges reach into the blocks beside it.
        let is_aside =
            |nth: usize| visits.iter().any(|it| (it.start - 1..=it.end).contains(&(nth / BLOCK)));
        let kept = (0..places.len()).filter(|&nth| nth < known || !is_aside(nth));
        let places = Vec::from_iter(kept.map(|nth| places[nth]));
        let window = Window::of(self.posts, &places);
        let blocks =
            self.upheld(&places, &cases(&window, known, self.posts.len()), RECURRENCE_DOUBT)?;
        Ok(blocks.map(|blocks| self.posts_of(&window, &places, known, &blocks)))
    }

    /// The blocks of the likeliest case among those that pass by more than `doubt`.
    fn upheld(
        &self,
        places: &[usize],
        cases: &[Case],
        doubt: f32,
    ) -> Result<Option<Range<usize>>, Failure> {
        let is_seam = |block: usize| {
            let near = &places[(block - 2) * BLOCK..places.len().min((block + 2) * BLOCK)];
            block < places.len() / BLOCK && near[near.len() - 1] - near[0] >= near.len()
        };
        let mut best: Option<(f32, &Case)> = None;
        for case in cases {
            let margin = self.judge.margin(case)?;
            let at_seam = is_seam(case.blocks.start) || is_seam(case.blocks.end);
            // A part of a stay can pass more easily than the whole, but the whole is likelier.
            let odds = margin + case.stakes.extra_odds();
            if margin > doubt.max(SEAM_DOUBT * f32::from(at_seam))
                && best.is_none_or(|(best, _)| odds > best)
            {
                best = Some((odds, case));
            }
        }
        Ok(best.map(|(_, case)| case.blocks.clone()))
    }

    /// Where in the history a stretch of the window's blocks starts and stops.
    fn posts_of(
        &self,
        window: &Window,
        places: &[usize],
        known: usize,
        blocks: &Range<usize>,
    ) -> Range<usize> {
        let exact = edges::exact(window, blocks);
        let start = exact.start.max(known);
        let mut stretch = places[start]..places[exact.end.max(start + 1) - 1] + 1;
        if blocks.end == window.len() {
            stretch.end = edges::end_of_stay(self.posts, &places[..start], &stretch);
        }
        stretch
    }
}
