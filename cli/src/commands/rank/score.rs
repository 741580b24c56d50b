//! `tapestry rank score` and `influence`.

use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;
use serde_json::json;
use tapestry_rank::{Formula, Influence, Label, MAX_GROUPS, Model, Reach, rank, save_csv};

use super::{Input, json_lines, share, warn};
use crate::{
    failure::Outcome,
    output::{Output, note, one_line},
    target::Target,
};

const HEADING: &str = "The formula";
/// A longer name pushes its own line out, and no other.
const NAME_COLUMN: usize = 32;

#[derive(clap::Args)]
pub(crate) struct Score {
    /// A model from `rank train`
    #[arg(long, value_name = "MODEL")]
    model: PathBuf,
    /// A follow graph, to add each account's influence
    #[arg(long, value_name = "FILE")]
    follows: Vec<PathBuf>,
    /// Write the scores to this file as CSV, and print only a summary
    #[arg(long, short, value_name = "FILE.csv")]
    output: Option<Target>,
    /// The most reasons to give for each account
    #[arg(long, value_name = "N", default_value_t = Formula::default().reasons)]
    reasons: usize,
    /// Give verdicts even if the accounts, as a set, are unlike the training data: a list of suspects, say
    #[arg(long)]
    assume_alike: bool,
    /// The most groups of accounts with similar `interests`; 0 ignores interests
    #[arg(long, value_name = "N", default_value_t = Formula::default().groups, help_heading = HEADING)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(..=MAX_GROUPS as u64))]
    groups: usize,
    /// How much an account's group counts [default: the interests' share of all attributes, up to 0.5]
    #[arg(long, value_name = "SHARE", value_parser = share, help_heading = HEADING)]
    group_weight: Option<f64>,
    /// How sharply the sigmoid parts high trust from low
    #[arg(long, value_name = "X", default_value_t = Formula::default().steepness, value_parser = positive, help_heading = HEADING)]
    steepness: f64,
    /// The least trust that any account gets
    #[arg(long, value_name = "SHARE", default_value_t = Formula::default().floor, value_parser = share, help_heading = HEADING)]
    floor: f64,
    /// Use the paper's equation exactly as printed, though its scores flatten as accounts multiply
    #[arg(long, help_heading = HEADING)]
    literal: bool,
    /// Decides the groups
    #[arg(long, default_value_t = Formula::default().seed, help_heading = HEADING)]
    seed: u64,
    #[command(flatten)]
    input: Input,
}

#[derive(clap::Args)]
pub(crate) struct Follows {
    /// Weigh followers by their own influence only this many levels deep [default: until it settles]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=10_000))]
    order: Option<u32>,
    #[command(flatten)]
    input: Input,
}

pub(super) fn score(args: &Score, output: Output) -> Outcome {
    let input = &args.input;
    let model = Model::load(&args.model)?;
    let graph =
        (!args.follows.is_empty()).then(|| graph(&args.follows, input, None)).transpose()?;
    let accounts = input.accounts()?;
    let mut survey = model.survey(accounts);
    if args.assume_alike {
        survey.unlike.clear();
    }
    warn(&survey.warnings());
    let scores = rank(accounts, &model, graph.as_ref(), &args.formula())?;
    let count = scores.len();
    let unsure = scores.iter().filter(|score| score.unsure).count();
    if unsure > 0 {
        note(format!(
            "warning: the model is unsure of {unsure} of {count} accounts, and calls none of those a bot"
        ));
    }

    if let Some(path) = &args.output {
        save_csv(&scores, path)?;
        let bots = scores.iter().filter(|score| score.predicted == Label::Bot).count();
        let words = || {
            format!("Wrote {}: {count} accounts, of which {bots} look like bots.", path.display())
        };
        return output.result(&json!({ "accounts": count, "bots": bots, "unsure": unsure }), words);
    }
    // Scripts get the order of the input, and people the ranking.
    if output.is_json() { json_lines(&scores) } else { output.result(&(), || ranking(scores)) }
}

impl Score {
    fn formula(&self) -> Formula {
        let mut formula = Formula::default();
        (formula.groups, formula.group_weight) = (self.groups, self.group_weight);
        (formula.steepness, formula.floor) = (self.steepness, self.floor);
        (formula.literal, formula.reasons, formula.seed) = (self.literal, self.reasons, self.seed);
        formula.assume_alike = self.assume_alike;
        formula
    }
}

fn ranking(mut scores: Vec<tapestry_rank::Score<'_>>) -> String {
    scores.sort_unstable_by_key(|score| score.rank);
    let digits = scores.len().to_string().len().max("rank".len());
    let longest = scores.iter().map(|score| name(score).chars().count()).max();
    let width = longest.unwrap_or_default().clamp("account".len(), NAME_COLUMN);
    let line = |score: &tapestry_rank::Score<'_>| {
        let tapestry_rank::Score { rank, trust, .. } = score;
        let predicted = if score.unsure { "unsure".into() } else { score.predicted.to_string() };
        let group = score
            .group
            .zip(score.peers)
            .map(|(group, peers)| format!("; group {group} scores {peers:.2}"));
        let (name, why) = (name(score), score.why() + &group.unwrap_or_default());
        format!("\n{rank:digits$}  {trust:.3}  {predicted:9}  {name:width$}  {why}")
    };
    let heading = format!(
        "{:>digits$}  trust  predicted  {:width$}  why (+ genuine, - bot)",
        "rank", "account"
    );
    heading + &String::from_iter(scores.iter().map(line))
}

fn name(score: &tapestry_rank::Score<'_>) -> String {
    one_line(&match score.known_as {
        Some(handle) if !score.account.starts_with(&format!("{handle}@")) => {
            format!("{} (@{handle})", score.account)
        }
        _ => score.account.into(),
    })
}

pub(super) fn influence(args: &Follows, output: Output) -> Outcome {
    let graph = graph(&args.input.files, &args.input, args.order)?;
    let ranked = graph.ranked();
    if output.is_json() {
        return json_lines(ranked);
    }
    let line = |Reach { account, followers, followees, influence, higher_influence, .. }| {
        let name = one_line(account);
        format!("\n{higher_influence:12.3}  {influence:11.3}  {followers:9}  {followees:9}  {name}")
    };
    let heading = String::from("higher order  first order  followers  followees  account");
    output.result(&(), || heading + &String::from_iter(ranked.into_iter().map(line)))
}

fn graph(files: &[PathBuf], input: &Input, order: Option<u32>) -> Outcome<Influence> {
    let graph = Influence::read(files, input.reading(), order)?;
    warn(graph.warnings());
    Ok(graph)
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|number: &f64| number.is_finite() && *number > 0.0)
        .ok_or("expected a number above 0")
}
