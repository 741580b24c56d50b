//! Proposes stretches, of any number and length, and finds their exact ends.

use std::{collections::HashSet, ops::Range};

use super::likeness::Likeness;
use crate::norm::linear::{mean, outside, richest_run, spread};

const SHORTEST: usize = 4;
/// Runs of posts stranger than each of these are proposed: the low bar finds long faint
/// stretches, and the high one short plain ones.
const BARS: [f32; 3] = [0.25, 0.7, 1.3];
const RUNS_A_BAR: usize = 2;
/// The run of each of these lengths that is most its own is proposed too, strange or not.
const LENGTHS: [usize; 4] = [10, 24, 60, 140];
const REFITS: usize = 5;

/// Stretches within `open` that may be someone else's. They can overlap.
pub(super) fn candidates(likeness: &Likeness, open: &Range<usize>) -> Vec<Range<usize>> {
    let strangeness: Vec<f32> = likeness.strangeness.iter().map(|x| x.clamp(-2.5, 3.5)).collect();
    let mut tried = HashSet::new();
    let settle = |mut stretch: Range<usize>| {
        for _ in 0..REFITS {
            if stretch.len() < SHORTEST || !tried.insert(stretch.clone()) {
                return None;
            }
            let refitted = refit(likeness, &strangeness, &stretch, open);
            if refitted == stretch {
                break;
            }
            stretch = refitted;
        }
        (stretch.len() >= SHORTEST).then_some(stretch)
    };
    let seeds = strange_runs(&strangeness, open).into_iter().chain(distinct_runs(likeness, open));
    seeds.filter_map(settle).collect()
}

fn strange_runs(strangeness: &[f32], open: &Range<usize>) -> Vec<Range<usize>> {
    // Everyone drifts from their norm, so the higher bars rise with the drift.
    let drift = mean(&strangeness[open.clone()]).clamp(0.0, 0.5);
    let mut runs = Vec::new();
    for bar in [BARS[0], BARS[1] + drift, BARS[2] + drift] {
        let mut gains: Vec<f32> = strangeness.iter().map(|x| x - bar).collect();
        for _ in 0..RUNS_A_BAR {
            let run = richest_run(&gains, open, open);
            gains[run.clone()].fill(-100.0);
            runs.push(run);
        }
    }
    runs
}

fn distinct_runs(likeness: &Likeness, open: &Range<usize>) -> Vec<Range<usize>> {
    let best_of = |length: usize| {
        let starts = (open.start..=open.end.checked_sub(length)?).step_by(length / 4);
        let rated = starts.map(|start| start..start + length).map(|run| {
            (likeness.separation(&run) + 0.1 * mean(&likeness.strangeness[run.clone()]), run)
        });
        Some(rated.max_by(|a, b| a.0.total_cmp(&b.0))?.1)
    };
    LENGTHS.into_iter().filter_map(best_of).collect()
}

/// Learns what sets the stretch apart, and moves its ends to where that begins and stops.
fn refit(
    likeness: &Likeness,
    strangeness: &[f32],
    stretch: &Range<usize>,
    open: &Range<usize>,
) -> Range<usize> {
    let signal = discriminant(&likeness.membership(stretch), strangeness, stretch);
    let (high, within) = spread(&signal[stretch.clone()]);
    let (low, without) = spread(&outside(&signal, stretch));
    // The line between the two lies nearer to the tighter one.
    let line = low + (high - low) * 1.5 * without / (within + 2.0 * without);
    let cap = 0.7 * (high - low).max(1e-3);
    let gains: Vec<f32> = signal.iter().map(|x| (x - line).max(-cap).min(cap)).collect();
    richest_run(&gains, open, stretch)
}

/// Fisher's blend of two signals, neither of which may count against the stretch.
fn discriminant(a: &[f32], b: &[f32], stretch: &Range<usize>) -> Vec<f32> {
    let moments = |a: &[f32], b: &[f32]| {
        let (mean_a, mean_b) = (mean(a), mean(b));
        let products = |x, y| crate::vector::dot(x, y) / a.len() as f32;
        let covariance = products(a, b) - mean_a * mean_b;
        [
            mean_a,
            mean_b,
            products(a, a) - mean_a * mean_a,
            products(b, b) - mean_b * mean_b,
            covariance,
        ]
    };
    let within = moments(&a[stretch.clone()], &b[stretch.clone()]);
    let without = moments(&outside(a, stretch), &outside(b, stretch));
    let [gap_a, gap_b] = [0, 1].map(|which| within[which] - without[which]);
    let [aa, bb, ab] = [2, 3, 4].map(|which| (within[which] + without[which]) / 2.0);
    let (aa, bb) = (aa + 1e-4, bb + 1e-2);
    let determinant = aa * bb - ab * ab;
    let weight_a = ((bb * gap_a - ab * gap_b) / determinant).max(1e-3);
    let weight_b = ((aa * gap_b - ab * gap_a) / determinant).max(0.0);
    a.iter().zip(b).map(|(a, b)| weight_a * a + weight_b * b).collect()
}
