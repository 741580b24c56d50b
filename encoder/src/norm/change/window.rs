//! Up to 800 posts, averaged in blocks, and how like each other the blocks are. All that follows
//! is worked out from these angles, so it does not depend on the subject's secret rotation.

use std::ops::Range;

use rayon::prelude::*;

use super::{Posts, regression::Regressions};
use crate::{
    norm::{linear::mean, square::Square},
    vector::{Point, Vector, add_scaled},
};

/// Posts in a window.
pub(super) const WINDOW: usize = 800;
/// Posts in a block. Pairs of blocks cost a sixteenth of what pairs of posts do.
pub(super) const BLOCK: usize = 4;
/// The shares of voice, habits and wording in the overall likeness. The voice has few dimensions,
/// so chance alone makes its cosines large.
pub(super) const SHARES: [f32; 3] = [0.08, 0.27, 0.65];
/// Blocks this far apart seldom continue one thought, and have had no time to drift.
const SCATTER_LAG: usize = 3;
/// Real blocks scatter by about 0.2. Identical ones must not be divided by nothing.
const MIN_SCATTER: f32 = 0.01;

pub(super) struct Window<'a> {
    pub(super) times: Vec<i64>,
    pub(super) vectors: Vec<&'a Vector>,
    /// The mean of each block's posts.
    pub(super) blocks: Vec<Point>,
    /// By voice, habits and wording.
    pub(super) parts: Vec<Regressions>,
    /// By all three, with these weights.
    pub(super) overall: Regressions,
    pub(super) weights: [f32; 3],
}

impl<'a> Window<'a> {
    /// The posts at these places, of which there must be at least 40.
    pub(super) fn of(posts: &Posts<'a>, places: &[usize]) -> Self {
        let (times, vectors): (_, Vec<&Vector>) = places.iter().map(|&at| posts[at]).unzip();
        let count = vectors.len() / BLOCK;
        let block = |at: usize| centre(&vectors[posts_of(&(at..at + 1), vectors.len())]);
        let blocks: Vec<Point> = (0..count).into_par_iter().map(block).collect();

        let products = |part: usize| {
            Square::products(&Vec::from_iter(blocks.iter().map(|block| block.parts()[part])))
        };
        let mut kernels: Vec<Square> = (0..SHARES.len()).into_par_iter().map(products).collect();
        let mut overall = Square::zeros(count);
        let mut weights = SHARES;
        // In units of its own scatter, a kernel is much the same for chat as for essays.
        for (kernel, weight) in kernels.iter_mut().zip(&mut weights) {
            let scatter = scatter(kernel);
            kernel.values.iter_mut().for_each(|x| *x /= scatter);
            add_scaled(&mut overall.values, *weight, &kernel.values);
            *weight /= scatter;
        }
        let (parts, overall) = rayon::join(
            || kernels.into_par_iter().map(Regressions::new).collect(),
            || Regressions::new(overall),
        );
        Self { times, vectors, blocks, parts, overall, weights }
    }

    /// In blocks.
    pub(super) fn len(&self) -> usize {
        self.blocks.len()
    }

    pub(super) fn posts_of(&self, blocks: &Range<usize>) -> Range<usize> {
        posts_of(blocks, self.vectors.len())
    }
}

pub(super) fn centre(vectors: &[&Vector]) -> Point {
    let mut centre = Point::zero();
    vectors.iter().for_each(|it| centre.add((vectors.len() as f32).recip(), &it.unpack()));
    centre
}

/// The last block takes the posts left over.
fn posts_of(blocks: &Range<usize>, posts: usize) -> Range<usize> {
    blocks.start * BLOCK..if blocks.end == posts / BLOCK { posts } else { blocks.end * BLOCK }
}

/// Half the mean squared distance between nearby blocks.
fn scatter(kernel: &Square) -> f32 {
    let pairs = (SCATTER_LAG..kernel.size).map(|at| {
        let earlier = at - SCATTER_LAG;
        kernel.row(at)[at].midpoint(kernel.row(earlier)[earlier]) - kernel.row(at)[earlier]
    });
    mean(&Vec::from_iter(pairs)).max(MIN_SCATTER)
}
