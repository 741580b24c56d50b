//! The stored form of a post.
//!
//! | bytes | holds |
//! | --- | --- |
//! | 1 | the layout: 0 no text, 1 all three parts, 2 the voice alone |
//! | 2 | a tag of the rotation, since only vectors turned alike can be compared |
//! | 128 | the voice, a signed byte a dimension |
//! | 256 | the habits, two bits a dimension |
//! | 512 | the wording, two bits a dimension |

use std::fmt;

use crate::rotation::Rotation;

/// No vector is longer than this.
pub const MAX_VECTOR_BYTES: usize = 1024;

pub(crate) const VOICE: usize = 128;
pub(crate) const HABITS: usize = 1024;
pub(crate) const WORDING: usize = 2048;

const HEADER: usize = 3;
const VOICE_BYTES: usize = HEADER + VOICE;
const FULL_BYTES: usize = VOICE_BYTES + (HABITS + WORDING) / 4;
const _: () = assert!(FULL_BYTES <= MAX_VECTOR_BYTES);

const BLANK: u8 = 0;
const FULL: u8 = 1;
const VOICE_ONLY: u8 = 2;

/// A byte spans four standard deviations each way.
const VOICE_STEPS: f32 = 32.0;
/// The Lloyd-Max quantiser for a standard normal variable, which a rotated coordinate nearly is.
const LEVELS: [f32; 4] = [-1.510, -0.4528, 0.4528, 1.510];
const CUTS: [f32; 3] = [-0.9816, 0.0, 0.9816];
static LEVELS_IN_BYTE: [[f32; 4]; 256] = {
    let mut table = [[0.0; 4]; 256];
    let mut byte = 0;
    while byte < 256 {
        table[byte] =
            [LEVELS[byte >> 6], LEVELS[byte >> 4 & 3], LEVELS[byte >> 2 & 3], LEVELS[byte & 3]];
        byte += 1;
    }
    table
};

/// Names a model: the first bytes of its file's SHA-256.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct ModelId(pub [u8; 8]);

impl fmt::Display for ModelId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", u64::from_be_bytes(self.0))
    }
}

/// What is kept of a post.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Vector {
    /// The model that made it.
    pub model: ModelId,
    /// At most [`MAX_VECTOR_BYTES`]. One model's vectors are all the same length.
    pub bytes: Vec<u8>,
}

/// A post as directions in three spaces. The paper's design has a voice and nothing else.
#[derive(Clone, Debug)]
pub(crate) struct Point {
    /// What the network hears.
    pub(crate) voice: Vec<f32>,
    /// A sketch of form: case, punctuation, emoji, openings and endings.
    pub(crate) habits: Vec<f32>,
    /// A sketch of words and spellings.
    pub(crate) wording: Vec<f32>,
}

/// Vectors can be compared only within one space.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Space {
    model: ModelId,
    header: [u8; HEADER],
}

impl Point {
    /// With all three parts.
    pub(crate) fn zero() -> Self {
        Self { voice: vec![0.0; VOICE], habits: vec![0.0; HABITS], wording: vec![0.0; WORDING] }
    }

    pub(crate) fn parts(&self) -> [&[f32]; 3] {
        [&self.voice, &self.habits, &self.wording]
    }

    /// `self += factor * other`
    pub(crate) fn add(&mut self, factor: f32, other: &Self) {
        let parts = [&mut self.voice, &mut self.habits, &mut self.wording];
        parts
            .into_iter()
            .zip(other.parts())
            .for_each(|(own, other)| add_scaled(own, factor, other));
    }

    /// The dot products of the three parts, added with these weights.
    pub(crate) fn likeness(&self, other: &Self, weights: [f32; 3]) -> f32 {
        let parts = self.parts().into_iter().zip(other.parts()).zip(weights);
        parts.map(|((own, other), weight)| weight * dot(own, other)).sum()
    }

    pub(crate) fn pack(mut self, rotation: &Rotation) -> Vec<u8> {
        let layout = if self.wording.is_empty() { VOICE_ONLY } else { FULL };
        let mut bytes = Vec::with_capacity(FULL_BYTES);
        bytes.push(layout);
        bytes.extend(rotation.tag());
        for part in [&mut self.voice, &mut self.habits, &mut self.wording] {
            rotation.turn(part);
            let unit_variance = (part.len() as f32).sqrt();
            rescale(part, unit_variance);
        }
        bytes.extend(self.voice.iter().map(|x| (x * VOICE_STEPS).round() as i8 as u8));
        for sketch in [self.habits, self.wording] {
            let level = |x: f32| CUTS.iter().map(|&cut| u8::from(x > cut)).sum::<u8>();
            let fours = sketch.as_chunks::<4>().0.iter();
            bytes.extend(fours.map(|four| four.iter().fold(0, |byte, &x| byte << 2 | level(x))));
        }
        bytes
    }
}

