//! Grows trees one after another, each on the mistakes of those before it.

use rand::{SeedableRng, seq::index::sample};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::{
    Attribute, Example, Rules, sigmoid,
    trees::{Split, Tree},
};
use crate::attributes::ATTRIBUTES;

const TREES: usize = 200;
const DEPTH: usize = 5;
const LEARNING_RATE: f64 = 0.1;
/// Shrinks a step that few examples ask for.
const RIDGE: f64 = 1.0;
/// Each tree sees only some attributes, so that the model survives the loss of any one.
const ATTRIBUTE_SHARE: f64 = 0.5;
/// Less than this is rounding.
const LEAST_GAIN: f64 = 1e-6;
const EXAMPLE_SHARE: f64 = 0.5;
const MOST_EXAMPLES_A_TREE: usize = 16_000;
/// A value's bin is the number of thresholds below it.
const BINS: usize = 64;
const MISSING: u8 = BINS as u8;

/// The bias is the `prior`, so an account of which nothing is known gets just that.
pub(super) fn fit(examples: &[&Example], prior: f64, seed: u64) -> Rules {
    let columns: Vec<Column> = (0..ATTRIBUTES.len() as u8)
        .into_par_iter()
        .filter_map(|index| Column::of(Attribute(index), examples))
        .collect();
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut trees = Vec::new();
    let mut scores = vec![0.0; examples.len()];
    for _ in 0..TREES {
        let rows = choose(&mut random, examples.len(), EXAMPLE_SHARE, MOST_EXAMPLES_A_TREE);
        let pull = |row: usize| {
            let chance = sigmoid(prior + scores[row]);
            (
                row,
                Pull {
                    force: f64::from(examples[row].is_genuine) - chance,
                    weight: chance * (1.0 - chance),
                },
            )
        };
        let mut rows = Vec::from_iter(rows.into_iter().map(pull));
        let chosen = choose(&mut random, columns.len(), ATTRIBUTE_SHARE, usize::MAX);
        let columns = Vec::from_iter(chosen.into_iter().map(|index| &columns[index]));
        let mut grower = Grower { columns, tree: Tree::default(), questions: Vec::new() };
        let shared = total(&rows).step();
        grower.grow(&mut rows, 0);
        let Grower { mut tree, questions, .. } = grower;
        if let Some(root) = tree.0.first_mut() {
            root.steps = root.steps.map(|step| step + (LEARNING_RATE * shared) as f32);
        }
        // The bins give the same answers as the values, and unlike them fit in the cache.
        scores.par_iter_mut().enumerate().with_min_len(4096).for_each(|(row, score)| {
            let is_above = |at: usize, _: &Split| {
                let (bins, last_below) = questions[at];
                (bins[row] != MISSING).then_some(bins[row] > last_below)
            };
            tree.follow(is_above, |_, step| *score += f64::from(step));
        });
        trees.push(tree);
    }
    Rules { bias: prior as f32, trees, ..Rules::default() }
}

/// A random share of the indices below `count`, in order.
fn choose(random: &mut ChaCha8Rng, count: usize, share: f64, most: usize) -> Vec<usize> {
    let mut chosen =
        sample(random, count, most.min((count as f64 * share).ceil() as usize)).into_vec();
    chosen.sort_unstable();
    chosen
}

/// One attribute of every example, in bins of about equal size.
struct Column {
    attribute: Attribute,
    thresholds: Vec<f32>,
    bins: Vec<u8>,
}

impl Column {
    /// `None` if the attribute never varies.
    fn of(attribute: Attribute, examples: &[&Example]) -> Option<Self> {
        let values = || examples.iter().map(|example| example.values[attribute.index()]);
        let mut sorted = Vec::from_iter(values().filter(|value| !value.is_nan()));
        sorted.sort_unstable_by(f32::total_cmp);
        let halfway_to_next = |bin: usize| {
            let value = *sorted.get(bin * sorted.len() / BINS)?;
            // The top bins may all hold the largest value, which then needs a threshold below it.
            let above = sorted.partition_point(|&other| other <= value);
            let above = if above == sorted.len() {
                sorted.partition_point(|&other| other < value)
            } else {
                above
            };
            Some(sorted[above.checked_sub(1)?].midpoint(sorted[above]))
        };
        let mut thresholds = Vec::from_iter((1..BINS).filter_map(halfway_to_next));
        thresholds.dedup();
        let bin = |value: f32| {
            if value.is_nan() {
                MISSING
            } else {
                thresholds.partition_point(|&own| own < value) as u8
            }
        };
        let bins = values().map(bin).collect();
        (!thresholds.is_empty()).then_some(Self { attribute, thresholds, bins })
    }
}

