//! Finds the very posts at which an upheld stretch starts and stops.

use std::ops::Range;

use super::{
    Posts,
    window::{BLOCK, WINDOW, Window},
};
use crate::{
    norm::linear::{mean, outside, sum},
    vector::Point,
};

/// The classifier that follows a newcomer learns from up to this many posts by each writer.
const SAMPLE: usize = WINDOW / 4;
/// The owner is back once the answers have lain this far under the line in all, in units of the
/// gap between the writers: six blocks that are just like the owner, or more that are less so.
const PROOF_OF_RETURN: f32 = 2.0;
/// The line lies this far from the owner towards the newcomer. A third writer, who is like neither,
/// falls about half way, and so is not taken for the owner.
const LINE_OF_RETURN: f32 = 0.35;

/// The window's posts that belong to a stretch of its blocks.
pub(super) fn exact(window: &Window, stretch: &Range<usize>) -> Range<usize> {
    let line = Levels::of(window, stretch).at(0.5);
    let reach = (stretch.len() / 4).clamp(1, 2);
    let edge_near = |block: usize, sign: f32| {
        let unseen = block - reach..window.len().min(block + reach);
        let answers = answers_for_posts(window, stretch, &unseen);
        unseen.start * BLOCK + best_cut(answers.iter().map(|answer| sign * (line - answer)))
    };
    let end =
        if stretch.end < window.len() { edge_near(stretch.end, -1.0) } else { window.times.len() };
    let start = edge_near(stretch.start, 1.0);
    if start < end { start..end } else { window.posts_of(stretch) }
}

/// Follows a newcomer who was still writing at a window's end, and gives the post at which the
/// `owner` is back, or else the end of the history. Each later block goes to the writer it is like.
pub(super) fn end_of_stay(posts: &Posts, owner: &[usize], stay: &Range<usize>) -> usize {
    let owner = &owner[owner.len() - owner.len().min(SAMPLE) / BLOCK * BLOCK..];
    let mut seen = stay.end;
    while posts.len() - seen >= BLOCK {
        let newcomer = seen - (seen - stay.start).min(SAMPLE).next_multiple_of(BLOCK)..seen;
        let ahead = seen..posts.len().min(seen + WINDOW / 2);
        let window =
            Window::of(posts, &[owner, &Vec::from_iter(newcomer.start..ahead.end)].concat());
        let theirs = owner.len() / BLOCK..(owner.len() + newcomer.len()) / BLOCK;
        let unseen = theirs.end..window.len();

        // The levels too are those of blocks that the classifier has not seen.
        let levels = Levels::without(&window, &theirs, &unseen);
        let answers = window.overall.classifier_without(&theirs, &unseen).answers;
        if let Some(block) = first_return(&answers, &levels) {
            let answers = answers_for_posts(&window, &theirs, &unseen);
            let near = block.saturating_sub(2) * BLOCK..answers.len().min((block + 3) * BLOCK);
            let gains = answers[near.clone()].iter().map(|answer| answer - levels.at(0.5));
            return seen + near.start + best_cut(gains);
        }
        // A return in the last few blocks has not had time to show, so they are read again.
        seen = if ahead.end == posts.len() { ahead.end } else { ahead.end - SAMPLE / 2 };
    }
    posts.len()
}

/// A classifier's mean answers for the two writers.
struct Levels {
    owner: f32,
    newcomer: f32,
}

impl Levels {
    fn of(window: &Window, stretch: &Range<usize>) -> Self {
        Self::from(&window.overall.membership(stretch), stretch)
    }

    fn without(window: &Window, stretch: &Range<usize>, unseen: &Range<usize>) -> Self {
        let weights = window.overall.classifier_without(stretch, unseen).weights;
        let errors = weights.iter().zip(window.overall.predictability()).map(|(it, own)| it / own);
        let answers =
            errors.enumerate().map(|(at, error)| f32::from(stretch.contains(&at)) - error);
        Self::from(&Vec::from_iter(answers.take(unseen.start)), stretch)
    }

    fn from(answers: &[f32], stretch: &Range<usize>) -> Self {
        Self { owner: mean(&outside(answers, stretch)), newcomer: mean(&answers[stretch.clone()]) }
    }

    /// From 0, the owner's level, to 1, the newcomer's.
    fn at(&self, share: f32) -> f32 {
        self.owner + share * (self.newcomer - self.owner)
    }
}

/// Page's cumulative sum test: the block that starts the first run which proves a return.
fn first_return(answers: &[f32], levels: &Levels) -> Option<usize> {
    let needed = PROOF_OF_RETURN * (levels.newcomer - levels.owner);
    let (mut start, mut proof) = (0, 0.0);
    for (at, answer) in answers.iter().enumerate() {
        proof += levels.at(LINE_OF_RETURN) - answer;
        if proof <= 0.0 {
            (start, proof) = (at + 1, 0.0);
        } else if proof >= needed {
            return Some(start);
        }
    }
    None
}

/// The answer for each post of the `unseen` blocks, by a classifier fitted without them.
fn answers_for_posts(window: &Window, stretch: &Range<usize>, unseen: &Range<usize>) -> Vec<f32> {
    let classifier = window.overall.classifier_without(stretch, unseen);
    let mut direction = Point::zero();
    window.blocks.iter().zip(&classifier.weights).for_each(|(block, &it)| direction.add(it, block));
    let vectors = &window.vectors[window.posts_of(unseen)];
    let raw =
        Vec::from_iter(vectors.iter().map(|it| it.unpack().likeness(&direction, window.weights)));
    let intercept = mean(&classifier.answers) - sum(&raw) / raw.len() as f32;
    raw.into_iter().map(|answer| answer + intercept).collect()
}

/// How many of the first gains have the greatest sum.
fn best_cut(gains: impl Iterator<Item = f32>) -> usize {
    let (mut total, mut best, mut cut) = (0.0, 0.0, 0);
    for (at, gain) in gains.enumerate() {
        total += gain;
        if total > best {
            (best, cut) = (total, at + 1);
        }
    }
    cut
}
