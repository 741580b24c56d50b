//! Two ridge regressions on a window's blocks. Ridge regression discounts the ways in which the
//! blocks vary anyway, such as subject and length, and so brings out what is steady.
//!
//! - The *profile* answers 1 for the owner's blocks and 0 for the population, on which the vectors
//!   are centred. An owner on a new subject still fits it, and somebody else does not.
//! - The *classifier* answers 1 for a stretch's blocks and 0 for the rest.
//!
//! No block is ever rated by a regression that was fitted to it. One inverse of the kernel gives
//! both regressions for any stretch, with any blocks left out, and no need to fit them again.

use std::ops::Range;

use crate::{
    norm::{linear::sum, square::Square},
    vector::add_scaled,
};

/// In units of the blocks' scatter.
const RIDGE: f32 = 0.7;

pub(super) struct Regressions {
    kernel: Square,
    inverse: Square,
    /// Each block's weight in the profile of the whole window.
    profile: Vec<f32>,
    /// The inverse for a regression with an intercept, which the classifier has.
    pub(super) centred_inverse: Square,
}

/// A classifier fitted without some blocks.
pub(super) struct HeldOut {
    /// Its answers for those blocks.
    pub(super) answers: Vec<f32>,
    /// Each block's weight in it, which is nothing for those.
    pub(super) weights: Vec<f32>,
}

impl Regressions {
    pub(super) fn new(kernel: Square) -> Self {
        let inverse = kernel.clone().with_ridge(RIDGE).inverse();
        let profile = inverse.row_sums();
        // A large constant added to the kernel is an intercept, by the Sherman-Morrison formula.
        let whole = sum(&profile) + 0.01;
        let mut centred_inverse = inverse.clone();
        for (row, weight) in centred_inverse.rows_mut().zip(&profile) {
            add_scaled(row, -weight / whole, &profile);
        }
        Self { kernel, inverse, profile, centred_inverse }
    }

    /// How far each block falls short of the profile of the blocks outside `stretch`.
    pub(super) fn misfit(&self, stretch: &Range<usize>) -> Vec<f32> {
        let (errors, weights) = leave_out(&self.inverse, self.profile.clone(), stretch);
        let each = weights.iter().zip(self.inverse.diagonal()).map(|(weight, own)| weight / own);
        let mut misfit = Vec::from_iter(each);
        misfit[stretch.clone()].copy_from_slice(&errors);
        misfit
    }

    /// How well each block fits the profile of `blocks` alone.
    pub(super) fn fit_to(&self, blocks: &Range<usize>) -> Vec<f32> {
        let weights = self.kernel.among(blocks).with_ridge(RIDGE).solve(&vec![1.0; blocks.len()]);
        let mut fit = vec![0.0; self.kernel.size];
        for (block, weight) in blocks.clone().zip(weights) {
            add_scaled(&mut fit, weight, self.kernel.row(block));
        }
        fit
    }

    /// The classifier's answer for each block, left out in turn: from about 0 to 1.
    pub(super) fn membership(&self, stretch: &Range<usize>) -> Vec<f32> {
        let weights = self.centred_inverse.total(stretch);
        let errors = weights.iter().zip(self.centred_inverse.diagonal()).map(|(it, own)| it / own);
        errors.enumerate().map(|(at, error)| f32::from(stretch.contains(&at)) - error).collect()
    }

    /// The classifier of `stretch`, fitted without any of `unseen`.
    pub(super) fn classifier_without(
        &self,
        stretch: &Range<usize>,
        unseen: &Range<usize>,
    ) -> HeldOut {
        let inverse = &self.centred_inverse;
        let (errors, weights) = leave_out(inverse, inverse.total(stretch), unseen);
        let answers =
            unseen.clone().zip(errors).map(|(at, it)| f32::from(stretch.contains(&at)) - it);
        HeldOut { answers: answers.collect(), weights }
    }

    /// The variance of these runs of blocks, each about its own mean.
    pub(super) fn variance(&self, runs: &[Range<usize>]) -> f32 {
        let own = self.kernel.diagonal();
        let squares = runs
            .iter()
            .filter(|run| run.len() > 1)
            .map(|run| sum(&own[run.clone()]) - run.len() as f32 * self.kernel.mean(run, run));
        let blocks: usize = runs.iter().map(Range::len).filter(|&blocks| blocks > 1).sum();
        (squares.sum::<f32>() / blocks as f32).max(0.01)
    }

    /// For each block, the inverse of how much of it the others cannot account for.
    pub(super) fn predictability(&self) -> Vec<f32> {
        self.centred_inverse.diagonal()
    }
}

/// Refits a regression without `blocks`. Gives its errors on them, and its new weights.
fn leave_out(
    inverse: &Square,
    mut weights: Vec<f32>,
    blocks: &Range<usize>,
) -> (Vec<f32>, Vec<f32>) {
    let errors = inverse.among(blocks).solve(&weights[blocks.clone()]);
    for (block, error) in blocks.clone().zip(&errors) {
        add_scaled(&mut weights, -error, inverse.row(block));
    }
    (errors, weights)
}
