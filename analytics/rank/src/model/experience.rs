//! What a model's examples were like, so that it can tell when it has less or other to go on.

use serde::{Deserialize, Serialize};

use super::{Attribute, Example, Rules, examples::spread};
use crate::{
    attributes::{ATTRIBUTES, Scale, Values},
    evidence::Evidence,
};

/// The examples that are summed up, and the accounts that are compared with them.
pub(super) const SAMPLE: usize = 4096;
const CUTS: usize = 32;
const SHAPES: usize = 4;
/// A shape that one example in this many has is one that the model was meant for.
const COMMON: usize = 10;
/// An average over this many posts is taken to be half habit and half chance.
const NOISY_POSTS: f64 = 10.0;
/// What a model of version 1 is taken to have seen, if it knows of repetition.
const GUESSED_POSTS: u32 = 50;
/// A gap between two distributions that is too small to matter, however certain it is.
const HARMLESS_GAP: f64 = 0.1;
/// Kolmogorov's factor for a gap that chance opens once in a thousand times.
const CHANCE_GAP: f64 = 1.95;
/// A value this many times beyond every example's is of a kind that the model never saw.
const FAR: f32 = 10.0;

#[derive(Serialize, Deserialize)]
pub(super) struct Experience {
    /// The median of the examples that had any.
    pub(super) posts: u32,
    /// The median [`Self::weight`] of the examples of each [`shape`], or of all if those were rare.
    weights: [f32; SHAPES],
    attributes: Vec<Seen>,
    /// Version 1 kept none, so all this was worked out from the rules.
    #[serde(skip)]
    pub(super) is_guessed: bool,
}

#[derive(Serialize, Deserialize)]
struct Seen {
    attribute: Attribute,
    /// How far it moves a score, on average.
    weight: f32,
    /// The least and the greatest.
    range: [f32; 2],
    /// How many bots, and how many genuine accounts, had it.
    examples: [u32; 2],
    cuts: Vec<Cut>,
}

/// A value, and the shares of the bots and of the genuine accounts that do not exceed it.
#[derive(Serialize, Deserialize)]
struct Cut(f32, [f32; 2]);

impl Experience {
    pub(super) fn of(examples: &[&Example], rules: &Rules) -> Self {
        let sample = spread(examples.iter().copied(), SAMPLE);
        let mut weights = [0.0; ATTRIBUTES.len()];
        for example in &sample {
            let effects = rules.effects(&example.values);
            weights.iter_mut().zip(effects).for_each(|(sum, effect)| *sum += effect.abs());
        }
        let seen = |(index, weight): (u8, f64)| {
            Seen::of(Attribute(index), (weight / sample.len() as f64) as f32, examples)
        };
        let attributes = (0..).zip(weights).filter(|(_, weight)| *weight > 0.0).map(seen).collect();
        let posts = sample.iter().map(|example| example.posts).filter(|&posts| posts > 0);
        let posts = median(posts.collect(), u32::cmp).unwrap_or(1);
        let mut experience = Self { posts, weights: [0.0; SHAPES], attributes, is_guessed: false };
        let weigh = |own: &&Example| experience.weight(&own.values, own.posts) as f32;
        experience.weights = std::array::from_fn(|wanted| {
            let alike =
                Vec::from_iter(sample.iter().copied().filter(|own| shape(&own.values) == wanted));
            let peers = if COMMON * alike.len() >= sample.len() { &alike } else { &sample };
            median(peers.iter().map(weigh).collect(), f32::total_cmp).unwrap_or(0.0)
        });
        experience
    }

