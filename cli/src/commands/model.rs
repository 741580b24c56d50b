//! `tapestry model`: trains and describes encoders and detectors.

mod corpus;

use std::{
    cell::Cell,
    ops::ControlFlow,
    path::{Path, PathBuf},
};

use anyhow::Context;
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;
use tapestry_encoder::{
    Design, Detector, Encoder, Error, Post,
    training::{Progress, Training},
};

use crate::{
    failure::Outcome,
    output::{Output, note},
    target::Target,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Describe an encoder
    Show {
        /// Its file [default: the encoder inside this program]
        model: Option<PathBuf>,
    },
    /// Train an encoder; if interrupted, the same command resumes
    Train {
        #[command(flatten)]
        lesson: Lesson,
        /// Which kind of encoder
        #[arg(long, value_enum, default_value_t = Kind::Style)]
        design: Kind,
    },
    /// Fit a detector to an encoder, on the authors that `train` holds out
    TrainDetector {
        #[command(flatten)]
        lesson: Lesson,
        /// The encoder's file [default: the encoder inside this program]
        #[arg(long, value_name = "FILE")]
        model: Option<PathBuf>,
        /// More posts, whose authors the encoder never saw and so are all used; may be repeated
        #[arg(long, value_name = "FILE")]
        strangers: Vec<PathBuf>,
    },
}

#[derive(clap::Args)]
struct Lesson {
    /// JSON Lines or CSV, gzipped or not, of {author, group, time, text} or {account, label, posts}
    #[arg(required = true)]
    posts: Vec<PathBuf>,
    /// The file to write
    #[arg(long, short, value_name = "FILE")]
    output: Target,
    /// Decides every random choice
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Scales the number of training steps, from 0.001 to 100
    #[arg(long, default_value_t = 1.0, value_parser = effort)]
    effort: f64,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    /// Spelling, punctuation and form, in any language
    Style,
    /// The paper's topical word embeddings and LSTM
    Paper,
}

pub(crate) fn run(args: Args, output: Output) -> Outcome {
    match args.action {
        Action::Show { model } => show(&encoder(model.as_deref())?, output),
        Action::Train { lesson, design } => {
            lesson.teach(&[], |training| match design {
                Kind::Style => training.encoder(Design::Style),
                Kind::Paper => training.encoder(Design::Paper),
            })?;
            show(&encoder(Some(&lesson.output))?, output)
        }
        Action::TrainDetector { lesson, model, strangers } => {
            let encoder = encoder(model.as_deref())?;
            lesson.teach(&strangers, |training| training.detector(&encoder))?;
            let id = encoder.id().to_string();
            output.result(&json!({ "model": id }), || format!("Fitted a detector to model {id}."))
        }
    }
}

/// The encoder in this file, or else the embedded one.
pub(super) fn encoder(path: Option<&Path>) -> Outcome<Encoder> {
    Ok(match path {
        Some(path) => {
            Encoder::load(path).with_context(|| format!("cannot load {}", path.display()))?
        }
        None => Encoder::embedded().context("cannot load the embedded model")?.clone(),
    })
}

/// Which detector to use.
#[derive(clap::Args)]
pub(super) struct DetectorChoice {
    /// Use this detector, from `tapestry model train-detector`
    #[arg(long, value_name = "FILE")]
    detector: Option<PathBuf>,
    /// Use the paper's detector alone: distance from a Gaussian mixture
    #[arg(long, conflicts_with = "detector")]
    mixture: bool,
}

impl DetectorChoice {
    /// `None` for the embedded one.
    pub(super) fn load(&self) -> Outcome<Option<Detector>> {
        let Some(path) = &self.detector else {
            return Ok(self.mixture.then_some(Detector::MIXTURE));
        };
        Ok(Some(Detector::load(path).with_context(|| format!("cannot load {}", path.display()))?))
    }
}

fn show(encoder: &Encoder, output: Output) -> Outcome {
    let design = format!("{:?}", encoder.design()).to_lowercase();
    let sample = encoder.encode(&[Post { time: 0, text: "" }]).context("cannot run the model")?;
    let (id, parameters, bytes) =
        (encoder.id().to_string(), encoder.parameters(), sample[0].bytes.len());
    let facts =
        json!({ "model": id, "design": design, "parameters": parameters, "vector_bytes": bytes });
    output.result(&facts, || {
        format!("Model {id}: {design} design, {parameters} parameters, {bytes} bytes a post.")
    })
}

impl Lesson {
    fn teach(
        &self,
        strangers: &[PathBuf],
        train: impl FnOnce(&Training) -> Result<(), Error>,
    ) -> Outcome {
        let corpus = corpus::read(&self.posts)?.with_strangers(corpus::read(strangers)?);
        let (taught, held_out) = (corpus.taught().len(), corpus.held_out().len());
        note(format!("Read {taught} authors for the encoder, and {held_out} for the detector"));
        let meter = Meter::new();
        let watcher = |progress| meter.show(progress);
        let Self { output, seed, effort, .. } = self;
        let mut training = Training::new(&corpus, output, &watcher);
        (training.seed, training.effort) = (*seed, *effort);
        let trained = train(&training);
        meter.bar.finish_and_clear();
        trained.map_err(anyhow::Error::from)?;
        note(format!("Wrote {}", output.display()));
        Ok(())
    }
}

/// A bar on a terminal, and a line for each tenth of a stage elsewhere.
struct Meter {
    bar: ProgressBar,
    shown: Cell<(&'static str, u32)>,
}

impl Meter {
    fn new() -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {eta}");
        let bar =
            ProgressBar::no_length().with_style(style.unwrap_or(ProgressStyle::default_bar()));
        Self { bar, shown: Cell::new(("", 0)) }
    }

    fn show(&self, Progress { stage, done, steps, loss, .. }: Progress) -> ControlFlow<()> {
        let message = match loss {
            Some(loss) => format!("{stage}: step {done} of {steps}, loss {loss:.3}"),
            None => stage.to_owned(),
        };
        let tenth = (stage, (10 * done).checked_div(steps).unwrap_or_default());
        if self.shown.replace(tenth) != tenth && self.bar.is_hidden() {
            note(&message);
        }
        self.bar.set_length(steps.into());
        self.bar.set_position(done.into());
        self.bar.set_message(message);
        ControlFlow::Continue(())
    }
}

fn effort(text: &str) -> Result<f64, &'static str> {
    let effort = text.parse().ok().filter(|effort| (0.001..=100.0).contains(effort));
    effort.ok_or("expected a number from 0.001 to 100")
}
