//! Every stretch proposed in the simulated histories, and the right answer for each.

use std::ops::Range;

use rayon::prelude::*;

use super::{
    judge::{SHAPE, Stakes, cases},
    splice::Feed,
    window::Window,
};
use crate::{error::Result, training::State, weights::Weights};

/// Shorter honest histories do not set the threshold.
const MIN_CALIBRATING_POSTS: usize = 200;

#[derive(Default)]
pub(super) struct Examples(pub(super) Vec<Example>);

pub(super) struct Example {
    pub(super) measures: Vec<f32>,
    pub(super) stakes: Stakes,
    /// From 0, if the stretch should be let pass, to 1, if it should be upheld.
    pub(super) target: f32,
    /// How much a wrong answer counts.
    pub(super) weight: f32,
    /// Whether the owner takes up a footer in this history.
    pub(super) has_new_tool: bool,
    pub(super) author: u32,
    /// Numbers the history from 1 if it is one of those that set the threshold, and else is 0.
    pub(super) honest_history: u32,
}

impl Examples {
    /// Adds the stretches of these feeds, and gives the share that should be upheld.
    pub(super) fn add(&mut self, feeds: &[Feed]) -> f32 {
        let found: Vec<Vec<Example>> = feeds.par_iter().map(examples).collect();
        for (feed, mut examples) in feeds.iter().zip(found) {
            if feed.hijacks.is_empty()
                && !feed.has_new_tool
                && !feed.is_doubled
                && feed.posts.len() >= MIN_CALIBRATING_POSTS
            {
                examples.iter_mut().for_each(|it| it.honest_history = self.0.len() as u32 + 1);
            }
            self.0.extend(examples);
        }
        self.0.iter().map(|it| it.target).sum::<f32>() / self.0.len().max(1) as f32
    }
}

fn examples(feed: &Feed) -> Vec<Example> {
    let window = Window::of(&feed.posts, &Vec::from_iter(0..feed.posts.len()));
    let examples = cases(&window, feed.known, feed.posts.len()).into_iter().map(|case| {
        let posts = window.posts_of(&case.blocks);
        let shared =
            |it: &&Range<usize>| it.end.min(posts.end).saturating_sub(it.start.max(posts.start));
        let purity =
            feed.hijacks.iter().map(|it| shared(&it)).sum::<usize>() as f32 / posts.len() as f32;
        let hijack = feed.hijacks.iter().max_by_key(shared).map_or(1, Range::len);
        // A stretch that is half the owner's is of no use, and a part of a hijack is second best.
        let reach = (1.5 * posts.len() as f32 / hijack as f32).min(1.0).sqrt();
        let target = (2.5 * (purity * reach - 0.5)).clamp(0.0, 1.0);
        Example {
            measures: case.measures,
            stakes: case.stakes,
            target,
            weight: if purity > 0.8 && target < 0.9 { 0.3 } else { 1.0 },
            has_new_tool: feed.has_new_tool,
            author: feed.author as u32,
            honest_history: 0,
        }
    });
    examples.collect()
}

/// What a checkpoint holds of an example, before its measures.
const LABELS: usize = 8;

impl State for Examples {
    fn store(&self, checkpoint: &mut Weights) -> Result<()> {
        let rows = self.0.iter().flat_map(|it| {
            let Stakes { history_posts, posts, sittings } = it.stakes;
            let [author, history] = [it.author, it.honest_history].map(f32::from_bits);
            let labels: [f32; LABELS] = [
                history_posts,
                posts,
                sittings,
                it.target,
                it.weight,
                it.has_new_tool.into(),
                author,
                history,
            ];
            labels.into_iter().chain(it.measures.iter().copied())
        });
        checkpoint.insert_list("examples", &Vec::from_iter(rows))
    }

    fn restore(&mut self, checkpoint: &Weights) -> Result<()> {
        let rows = checkpoint.list::<f32>("examples")?;
        let rows = rows
            .chunks_exact(LABELS + SHAPE.inputs)
            .filter_map(<[f32]>::split_first_chunk::<LABELS>);
        let example = |(labels, measures): (&[f32; LABELS], &[f32])| {
            let &[history_posts, posts, sittings, target, weight, tool, author, history] = labels;
            Example {
                measures: measures.to_vec(),
                stakes: Stakes { history_posts, posts, sittings },
                target,
                weight,
                has_new_tool: tool > 0.0,
                author: author.to_bits(),
                honest_history: history.to_bits(),
            }
        };
        self.0 = rows.map(example).collect();
        Ok(())
    }
}
