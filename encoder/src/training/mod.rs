//! Making models. The same posts, seed and effort give the same file on the same machine.

mod corpus;
mod learner;
mod run;

use std::{ops::ControlFlow, path::Path};

use rand::SeedableRng;

pub use self::corpus::{Author, Corpus, Writing};
pub(crate) use self::{
    corpus::plainly,
    learner::{Learner, unit_rows},
    run::{Run, State},
};
#[doc(hidden)]
pub use crate::paper::Naming;
use crate::{Design, Encoder, error::Result, norm, paper, style, weights::Weights};

/// A vocabulary admits only what this many authors use.
const MIN_AUTHORS: usize = 10;

/// What to learn from, and where to put the result.
#[non_exhaustive]
pub struct Training<'a> {
    /// The posts.
    pub corpus: &'a Corpus,
    /// Decides every random choice.
    pub seed: u64,
    /// Scales the number of steps; 1 is usual.
    pub effort: f64,
    /// The file to write. A checkpoint is kept beside it until the end, and resumed if found.
    pub output: &'a Path,
    /// Hears of each step, and may stop the run.
    pub watcher: &'a dyn Fn(Progress) -> ControlFlow<()>,
}

/// How far training has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done.
    pub stage: &'static str,
    /// Steps done in this stage.
    pub done: u32,
    /// Steps in this stage; 0 if it has none.
    pub steps: u32,
    /// The last step's loss.
    pub loss: Option<f32>,
}

impl<'a> Training<'a> {
    /// With seed 1 and the usual effort.
    pub fn new(
        corpus: &'a Corpus,
        output: &'a Path,
        watcher: &'a dyn Fn(Progress) -> ControlFlow<()>,
    ) -> Self {
        Self { corpus, seed: 1, effort: 1.0, output, watcher }
    }

    /// Trains an encoder, for [`Encoder::load`](crate::Encoder::load).
    pub fn encoder(&self, design: Design) -> Result<()> {
        match design {
            Design::Style => self.produce("style", style::train),
            Design::Paper => self.produce("paper", paper::train),
        }
    }

    /// Fits a detector to an encoder's vectors, for [`Detector::load`](crate::Detector::load).
    /// It learns from the authors that [`Self::encoder`] holds out.
    pub fn detector(&self, encoder: &Encoder) -> Result<()> {
        self.produce(&format!("detector {}", encoder.id()), |run| norm::train(run, encoder))
    }

    /// The paper's experiment: how well LSTM, GRU and plain RNN name the author of unseen posts,
    /// among each of these numbers of authors. It writes no model. For benchmarks only.
    #[doc(hidden)]
    pub fn compare_cells(&self, crowds: &[usize]) -> Result<Vec<Naming>> {
        self.corpus.require(crowds.iter().fold(MIN_AUTHORS, |most, &crowd| most.max(crowd)))?;
        let run = Run::open(self, "cells")?;
        let results = paper::compare_cells(&run, crowds)?;
        run.finish()?;
        Ok(results)
    }

    fn produce(&self, subject: &str, train: impl FnOnce(&Run) -> Result<Weights>) -> Result<()> {
        self.corpus.require(MIN_AUTHORS)?;
        let run = Run::open(self, subject)?;
        train(&run)?.save(self.output)?;
        run.finish()
    }
}

pub(crate) type Dice = rand_chacha::ChaCha8Rng;

pub(crate) fn dice(seed: u64, stream: u64) -> Dice {
    let mut dice = Dice::seed_from_u64(seed);
    dice.set_stream(stream);
    dice
}
