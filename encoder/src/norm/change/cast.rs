//! The authors that the judge learns from, encoded as they wrote and in other manners.

use std::collections::BTreeMap;

use rand::{RngExt, seq::IndexedRandom};

use super::window::{WINDOW, centre};
use crate::{
    Encoder, Post,
    error::Result,
    norm::MIN_HISTORY_POSTS,
    training::{Author, Dice, dice, plainly},
    vector::{Vector, dot, rescale},
};

/// Posts joined into one, to stand for long-form writing.
const JOINED: usize = 3;

/// Authors of one group in one manner, who serve as each other's impostors.
pub(super) struct Troupe {
    pub(super) actors: Vec<Actor>,
    /// How often it is drawn.
    pub(super) weight: f32,
}

pub(super) struct Actor {
    /// The author's place among all of them.
    pub(super) author: usize,
    pub(super) posts: Vec<(i64, Vector)>,
    /// For some authors, the same posts through a tool that adds a footer.
    pub(super) with_footer: Option<Vec<(i64, Vector)>>,
    /// The direction of their mean wording.
    wording: Vec<f32>,
}

/// Other manners teach the judge kinds of writing that the corpus lacks.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Manner {
    AsWritten,
    Terse,
    Long,
}

/// Every author as written, and a third each also terse, long, or with a footer.
pub(super) fn troupes(authors: &[&Author], encoder: &Encoder, seed: u64) -> Result<Vec<Troupe>> {
    let mut troupes = BTreeMap::<_, Vec<Actor>>::new();
    for (nth, author) in authors.iter().enumerate() {
        let posts = &author.posts[author.posts.len().saturating_sub(4 * WINDOW)..];
        let rewritten = |joined: usize, rewrite: &dyn Fn(String) -> String| {
            let runs = posts.chunks_exact(joined);
            let texts =
                runs.clone().map(|run| Vec::from_iter(run.iter().map(|it| &*it.text)).join(" "));
            // A blank has no vector, and would put the posts out of step with their times.
            let texts =
                texts.map(rewrite).map(|it| if it.trim().is_empty() { ".".into() } else { it });
            let texts = Vec::from_iter(texts);
            let vectors =
                encoder.encode(&Vec::from_iter(texts.iter().map(|text| Post { time: 0, text })));
            vectors.map(|vectors| Vec::from_iter(runs.map(|run| run[0].time).zip(vectors)))
        };
        let mut own = Actor::new(nth, rewritten(1, &|text| text)?);
        let mut join = |manner, actor: Actor| {
            if actor.posts.len() >= MIN_HISTORY_POSTS + 10 {
                troupes.entry((&author.group, manner)).or_default().push(actor);
            }
        };
        match nth % 3 {
            0 => join(Manner::Terse, Actor::new(nth, rewritten(1, &|text| plainly(&text))?)),
            1 => join(Manner::Long, Actor::new(nth, rewritten(JOINED, &|text| text)?)),
            _ => {
                let footer = footer(authors, author, &mut dice(seed, nth as u64));
                own.with_footer = Some(rewritten(1, &|text| text + &footer)?);
            }
        }
        join(Manner::AsWritten, own);
    }
    Ok(troupes.into_iter().map(|((_, manner), actors)| Troupe::new(manner, actors)).collect())
}

impl Troupe {
    fn new(manner: Manner, actors: Vec<Actor>) -> Self {
        let share = match manner {
            Manner::AsWritten => 1.0,
            Manner::Terse => 0.22,
            Manner::Long => 0.35,
        };
        // By the root of its posts, so that a large group does not drown the small ones.
        let posts: usize = actors.iter().map(|actor| actor.posts.len().min(WINDOW)).sum();
        Self { actors, weight: share * (posts as f32).sqrt() }
    }
}

impl Actor {
    fn new(author: usize, posts: Vec<(i64, Vector)>) -> Self {
        let mut wording = centre(&Vec::from_iter(posts.iter().step_by(4).map(|it| &it.1))).wording;
        rescale(&mut wording, 1.0);
        Self { author, posts, with_footer: None, wording }
    }

    pub(super) fn likeness(&self, other: &Self) -> f32 {
        dot(&self.wording, &other.wording)
    }
}

/// A few words of the author's language, dressed as a signature or an app's advertisement.
fn footer(authors: &[&Author], author: &Author, dice: &mut Dice) -> String {
    let peers = Vec::from_iter(authors.iter().filter(|it| it.group == author.group));
    let post = peers.choose(dice).and_then(|peer| peer.posts.choose(dice));
    let words = post.map_or("", |post| &post.text).chars().take(dice.random_range(8..=40));
    let opening = [" ", "\n\n", " - ", " | ", "\n-- \n"][dice.random_range(0..5)];
    let ending = ["", "", " https://example.com/a", " #app", " via @app"][dice.random_range(0..5)];
    format!("{opening}{}{ending}", String::from_iter(words).trim())
}