    pub(super) fn guess(rules: &Rules) -> Self {
        let mut weights = [0.0; ATTRIBUTES.len()];
        rules.terms.iter().for_each(|term| weights[term.attribute.index()] += term.strength());
        for root in rules.trees.iter().filter_map(|tree| tree.0.first()) {
            weights[root.attribute.index()] += (root.steps[0] - root.steps[1]).abs();
        }
        let seen = |(index, weight)| Seen {
            attribute: Attribute(index),
            weight,
            range: [0.0, f32::MAX],
            examples: [0; 2],
            cuts: Vec::new(),
        };
        let attributes = Vec::from_iter((0..).zip(weights).map(seen));
        let saw_many = |seen: &Seen| {
            seen.weight > 0.0
                && ATTRIBUTES[seen.attribute.index()].needs.contains(&Evidence::ManyPosts)
        };
        let posts = if attributes.iter().any(saw_many) { GUESSED_POSTS } else { 1 };
        Self { posts, weights: [weights.iter().sum(); SHAPES], attributes, is_guessed: true }
    }

    pub(super) fn is_sound(&self) -> bool {
        let is_weight = |weight: f32| weight.is_finite() && weight >= 0.0;
        self.posts > 0
            && self.weights.into_iter().all(is_weight)
            && self.attributes.len() <= ATTRIBUTES.len()
            && self.attributes.iter().all(|seen| is_weight(seen.weight) && seen.cuts.len() <= CUTS)
    }

    /// How far averages over so few `posts` can be believed, beside those of the examples: 0 to 1.
    pub(super) fn belief(&self, posts: u32) -> f64 {
        let habit = |posts: u32| f64::from(posts) / (f64::from(posts) + NOISY_POSTS);
        (habit(posts) / habit(self.posts)).min(1.0)
    }

    /// The share of a usual example's evidence that an account has: 0 to 1.
    pub(super) fn coverage(&self, values: &Values, posts: u32) -> f64 {
        let usual = f64::from(self.weights[shape(values)]).max(f64::MIN_POSITIVE);
        (f64::from(self.weight(values, posts) as f32) / usual).min(1.0)
    }

    fn weight(&self, values: &Values, posts: u32) -> f64 {
        let belief = self.belief(posts);
        let weigh = |seen: &Seen| match seen.attribute.index() {
            index if values[index].is_nan() => 0.0,
            index if ATTRIBUTES[index].is_of_posts() => belief * f64::from(seen.weight),
            _ => f64::from(seen.weight),
        };
        self.attributes.iter().map(weigh).sum()
    }

    /// Whether one account lies far beyond every example in some attribute.
    pub(super) fn is_far_out(&self, values: &Values) -> bool {
        self.attributes.iter().any(|seen| {
            let index = seen.attribute.index();
            let [least, greatest] = seen.range.map(|end| 1.0 + end);
            let value = 1.0 + values[index];
            ATTRIBUTES[index].scale == Scale::Amount
                && (value > FAR * greatest || FAR * value < least)
        })
    }

    /// The attributes in which these accounts are unlike the nearest mixture of its bots and genuine
    /// accounts, the least like first. A file may well hold only bots, or none.
    pub(super) fn unlike(&self, accounts: &[(Values, u32)]) -> Vec<usize> {
        let compare = |seen: &Seen| {
            let index = seen.attribute.index();
            // Averages over fewer posts scatter more, whoever wrote them.
            let is_comparable =
                |posts: u32| !ATTRIBUTES[index].is_of_posts() || self.belief(posts) > 0.95;
            let values = accounts.iter().filter(|(_, posts)| is_comparable(*posts));
            seen.gaps(&sorted(values.map(|(values, _)| values[index])))
        };
        let mut all = Vec::from_iter(self.attributes.iter().map(compare));
        all.sort_by_key(|gaps| gaps.accounts);
        let mut unlike = Vec::new();
        // One share of bots must explain all the attributes that the same accounts have.
        for together in all.chunk_by(|a, b| a.accounts == b.accounts) {
            let misfit =
                |percent: usize| together.iter().map(|gaps| gaps.by_percent[percent]).sum::<f64>();
            let percent = (0..=100).min_by(|&a, &b| misfit(a).total_cmp(&misfit(b))).unwrap_or(0);
            let excess = |gaps: &Gaps| (gaps.by_percent[percent] - gaps.allowed, gaps.attribute);
            unlike.extend(together.iter().map(excess).filter(|(excess, _)| *excess > 0.0));
        }
        unlike.sort_by(|a, b| b.0.total_cmp(&a.0));
        unlike.into_iter().map(|(_, attribute)| attribute.index()).collect()
    }
}

