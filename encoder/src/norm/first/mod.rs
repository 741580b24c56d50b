//! Runs a detector that the first release trained. Its weights mean something only with exactly
//! these measures, so nothing here may change, and nothing is trained for it any more.
//!
//! In each window `likeness` compares every pair of posts, `search` proposes stretches, `evidence`
//! describes them and a panel decides.

mod evidence;
mod likeness;
mod portrait;
mod search;

use std::ops::Range;

use self::{
    evidence::{CLUES, evidence},
    likeness::Likeness,
    search::candidates,
};
use super::{
    Failure,
    panel::{Panel, Shape},
    window::{Finding, Window},
};
use crate::{error::Result, weights::Numbers};

const SHAPE: Shape = Shape { scales: "evidence", inputs: CLUES, hidden: 64, members: 5 };
/// Missing a long hijack costs more than missing a short one, so it takes lower odds to flag it.
const LENGTH_WEIGHT: f32 = 0.3;
const MIDDLING_LENGTH: f32 = 50.0;
const MAX_REHEARINGS: usize = 2;

pub(super) struct Judge(Panel);

impl Judge {
    pub(super) fn is_in(numbers: &Numbers) -> bool {
        numbers.has("evidence.centre")
    }

    pub(super) fn load(numbers: &Numbers) -> Result<Self> {
        Panel::load(numbers, &SHAPE).map(Self)
    }

    pub(super) fn examine(&self, window: &Window) -> Result<Vec<Finding>, Failure> {
        let likeness = Likeness::of(window);
        let mut findings: Vec<_> =
            likeness.strangeness.iter().map(|&score| Finding { score, unusual: false }).collect();
        let mut upheld = self.hear(window, &likeness)?;
        // An impostor who returns is vouched for by their other stretches, until those are removed.
        for rehearings in 0.. {
            upheld.iter().for_each(|&at| findings[at].unusual = true);
            let rest: Vec<usize> =
                (0..findings.len()).filter(|&at| !findings[at].unusual).collect();
            if upheld.is_empty() || rehearings == MAX_REHEARINGS {
                break;
            }
            let window = window.only(&rest);
            let found = self.hear(&window, &Likeness::of(&window))?;
            upheld = found.into_iter().map(|at| rest[at]).collect();
        }
        Ok(findings)
    }

    /// The posts of every stretch upheld. One search proposes only a few stretches, so what lies
    /// between those upheld is searched again.
    fn hear(&self, window: &Window, likeness: &Likeness) -> Result<Vec<usize>, Failure> {
        let block = window.norm..window.points.len();
        let (mut open, mut upheld) = (vec![block], Vec::new());
        while let Some(range) = open.pop() {
            let mut best: Option<(f32, Range<usize>)> = None;
            for stretch in candidates(likeness, &range) {
                let clues = evidence(likeness, &window.times, window.norm, &stretch);
                let margin =
                    self.0.margin(&clues)? + LENGTH_WEIGHT * (clues[0] - MIDDLING_LENGTH.ln());
                if margin > 0.0 && best.as_ref().is_none_or(|(best, _)| margin >= *best) {
                    best = Some((margin, stretch));
                }
            }
            if let Some((_, stretch)) = best {
                open.extend([range.start..stretch.start, stretch.end..range.end]);
                upheld.extend(stretch);
            }
        }
        Ok(upheld)
    }
}
