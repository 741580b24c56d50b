//! Describes a stretch in numbers, for the judge.
//!
//! An owner with a new subject drifts in and out of it and keeps their habits, and one with a new
//! tool only adds to them. Somebody else starts at once, is the same throughout, lacks what the
//! owner has, and has what the owner lacks.

use std::ops::Range;

use super::{regression::Regressions, timing::Timing, window::Window};
use crate::norm::linear::{greatest, mean, mean_of_lowest, outside, spread};

/// Something that the judge reads as a list of numbers.
pub(super) trait Measured {
    const COUNT: usize;
    fn list(&self, numbers: &mut Vec<f32>);
}

impl Measured for f32 {
    const COUNT: usize = 1;
    fn list(&self, numbers: &mut Vec<f32>) {
        numbers.push(if self.is_finite() { *self } else { 0.0 });
    }
}

/// Declares a struct that is listed field by field. A trained judge knows a measure by its place, so
/// any change to these needs a new name in the judge's `SHAPE`.
macro_rules! measured {
    ($(#[$doc:meta])* $visible:vis struct $name:ident { $($(#[$about:meta])* $field:ident: $kind:ty,)* }) => {
        $(#[$doc])* $visible struct $name { $($(#[$about])* $field: $kind,)* }

        impl Measured for $name {
            const COUNT: usize = 0 $(+ <$kind>::COUNT)*;
            fn list(&self, numbers: &mut Vec<f32>) {
                $(self.$field.list(numbers);)*
            }
        }
    };
}
pub(super) use measured;

measured! {
    /// All that the judge knows of a stretch.
    pub(super) struct Measures {
        log_length: f32,
        log_length_of_rest: f32,
        owner_returns: f32,
        timing: Timing,
        voice: Contrast,
        habits: Contrast,
        wording: Contrast,
    }
}

measured! {
    /// How a stretch differs from the rest of the window, in one part of the vectors.
    struct Contrast {
        /// Whether its blocks are more easily foretold than the rest's, as those with a footer are.
        predictability: f32,
        /// How well the owner's profile tells the owner from the population.
        profile_sharpness: f32,
        /// How much of that profile the stretch lacks.
        share_lacking: f32,
        /// A footer dilutes all else in a post, and so shrinks the posts' variety and their fit alike.
        /// These are that shrinking, and the share of the profile kept once it is allowed for.
        log_dilution: f32,
        share_kept_undiluted: f32,
        misfit: Prominence,
        own_profile: OwnProfile,
        /// The classifier's mean answer inside the stretch, less that outside.
        separation: f32,
        membership: Prominence,
        /// Its answers for either half, had it seen only the other. A passing subject fails here.
        weaker_half_unseen: f32,
        stronger_half_unseen: f32,
        /// Its answer for the more alike side, had it not seen that. Slow drift scores high.
        side_unseen: f32,
        /// How far its answers jump at the edges, had it seen nothing near them.
        jump_unseen: f32,
    }
}

measured! {
    /// How much better either half of the stretch fits the other's profile than the owner does.
    struct OwnProfile {
        as_share: f32,
        /// How much of it the owner has, once the dilution is allowed for. A dropped footer keeps all.
        share_kept_undiluted: f32,
        in_deviations: f32,
        over_sides: f32,
    }
}

measured! {
    /// How high, level and sheer a signal stands over the stretch, in its deviations elsewhere.
    struct Prominence {
        height: f32,
        lower_half: f32,
        lowest_quarter: f32,
        unevenness: f32,
        over_sides: f32,
        /// These two compare it with runs elsewhere, which show how much this owner wanders.
        in_deviations_of_runs: f32,
        over_highest_run: f32,
        smaller_jump: f32,
    }
}

/// A stretch and the parts of the window that it is compared with, in blocks.
struct Layout {
    stretch: Range<usize>,
    halves: [Range<usize>; 2],
    /// Just before, and just after if the owner returns.
    sides: Vec<Range<usize>>,
    size: usize,
}

impl Measures {
    pub(super) fn of(window: &Window, stretch: &Range<usize>) -> Self {
        let layout = Layout::new(stretch.clone(), window.len());
        Self {
            log_length: (stretch.len() as f32).ln(),
            log_length_of_rest: ((window.len() - stretch.len()) as f32).ln(),
            owner_returns: f32::from(stretch.end < window.len()),
            timing: Timing::of(&window.times, &window.posts_of(stretch)),
            voice: layout.contrast(&window.parts[0]),
            habits: layout.contrast(&window.parts[1]),
            wording: layout.contrast(&window.parts[2]),
        }
    }
}

impl Layout {
    fn new(stretch: Range<usize>, size: usize) -> Self {
        let middle = stretch.start.midpoint(stretch.end);
        let halves = [stretch.start..middle, middle..stretch.end];
        let mut layout = Self { stretch, halves, sides: Vec::new(), size };
        let reach = layout.stretch.len().clamp(4, 12);
        layout.sides = layout.edges(reach).map(|(outer, _)| outer).collect();
        layout
    }

    /// At each edge, up to `reach` blocks outside the stretch and as many inside.
    fn edges(&self, reach: usize) -> impl Iterator<Item = (Range<usize>, Range<usize>)> + use<> {
        let Range { start, end } = self.stretch;
        let depth = reach.min(end - start);
        let opening = (start.saturating_sub(reach)..start, start..start + depth);
        let closing = (end..self.size.min(end + reach), end - depth..end);
        [opening, closing].into_iter().filter(|(outer, _)| !outer.is_empty())
    }

    fn higher_side(&self, level: impl Fn(&Range<usize>) -> f32) -> f32 {
        greatest(&Vec::from_iter(self.sides.iter().map(level)))
    }

    fn contrast(&self, fits: &Regressions) -> Contrast {
        let stretch = &self.stretch;
        let inside = |signal: &[f32]| mean(&signal[stretch.clone()]);
        let elsewhere = |signal: &[f32]| spread(&outside(signal, stretch));
        let unseen = |blocks: &Range<usize>| fits.classifier_without(stretch, blocks).answers;
        let jump_unseen = |(outer, inner): (Range<usize>, Range<usize>)| {
            let both = outer.start.min(inner.start)..outer.end.max(inner.end);
            let answers = unseen(&both);
            let level =
                |it: Range<usize>| mean(&answers[it.start - both.start..it.end - both.start]);
            level(inner) - level(outer)
        };

        let predictability = fits.predictability();
        let misfit = fits.misfit(stretch);
        let (usual_misfit, deviation) = elsewhere(&misfit);
        let usual_fit = 1.0 - usual_misfit;
        let rest = [0..stretch.start, stretch.end..self.size];
        let dilution = (fits.variance(std::slice::from_ref(stretch)) / fits.variance(&rest)).sqrt();
        let share_kept = (1.0 - inside(&misfit)) / usual_fit.max(0.05);
        let membership = fits.membership(stretch);
        let [first, second] = self.halves.each_ref().map(|half| mean(&unseen(half)));
        let jumps = self.edges((stretch.len() / 3).clamp(1, 8)).map(jump_unseen);
        Contrast {
            predictability: (inside(&predictability) / elsewhere(&predictability).0).ln(),
            profile_sharpness: (usual_fit / deviation).asinh(),
            share_lacking: (5.0 * (inside(&misfit) - usual_misfit) / usual_fit.max(0.05)).asinh(),
            log_dilution: dilution.ln(),
            share_kept_undiluted: (share_kept / dilution).clamp(-0.5, 1.5),
            misfit: self.prominence(misfit),
            own_profile: self.own_profile(fits, dilution),
            separation: inside(&membership) - elsewhere(&membership).0,
            membership: self.prominence(membership),
            weaker_half_unseen: first.min(second),
            stronger_half_unseen: first.max(second),
            side_unseen: self.higher_side(|side| mean(&unseen(side))),
            jump_unseen: mean(&Vec::from_iter(jumps)),
        }
    }

    fn own_profile(&self, fits: &Regressions, dilution: f32) -> OwnProfile {
        let by_half = |drawn_from: &Range<usize>, other: &Range<usize>| {
            let fit = fits.fit_to(drawn_from);
            let own = mean(&fit[other.clone()]);
            let (owner, deviation) = spread(&outside(&fit, &self.stretch));
            OwnProfile {
                as_share: 5.0 * (own - owner) / own.max(owner).max(0.02),
                share_kept_undiluted: (owner * dilution / own.max(0.02)).clamp(-0.5, 1.5),
                in_deviations: (own - owner) / deviation,
                over_sides: (own - self.higher_side(|side| mean(&fit[side.clone()]))) / deviation,
            }
        };
        let [first, second] = &self.halves;
        let (a, b) = (by_half(first, second), by_half(second, first));
        OwnProfile {
            as_share: a.as_share.midpoint(b.as_share).asinh(),
            share_kept_undiluted: a.share_kept_undiluted.midpoint(b.share_kept_undiluted),
            in_deviations: a.in_deviations.midpoint(b.in_deviations).asinh(),
            over_sides: a.over_sides.midpoint(b.over_sides).asinh(),
        }
    }

    /// Each measure goes through `asinh`, so that a blatant case does not dwarf the rest.
    fn prominence(&self, mut signal: Vec<f32>) -> Prominence {
        let (usual, deviation) = spread(&outside(&signal, &self.stretch));
        signal.iter_mut().for_each(|x| *x = (*x - usual) / deviation);
        let level = |blocks: &Range<usize>| mean(&signal[blocks.clone()]);
        let own = &signal[self.stretch.clone()];
        let (height, unevenness) = spread(own);
        let rest = outside(&signal, &self.stretch);
        let runs = Vec::from_iter(rest.windows(own.len().min(rest.len() / 3).min(8)).map(mean));
        let jumps = self.edges(4).map(|(outer, inner)| level(&inner) - level(&outer));
        Prominence {
            height: height.asinh(),
            lower_half: level(&self.halves[0]).min(level(&self.halves[1])).asinh(),
            lowest_quarter: mean_of_lowest(own, 4).asinh(),
            unevenness: unevenness.asinh(),
            over_sides: (height - self.higher_side(level)).asinh(),
            in_deviations_of_runs: (height / spread(&runs).1).asinh(),
            over_highest_run: (height - greatest(&runs)).asinh(),
            smaller_jump: jumps.fold(f32::MAX, f32::min).asinh(),
        }
    }
}
