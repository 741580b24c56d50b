//! The paper's norm: a Gaussian mixture over the owner's voices, and Mahalanobis distance from it.

use super::{
    linear::{greatest, mean, standardise, sum},
    square::Square,
    window::{Finding, Window},
};
use crate::vector::{VOICE, add_scaled, dot};

const POSTS_A_COMPONENT: usize = 60;
const MAX_COMPONENTS: usize = 3;
const ROUNDS: usize = 4;
/// Added to the covariance, as a multiple of its mean variance: a norm has few posts for its size.
const SHRINKAGE: f32 = 2.0;
/// The paper averages distances over a period. Ours is this many posts each side.
const REACH: usize = 12;
/// How many of the norm's standard deviations the average must lie beyond its mean.
const THRESHOLD: f32 = 1.2;

/// Each post's distance, in standard deviations beyond the distance usual in the norm.
fn distances(window: &Window) -> Vec<f32> {
    let voices = Vec::from_iter(window.points.iter().map(|point| point.voice.as_slice()));
    // One mixture for each half of the norm, so that no post is measured by one fitted to it.
    let half = |first: usize| Vec::from_iter(voices[first..window.norm].iter().copied().step_by(2));
    let mixtures = [Mixture::fit(&half(1)), Mixture::fit(&half(0))];
    let distance = |(at, voice): (usize, &&[f32])| {
        let squares = mixtures[at % 2].squared_distances(voice);
        squares.into_iter().fold(f32::MAX, f32::min).max(0.0).sqrt()
    };
    let mut distances = Vec::from_iter(voices.iter().enumerate().map(distance));
    standardise(&mut distances, window.norm);
    distances
}

/// The paper's detector: a post is unusual if the mean distance around it is too great.
pub(super) fn examine(window: &Window) -> Vec<Finding> {
    let distances = distances(window);
    let finding = |at: usize| {
        let around = &distances[at.saturating_sub(REACH)..distances.len().min(at + REACH + 1)];
        Finding { score: distances[at], unusual: at >= window.norm && mean(around) > THRESHOLD }
    };
    (0..distances.len()).map(finding).collect()
}

/// The components share one covariance.
struct Mixture {
    precision: Square,
    /// Each component's mean, and that times the precision.
    means: Vec<(Vec<f32>, Vec<f32>)>,
}

impl Mixture {
    /// Expectation-maximisation, starting from consecutive periods of the norm.
    fn fit(points: &[&[f32]]) -> Self {
        let components = (points.len() / POSTS_A_COMPONENT).clamp(1, MAX_COMPONENTS);
        let period = |at: usize| at * components / points.len();
        let in_period = |at| Vec::from_iter((0..components).map(|it| f32::from(period(at) == it)));
        let mut shares = Vec::from_iter((0..points.len()).map(in_period));
        let mut scatter = Square::zeros(VOICE);
        points.iter().for_each(|point| add_outer(&mut scatter, 1.0, point));
        let mut mixture = Self::maximise(points, &scatter, &shares);
        for _ in 1..if components > 1 { ROUNDS } else { 1 } {
            let priors = Vec::from_iter((0..components).map(|it| weight(&shares, it).ln()));
            shares = points.iter().map(|point| mixture.shares(point, &priors)).collect();
            mixture = Self::maximise(points, &scatter, &shares);
        }
        mixture
    }

    fn maximise(points: &[&[f32]], scatter: &Square, shares: &[Vec<f32>]) -> Self {
        let mut covariance = scatter.clone();
        let mut means = vec![vec![0.0; VOICE]; shares[0].len()];
        for (component, mean) in means.iter_mut().enumerate() {
            let weight = weight(shares, component);
            for (point, shares) in points.iter().zip(shares) {
                add_scaled(mean, shares[component] / weight, point);
            }
            add_outer(&mut covariance, -weight, mean);
        }
        covariance.values.iter_mut().for_each(|x| *x /= points.len() as f32);
        let ridge = SHRINKAGE * sum(&covariance.diagonal()).max(0.01) / VOICE as f32;
        let precision = covariance.with_ridge(ridge).inverse();
        let means = means.into_iter().map(|mean| (mean.clone(), precision.times(&mean))).collect();
        Self { precision, means }
    }

    /// From each component.
    fn squared_distances(&self, point: &[f32]) -> Vec<f32> {
        let own = dot(point, &self.precision.times(point));
        let from = |(mean, weighed): &(Vec<f32>, Vec<f32>)| {
            own - 2.0 * dot(point, weighed) + dot(mean, weighed)
        };
        self.means.iter().map(from).collect()
    }

    /// How likely each component is to have made the point.
    fn shares(&self, point: &[f32], log_priors: &[f32]) -> Vec<f32> {
        let squares = self.squared_distances(point).into_iter().zip(log_priors);
        let logs = Vec::from_iter(squares.map(|(square, prior)| prior - square / 2.0));
        let odds = Vec::from_iter(logs.iter().map(|log| (log - greatest(&logs)).exp()));
        odds.iter().map(|own| own / sum(&odds)).collect()
    }
}

/// How many points a component holds, and never quite none.
fn weight(shares: &[Vec<f32>], component: usize) -> f32 {
    shares.iter().map(|shares| shares[component]).sum::<f32>() + 1e-3
}

fn add_outer(square: &mut Square, factor: f32, values: &[f32]) {
    square.rows_mut().zip(values).for_each(|(row, value)| add_scaled(row, factor * value, values));
}
