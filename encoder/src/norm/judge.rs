//! Decides which proposed stretches are someone else's: a panel of small networks over the
//! evidence, fitted on simulated hijacks.

use std::ops::Range;

use candle_core::{Module, Tensor};
use candle_nn::Linear;

use super::{
    evidence::{CLUES, Evidence, evidence},
    likeness::Likeness,
    linear::stack,
    search::candidates,
    window::{Finding, Window},
};
use crate::{error::Result, weights::Weights};

pub(super) const MEMBERS: usize = 5;
pub(super) const HIDDEN: usize = 64;
/// Evidence beyond this many deviations is unlike any in training, and counts as only this far.
const FURTHEST: f32 = 4.0;
/// Missing a long hijack costs more than missing a short one, so it takes lower odds to flag it.
const LENGTH_WEIGHT: f32 = 0.3;
const MIDDLING_LENGTH: f32 = 50.0;
const MAX_REHEARINGS: usize = 2;

pub(super) struct Judge {
    centre: Tensor,
    deviation: Tensor,
    members: Vec<[Linear; 2]>,
    /// The rating above which a stretch is unusual.
    threshold: f32,
}

impl Judge {
    pub(super) fn load(weights: &Weights) -> Result<Self> {
        let member = |which| {
            let hidden = weights.linear(&format!("judge{which}.hidden"), CLUES, HIDDEN)?;
            Ok([hidden, weights.linear(&format!("judge{which}.output"), HIDDEN, 1)?])
        };
        Ok(Self {
            centre: weights.matrix("evidence.centre", CLUES)?,
            deviation: weights.matrix("evidence.deviation", CLUES)?,
            members: (0..MEMBERS).map(member).collect::<Result<_>>()?,
            threshold: weights.list_of("threshold", 1)?[0],
        })
    }

    pub(super) fn examine(&self, window: &Window) -> candle_core::Result<Vec<Finding>> {
        let likeness = Likeness::of(window)?;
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
            let found = self.hear(&window, &Likeness::of(&window)?)?;
            upheld = found.into_iter().map(|at| rest[at]).collect();
        }
        Ok(findings)
    }

    /// One member's log odds for each piece of evidence.
    pub(super) fn opinions<'a>(
        &self,
        member: usize,
        evidence: impl ExactSizeIterator<Item = &'a Evidence>,
    ) -> candle_core::Result<Tensor> {
        let [hidden, output] = &self.members[member];
        let evidence = stack(evidence.map(Evidence::as_slice))?.broadcast_sub(&self.centre)?;
        let evidence = evidence.broadcast_div(&self.deviation)?.clamp(-FURTHEST, FURTHEST)?;
        output.forward(&hidden.forward(&evidence)?.relu()?)?.flatten_all()
    }

    pub(super) fn squared_weights(&self, member: usize) -> candle_core::Result<Tensor> {
        let [hidden, output] = &self.members[member];
        hidden.weight().sqr()?.sum_all()? + output.weight().sqr()?.sum_all()?
    }

    /// These members' mean log odds for each piece of evidence, weighed by what is at stake.
    pub(super) fn ratings(
        &self,
        members: Range<usize>,
        evidence: &[&Evidence],
    ) -> candle_core::Result<Vec<f32>> {
        if evidence.is_empty() {
            return Ok(Vec::new());
        }
        let opinions = members.map(|member| self.opinions(member, evidence.iter().copied()));
        let odds = Tensor::stack(&opinions.collect::<Result<Vec<_>, _>>()?, 0)?.mean(0)?;
        let stakes = evidence.iter().map(|clues| LENGTH_WEIGHT * (clues[0] - MIDDLING_LENGTH.ln()));
        Ok(odds
            .to_vec1::<f32>()?
            .into_iter()
            .zip(stakes)
            .map(|(odds, stake)| odds + stake)
            .collect())
    }

    /// The posts of every stretch upheld. One search proposes only a few stretches, so what lies
    /// between those upheld is searched again.
    fn hear(&self, window: &Window, likeness: &Likeness) -> candle_core::Result<Vec<usize>> {
        let block = window.norm..window.points.len();
        let (mut open, mut upheld) = (vec![block], Vec::new());
        while let Some(range) = open.pop() {
            if let Some(stretch) = self.likeliest(&cases(window, likeness, &range))? {
                open.extend([range.start..stretch.start, stretch.end..range.end]);
                upheld.extend(stretch);
            }
        }
        Ok(upheld)
    }

    fn likeliest(
        &self,
        cases: &[(Range<usize>, Evidence)],
    ) -> candle_core::Result<Option<Range<usize>>> {
        let evidence: Vec<_> = cases.iter().map(|case| &case.1).collect();
        let ratings = self.ratings(0..MEMBERS, &evidence)?;
        // No comparison with NaN holds, so a damaged detector would find everything usual.
        if self.threshold.is_nan() || !ratings.iter().all(|rating| rating.is_finite()) {
            let cure = "its weights give no numbers; train it again";
            return Err(candle_core::Error::Msg(cure.into()));
        }
        let rated = ratings.into_iter().zip(cases);
        let upheld = rated.filter(|(rating, _)| *rating > self.threshold);
        Ok(upheld.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, (stretch, _))| stretch.clone()))
    }
}

/// The stretches proposed within `open`, each with its evidence.
pub(super) fn cases(
    window: &Window,
    likeness: &Likeness,
    open: &Range<usize>,
) -> Vec<(Range<usize>, Evidence)> {
    let case = |stretch| {
        let evidence = evidence(likeness, &window.times, window.norm, &stretch);
        (stretch, evidence)
    };
    candidates(likeness, open).into_iter().map(case).collect()
}
