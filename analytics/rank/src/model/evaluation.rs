//! The paper's table: each classifier's mean results over repeated random splits.

use rand::{SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use serde::Serialize;

use super::{Classifier, Example, Examples, Model};
use crate::{Accounts, Error, Label};

/// How the labelled accounts are parted into those to learn from and those to test on.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Splits {
    /// How many times.
    pub count: u32,
    /// The share of each label that is tested on.
    pub test_share: f64,
    /// Decides every random choice.
    pub seed: u64,
}

impl Default for Splits {
    fn default() -> Self {
        Self { count: 10, test_share: 0.3, seed: 1 }
    }
}

/// One classifier's means over the splits. Bots are the positive class.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Evaluation {
    /// Which one.
    pub classifier: Classifier,
    /// The share of accounts that it got right.
    pub accuracy: f64,
    /// The share of its bots that are bots.
    pub precision: f64,
    /// The share of the bots that it found.
    pub recall: f64,
    /// The harmonic mean of precision and recall.
    pub f1: f64,
    /// The standard deviation of F1 between splits.
    pub f1_deviation: f64,
}

/// Tests each classifier on the same splits, and only on accounts that it did not learn from.
pub fn evaluate(
    accounts: &Accounts,
    classifiers: &[Classifier],
    splits: Splits,
) -> Result<Vec<Evaluation>, Error> {
    let examples = Examples::of(accounts)?;
    let evaluate = |&classifier: &Classifier| {
        let trial = |nth: u32| {
            let seed = splits.seed.wrapping_add(nth.into());
            let (training, test) = split(&examples.all, splits.test_share, seed);
            test_on(&Model::fit(&training, classifier, seed), &test)
        };
        let trials: Vec<[f64; 4]> = (0..splits.count.max(1)).into_par_iter().map(trial).collect();
        let mean = |of: &dyn Fn(&[f64; 4]) -> f64| {
            trials.iter().map(of).sum::<f64>() / trials.len() as f64
        };
        let [accuracy, precision, recall, f1] =
            [0, 1, 2, 3].map(|measure| mean(&|trial| trial[measure]));
        let f1_deviation = mean(&|trial| (trial[3] - f1).powi(2)).sqrt();
        Evaluation { classifier, accuracy, precision, recall, f1, f1_deviation }
    };
    Ok(classifiers.iter().map(evaluate).collect())
}

/// Both parts get both labels, in the same proportion.
fn split(examples: &[Example], test_share: f64, seed: u64) -> (Vec<&Example>, Vec<&Example>) {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let (mut training, mut test) = (Vec::new(), Vec::new());
    for class in [true, false] {
        let mut members =
            Vec::from_iter(examples.iter().filter(|example| example.is_genuine == class));
        members.shuffle(&mut random);
        let tested =
            ((members.len() as f64 * test_share).round() as usize).clamp(1, members.len() - 1);
        test.extend(members.drain(..tested));
        training.extend(members);
    }
    (training, test)
}

/// Accuracy, precision, recall and F1.
fn test_on(model: &Model, test: &[&Example]) -> [f64; 4] {
    let (mut bots, mut accused, mut caught) = (0.0, 0.0, 0.0);
    for example in test {
        let is_accused =
            model.judge(&example.values, example.posts, false).label == Some(Label::Bot);
        bots += f64::from(!example.is_genuine);
        accused += f64::from(is_accused);
        caught += f64::from(is_accused && !example.is_genuine);
    }
    let mistakes = bots + accused - 2.0 * caught;
    [
        1.0 - mistakes / test.len() as f64,
        caught / accused.max(1.0),
        caught / bots,
        2.0 * caught / (bots + accused),
    ]
}
