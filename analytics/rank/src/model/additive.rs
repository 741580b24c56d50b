//! The paper's classifiers, in which each attribute has its say alone.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Attribute, Example, Rules, examples::prior, sigmoid};
use crate::attributes::{ATTRIBUTES, OF_THE_PAPER, Scale, Values};

/// As a share of the variance of all accounts. Keeps a class that never varies from being certain.
const LEAST_VARIANCE: f64 = 0.01;
/// The weight of ½‖w‖² beside the summed loss, which is C = 1.
const RIDGE: f64 = 1.0;
const NEWTON_STEPS: usize = 50;
/// Fixed, so that sums are added up in the same order on any number of cores.
const CHUNK_ROWS: usize = 4096;

/// Picks attributes, by their index.
type Sees = fn(usize) -> bool;

pub(super) fn of_the_paper(index: usize) -> bool {
    index < OF_THE_PAPER
}

/// A line through the logarithms of two counts already weighs their proportion.
pub(super) fn all_but_proportions(index: usize) -> bool {
    ATTRIBUTES[index].needs.len() == 1 || ATTRIBUTES[index].is_of_posts()
}

/// A polynomial in one standardised attribute.
#[derive(Serialize, Deserialize)]
pub(super) struct Term {
    pub(super) attribute: Attribute,
    mean: f32,
    deviation: f32,
    /// Of 1, z and z².
    weights: [f32; 3],
}

impl Term {
    /// One for each attribute that it `sees` and that varies, as yet without effect.
    fn all(examples: &[&Example], sees: Sees) -> Vec<Self> {
        let term = |index| {
            let raw =
                Self { attribute: Attribute(index), mean: 0.0, deviation: 1.0, weights: [0.0; 3] };
            let (_, mean, variance) =
                moments(examples.iter().filter_map(|example| raw.standard(&example.values)));
            (variance > 1e-12).then_some(Self {
                mean: mean as f32,
                deviation: variance.sqrt() as f32,
                ..raw
            })
        };
        (0..ATTRIBUTES.len() as u8)
            .into_par_iter()
            .filter(|&index| sees(index.into()))
            .filter_map(term)
            .collect()
    }

    pub(super) fn is_sound(&self) -> bool {
        self.deviation > 0.0
            && self.weights.iter().chain([&self.mean, &self.deviation]).all(|x| x.is_finite())
    }

    /// Its effect one deviation from the mean, roughly.
    pub(super) fn strength(&self) -> f32 {
        self.weights[1].abs() + self.weights[2].abs()
    }

    pub(super) fn effect(&self, values: &Values) -> f64 {
        let [constant, linear, square] = self.weights.map(f64::from);
        self.standard(values).map_or(0.0, |z| constant + z * (linear + z * square))
    }

    fn standard(&self, values: &Values) -> Option<f64> {
        let value =
            Some(f64::from(values[self.attribute.index()])).filter(|value| !value.is_nan())?;
        let tamed = if self.scale() == Scale::Amount { value.ln_1p() } else { value };
        Some((tamed - f64::from(self.mean)) / f64::from(self.deviation))
    }

    fn scale(&self) -> Scale {
        ATTRIBUTES[self.attribute.index()].scale
    }

    /// The log-likelihood of z in one class, as weights: Bernoulli for a flag, else Gaussian.
    fn likelihood(&self, class: impl Iterator<Item = f64>) -> Option<[f64; 3]> {
        let (count, mean, variance) = Some(moments(class)).filter(|(count, ..)| *count > 0.0)?;
        if self.scale() == Scale::Flag {
            let (centre, unit) = (f64::from(self.mean), f64::from(self.deviation));
            let chance = ((centre + mean * unit) * count + 1.0) / (count + 2.0);
            let log_odds = (chance / (1.0 - chance)).ln();
            return Some([(1.0 - chance).ln() + centre * log_odds, unit * log_odds, 0.0]);
        }
        let variance = variance.max(LEAST_VARIANCE);
        Some([-(variance.ln() + mean * mean / variance) / 2.0, mean / variance, -0.5 / variance])
    }
}

/// The count, mean and variance, by Welford's method.
fn moments(values: impl Iterator<Item = f64>) -> (f64, f64, f64) {
    let (mut count, mut mean, mut squares) = (0.0, 0.0, 0.0);
    for value in values {
        let surprise = value - mean;
        count += 1.0;
        mean += surprise / count;
        squares += surprise * (value - mean);
    }
    (count, mean, squares / f64::max(count, 1.0))
}