/// How some examples want their score to move: the loss's slope, negated, and its curvature.
#[derive(Clone, Copy, Default)]
struct Pull {
    force: f64,
    weight: f64,
}

impl std::ops::Add for Pull {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { force: self.force + other.force, weight: self.weight + other.weight }
    }
}

impl Pull {
    /// What is left once the score has moved so far.
    fn after(self, moved: f64) -> Self {
        Self { force: self.force - moved * self.weight, ..self }
    }

    fn without(self, part: Self) -> Self {
        Self { force: self.force - part.force, weight: self.weight - part.weight }
    }

    fn step(self) -> f64 {
        self.force / (self.weight + RIDGE)
    }

    fn gain(self) -> f64 {
        self.force * self.step()
    }
}

/// An example's index, and its pull.
type Row = (usize, Pull);

fn total(rows: &[Row]) -> Pull {
    rows.iter().fold(Pull::default(), |sum, (_, pull)| sum + *pull)
}

struct Grower<'a> {
    columns: Vec<&'a Column>,
    tree: Tree,
    /// For each split, its column's bins and the last one that is not above its threshold.
    questions: Vec<(&'a [u8], u8)>,
}

struct Candidate<'a> {
    column: &'a Column,
    bin: usize,
    sides: [Pull; 2],
    gain: f64,
}

impl<'a> Grower<'a> {
    /// Splits the rows. Returns the split's index, or 0.
    fn grow(&mut self, rows: &mut [Row], depth: usize) -> u16 {
        let best = if depth < DEPTH { self.best_split(rows) } else { None };
        let Some(Candidate { column, bin, sides, .. }) = best else { return 0 };
        let at = self.tree.0.len();
        self.questions.push((&column.bins, bin as u8));
        self.tree.0.push(Split {
            attribute: column.attribute,
            threshold: column.thresholds[bin],
            steps: sides.map(|side| (LEARNING_RATE * side.step()) as f32),
            next: [0; 2],
            otherwise: 0,
        });
        let (low, rest) = partition(rows, |row| usize::from(column.bins[row]) <= bin);
        let (high, missing) = partition(rest, |row| column.bins[row] != MISSING);
        for (side, rows) in [low, high].into_iter().enumerate() {
            self.tree.0[at].next[side] = self.grow(rows, depth + 1);
        }
        self.tree.0[at].otherwise = self.grow(missing, depth + 1);
        at as u16
    }

    fn best_split(&self, rows: &[Row]) -> Option<Candidate<'a>> {
        if rows.len() < 2 {
            return None;
        }
        let mut best: Option<Candidate<'a>> = None;
        for &column in &self.columns {
            let mut bins = [Pull::default(); BINS + 1];
            for &(row, pull) in rows {
                let bin = &mut bins[usize::from(column.bins[row])];
                *bin = *bin + pull;
            }
            let present = bins[..BINS].iter().fold(Pull::default(), |sum, bin| sum + *bin);
            // Only what parts the two sides is learnt. What they share would reward merely having
            // the attribute, and so make lacking it count against an account.
            let moved = present.force / present.weight.max(f64::MIN_POSITIVE);
            let present = present.after(moved);
            let mut low = Pull::default();
            for (bin, pull) in bins[..column.thresholds.len()].iter().enumerate() {
                low = low + pull.after(moved);
                let sides = [low, present.without(low)];
                let gain = sides[0].gain() + sides[1].gain();
                if gain > best.as_ref().map_or(LEAST_GAIN, |best| best.gain) {
                    best = Some(Candidate { column, bin, sides, gain });
                }
            }
        }
        best
    }
}

/// Moves the rows that pass to the front, and parts them from the rest.
fn partition(rows: &mut [Row], passes: impl Fn(usize) -> bool) -> (&mut [Row], &mut [Row]) {
    let mut passed = 0;
    for index in 0..rows.len() {
        let does_pass = passes(rows[index].0);
        rows.swap(passed, index);
        passed += usize::from(does_pass);
    }
    rows.split_at_mut(passed)
}
