//! Finds the stretches of a timeline that are unlike its owner, from vectors and times alone.
//!
//! `change` is the detector, and `mixture` the paper's. `first` runs the detectors that the first
//! release trained. None of them needs candle, which only training uses here.

mod change;
mod first;
mod linear;
mod mixture;
mod panel;
mod square;
mod window;

use std::{collections::BTreeMap, ops::Range, path::Path, sync::LazyLock};

pub(crate) use self::change::train;
use self::window::{Finding, roll};
use crate::{
    error::Result,
    vector::Vector,
    weights::{self, Numbers},
};

/// A norm of fewer posts tells nothing.
pub const MIN_NORM_POSTS: usize = 40;
/// A shorter history has no room for both a norm and something to compare with it.
pub const MIN_HISTORY_POSTS: usize = MIN_NORM_POSTS + 10;
const MAX_ASSUMED_POSTS: usize = 80;
/// The same for a detector that rolls a norm along, since it compares with earlier posts alone.
const MAX_ASSUMED_ROLLING: usize = 150;

/// Why a detector could not judge.
type Failure = String;

static EMBEDDED: &[u8] = include_bytes!("../../model/detector.model");

/// What the norm makes of a timeline.
#[derive(Clone, PartialEq, Debug)]
#[non_exhaustive]
pub struct Assessment {
    /// One a post, in order.
    pub readings: Vec<Reading>,
    /// False if no post could be compared with a norm, and so none is called unusual.
    pub enough_history: bool,
    /// Why the detector failed, if it did. The posts that it failed on cannot be told, which is
    /// not the same as their being usual, so show this to the reader.
    pub failure: Option<String>,
}

/// What the norm makes of one post.
#[derive(Clone, Copy, PartialEq, Debug, Default)]
#[non_exhaustive]
pub struct Reading {
    /// How far the post itself lies from the norm, in the norm's standard deviations: about 0 for
    /// the owner's usual posts, and higher the stranger. Always finite, and 0 if it cannot be told.
    pub score: f32,
    /// From 0, unlike the norm, to 1, like it. It is under a half exactly when `unusual`.
    /// `None` for a post with no text, an unreadable vector or too little history.
    pub coherence: Option<f32>,
    /// Whether the post is part of a stretch that seems to be by someone else.
    pub unusual: bool,
    /// Posts are compared only within a series: those of one model and secret. Series are numbered
    /// from 0 as they first appear. `None` for a post with no text or an unreadable vector.
    pub series: Option<usize>,
}

/// Reads a timeline, oldest first, whose first `norm_posts` are known to be the owner's. With
/// `None`, the first third are taken to be, but at least 40 and at most 80.
///
/// Any bytes are safe to pass. Vectors are compared only with others of the same model and secret,
/// so after a change of model a new norm is learnt, and its posts cannot be told.
pub fn assess(timeline: &[(i64, &Vector)], norm_posts: Option<usize>) -> Assessment {
    Detector::embedded().assess(timeline, norm_posts)
}

/// A way to find unusual stretches. [`assess`] uses [`Detector::embedded`].
pub struct Detector(Method);

enum Method {
    Change(change::Judge),
    First(first::Judge),
    Mixture,
    /// The embedded weights did not load, for this reason.
    Broken(String),
}

impl Detector {
    /// The paper's: mean Mahalanobis distance from a Gaussian mixture, against a threshold. Every
    /// detector falls back on it for vectors of [`Design::Paper`](crate::Design::Paper).
    pub const MIXTURE: Self = Self(Method::Mixture);

