//! How like each other a window's posts are. All that follows is worked out from these angles, so
//! it does not depend on the subject's secret rotation.

use std::ops::Range;

use super::portrait::Portrait;
use crate::{
    norm::{linear::standardise, square::Square, window::Window},
    vector::{Point, add_scaled, dot},
};

/// The shares of voice, habits and wording in the overall likeness. The voice has few dimensions,
/// so chance alone makes its cosines large.
const SHARES: [f32; 3] = [0.08, 0.27, 0.65];
const NORM_RIDGE: f32 = 2.0;
const SPLIT_RIDGE: f32 = 1.0;
/// Posts this close together often continue one thought, which says nothing of who wrote them.
const NEIGHBOURS: usize = 10;

pub(super) struct Likeness {
    /// The cosine of every pair of voices.
    pub(super) voices: Square,
    /// Of habits, and of wording.
    pub(super) portraits: [Portrait; 2],
    /// How little of what the norm's posts share each post has.
    pub(super) strangeness: Vec<f32>,
    /// Row i holds post i's say in a ridge regression's leave-one-out guess at each other post's
    /// label. It is the same for any labels, so one inverse serves every stretch tried.
    pub(super) say: Square,
    /// How strongly each post recalls each other that is not its neighbour, and its sum of those.
    echoes: Square,
    all_echoes: Vec<f32>,
}

impl Likeness {
    pub(super) fn of(window: &Window) -> Self {
        let cosines = |part: fn(&Point) -> &[f32]| {
            Square::products(&Vec::from_iter(window.points.iter().map(part)))
        };
        let parts = [cosines(|p| &p.voice), cosines(|p| &p.habits), cosines(|p| &p.wording)];
        let mut overall = Square::zeros(window.points.len());
        for (part, share) in parts.iter().zip(SHARES) {
            add_scaled(&mut overall.values, share, &part.values);
        }
        let [voices, habits, wording] = parts;
        let (strangeness, echoes) = (strangeness(&overall, window.norm), echoes(overall.clone()));
        let (say, (habits, wording)) = rayon::join(
            || say(overall),
            || rayon::join(|| Portrait::new(habits), || Portrait::new(wording)),
        );
        let (portraits, all_echoes) = ([habits, wording], echoes.row_sums());
        Self { voices, portraits, strangeness, say, echoes, all_echoes }
    }

    /// For each post, how well it passes for one of the stretch, from about 0 to 1.
    pub(super) fn membership(&self, stretch: &Range<usize>) -> Vec<f32> {
        self.say.total(stretch)
    }

    /// The same, with no say for a post's neighbours, so that one long thread does not count.
    pub(super) fn distant_membership(&self, stretch: &Range<usize>) -> Vec<f32> {
        let mut guesses = self.membership(stretch);
        for post in stretch.clone() {
            let near = neighbours(post, self.say.size);
            add_scaled(&mut guesses[near.clone()], -1.0, &self.say.row(post)[near]);
        }
        guesses
    }

    /// The mean membership of a stretch's own posts: how well it can be told from all the rest.
    pub(super) fn separation(&self, stretch: &Range<usize>) -> f32 {
        self.say.mean(stretch, stretch) * (stretch.len() as f32 - 1.0)
    }

    /// How far each post is from the nearest few outside the stretch.
    pub(super) fn loneliness(&self, stretch: &Range<usize>) -> Vec<f32> {
        let echoes = self.all_echoes.iter().zip(self.echoes.total(stretch));
        echoes.map(|(all, within)| -((all - within).max(0.0) + 1e-4).ln()).collect()
    }
}

/// The error of a ridge regression that answers 1 for the norm's posts, each left out in turn, and
/// 0 for the population. It is given in the norm's standard deviations.
fn strangeness(overall: &Square, norm: usize) -> Vec<f32> {
    let inverse = overall.among(&(0..norm)).with_ridge(NORM_RIDGE).inverse();
    let weights = inverse.row_sums();
    let left_out = weights.iter().zip(inverse.diagonal()).map(|(weight, own)| weight / own);
    let later = (norm..overall.size).map(|at| 1.0 - dot(&overall.row(at)[..norm], &weights));
    let mut errors: Vec<f32> = left_out.chain(later).collect();
    standardise(&mut errors, norm);
    errors
}

fn echoes(mut cosines: Square) -> Square {
    for (at, row) in cosines.rows_mut().enumerate() {
        // A sum of fourth powers is a soft maximum.
        row.iter_mut().for_each(|x| *x = x.max(0.0).powi(4));
        let near = neighbours(at, row.len());
        row[near].fill(0.0);
    }
    cosines
}

fn say(mut kernel: Square) -> Square {
    // A constant in the kernel gives the regression an intercept.
    kernel.values.iter_mut().for_each(|x| *x += 1.0);
    let mut say = kernel.with_ridge(SPLIT_RIDGE).inverse();
    let diagonal = say.diagonal();
    for (at, row) in say.rows_mut().enumerate() {
        row.iter_mut().zip(&diagonal).for_each(|(x, own)| *x /= -own);
        row[at] = 0.0;
    }
    say
}

fn neighbours(post: usize, size: usize) -> Range<usize> {
    post.saturating_sub(NEIGHBOURS)..size.min(post + NEIGHBOURS + 1)
}