/// Kolmogorov and Smirnov's distance between some accounts and the examples, in one attribute.
struct Gaps {
    attribute: Attribute,
    accounts: usize,
    /// From the mixture with each percentage of bots.
    by_percent: [f64; 101],
    /// Infinite without accounts, or without examples of both labels.
    allowed: f64,
}

impl Seen {
    fn of(attribute: Attribute, weight: f32, examples: &[&Example]) -> Self {
        let value = |example: &&Example| example.values[attribute.index()];
        let labels = [false, true].map(|is_genuine| {
            let own = Vec::from_iter(examples.iter().filter(|own| own.is_genuine == is_genuine));
            sorted(spread(own.into_iter(), SAMPLE).into_iter().map(value))
        });
        // Each label gives half the cuts, however rare it is.
        let marks = (0..CUTS / 2).flat_map(|cut| {
            labels.iter().filter_map(move |own| own.get((2 * cut + 1) * own.len() / CUTS).copied())
        });
        let mut marks = sorted(marks);
        marks.dedup();
        let cut = |mark| Cut(mark, labels.each_ref().map(|own| share_up_to(mark, own) as f32));
        let values = || examples.iter().map(value);
        Self {
            attribute,
            weight,
            range: [values().fold(f32::MAX, f32::min), values().fold(0.0, f32::max)],
            examples: labels.each_ref().map(|own| own.len() as u32),
            cuts: marks.into_iter().map(cut).collect(),
        }
    }

    fn gaps(&self, values: &[f32]) -> Gaps {
        let fewest = f64::from(self.examples[0].min(self.examples[1]));
        let allowed = HARMLESS_GAP + CHANCE_GAP * (1.0 / values.len() as f64 + 1.0 / fewest).sqrt();
        let shares = Vec::from_iter(self.cuts.iter().map(|cut| share_up_to(cut.0, values)));
        let gap = |percent: usize| {
            let of_bots = percent as f64 / 100.0;
            let at = |(Cut(_, [bots, genuine]), share): (&Cut, &f64)| {
                (of_bots * f64::from(*bots) + (1.0 - of_bots) * f64::from(*genuine) - share).abs()
            };
            self.cuts.iter().zip(&shares).map(at).fold(0.0, f64::max)
        };
        Gaps {
            attribute: self.attribute,
            accounts: values.len(),
            by_percent: std::array::from_fn(gap),
            allowed,
        }
    }
}

/// Whether it has counts, posts, both or neither. One model may learn from accounts of each shape.
fn shape(values: &Values) -> usize {
    let given = values.iter().zip(ATTRIBUTES).filter(|(value, _)| !value.is_nan());
    let bit = |is_of_posts| if is_of_posts { 2 } else { 1 };
    given
        .fold(0, |shape, (_, own)| shape | bit(own.is_of_posts() || own.needs == [Evidence::Times]))
}

/// Without the missing ones.
fn sorted(values: impl Iterator<Item = f32>) -> Vec<f32> {
    let mut values = Vec::from_iter(values.filter(|value| !value.is_nan()));
    values.sort_unstable_by(f32::total_cmp);
    values
}

fn share_up_to(mark: f32, sorted: &[f32]) -> f64 {
    sorted.partition_point(|&value| value <= mark) as f64 / sorted.len().max(1) as f64
}

fn median<T: Copy>(mut all: Vec<T>, order: fn(&T, &T) -> std::cmp::Ordering) -> Option<T> {
    all.sort_unstable_by(order);
    all.get(all.len() / 2).copied()
}