pub(super) fn naive_bayes(examples: &[&Example]) -> Rules {
    let fit = |term: Term| {
        let [genuine, bot] = [true, false].map(|class| {
            let members = examples.iter().filter(|example| example.is_genuine == class);
            term.likelihood(members.filter_map(|example| term.standard(&example.values)))
        });
        let (genuine, bot) = (genuine?, bot?);
        Some(Term { weights: [0, 1, 2].map(|power| (genuine[power] - bot[power]) as f32), ..term })
    };
    let terms = Term::all(examples, of_the_paper).into_iter().filter_map(fit).collect();
    Rules { bias: prior(examples) as f32, terms, ..Rules::default() }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Loss {
    Logistic,
    SquaredHinge,
}

impl Loss {
    /// The loss and its first two derivatives, at a margin that is positive when right.
    fn at(self, margin: f64) -> [f64; 3] {
        match self {
            Self::Logistic => {
                let wrong = sigmoid(-margin);
                [(-margin.abs()).exp().ln_1p() - margin.min(0.0), -wrong, wrong * (1.0 - wrong)]
            }
            Self::SquaredHinge if margin < 1.0 => {
                [(1.0 - margin).powi(2), 2.0 * (margin - 1.0), 2.0]
            }
            Self::SquaredHinge => [0.0; 3],
        }
    }
}

pub(super) fn linear(examples: &[&Example], sees: Sees, loss: Loss) -> Rules {
    let mut terms = Term::all(examples, sees);
    // Each row is 1 and the attributes, negated for a bot, so that its margin is a dot product.
    let signed = |example: &&Example| {
        let sign = if example.is_genuine { 1.0 } else { -1.0 };
        let standard = terms.iter().map(|term| term.standard(&example.values).unwrap_or(0.0));
        Vec::from_iter([1.0].into_iter().chain(standard).map(|z| sign * z))
    };
    let rows: Vec<f64> = examples.par_iter().flat_map_iter(signed).collect();
    let mut weights = minimise(&rows, terms.len() + 1, loss);
    if loss == Loss::SquaredHinge {
        // Platt's scaling turns distances into log-odds. Without an offset, it keeps the boundary.
        let margins = Vec::from_iter(rows.chunks(weights.len()).map(|row| dot(row, &weights)));
        let scale = minimise(&margins, 1, Loss::Logistic)[0];
        weights.iter_mut().for_each(|weight| *weight *= scale);
    }
    terms.iter_mut().zip(&weights[1..]).for_each(|(term, weight)| term.weights[1] = *weight as f32);
    Rules { bias: weights[0] as f32, terms, ..Rules::default() }
}

/// Newton's method, halving any step that does not help.
fn minimise(rows: &[f64], width: usize, loss: Loss) -> Vec<f64> {
    let mut weights = vec![0.0; width];
    let mut here = Slope::at(&weights, rows, loss);
    let mut step = here.newton_step();
    for _ in 0..NEWTON_STEPS {
        if dot(&step, &here.gradient) < 1e-9 * here.loss {
            break;
        }
        let tried = Vec::from_iter(weights.iter().zip(&step).map(|(weight, step)| weight - step));
        let there = Slope::at(&tried, rows, loss);
        if there.loss < here.loss {
            (weights, step, here) = (tried, there.newton_step(), there);
        } else {
            step.iter_mut().for_each(|step| *step /= 2.0);
        }
    }
    weights
}

struct Slope {
    loss: f64,
    gradient: Vec<f64>,
    hessian: Vec<Vec<f64>>,
}

impl Slope {
    fn at(weights: &[f64], rows: &[f64], loss: Loss) -> Self {
        let width = weights.len();
        let flat = || Self {
            loss: 0.0,
            gradient: vec![0.0; width],
            hessian: vec![vec![0.0; width]; width],
        };
        let of_chunk = |chunk: &[f64]| {
            let mut sum = flat();
            for row in chunk.chunks(width) {
                let [value, first, second] = loss.at(dot(row, weights));
                sum.loss += value;
                add(&mut sum.gradient, first, row);
                sum.hessian.iter_mut().zip(row).for_each(|(line, z)| add(line, second * z, row));
            }
            sum
        };
        let mut total = flat();
        for part in rows.par_chunks(CHUNK_ROWS * width).map(of_chunk).collect::<Vec<_>>() {
            total.loss += part.loss;
            add(&mut total.gradient, 1.0, &part.gradient);
            total
                .hessian
                .iter_mut()
                .zip(&part.hessian)
                .for_each(|(line, more)| add(line, 1.0, more));
        }
        total.loss += RIDGE * dot(weights, weights) / 2.0;
        add(&mut total.gradient, RIDGE, weights);
        (0..width).for_each(|index| total.hessian[index][index] += RIDGE);
        total
    }

    /// Gauss-Jordan elimination. The ridge makes the Hessian positive definite, so no pivot is zero.
    fn newton_step(&self) -> Vec<f64> {
        let (mut matrix, mut step) = (self.hessian.clone(), self.gradient.clone());
        for pivot in 0..step.len() {
            let (line, target) = (matrix[pivot].clone(), step[pivot]);
            for other in (0..step.len()).filter(|&other| other != pivot) {
                let factor = matrix[other][pivot] / line[pivot];
                add(&mut matrix[other], -factor, &line);
                step[other] -= factor * target;
            }
        }
        step.iter().enumerate().map(|(index, step)| step / matrix[index][index]).collect()
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add(sum: &mut [f64], factor: f64, more: &[f64]) {
    sum.iter_mut().zip(more).for_each(|(sum, more)| *sum += factor * more);
}
