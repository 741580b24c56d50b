//! Influence in a follow graph: equations 7 and 8 of Drakopoulos et al.

use std::{
    hint::black_box,
    path::PathBuf,
    sync::atomic::{AtomicU32, Ordering::Relaxed},
};

use rayon::prelude::*;
use serde::Serialize;

use crate::{
    Error, Reading,
    by_name::{ByName, Key},
    input::{self, Cell, Position, Schema, Sink},
};

const MOST_ROUNDS: u32 = 500;
const SETTLED: f64 = 1e-6;

/// The influence of every account in a follow graph.
pub struct Influence {
    /// Sorted, and the index of everything else.
    names: Vec<Box<str>>,
    followers: Vec<Vec<u32>>,
    followees: Vec<Vec<u32>>,
    higher: Vec<f64>,
    warnings: Vec<String>,
}

/// One account's place in the graph.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Reach<'a> {
    /// Its name.
    pub account: &'a str,
    /// How many follow it.
    pub followers: usize,
    /// How many it follows.
    pub followees: usize,
    /// Equation 7, which counts them.
    pub influence: f64,
    /// Equation 8, which weighs each by its own influence.
    pub higher_influence: f64,
}

impl Influence {
    /// Reads rows of `follower` and `followee`. Equation 8 is applied `order` times, starting from
    /// ones so that the first order is equation 7; with `None`, it is solved.
    pub fn read(paths: &[PathBuf], reading: Reading, order: Option<u32>) -> Result<Self, Error> {
        let follows = Follows { nodes: ByName::new(), next_number: AtomicU32::new(0) };
        let warnings = input::read(paths, reading, &follows)?;
        let mut graph = Self::link(follows.nodes.into_sorted(), warnings);
        if graph.names.is_empty() {
            return Err(Error::Unsuitable(format!(
                "the follow graph is empty; it needs {}",
                Follows::SCHEMA.expected
            )));
        }
        match order {
            Some(order) => (0..order).for_each(|_| graph.higher = graph.apply()),
            None => graph.solve(),
        }
        Ok(graph)
    }

    /// What was guessed or left out in reading, and whether equation 8 failed to settle.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Every account, the most influential first.
    pub fn ranked(&self) -> Vec<Reach<'_>> {
        let mut all = Vec::from_iter((0..self.names.len()).map(|index| self.reach(index)));
        all.par_sort_by(|a, b| {
            b.higher_influence
                .total_cmp(&a.higher_influence)
                .then(b.influence.total_cmp(&a.influence))
        });
        all
    }

    pub(crate) fn of(&self, name: &str) -> Option<Reach<'_>> {
        self.names.binary_search_by(|own| (**own).cmp(name)).ok().map(|index| self.reach(index))
    }

    fn reach(&self, index: usize) -> Reach<'_> {
        let (followers, followees) = (self.followers[index].len(), self.followees[index].len());
        let influence = first_order(followers as f64, followees as f64);
        Reach {
            account: &self.names[index],
            followers,
            followees,
            influence,
            higher_influence: self.higher[index],
        }
    }

    /// Numbers the accounts by name, and drops repeated follows.
    fn link(nodes: Vec<(Box<str>, Box<Node>)>, warnings: Vec<String>) -> Self {
        let mut by_name = vec![0; nodes.len()];
        for (number, index) in nodes.iter().filter_map(|(_, node)| node.number).zip(0..) {
            by_name[number as usize] = index;
        }
        let renumber = |(name, mut node): (Box<str>, Box<Node>)| {
            node.followees.iter_mut().for_each(|followee| *followee = by_name[*followee as usize]);
            node.followees.sort_unstable();
            node.followees.dedup();
            (name, node.followees)
        };
        let (names, followees): (Vec<_>, Vec<_>) = nodes.into_par_iter().map(renumber).unzip();
        let mut followers = vec![Vec::new(); names.len()];
        for (followed, follower) in followees.iter().zip(0..) {
            followed.iter().for_each(|&followee| followers[followee as usize].push(follower));
        }
        Self { higher: vec![1.0; names.len()], names, followers, followees, warnings }
    }

    /// Equation 8, once.
    fn apply(&self) -> Vec<f64> {
        let weigh = |accounts: &[u32]| {
            accounts.iter().fold(0.0, |sum, &account| sum + self.higher[account as usize])
        };
        let both = self.followers.par_iter().zip(&self.followees).with_min_len(1024);
        both.map(|(followers, followees)| first_order(weigh(followers), weigh(followees))).collect()
    }

    fn solve(&mut self) {
        for _ in 0..MOST_ROUNDS {
            let next = self.apply();
            if next.iter().zip(&self.higher).all(|(next, now)| (next - now).abs() < SETTLED) {
                self.higher = next;
                return;
            }
            // Whole steps can swing between two states for ever.
            self.higher.iter_mut().zip(next).for_each(|(now, next)| *now = now.midpoint(next));
        }
        self.warnings.push(format!("higher-order influence was still moving after {MOST_ROUNDS} rounds; --order N gives an exact order instead"));
    }
}

/// Equation 7.
pub(crate) fn first_order(followers: f64, followees: f64) -> f64 {
    (followers / followees.max(1.0)).ln_1p()
}

/// The graph while it is read.
struct Follows {
    nodes: ByName<Node>,
    next_number: AtomicU32,
}

#[derive(Default)]
struct Node {
    /// Depends on which core met the account first.
    number: Option<u32>,
    followees: Vec<u32>,
}

impl Follows {
    fn number(&self, node: &mut Node) -> u32 {
        *node.number.get_or_insert_with(|| self.next_number.fetch_add(1, Relaxed))
    }
}

impl Sink for Follows {
    const SCHEMA: Schema = Schema {
        columns: &[
            &["follower", "follower_id", "source", "src", "from"],
            &["followee", "followee_id", "followed", "follows", "target", "dst", "to"],
        ],
        nested: &[],
        has_platforms: false,
        expected: "the columns `follower` and `followee`",
    };
    /// The follower, and the followee's number.
    type Row = (Key, u32);

    fn parse(&self, cells: &[Cell<'_>], _: Position) -> Result<Self::Row, String> {
        let follower = cells[0].name().map_err(|why| format!("`follower` {why}"))?;
        let followee = cells[1].name().map_err(|why| format!("`followee` {why}"))?;
        Ok((
            self.nodes.key(&follower),
            self.nodes.update(self.nodes.key(&followee), |node| self.number(node)),
        ))
    }

    fn keep(&self, rows: &mut [Self::Row]) {
        let follow = |node: &mut Node, &mut followee: &mut u32| {
            if self.number(node) != followee {
                node.followees.push(followee);
            }
        };
        self.nodes.update_all(rows, |node| _ = black_box(node.followees.last().copied()), follow);
    }
}
