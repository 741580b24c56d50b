//! Describes a stretch in numbers, for the judge.
//!
//! An owner with a new interest drifts in and out of it, and keeps their habits. Someone else
//! starts and stops at once, is the same throughout, and is unlike both of the sides, which are
//! like each other.

use std::ops::Range;

use super::likeness::Likeness;
use crate::norm::{
    linear::{greatest, mean, mean_of_lowest, outside, spread},
    square::Square,
};

pub(super) const CLUES: usize = 4 + 5 + 14 + 9 + 3 + 2 + 5 * 9;
/// The first clue is the logarithm of the stretch's length.
pub(super) type Evidence = [f32; CLUES];

const DAY: i64 = 86_400;

/// A stretch and the parts of the window that it is compared with.
struct Scene {
    stretch: Range<usize>,
    halves: [Range<usize>; 2],
    /// Just before and just after. With nothing after, both are the side before.
    sides: [Range<usize>; 2],
    norm: Range<usize>,
    size: usize,
}

pub(super) fn evidence(
    likeness: &Likeness,
    times: &[i64],
    norm: usize,
    stretch: &Range<usize>,
) -> Evidence {
    let scene = Scene::new(stretch.clone(), norm, times.len());
    let mut clues = vec![
        (stretch.len() as f32).ln(),
        (norm as f32).ln(),
        ((scene.size - stretch.len()) as f32).ln(),
        f32::from(scene.has_ended()),
    ];
    clues.extend(scene.strangeness(&likeness.strangeness).map(f32::asinh));
    clues.extend(scene.separation(likeness));
    clues.extend(scene.kinship(&likeness.voices));
    clues.extend(scene.rhythm(times));
    for portrait in &likeness.portraits {
        let misfit = portrait.misfit(stretch);
        let (usual, deviation) = spread(&outside(&misfit, stretch));
        // How well the portrait tells the owner from the population.
        clues.push(((1.0 - usual) / deviation).asinh());
        clues.extend(scene.prominence(misfit));
        clues.extend(scene.prominence(portrait.membership(stretch)));
    }
    clues.extend(scene.prominence(likeness.loneliness(stretch)));
    std::array::from_fn(|at| if clues[at].is_finite() { clues[at] } else { 0.0 })
}

impl Scene {
    fn new(stretch: Range<usize>, norm: usize, size: usize) -> Self {
        let Range { start, end } = stretch;
        let (reach, middle) = (stretch.len().clamp(15, 40), start.midpoint(end));
        let before = start.saturating_sub(reach)..start;
        let after = if size - end >= 5 { end..size.min(end + reach) } else { before.clone() };
        Self {
            stretch,
            halves: [start..middle, middle..end],
            sides: [before, after],
            norm: 0..norm,
            size,
        }
    }

    fn has_ended(&self) -> bool {
        self.sides[0] != self.sides[1]
    }

    fn on_sides(&self, signal: &[f32]) -> [f32; 2] {
        self.sides.clone().map(|side| mean(&signal[side]))
    }

    /// The length of the runs elsewhere that the stretch is measured against.
    fn yardstick(&self) -> usize {
        self.stretch.len().min((self.size - self.stretch.len()) / 3)
    }

    /// How far the stretch, its sides and the other later posts are from the norm.
    fn strangeness(&self, strangeness: &[f32]) -> [f32; 5] {
        let (level, deviation) = spread(&strangeness[self.stretch.clone()]);
        let sides = self.on_sides(strangeness);
        let later = &outside(strangeness, &self.stretch)[self.norm.end..];
        let drift = later.iter().sum::<f32>() / (later.len() + 10) as f32;
        [level, deviation, mean(&sides), greatest(&sides), drift]
    }

    /// How high, level and sheer a signal stands over the stretch, in its deviations elsewhere.
    fn prominence(&self, mut signal: Vec<f32>) -> [f32; 9] {
        const STEP: usize = 10;
        let (usual, deviation) = spread(&outside(&signal, &self.stretch));
        signal.iter_mut().for_each(|x| *x = (*x - usual) / deviation);
        let own = &signal[self.stretch.clone()];
        let (level, unevenness) = spread(own);
        let [first, second] = self.halves.clone().map(|half| mean(&signal[half]));
        let [before, after] = self.on_sides(&signal);
        let rest = outside(&signal, &self.stretch);
        let runs: Vec<f32> = rest.windows(self.yardstick().min(30)).map(mean).collect();

        let Range { start, end } = self.stretch;
        let edge = (own.len() / 2).min(STEP);
        let just_before = mean(&signal[start - STEP..start]);
        let just_after = if self.has_ended() {
            mean(&signal[end..self.size.min(end + STEP)])
        } else {
            just_before
        };
        let (rise, fall) =
            (mean(&own[..edge]) - just_before, mean(&own[own.len() - edge..]) - just_after);
        let measures = [
            level,
            first.min(second),
            mean_of_lowest(own, 5),
            unevenness,
            level - before.max(after),
            level - before.min(after),
            level / spread(&runs).1,
            level - greatest(&runs),
            rise.min(fall),
        ];
        measures.map(f32::asinh)
    }

