//! Examples with columns taken away, so that a model learns to judge with less, and learns nothing
//! from what is absent.

use std::borrow::Cow;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Example, examples::spread, experience::SAMPLE};
use crate::{attributes::ATTRIBUTES, evidence::Evidence};

/// The chance that a thinned example loses any one column.
const LOSS: f64 = 0.3;
/// From this many examples on, half are thinned in place of all being copied.
const PLENTY: usize = 20_000;
/// A label that has a column this often, beside the other, has it about as often.
const EVEN: f64 = 0.8;

/// For each of [`Evidence::ALL`].
type Chances = [f64; Evidence::ALL.len()];

/// About half are whole, and half thinned.
pub(super) fn lessons<'a>(examples: &[&'a Example], seed: u64) -> Vec<Cow<'a, Example>> {
    let mut random = ChaCha8Rng::seed_from_u64(!seed);
    let even = evening_out(examples);
    let mut lessons = Vec::new();
    for &example in examples {
        let whole = even[usize::from(example.is_genuine)];
        let versions = [whole, whole.map(|kept| kept * (1.0 - LOSS))];
        let only = (examples.len() >= PLENTY).then(|| random.random_range(0..2));
        for kept in only.map_or(&versions[..], |only| &versions[only..=only]) {
            lessons.extend(keeping(example, kept, &mut random));
        }
    }
    lessons
}

/// For bots and for genuine accounts, the chances of keeping each column that leave it as common in
/// one as in the other. Labels often come from two collections, with different columns.
fn evening_out(examples: &[&Example]) -> [Chances; 2] {
    let shares = [false, true].map(|is_genuine| {
        let own = Vec::from_iter(examples.iter().filter(|own| own.is_genuine == is_genuine));
        let sample = spread(own.into_iter(), SAMPLE);
        Evidence::ALL.map(|evidence| {
            sample.iter().filter(|example| has(example, evidence)).count() as f64
                / sample.len() as f64
        })
    });
    [0, 1].map(|label| {
        std::array::from_fn(|at| {
            let (own, other) = (shares[label][at], shares[1 - label][at]);
            if other < EVEN * own { other / own } else { 1.0 }
        })
    })
}

fn has(example: &Example, evidence: Evidence) -> bool {
    let mut values = example.values.iter().zip(ATTRIBUTES);
    values.any(|(value, attribute)| !value.is_nan() && attribute.needs.contains(&evidence))
}

/// `None` if nothing is left.
fn keeping<'a>(
    example: &'a Example,
    chances: &Chances,
    random: &mut ChaCha8Rng,
) -> Option<Cow<'a, Example>> {
    let is_lost = chances.map(|kept| kept < 1.0 && !random.random_bool(kept));
    let mut lesson = Cow::Borrowed(example);
    for (index, attribute) in ATTRIBUTES.iter().enumerate() {
        if !example.values[index].is_nan()
            && attribute.needs.iter().any(|&need| is_lost[need as usize])
        {
            lesson.to_mut().values[index] = f32::NAN;
        }
    }
    lesson.values.iter().any(|value| !value.is_nan()).then_some(lesson)
}
