//! Decides whether a proposed stretch is somebody else's: a panel gives the odds, and what is at
//! stake sets how high they must be.

use std::ops::Range;

use super::{
    measures::{Measured, Measures},
    search::candidates,
    timing::sittings,
    window::{BLOCK, WINDOW, Window},
};
use crate::{
    error::Result,
    norm::{
        Failure,
        panel::{Panel, Shape},
    },
    weights::Numbers,
};

pub(super) const SHAPE: Shape =
    Shape { scales: "measures", inputs: Measures::COUNT, hidden: 48, members: 5 };

pub(in crate::norm) struct Judge(Panel);

/// A proposed stretch.
pub(super) struct Case {
    pub(super) blocks: Range<usize>,
    pub(super) measures: Vec<f32>,
    pub(super) stakes: Stakes,
}

/// What decides how sure the judge must be, apart from the threshold.
#[derive(Clone, Copy)]
pub(super) struct Stakes {
    pub(super) history_posts: f32,
    pub(super) posts: f32,
    pub(super) sittings: f32,
}

impl Judge {
    pub(in crate::norm) fn load(numbers: &Numbers) -> Result<Self> {
        Panel::load(numbers, &SHAPE).map(Self)
    }

    /// Above zero if the stretch is upheld, and the higher the surer.
    pub(super) fn margin(&self, case: &Case) -> Result<f32, Failure> {
        Ok(self.0.margin(&case.measures)? - case.stakes.extra_odds())
    }
}

/// The stretches proposed after a window's first `known` posts.
pub(super) fn cases(window: &Window, known: usize, history_posts: usize) -> Vec<Case> {
    let stretches = candidates(&window.overall, known.div_ceil(BLOCK));
    stretches.into_iter().map(|blocks| Case::of(window, blocks, history_posts)).collect()
}

impl Case {
    pub(super) fn of(window: &Window, blocks: Range<usize>, history_posts: usize) -> Self {
        let mut measures = Vec::with_capacity(Measures::COUNT);
        Measures::of(window, &blocks).list(&mut measures);
        let times = &window.times[window.posts_of(&blocks)];
        let stakes = Stakes {
            history_posts: history_posts as f32,
            posts: times.len() as f32,
            sittings: sittings(times) as f32,
        };
        Self { blocks, measures, stakes }
    }
}

impl Stakes {
    /// The log odds needed beyond the threshold.
    pub(super) fn extra_odds(&self) -> f32 {
        // The logarithm of the factor by which `value` falls short of `enough`.
        let shortfall = |value: f32, enough: f32| (enough / value).max(1.0).ln();
        // Twice the windows are twice the chances of a false alarm, so each needs twice the odds.
        let many_windows = shortfall(WINDOW as f32, self.history_posts);
        // A short history shows little of how much its owner varies.
        let thin_history = 0.6 * shortfall(self.history_posts, 200.0);
        // Missing a long stay costs more than missing a short one.
        let short_stay = 0.5 * shortfall(self.posts.max(40.0), 160.0);
        // It is far worse to be wrong about much of a history than about a few posts, and a day or
        // two on one subject can be much of a short one.
        let is_small = self.posts <= self.history_posts.min(WINDOW as f32) / 10.0;
        let harm = if is_small { -1.0 } else { shortfall(self.sittings, 16.0) };
        many_windows + thin_history + short_stay + harm
    }
}