impl Vector {
    /// Empties the vector but keeps its length, which sealing does not hide.
    pub(crate) fn erase(&mut self) {
        self.bytes.fill(BLANK);
    }

    /// `None` for a post without text, and for bytes in no layout that we know.
    pub(crate) fn space(&self) -> Option<Space> {
        let header: [u8; HEADER] = *self.bytes.first_chunk()?;
        let known = matches!(
            (header, self.bytes.len()),
            ([FULL, ..], FULL_BYTES) | ([VOICE_ONLY, ..], VOICE_BYTES)
        );
        known.then_some(Space { model: self.model, header })
    }

    /// Whether it has habits and wording, as well as a voice.
    pub(crate) fn is_full(&self) -> bool {
        self.bytes.len() == FULL_BYTES
    }

    /// The share of the wording's coordinates whose signs differ, which is about the angle over π.
    /// `None` unless both have a wording, in one space.
    pub(crate) fn wording_apart(&self, other: &Self) -> Option<f32> {
        const SIGNS: u64 = u64::from_ne_bytes([0b1010_1010; 8]);
        if self.space()? != other.space()? {
            return None;
        }
        let [own, other] = [self, other].map(|it| it.bytes.get(FULL_BYTES - WORDING / 4..));
        let pairs = own?.as_chunks().0.iter().zip(other?.as_chunks().0);
        let differing =
            pairs.map(|(a, b)| (u64::from_ne_bytes(*a) ^ u64::from_ne_bytes(*b)) & SIGNS);
        Some(differing.map(u64::count_ones).sum::<u32>() as f32 / WORDING as f32)
    }

    /// Each part comes back with length one. Only for vectors that have a [`Space`].
    pub(crate) fn unpack(&self) -> Point {
        let part = |from: usize, bytes: usize| self.bytes.get(from..from + bytes).unwrap_or(&[]);
        let sketch = |bytes: &[u8]| {
            let levels = |byte: &u8| LEVELS_IN_BYTE[usize::from(*byte)];
            bytes.iter().map(levels).collect::<Vec<_>>().into_flattened()
        };
        let mut point = Point {
            voice: part(HEADER, VOICE).iter().map(|&byte| f32::from(byte as i8)).collect(),
            habits: sketch(part(VOICE_BYTES, HABITS / 4)),
            wording: sketch(part(VOICE_BYTES + HABITS / 4, WORDING / 4)),
        };
        for part in [&mut point.voice, &mut point.habits, &mut point.wording] {
            rescale(part, 1.0);
        }
        point
    }
}

pub(crate) fn rescale(values: &mut [f32], length: f32) {
    let factor = length / dot(values, values).sqrt().max(1e-12);
    values.iter_mut().for_each(|x| *x *= factor);
}

/// Summed in lanes, so that it compiles to vector instructions.
pub(crate) fn dot(a: &[f32], b: &[f32]) -> f32 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut lanes = [0.0; 16];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..16 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    lanes.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// `sum += factor * values`
pub(crate) fn add_scaled(sum: &mut [f32], factor: f32, values: &[f32]) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::training::dice;

    #[test]
    fn packing_keeps_the_angle_between_two_points() {
        let rotations = [Rotation::new(&[7; 32]), Rotation::private(&[7; 32])];
        for (seed, rotation) in (0..20).zip(rotations.iter().cycle()) {
            let mut dice = dice(seed, 0);
            // Sparse, as sketches are, and sharing half of their weight.
            let mut pair = |size: usize| {
                let (mut a, mut b) = (vec![0.0; size], vec![0.0; size]);
                for _ in 0..20 {
                    let [both, only_a, only_b] = [(); 3].map(|()| dice.random_range(0..size));
                    (a[both], b[both], a[only_a], b[only_b]) = (1.0, 1.0, 1.0, 1.0);
                }
                let cosine = dot(&a, &b) / (dot(&a, &a) * dot(&b, &b)).sqrt();
                (a, b, cosine)
            };
            let (voice, habits, wording) = (pair(VOICE), pair(HABITS), pair(WORDING));
            let stored = |voice, habits, wording| {
                let bytes = Point { voice, habits, wording }.pack(rotation);
                Vector { model: ModelId([0; 8]), bytes }.unpack()
            };
            let a = stored(voice.0, habits.0, wording.0);
            let b = stored(voice.1, habits.1, wording.1);
            assert!((dot(&a.voice, &b.voice) - voice.2).abs() < 0.01);
            // Two bits keep 88% of a correlation.
            assert!((dot(&a.habits, &b.habits) - 0.88 * habits.2).abs() < 0.06);
            assert!((dot(&a.wording, &b.wording) - 0.88 * wording.2).abs() < 0.06);
        }
    }
}