    /// The detector inside this program.
    pub fn embedded() -> &'static Self {
        static LOADED: LazyLock<Detector> = LazyLock::new(|| {
            Detector::parse(EMBEDDED)
                .unwrap_or_else(|why| Detector(Method::Broken(why.to_string())))
        });
        &LOADED
    }

    /// Loads a detector that `tapestry model train-detector` wrote.
    pub fn load(path: &Path) -> Result<Self> {
        Self::parse(&weights::read_file(path)?)
    }

    /// As [`assess`].
    pub fn assess(&self, timeline: &[(i64, &Vector)], norm_posts: Option<usize>) -> Assessment {
        let mut readings = vec![Reading::default(); timeline.len()];
        let mut failure = None;
        let too_few = norm_posts.is_some_and(|known| known < MIN_NORM_POSTS);
        for (nth, places) in spaces(timeline).iter().enumerate() {
            places.iter().for_each(|&at| readings[at].series = Some(nth));
            if too_few || places.len() < MIN_HISTORY_POSTS {
                continue;
            }
            let known = norm_posts.map(|known| places.partition_point(|&at| at < known));
            let known = known.filter(|&known| known >= MIN_NORM_POSTS);
            let posts: Vec<_> = places.iter().map(|&at| timeline[at]).collect();
            let (norm, findings) = match self.examine(&posts, known) {
                Ok(found) => found,
                Err(why) => {
                    failure.get_or_insert(why);
                    continue;
                }
            };
            // Anyone can switch model, so a later norm is not shown as being like the owner.
            let untold = if nth == 0 || known.is_some() { 0 } else { norm };
            for (&at, finding) in places.iter().zip(findings).skip(untold) {
                readings[at] = Reading { series: Some(nth), ..finding.into() };
            }
        }
        bridge_untold(&mut readings);
        let enough_history = readings.iter().any(|reading| reading.coherence.is_some());
        Assessment { readings, enough_history, failure }
    }

    fn parse(bytes: &[u8]) -> Result<Self> {
        let numbers = Numbers::parse(bytes)?;
        Ok(Self(match first::Judge::is_in(&numbers) {
            true => Method::First(first::Judge::load(&numbers)?),
            false => Method::Change(change::Judge::load(&numbers)?),
        }))
    }

    /// For the posts of one series: how many were taken for the owner's, and a finding for each.
    fn examine(
        &self,
        posts: &[(i64, &Vector)],
        known: Option<usize>,
    ) -> Result<(usize, Vec<Finding>), Failure> {
        let norm_of_at_most = |most| known.unwrap_or(assumed_norm(posts.len(), most));
        let is_full = posts[0].1.is_full();
        let rolling = norm_of_at_most(MAX_ASSUMED_ROLLING);
        match &self.0 {
            Method::Broken(why) => Err(why.clone()),
            Method::Change(judge) if is_full => {
                let norm = norm_of_at_most(MAX_ASSUMED_POSTS);
                Ok((norm, change::examine(judge, posts, norm)?))
            }
            Method::First(judge) if is_full => {
                Ok((rolling, roll(posts, rolling, |window| judge.examine(window))?))
            }
            _ => Ok((rolling, roll(posts, rolling, |window| Ok(mixture::examine(window)))?)),
        }
    }
}

impl Assessment {
    /// Each run of unusual posts, as positions in the timeline.
    pub fn stretches(&self) -> Vec<Range<usize>> {
        let mut end = 0;
        let runs = self.readings.chunk_by(|a, b| a.unusual == b.unusual).filter_map(|run| {
            end += run.len();
            run[0].unusual.then(|| end - run.len()..end)
        });
        runs.collect()
    }
}

impl From<Finding> for Reading {
    fn from(Finding { score, unusual }: Finding) -> Self {
        let score = if score.is_finite() { score } else { 0.0 };
        // One odd post means little, so the stretch decides the half and the score the place in it.
        let within_half = |middle: f32| 0.499 / (1.0 + (score - middle).exp());
        let coherence = if unusual { within_half(0.5) } else { 0.501 + within_half(2.0) };
        Self { score, coherence: Some(coherence), unusual, series: None }
    }
}

fn assumed_norm(posts: usize, most: usize) -> usize {
    (posts / 3).clamp(MIN_NORM_POSTS, most)
}

/// The positions of each set of comparable vectors, by first appearance.
fn spaces(timeline: &[(i64, &Vector)]) -> Vec<Vec<usize>> {
    let mut spaces = BTreeMap::<_, Vec<usize>>::new();
    for (at, (_, vector)) in timeline.iter().enumerate() {
        if let Some(space) = vector.space() {
            spaces.entry(space).or_default().push(at);
        }
    }
    let mut spaces: Vec<_> = spaces.into_values().collect();
    spaces.sort();
    spaces
}

/// A post that cannot be told, such as a bare picture, does not split the stretch around it.
fn bridge_untold(readings: &mut [Reading]) {
    let mut last_unusual = None;
    for at in 0..readings.len() {
        let Reading { coherence: Some(_), unusual, .. } = readings[at] else { continue };
        if let Some(from) = last_unusual.filter(|_| unusual) {
            let blanks = readings[from..at].iter_mut().filter(|reading| reading.series.is_none());
            blanks.for_each(|reading| reading.unusual = true);
        }
        last_unusual = unusual.then_some(at);
    }
}
