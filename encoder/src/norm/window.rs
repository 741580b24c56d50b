//! Rolls the norm along a timeline, a window at a time, for the paper's detector and the first
//! release's.

use super::Failure;
use crate::vector::{Point, Vector};

/// The norm is the latest posts that were not unusual, so it follows a slow change.
const MAX_NORM_POSTS: usize = 400;
/// Posts examined at a time.
const BLOCK: usize = 400;
/// The end of a block is examined again with the next, once what follows it can be seen.
const OVERLAP: usize = 100;
/// A change that lasts a whole block and this many seconds joins the norm: people do change.
const LASTING: u64 = 180 * 86_400;

/// Posts of one space, oldest first: the norm's, then those in question.
pub(super) struct Window {
    pub(super) points: Vec<Point>,
    pub(super) times: Vec<i64>,
    pub(super) norm: usize,
}

/// What a detector makes of one post.
#[derive(Clone, Copy)]
pub(super) struct Finding {
    pub(super) score: f32,
    pub(super) unusual: bool,
}

impl Window {
    fn new<'a>(posts: impl Iterator<Item = (i64, &'a Vector)>, norm: usize) -> Self {
        let (times, points) = posts.map(|(time, vector)| (time, vector.unpack())).unzip();
        Self { points, times, norm }
    }

    /// The posts at these places, which must include all of the norm's.
    pub(super) fn only(&self, places: &[usize]) -> Self {
        let (times, points) =
            places.iter().map(|&at| (self.times[at], self.points[at].clone())).unzip();
        Self { points, times, norm: self.norm }
    }
}

/// A finding for each post, of which the first `known` are the owner's.
pub(super) fn roll(
    posts: &[(i64, &Vector)],
    known: usize,
    examine: impl Fn(&Window) -> Result<Vec<Finding>, Failure>,
) -> Result<Vec<Finding>, Failure> {
    let mut norm: Vec<usize> = (0..known.min(MAX_NORM_POSTS)).collect();
    let mut findings = Vec::<Finding>::with_capacity(posts.len());
    let (mut unusual_since, mut ongoing) = (None, None);
    while findings.len() < posts.len() {
        let start = findings.len().max(norm.len());
        let block = start..posts.len().min(start + BLOCK);
        let members = norm.iter().copied().chain(block.clone()).map(|at| posts[at]);
        let vouched = known.clamp(block.start, block.end) - start;
        let mut found = examine(&Window::new(members, norm.len() + vouched))?;
        let (of_norm, of_block) = found.split_at_mut(norm.len());
        if findings.is_empty() {
            findings.extend(&*of_norm);
        }
        if let Some(level) = ongoing {
            prolong(of_block, level);
        }
        let settled = if block.end == posts.len() { block.len() } else { settled(of_block) };
        findings.extend(&of_block[..settled]);
        ongoing = level_of_stretch(&of_block[settled..]);

        for (at, finding) in findings.iter().enumerate().skip(start) {
            if !finding.unusual {
                norm.push(at);
                unusual_since = None;
            } else if lasts(posts, *unusual_since.get_or_insert(at), at) {
                norm.extend(at + 1 - MAX_NORM_POSTS / 2..=at);
                unusual_since = None;
            }
        }
        norm.drain(..norm.len().saturating_sub(MAX_NORM_POSTS));
    }
    Ok(findings)
}

/// Cuts before the overlap, unless that would leave the next block only a stretch's last few posts.
fn settled(block: &[Finding]) -> usize {
    let cut = BLOCK - OVERLAP;
    cut + block[cut..].iter().position(|finding| !finding.unusual).unwrap_or(0)
}

/// The mean score of posts that are all unusual, and stranger than the norm.
fn level_of_stretch(posts: &[Finding]) -> Option<f32> {
    let level = posts.iter().map(|post| post.score).sum::<f32>() / posts.len() as f32;
    (level > 0.0 && posts.iter().all(|post| post.unusual)).then_some(level)
}

/// A stretch that began in the last block shows no start in this one, so it is not judged afresh.
/// It goes on for as long as its posts are nearer to its level than to the norm's.
fn prolong(block: &mut [Finding], level: f32) {
    let (mut total, mut best, mut end) = (0.0, 0.0, 0);
    for (at, post) in block.iter().enumerate() {
        total += post.score - level / 2.0;
        if total > best {
            (best, end) = (total, at + 1);
        }
    }
    block[..end].iter_mut().for_each(|post| post.unusual = true);
}

fn lasts(posts: &[(i64, &Vector)], from: usize, to: usize) -> bool {
    to - from >= BLOCK && posts[from].0.abs_diff(posts[to].0) >= LASTING
}
