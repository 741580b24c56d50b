//! Sums over lists of numbers.

use std::ops::Range;

use crate::vector::add_scaled;

/// Summed in lanes, so that it compiles to vector instructions.
pub(super) fn sum(values: &[f32]) -> f32 {
    let (eights, rest) = values.as_chunks::<8>();
    let mut lanes = [0.0; 8];
    eights.iter().for_each(|eight| add_scaled(&mut lanes, 1.0, eight));
    lanes.iter().chain(rest).sum()
}

pub(super) fn outside(values: &[f32], range: &Range<usize>) -> Vec<f32> {
    [&values[..range.start], &values[range.end..]].concat()
}

/// Gives the first `norm` values mean 0 and deviation 1.
pub(super) fn standardise(values: &mut [f32], norm: usize) {
    let (centre, deviation) = spread(&values[..norm]);
    values.iter_mut().for_each(|x| *x = (*x - centre) / deviation);
}

pub(super) fn mean(values: &[f32]) -> f32 {
    sum(values) / values.len().max(1) as f32
}

/// The mean and the standard deviation, which is never quite zero.
pub(super) fn spread(values: &[f32]) -> (f32, f32) {
    let centre = mean(values);
    let squares: f32 = values.iter().map(|x| (x - centre).powi(2)).sum();
    (centre, (squares / values.len().max(1) as f32 + 1e-6).sqrt())
}

pub(super) fn greatest(values: &[f32]) -> f32 {
    values.iter().copied().reduce(f32::max).unwrap_or_default()
}

/// The mean of the lowest one in `parts` of the values.
pub(super) fn mean_of_lowest(values: &[f32], parts: usize) -> f32 {
    let mut values = values.to_vec();
    values.sort_by(f32::total_cmp);
    mean(&values[..values.len().div_ceil(parts)])
}

/// The run within `open` with the greatest sum, among those that overlap `touching`.
pub(super) fn richest_run(
    gains: &[f32],
    open: &Range<usize>,
    touching: &Range<usize>,
) -> Range<usize> {
    let (mut start, mut total) = (open.start, 0.0);
    let mut best = (f32::MIN, start..start);
    for at in open.clone() {
        if total < 0.0 && at < touching.end {
            (start, total) = (at, 0.0);
        }
        total += gains[at];
        if at >= touching.start && total > best.0 {
            best = (total, start..at + 1);
        }
    }
    best.1
}
