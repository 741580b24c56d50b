//! What the posts of a window have in common: a ridge regression that answers 1 for each of them,
//! and 0 for the population, on which the vectors are centred.
//!
//! An owner on a new subject still fits a portrait drawn from the rest of the window, and someone
//! else does not. One inverse gives the portrait without any stretch, with no need to fit it again.

use std::ops::Range;

use crate::{norm::square::Square, vector::add_scaled};

const RIDGE: f32 = 1.0;
/// Posts are left out this many at a time, or each would be vouched for by its own thread.
const FOLD: usize = 25;

pub(super) struct Portrait {
    inverse: Square,
    /// Each post's weight in the regression.
    weights: Vec<f32>,
}

impl Portrait {
    pub(super) fn new(cosines: Square) -> Self {
        let inverse = cosines.with_ridge(RIDGE).inverse();
        Self { weights: inverse.row_sums(), inverse }
    }

    /// Each post's error under a portrait drawn without the stretch, and without the post's fold.
    pub(super) fn misfit(&self, stretch: &Range<usize>) -> Vec<f32> {
        let left_out = |posts: Range<usize>, weights: &[f32]| {
            self.inverse.among(&posts).solve(&weights[posts])
        };
        let own = left_out(stretch.clone(), &self.weights);
        let mut weights = self.weights.clone();
        for (post, error) in stretch.clone().zip(&own) {
            add_scaled(&mut weights, -error, self.inverse.row(post));
        }
        let in_folds = |side: Range<usize>| {
            let folds = side.clone().step_by(FOLD).map(|from| from..side.end.min(from + FOLD));
            folds.flat_map(|fold| left_out(fold, &weights)).collect()
        };
        [in_folds(0..stretch.start), own, in_folds(stretch.end..weights.len())].concat()
    }

    /// How well each post, left out in turn, passes for one of the stretch: from about 0 to 1.
    pub(super) fn membership(&self, stretch: &Range<usize>) -> Vec<f32> {
        // The Sherman-Morrison formula gives this regression an intercept.
        let whole = 1.0 + self.weights.iter().sum::<f32>();
        let share = self.weights[stretch.clone()].iter().sum::<f32>() / whole;
        let (total, diagonal) = (self.inverse.total(stretch), self.inverse.diagonal());
        let guess = |(at, weight): (usize, &f32)| {
            let error = (total[at] - weight * share) / (diagonal[at] - weight * weight / whole);
            f32::from(stretch.contains(&at)) - error
        };
        self.weights.iter().enumerate().map(guess).collect()
    }
}
