//! How far each post lies from the owner's. This shades the pictures, and decides nothing.

use rayon::prelude::*;

use super::{
    Posts,
    window::{SHARES, centre},
};
use crate::norm::linear::spread;

/// Posts are scored this many at a time, against as many of the owner's.
const NORM: usize = 400;

/// Each post's distance from the mean of the `owner`'s latest posts, in their standard deviations.
pub(super) fn scores(posts: &Posts, owner: &[usize]) -> Vec<f32> {
    let score = |first: usize| {
        let chunk = first..posts.len().min(first + NORM);
        let end = owner.partition_point(|&at| at < chunk.end).max(NORM.min(owner.len()));
        let norm = &owner[end.saturating_sub(NORM)..end];
        let centre = centre(&Vec::from_iter(norm.iter().map(|&at| posts[at].1)));
        let count = norm.len() as f32;
        let likeness = |at: usize| posts[at].1.unpack().likeness(&centre, SHARES);
        // A post of the norm is compared with the others. Its likeness to itself is 1.
        let of_norm =
            Vec::from_iter(norm.iter().map(|&at| (count * likeness(at) - 1.0) / (count - 1.0)));
        let (usual, deviation) = spread(&of_norm);
        let own = chunk
            .map(|at| norm.binary_search(&at).map_or_else(|_| likeness(at), |nth| of_norm[nth]));
        Vec::from_iter(own.map(|likeness| (usual - likeness) / deviation))
    };
    (0..posts.len()).into_par_iter().step_by(NORM).flat_map_iter(score).collect()
}
