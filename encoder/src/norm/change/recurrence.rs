//! Two cases in which a blatant stretch is proposed in a form that the judge cannot uphold.

use std::ops::Range;

use super::window::Window;
use crate::norm::linear::{mean, outside};

/// A blatant stretch stands this many median deviations above the median of the rest.
const BLATANT: f32 = 12.0;
/// What recurs more often than this, or more briefly, is a habit of the owner's.
const MOST_OTHER_VISITS: usize = 3;
const SHORTEST_VISIT: usize = 3;
const BRIEF_RETURN: usize = 2;

/// The other runs of blocks that are just like a blatant stretch. An intruder who comes twice is
/// vouched for by the other visit, until that is set aside.
pub(super) fn other_visits(
    window: &Window,
    stretch: &Range<usize>,
    first: usize,
) -> Option<Vec<Range<usize>>> {
    let membership = window.overall.membership(stretch);
    let rest = outside(&membership, stretch);
    let usual = median(rest.clone());
    let height = mean(&membership[stretch.clone()]) - usual;
    if height < BLATANT * median(rest.iter().map(|x| (x - usual).abs()).collect()) {
        return None;
    }
    let is_alike = |at: &usize| !stretch.contains(at) && membership[*at] - usual > height / 2.0;
    let alike = Vec::from_iter((0..window.len()).filter(is_alike));
    let runs = alike.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[run.len() - 1] + 1);
    // The block at either edge is part the owner's and part the intruder's.
    let visits =
        Vec::from_iter(runs.filter(|run| run.end != stretch.start && run.start != stretch.end));
    let is_visit = |run: &Range<usize>| run.start >= first && run.len() >= SHORTEST_VISIT;
    ((1..=MOST_OTHER_VISITS).contains(&visits.len()) && visits.iter().all(is_visit))
        .then_some(visits)
}

/// A stretch that was taken to the window's end, without the last two blocks if they are the owner's.
pub(super) fn before_brief_return(window: &Window, stretch: &Range<usize>) -> Option<Range<usize>> {
    if stretch.end < window.len() || stretch.len() < BRIEF_RETURN + SHORTEST_VISIT {
        return None;
    }
    let shorter = stretch.start..stretch.end - BRIEF_RETURN;
    let answers = window.overall.classifier_without(&shorter, &(shorter.end..stretch.end)).answers;
    let height = mean(&window.overall.membership(&shorter)[shorter.clone()]);
    (height > 0.7 && mean(&answers) < 0.25 * height).then_some(shorter)
}

fn median(mut values: Vec<f32>) -> f32 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f32::total_cmp).1
}
