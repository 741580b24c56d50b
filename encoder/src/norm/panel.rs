//! A few small networks, whose opinions of a stretch are averaged.

use super::{Failure, linear::mean};
use crate::{error::Result, vector::dot, weights::Numbers};

/// A measure beyond this many deviations is unlike any in training, and counts as only this far.
pub(super) const FURTHEST: f32 = 4.0;

/// What a file must hold.
pub(super) struct Shape {
    /// Names the inputs' centres and deviations, and so tells one set of inputs from another.
    pub(super) scales: &'static str,
    pub(super) inputs: usize,
    pub(super) hidden: usize,
    pub(super) members: usize,
}

pub(super) struct Panel {
    centres: Vec<f32>,
    deviations: Vec<f32>,
    members: Vec<[Layer; 2]>,
    threshold: f32,
}

struct Layer {
    weights: Vec<f32>,
    biases: Vec<f32>,
}

impl Panel {
    pub(super) fn load(numbers: &Numbers, shape: &Shape) -> Result<Self> {
        let &Shape { scales, inputs, hidden, members } = shape;
        let layer = |name: String, inputs, outputs| -> Result<Layer> {
            Ok(Layer {
                weights: numbers.get(&format!("{name}.weight"), &[outputs, inputs])?,
                biases: numbers.get(&format!("{name}.bias"), &[outputs])?,
            })
        };
        let member = |which| {
            let first = layer(format!("judge{which}.hidden"), inputs, hidden)?;
            Ok([first, layer(format!("judge{which}.output"), hidden, 1)?])
        };
        Ok(Self {
            centres: numbers.get(&format!("{scales}.centre"), &[inputs])?,
            deviations: numbers.get(&format!("{scales}.deviation"), &[inputs])?,
            members: (0..members).map(member).collect::<Result<_>>()?,
            threshold: numbers.get("threshold", &[1])?[0],
        })
    }

    /// By how much the members' mean log odds of another writer exceed the threshold.
    pub(super) fn margin(&self, measures: &[f32]) -> Result<f32, Failure> {
        let odds = Vec::from_iter((0..self.members.len()).map(|it| self.log_odds(it, measures)));
        // No comparison with NaN holds, so a damaged detector would find everything usual.
        Some(mean(&odds) - self.threshold)
            .filter(|margin| margin.is_finite())
            .ok_or_else(|| "its weights give no numbers; train it again".into())
    }

    pub(super) fn log_odds(&self, member: usize, measures: &[f32]) -> f32 {
        let scales = self.centres.iter().zip(&self.deviations);
        let inputs = measures
            .iter()
            .zip(scales)
            .map(|(x, (centre, deviation))| ((x - centre) / deviation).clamp(-FURTHEST, FURTHEST));
        let [hidden, output] = &self.members[member];
        let mut heard = hidden.apply(&Vec::from_iter(inputs));
        heard.iter_mut().for_each(|x| *x = x.clamp(0.0, f32::INFINITY));
        output.apply(&heard)[0]
    }
}

impl Layer {
    fn apply(&self, inputs: &[f32]) -> Vec<f32> {
        let rows = self.weights.chunks_exact(inputs.len()).zip(&self.biases);
        rows.map(|(row, bias)| dot(row, inputs) + bias).collect()
    }
}
