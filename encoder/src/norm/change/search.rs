//! Proposes the stretches of a window that are most likely to be somebody else's.

use std::ops::Range;

use super::regression::Regressions;
use crate::norm::{
    linear::{mean, outside, richest_run, spread, standardise, sum},
    square::Square,
};

/// All lengths here are in blocks.
const SHORTEST: usize = 2;
/// With fewer blocks after it than this, a stretch is taken to run to the window's end.
const SHORTEST_RETURN: usize = 3;
/// The most distinct stretch is proposed from each of these classes of length.
const LENGTHS: [Range<usize>; 4] = [3..8, 8..20, 20..50, 50..usize::MAX];
const SHORTEST_STAY: usize = 5;
const SHORTEST_REFITTED: usize = 5;
const REFITS: usize = 4;

/// Stretches that start at block `first` or later. They can overlap.
pub(super) fn candidates(fits: &Regressions, first: usize) -> Vec<Range<usize>> {
    let open = first..fits.centred_inverse.size;
    let mut found = Vec::new();
    if open.len() < SHORTEST {
        return found;
    }
    for seed in most_distinct(fits, first).into_iter().chain(worst_fitting(fits, &open)) {
        let mut stretch = refit(fits, seed, &open);
        if open.end - stretch.end < SHORTEST_RETURN {
            stretch.end = open.end;
        }
        if stretch.len() >= SHORTEST && !found.contains(&stretch) {
            found.push(stretch);
        }
    }
    found
}

/// Tries every pair of change points, and every single one, with a two-sample statistic: how much
/// more like each other a stretch's blocks are than any two of the window.
fn most_distinct(fits: &Regressions, first: usize) -> Vec<Range<usize>> {
    let likeness = excess_likeness(fits);
    let size = likeness.size;
    // The last place is for a stretch that runs to the end.
    let mut best = [const { (f32::MIN, 0..0) }; LENGTHS.len() + 1];
    // The sum over the pairs from each start up to the present end.
    let mut within = vec![0.0; size];
    for last in first..size {
        let mut with_last = 0.0;
        for start in (first..=last).rev() {
            with_last += likeness.row(last)[start];
            within[start] += with_last;
            let length = last + 1 - start;
            let statistic = within[start] / (length * (size - length)) as f32;
            let class = LENGTHS.iter().position(|class| class.contains(&length));
            let stays = (last + 1 == size && length >= SHORTEST_STAY).then_some(LENGTHS.len());
            for class in class.into_iter().chain(stays) {
                if statistic > best[class].0 {
                    best[class] = (statistic, start..last + 1);
                }
            }
        }
    }
    best.into_iter().map(|(_, stretch)| stretch).filter(|it| !it.is_empty()).collect()
}

/// The likeness of each pair of blocks as the classifier sees it, less what is usual for the two.
/// Neighbours count for nothing, since they often continue one thought.
fn excess_likeness(fits: &Regressions) -> Square {
    let mut likeness = fits.centred_inverse.clone();
    let size = likeness.size;
    let near = |at: usize| at.saturating_sub(1)..size.min(at + 2);
    let usual = Vec::from_iter((0..size).map(|at| {
        let row = likeness.row(at);
        (sum(row) - sum(&row[near(at)])) / (size - near(at).len()) as f32
    }));
    let overall = mean(&usual);
    for (at, row) in likeness.rows_mut().enumerate() {
        // Off its diagonal, the inverse is the lower the more alike two blocks are.
        row.iter_mut().zip(&usual).for_each(|(x, other)| *x = usual[at] + other - overall - *x);
        row[near(at)].fill(0.0);
    }
    likeness
}

/// Runs that fit the owner's profile badly. These need not be like themselves, so they can be short.
fn worst_fitting(fits: &Regressions, open: &Range<usize>) -> [Range<usize>; 3] {
    let run_above = |bar: f32, misfit: &[f32]| {
        richest_run(&Vec::from_iter(misfit.iter().map(|x| x - bar)), open, open)
    };
    let earlier = open.start.max(open.end / 2);
    let mut to_earlier = fits.misfit(&(earlier..open.end));
    standardise(&mut to_earlier, earlier);
    to_earlier.iter_mut().for_each(|x| *x = x.clamp(-2.5, 5.0));
    // Everyone drifts from their earlier posts, so the higher bar rises with the drift.
    let drift = mean(&to_earlier[open.clone()]).clamp(0.0, 1.0);
    let mut to_all = fits.misfit(&(0..0));
    standardise(&mut to_all, open.end);
    [run_above(0.6, &to_earlier), run_above(1.5 + drift, &to_earlier), run_above(1.2, &to_all)]
}

/// Learns what sets the stretch apart, and moves its ends to where that begins and stops.
fn refit(fits: &Regressions, mut stretch: Range<usize>, open: &Range<usize>) -> Range<usize> {
    for _ in 0..REFITS {
        if stretch.len() < SHORTEST_REFITTED {
            break;
        }
        let membership = fits.membership(&stretch);
        let (high, within) = spread(&membership[stretch.clone()]);
        let (low, without) = spread(&outside(&membership, &stretch));
        // The line between the two lies nearer to the tighter one.
        let line = low + (high - low) * 1.5 * without / (within + 2.0 * without);
        let cap = 0.7 * (high - low).max(1e-3);
        let gains = Vec::from_iter(membership.iter().map(|x| (x - line).max(-cap).min(cap)));
        let moved = richest_run(&gains, open, &stretch);
        if moved == stretch || moved.len() < SHORTEST {
            break;
        }
        stretch = moved;
    }
    stretch
}
