//! Telling posts that were made from a template.

use crate::{Vector, vector::dot};

/// Comparing each with each is quadratic, so an even sample stands for the rest.
const SAMPLE: usize = 100;
const MIN_POSTS: usize = 50;
/// Two posts whose wording has this cosine are nearly the same words.
const TWINS: f32 = 0.6;

/// Whether nine posts in ten repeat another, nearly word for word. False if there are too few to tell.
pub fn is_repetitive<'a>(vectors: impl IntoIterator<Item = &'a Vector>) -> bool {
    let written = Vec::from_iter(vectors.into_iter().filter(|vector| vector.space().is_some()));
    if written.len() < MIN_POSTS {
        return false;
    }
    let sample = written.iter().step_by(written.len().div_ceil(SAMPLE));
    let sample = Vec::from_iter(sample.map(|vector| (vector.space(), vector.unpack().wording)));
    let with_twin = sample.iter().enumerate().filter(|(at, (space, wording))| {
        sample.iter().enumerate().any(|(other_at, (other_space, other))| {
            other_at != *at && other_space == space && dot(wording, other) >= TWINS
        })
    });
    with_twin.count() * 10 >= sample.len() * 9
}