    /// How cleanly a classifier tells the stretch from the rest, and how cleanly any other.
    fn separation(&self, likeness: &Likeness) -> [f32; 14] {
        let Range { start, end } = self.stretch;
        let membership = likeness.membership(&self.stretch);
        let (own, mut rest) = (&membership[start..end], outside(&membership, &self.stretch));
        let ((high, within), (low, without)) = (spread(own), spread(&rest));
        rest.sort_by(|a, b| b.total_cmp(a));
        let from_afar = likeness.distant_membership(&self.stretch);
        let (far_high, far_within) = spread(&from_afar[start..end]);
        let far_without = spread(&outside(&from_afar, &self.stretch)).1;
        let edge = (own.len() / 2).min(8);
        let near =
            [&membership[start - 8..start], &membership[end..self.size.min(end + 8)]].concat();
        let length = self.yardstick();
        let runs = (0..=self.size - length).step_by(length / 2).map(|from| from..from + length);
        let others = runs.filter(|run| run.end <= start || run.start >= end);
        let others: Vec<f32> = others.map(|run| likeness.separation(&run)).collect();
        [
            high,
            within,
            without.ln(),
            ((high - low) / (within + without)).asinh(),
            far_high,
            (far_high / (far_within + far_without)).asinh(),
            mean_of_lowest(own, 5),
            mean(&rest[..(own.len() / 8).clamp(3, rest.len())]),
            likeness.say.mean(&self.halves[0], &self.halves[1]) * own.len() as f32,
            greatest(&self.on_sides(&membership)),
            mean(&own[..edge]).min(mean(&own[own.len() - edge..])),
            mean(&near),
            mean(&others),
            greatest(&others),
        ]
    }

    /// Contrasts in mean likeness among the stretch, its sides and the norm. Likeness itself would
    /// mislead: in a kind of text that the encoder never saw, everybody seems alike.
    fn kinship(&self, cosines: &Square) -> [f32; 9] {
        let Self { stretch, halves, sides, norm, .. } = self;
        let each_with = |pair: &[Range<usize>; 2], other| {
            cosines.mean(&pair[0], other).midpoint(cosines.mean(&pair[1], other))
        };
        let within = |posts| cosines.mean(posts, posts);
        let within_norm = within(norm);
        let (with_norm, with_sides) = (cosines.mean(stretch, norm), each_with(sides, stretch));
        let across_halves = cosines.mean(&halves[0], &halves[1]);
        let across_sides = cosines.mean(&sides[0], &sides[1]);
        let across_norm = cosines.mean(&(0..norm.end / 3), &(norm.end * 2 / 3..norm.end));
        let contrasts = [
            across_norm - with_norm,
            each_with(sides, norm) - with_norm,
            across_halves - with_norm,
            across_halves - with_sides,
            across_sides - with_sides,
            within(&halves[0]).midpoint(within(&halves[1])) - across_halves,
            within(&sides[0]).midpoint(within(&sides[1])) - across_sides,
            within_norm - across_norm,
            within(stretch) - within_norm,
        ];
        contrasts.map(|contrast| (60.0 * contrast / (1.0 - within_norm).max(0.01)).asinh())
    }

    /// The change of pace, and how rare the stretch's and its sides' hours are in the norm.
    fn rhythm(&self, times: &[i64]) -> [f32; 3] {
        let pace = |posts: &Range<usize>| {
            let gaps = times[posts.clone()].array_windows().map(|[a, b]| a.abs_diff(*b) as f32);
            mean(&gaps.map(|gap| (gap + 60.0).ln()).collect::<Vec<_>>())
        };
        let watch = |time: &i64| (time.rem_euclid(DAY) / (DAY / 8)) as usize;
        let mut counts = [2.0_f32; 8];
        times[self.norm.clone()].iter().for_each(|time| counts[watch(time)] += 1.0);
        let rarity: Vec<f32> = times.iter().map(|time| -counts[watch(time)].ln()).collect();
        let usual = mean(&rarity[self.norm.clone()]);
        [
            pace(&self.stretch) - pace(&self.norm),
            mean(&rarity[self.stretch.clone()]) - usual,
            mean(&self.on_sides(&rarity)) - usual,
        ]
    }
}
