//! Fits the judge on histories simulated among authors whom the encoder has never seen.

use candle_core::{Device, Module, Tensor};
use rand::seq::IndexedRandom;

use super::{
    cast::troupes,
    examples::{Example, Examples},
    judge::SHAPE,
    splice::Feed,
};
use crate::{
    Design, Encoder,
    error::{Error, Result},
    norm::{
        MIN_HISTORY_POSTS,
        linear::spread,
        panel::{FURTHEST, Panel},
    },
    training::{Dice, Learner, Run, dice},
    weights::{Numbers, Weights},
};

const ROUNDS: usize = 800;
const FEEDS_A_ROUND: usize = 32;
const STEPS: usize = 4000;
const BATCH: usize = 256;
const RATE: f64 = 6e-3;
/// Small weights cost little on the kinds of writing in training, and hold up far better on others.
const PENALTY: f64 = 4e-4;
/// A footer sets posts apart as sharply as the most blatant hijack does, and only a few measures tell
/// the two apart. So histories with one count for more.
const NEW_TOOL_WEIGHT: f32 = 3.0;
/// The share of honest histories on which the threshold lets one member sound an alarm. The whole
/// panel is steadier.
const FALSE_ALARMS: f32 = 0.03;

pub(crate) fn train(run: &Run, encoder: &Encoder) -> Result<Weights> {
    let mut authors = run.corpus.held_out();
    authors.retain(|author| author.posts.len() >= 2 * MIN_HISTORY_POSTS);
    if encoder.design() != Design::Style {
        return Err(Error::BadModel("a detector can be fitted only to the style design".into()));
    }
    if authors.len() < SHAPE.members {
        let need =
            format!("{} held-out authors with {} posts each", SHAPE.members, 2 * MIN_HISTORY_POSTS);
        return Err(Error::BadCorpus(format!("it takes {need}, and there are {}", authors.len())));
    }
    let mut examples = Examples::default();
    let mut cast = Vec::new();
    run.repeat("Simulating hijacks", ROUNDS, &mut examples, |examples, dice, _| {
        // A run that resumes after this stage is spared the encoding.
        if cast.is_empty() {
            run.announce("Encoding held-out authors");
            cast = troupes(&authors, encoder, run.seed)?;
        }
        Ok(examples.add(&Vec::from_iter((0..FEEDS_A_ROUND).map(|_| Feed::draw(&cast, dice)))))
    })?;
    let mut weights = fit(run, &examples.0)?;
    weights.insert_list("threshold", &[0.0_f32])?;
    let panel = Panel::load(&Numbers::parse(&weights.to_bytes()?)?, &SHAPE)?;
    weights.insert_list("threshold", &[threshold(&panel, &examples.0)])?;
    Ok(weights)
}

/// Each member is kept from a fifth of the authors, on whom it can then be tested.
fn member_kept_from(example: &Example) -> usize {
    example.author as usize % SHAPE.members
}

fn fit(run: &Run, examples: &[Example]) -> Result<Weights> {
    let column = |at: usize| Vec::from_iter(examples.iter().map(|it| it.measures[at]));
    let scales = Vec::from_iter((0..SHAPE.inputs).map(|at| spread(&column(at))));
    let mut learner = Learner::default();
    for member in 0..SHAPE.members {
        let dice = &mut dice(run.seed, member as u64);
        learner.add_linear(&format!("judge{member}.hidden"), SHAPE.inputs, SHAPE.hidden, dice)?;
        learner.add_linear(&format!("judge{member}.output"), SHAPE.hidden, 1, dice)?;
    }
    let mut weights = learner.weights();
    let taught =
        |member| Vec::from_iter(examples.iter().filter(|it| member_kept_from(it) != member));
    let lessons = Vec::from_iter((0..SHAPE.members).map(taught));
    run.repeat("Fitting the judge", STEPS, &mut learner, |learner, dice, remaining| {
        let losses = lessons
            .iter()
            .enumerate()
            .map(|(member, it)| loss(&weights, member, it, &scales, dice));
        let loss = Tensor::stack(&losses.collect::<Result<Vec<_>>>()?, 0)?.mean(0)?;
        learner.step(&loss.backward()?, RATE * remaining)?;
        Ok(loss.to_scalar()?)
    })?;
    let (centres, deviations): (Vec<f32>, Vec<f32>) = scales.into_iter().unzip();
    weights.insert_list(&format!("{}.centre", SHAPE.scales), &centres)?;
    weights.insert_list(&format!("{}.deviation", SHAPE.scales), &deviations)?;
    Ok(weights)
}

fn loss(
    weights: &Weights,
    member: usize,
    lessons: &[&Example],
    scales: &[(f32, f32)],
    dice: &mut Dice,
) -> Result<Tensor> {
    let hidden = weights.linear(&format!("judge{member}.hidden"), SHAPE.inputs, SHAPE.hidden)?;
    let output = weights.linear(&format!("judge{member}.output"), SHAPE.hidden, 1)?;
    let batch = Vec::from_iter(lessons.sample(dice, BATCH));
    let inputs = batch.iter().flat_map(|example| example.measures.iter().zip(scales));
    let inputs = inputs
        .map(|(x, (centre, deviation))| ((x - centre) / deviation).clamp(-FURTHEST, FURTHEST));
    let inputs = Tensor::from_iter(inputs, &Device::Cpu)?.reshape((batch.len(), SHAPE.inputs))?;
    let odds = output.forward(&hidden.forward(&inputs)?.relu()?)?.flatten_all()?;

    let targets = Tensor::from_iter(batch.iter().map(|it| it.target), &Device::Cpu)?;
    let counts = Tensor::from_iter(
        batch.iter().map(|it| it.weight * if it.has_new_tool { NEW_TOOL_WEIGHT } else { 1.0 }),
        &Device::Cpu,
    )?;
    // Cross-entropy, in the form that cannot overflow.
    let soft = (odds.abs()?.neg()?.exp()? + 1.0)?.log()?;
    let errors = ((odds.relu()? + soft)? - (odds * targets)?)?;
    let size = (hidden.weight().sqr()?.sum_all()? + output.weight().sqr()?.sum_all()?)?;
    Ok(((errors * counts)?.mean_all()? + (size * PENALTY)?)?)
}

/// Has each honest history heard by the member that never learnt from its author.
fn threshold(panel: &Panel, examples: &[Example]) -> f32 {
    let histories = examples.chunk_by(|a, b| a.honest_history == b.honest_history);
    let worst_rating = |history: &[Example]| {
        let rate = |it: &Example| {
            panel.log_odds(member_kept_from(it), &it.measures) - it.stakes.extra_odds()
        };
        history.iter().map(rate).fold(f32::MIN, f32::max)
    };
    let mut worst =
        Vec::from_iter(histories.filter(|it| it[0].honest_history != 0).map(worst_rating));
    worst.sort_by(|a, b| b.total_cmp(a));
    worst.get((worst.len() as f32 * FALSE_ALARMS) as usize).map_or(0.0, |rating| rating.max(0.0))
}
