//! The final score: equation 3 of Drakopoulos et al., with its softmax, sigmoid and floor.

use rayon::prelude::*;
use serde::Serialize;

use crate::{
    Accounts, Error, Influence, Label, Model, Reason,
    attributes::measure,
    groups::{Groups, Peers},
    influence::first_order,
    model::sigmoid,
};

/// With hundreds of interests, equation 5 would leave an account's own conduct no weight.
const MOST_GROUP_WEIGHT: f64 = 0.5;

/// The settings of the final score.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Formula {
    /// The most interest groups, up to [`MAX_GROUPS`](crate::MAX_GROUPS); 0 ignores interests.
    pub groups: usize,
    /// The weight of the group term, from 0 to 1. `None` takes equation 5's, up to a half.
    pub group_weight: Option<f64>,
    /// The sigmoid's β₁.
    pub steepness: f64,
    /// The least trust, β₀.
    pub floor: f64,
    /// Whether to take equation 3 exactly as printed, which flattens as accounts grow in number.
    pub literal: bool,
    /// The most reasons to give for each account.
    pub reasons: usize,
    /// Decides the groups.
    pub seed: u64,
    /// Whether to take the accounts as being of the kinds that the model learnt from, although as a
    /// set they are not: a list of suspects, say.
    pub assume_alike: bool,
}

impl Default for Formula {
    fn default() -> Self {
        Self {
            groups: 16,
            group_weight: None,
            steepness: 10.0,
            floor: 0.01,
            literal: false,
            reasons: 3,
            seed: 1,
            assume_alike: false,
        }
    }
}

/// One account's result.
#[derive(Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Score<'a> {
    /// Its name.
    pub account: &'a str,
    /// Its handle, where a platform's record gave one beside the lasting name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub known_as: Option<&'a str>,
    /// From the floor to 1.
    pub trust: f64,
    /// By its own attributes alone: no account is called a bot for its interests, or when
    /// the model is unsure.
    pub predicted: Label,
    /// Whether the evidence is too thin, or too unlike the training data, for a verdict.
    pub unsure: bool,
    /// From 1, the most trusted. Equal accounts go by name.
    pub rank: usize,
    /// The model's probability that it is genuine.
    pub individual: f64,
    /// Its interest group, from 1, the largest.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group: Option<usize>,
    /// What the others in its group score, on the scale of `individual`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub peers: Option<f64>,
    /// Equation 7, from the follow graph or else from its counts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub influence: Option<f64>,
    /// Equation 8, from the follow graph.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub higher_influence: Option<f64>,
    /// How many of its posts were read.
    pub posts: u32,
    /// The strongest first; none if it has no attribute that the model knows.
    pub reasons: Vec<Reason>,
}

impl Score<'_> {
    /// The reasons, for people.
    pub fn why(&self) -> String {
        let words = |Reason { attribute, value, effect }: &Reason| {
            let digits = if value.fract() == 0.0 || *value >= 100.0 {
                0
            } else if *value >= 0.1 {
                2
            } else {
                4
            };
            let places = if self.unsure { 2 } else { 1 };
            format!("{attribute} {value:.digits$} ({effect:+.places$})")
        };
        self.reasons.iter().map(words).collect::<Vec<_>>().join(", ")
    }
}

/// Scores every account, and returns them in the order of the input. Labels play no part.
pub fn rank<'a>(
    accounts: &'a Accounts,
    model: &Model,
    graph: Option<&Influence>,
    formula: &Formula,
) -> Result<Vec<Score<'a>>, Error> {
    let order = Vec::from_iter(accounts.input_order());
    let is_unlike = !formula.assume_alike && !model.unlike(accounts).is_empty();
    let alone =
        |&index: &usize| judge_alone(accounts, index, model, is_unlike, graph, formula.reasons);
    let (mut scores, is_judged): (Vec<Score<'a>>, Vec<bool>) = order.par_iter().map(alone).unzip();
    if !is_judged.contains(&true) {
        return Err(nothing_to_judge(accounts, model));
    }

    // The softmax's numerators. From here on accounts go by name, to add up in one order.
    let mut strengths = vec![0.0; order.len()];
    order.iter().zip(&scores).for_each(|(&index, score)| strengths[index] = score.individual.exp());
    let total: f64 = strengths.iter().sum();
    let groups = Groups::find(accounts, formula.groups, formula.seed)?;
    let peers = groups.peers(&strengths);
    let by_equation_5 =
        groups.interests as f64 / (groups.interests + model.attributes().len()) as f64;
    let weight = formula.group_weight.unwrap_or(by_equation_5.min(MOST_GROUP_WEIGHT));

    let mut standings = Vec::with_capacity(order.len());
    for (place, (&index, score)) in order.iter().zip(&mut scores).enumerate() {
        let (own, peers) = (strengths[index], peers[index]);
        let mean = peers.and_then(Peers::mean);
        let input = if formula.literal {
            ((1.0 - weight) * own + weight * peers.map_or(0.0, |peers| peers.sum)) / total
        } else {
            // Dropping the softmax's common divisor, and undoing its exponential, keeps the order.
            mean.map_or(score.individual, |mean| ((1.0 - weight) * own + weight * mean).ln()) - 0.5
        };
        score.trust = sigmoid(formula.steepness * input).max(formula.floor);
        (score.group, score.peers) = (peers.map(|peers| peers.group), mean.map(f64::ln));
        standings.push((input, index, place));
    }
    standings.par_sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    standings.iter().zip(1..).for_each(|(&(.., place), rank)| scores[place].rank = rank);
    Ok(scores)
}

/// All but `trust`, `rank` and the group; and whether the model had anything to go on.
fn judge_alone<'a>(
    accounts: &'a Accounts,
    index: usize,
    model: &Model,
    is_unlike: bool,
    graph: Option<&Influence>,
    most_reasons: usize,
) -> (Score<'a>, bool) {
    let (name, account) = (accounts.name(index), accounts.get(index));
    let values = measure(account);
    let verdict = model.judge(&values, account.posts(), is_unlike);
    let reasons = verdict.reasons(&values);
    let reach = graph.and_then(|graph| accounts.names(index).find_map(|name| graph.of(name)));
    let counts = account.profile.followers.zip(account.profile.followees);
    let counted =
        counts.map(|(followers, followees)| first_order(followers as f64, followees as f64));
    let score = Score {
        account: name,
        known_as: accounts.known_as(index),
        trust: 0.0,
        predicted: verdict.label.unwrap_or(Label::Genuine),
        unsure: verdict.label.is_none(),
        rank: 0,
        individual: sigmoid(verdict.log_odds),
        group: None,
        peers: None,
        influence: reach.as_ref().map(|reach| reach.influence).or(counted),
        higher_influence: reach.map(|reach| reach.higher_influence),
        posts: account.posts(),
        reasons: reasons[..most_reasons.min(reasons.len())].to_vec(),
    };
    (score, !reasons.is_empty())
}

fn nothing_to_judge(accounts: &Accounts, model: &Model) -> Error {
    if accounts.len() == 0 {
        return Error::Unsuitable("the input holds no account".into());
    }
    let attributes = model.attributes();
    Error::Unsuitable(format!(
        "no account has any attribute that the model knows, such as {}; train a model on accounts like these",
        attributes[..attributes.len().min(4)].join(", ")
    ))
}

impl Peers {
    /// `None` if nobody else in the group is at all alike.
    fn mean(self) -> Option<f64> {
        (self.similarity > 1e-9).then(|| self.sum / self.similarity)
    }
}
