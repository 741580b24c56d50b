//! Simulated histories: one author's posts, honest or with stretches of another's.

use std::ops::Range;

use rand::{RngExt, seq::IndexedRandom};

use super::{
    cast::{Actor, Troupe},
    window::WINDOW,
};
use crate::{
    norm::{MAX_ASSUMED_POSTS, MIN_HISTORY_POSTS, MIN_NORM_POSTS, assumed_norm},
    training::Dice,
    vector::Vector,
};

const HOUR: usize = 3600;
const DAY: i64 = 86_400;
const SHORTEST_HIJACK: usize = 8;
/// The chances that a history is as long as can be; that an author who has a footer takes it up;
/// that it is hijacked, and then a second time; and that a hijack lasts to the end.
const WHOLE: f64 = 0.6;
const NEW_TOOL: f64 = 0.4;
const HIJACKED: f64 = 0.6;
const HIJACKED_AGAIN: f64 = 0.12;
const SOLD: f64 = 0.4;
/// The chance that a history of up to half a window is [doubled](Feed::double).
const DOUBLED: f64 = 0.35;
/// The chances that an impostor is the most alike of 60 peers, and that they keep their own hours.
const LOOKALIKE: f64 = 0.25;
const OWN_TIMES: f64 = 0.3;
/// The chances of the blatant cases: an impostor from any troupe, one who repeats a few posts, and an
/// owner who does. A judge that never met them would take them for a new tool.
const OUTSIDER: f64 = 0.08;
const SPAMMER: f64 = 0.06;
const REPETITIVE_OWNER: f64 = 0.06;

/// A history, and the truth about it.
pub(super) struct Feed<'a> {
    pub(super) author: usize,
    pub(super) posts: Vec<(i64, &'a Vector)>,
    /// How many of the first posts the detector takes for the owner's.
    pub(super) known: usize,
    pub(super) hijacks: Vec<Range<usize>>,
    pub(super) has_new_tool: bool,
    pub(super) is_doubled: bool,
}

impl<'a> Feed<'a> {
    pub(super) fn draw(troupes: &'a [Troupe], dice: &mut Dice) -> Self {
        let troupe = troupes.choose_weighted(dice, |troupe| troupe.weight).unwrap_or(&troupes[0]);
        let owner = &troupe.actors[dice.random_range(0..troupe.actors.len())];
        let mut feed = Self::honest(owner, dice);
        if dice.random_bool(HIJACKED) {
            let mut impostor = impostor(troupes, troupe, owner, dice);
            feed.hijack(impostor, dice);
            if dice.random_bool(HIJACKED_AGAIN) {
                if dice.random() {
                    impostor = self::impostor(troupes, troupe, owner, dice);
                }
                feed.hijack(impostor, dice);
            }
        }
        if 2 * feed.posts.len() <= WINDOW && dice.random_bool(DOUBLED) {
            feed.double();
        }
        feed
    }

    /// Gives every post twice. Only some kinds of writing come in histories that fill a window, and
    /// without this the judge would take every full window for one of those.
    fn double(&mut self) {
        self.posts = self.posts.iter().flat_map(|&post| [post; 2]).collect();
        self.hijacks.iter_mut().for_each(|it| *it = 2 * it.start..2 * it.end);
        self.is_doubled = true;
    }

    fn honest(owner: &'a Actor, dice: &mut Dice) -> Self {
        let most = owner.posts.len().min(WINDOW);
        let size = match dice.random_bool(WHOLE) {
            true => most,
            false => (0..2).map(|_| log_uniform(MIN_HISTORY_POSTS, most, dice)).fold(0, usize::max),
        };
        let first = dice.random_range(0..=owner.posts.len() - size);
        let mut posts =
            Vec::from_iter(owner.posts[first..][..size].iter().map(|(at, it)| (*at, it)));

        let with_footer = owner.with_footer.as_ref().filter(|_| dice.random_bool(NEW_TOOL));
        if let Some(with_footer) = with_footer {
            let start = dice.random_range(0..size - 10);
            let end =
                if dice.random_bool(0.6) { size } else { dice.random_range(start + 5..=size) };
            let share = if dice.random() { 1.0 } else { dice.random_range(0.4..1.0) };
            for at in (start..end).filter(|_| dice.random_bool(share)) {
                posts[at].1 = &with_footer[first + at].1;
            }
        }
        if with_footer.is_none() && dice.random_bool(REPETITIVE_OWNER) {
            repeat_a_few(&mut posts, 15, dice);
        }
        // Running backwards makes a new case of the same posts.
        if dice.random() {
            let ends = posts[0].0.saturating_add(posts[size - 1].0);
            posts.reverse();
            posts.iter_mut().for_each(|(time, _)| *time = ends.saturating_sub(*time));
        }
        let known = match dice.random_bool(0.7) {
            true => assumed_norm(size, MAX_ASSUMED_POSTS),
            false => MIN_NORM_POSTS.max(size / 2),
        };
        Self {
            author: owner.author,
            posts,
            known,
            hijacks: Vec::new(),
            has_new_tool: with_footer.is_some(),
            is_doubled: false,
        }
    }

    /// Gives a stretch to the impostor, unless it would touch another.
    fn hijack(&mut self, impostor: &'a Actor, dice: &mut Dice) {
        let size = self.posts.len();
        let room = (size - self.known).min(impostor.posts.len());
        let stretch = if dice.random_bool(SOLD) {
            size - dice.random_range(10..=room)..size
        } else {
            let longest = (room * 3 / 4).max(SHORTEST_HIJACK);
            let draws = if dice.random_bool(0.6) { 2 } else { 1 };
            let lengths = (0..draws).map(|_| log_uniform(SHORTEST_HIJACK, longest, dice));
            let length = lengths.fold(0, usize::max);
            let start = dice.random_range(self.known..=size - length);
            start..start + length
        };
        if self.hijacks.iter().any(|it| it.start < stretch.end + 10 && stretch.start < it.end + 10)
        {
            return;
        }
        // Posts of the same date speak of the same news.
        let same_date = impostor.posts.partition_point(|it| it.0 < self.posts[stretch.start].0);
        let with_footer = impostor.with_footer.as_ref().filter(|_| dice.random_bool(NEW_TOOL));
        let theirs = with_footer.unwrap_or(&impostor.posts);
        let theirs = &theirs[same_date.min(theirs.len() - stretch.len())..][..stretch.len()];
        self.posts[stretch.clone()].iter_mut().zip(theirs).for_each(|(post, it)| post.1 = &it.1);
        if dice.random_bool(SPAMMER) {
            repeat_a_few(&mut self.posts[stretch.clone()], 4, dice);
        }
        if dice.random_bool(OWN_TIMES) {
            let silence = log_uniform(HOUR, 700 * 24 * HOUR, dice) as i64;
            self.posts[stretch.clone()].iter_mut().zip(theirs).for_each(|(post, it)| post.0 = it.0);
            self.follow_on(stretch.clone(), silence);
            self.follow_on(stretch.end..size, 0);
        }
        self.hijacks.push(stretch);
    }

    /// Moves posts by whole days, so that they keep their hours and start after a `silence`.
    fn follow_on(&mut self, posts: Range<usize>, silence: i64) {
        let Some(&(first, _)) = self.posts.get(posts.start) else { return };
        let earliest = self.posts[posts.start - 1].0.saturating_add(silence);
        let shift = (earliest.saturating_sub(first).div_euclid(DAY) + 1).saturating_mul(DAY);
        self.posts[posts].iter_mut().for_each(|(time, _)| *time = time.saturating_add(shift));
    }
}

/// Draws every post from a few of them, at least `fewest`.
fn repeat_a_few(posts: &mut [(i64, &Vector)], fewest: usize, dice: &mut Dice) {
    let count = log_uniform(fewest, 8 * fewest, dice);
    let few = Vec::from_iter(posts.sample(dice, count).map(|post| post.1));
    posts.iter_mut().for_each(|post| post.1 = few[dice.random_range(0..few.len())]);
}

/// Mostly somebody of the owner's troupe, if there is anyone.
fn impostor<'a>(
    troupes: &'a [Troupe],
    troupe: &'a Troupe,
    owner: &'a Actor,
    dice: &mut Dice,
) -> &'a Actor {
    let is_other = |actor: &&Actor| actor.author != owner.author;
    let mut peers = Vec::from_iter(troupe.actors.iter().filter(is_other));
    if peers.is_empty() || dice.random_bool(OUTSIDER) {
        peers.clear();
        peers.extend(troupes.iter().flat_map(|troupe| &troupe.actors).filter(is_other));
    }
    let considered = if dice.random_bool(LOOKALIKE) { 60 } else { 1 };
    let chosen = peers.sample(dice, considered);
    chosen.max_by(|a, b| a.likeness(owner).total_cmp(&b.likeness(owner))).map_or(owner, |it| it)
}

fn log_uniform(low: usize, high: usize, dice: &mut Dice) -> usize {
    let drawn = low as f64 * (high as f64 / low as f64).powf(dice.random());
    (drawn.round() as usize).min(high)
}
