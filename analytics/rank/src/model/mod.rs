//! Classifiers that tell genuine accounts from bots, and say why.
//!
//! Each gives log-odds of being genuine as a bias plus an effect for every attribute, so reasons
//! are the model's own arithmetic. A missing attribute has no effect.

mod additive;
mod boosting;
mod evaluation;
mod examples;
mod file;
mod trees;

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

pub use self::evaluation::{Evaluation, Splits, evaluate};
use self::{
    additive::{Loss, Term},
    examples::{Example, Examples},
    trees::Tree,
};
use crate::{
    Accounts, Error,
    attributes::{ATTRIBUTES, Values},
};

/// A way of learning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Classifier {
    /// Boosted trees, on every attribute.
    Trees,
    /// Naive Bayes, on the paper's attributes.
    Bayes,
    /// Logistic regression, on the paper's attributes.
    Logistic,
    /// A linear support vector machine, on the paper's attributes.
    Svm,
}

impl Classifier {
    /// The paper's three, then the default.
    pub const ALL: &[Self] = &[Self::Bayes, Self::Logistic, Self::Svm, Self::Trees];
}

impl fmt::Display for Classifier {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Classifier {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let known =
            Self::ALL.iter().copied().find(|own| own.to_string().eq_ignore_ascii_case(name));
        known.ok_or("expected trees, bayes, logistic or svm")
    }
}

/// A trained classifier. It holds no account's name or text.
pub struct Model {
    classifier: Classifier,
    genuine: usize,
    bots: usize,
    rules: Rules,
}

#[derive(Default, Serialize, Deserialize)]
struct Rules {
    bias: f32,
    terms: Vec<Term>,
    trees: Vec<Tree>,
}

/// An index into [`ATTRIBUTES`], which a file holds as the name.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
struct Attribute(u8);

/// How one attribute moved a score.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reason {
    /// Its name.
    pub attribute: &'static str,
    /// What it is for this account.
    pub value: f32,
    /// What it added to the log-odds of being genuine.
    pub effect: f32,
}

impl Model {
    /// Learns from the accounts that have a label. The same accounts and seed give the same model.
    pub fn train(accounts: &Accounts, classifier: Classifier, seed: u64) -> Result<Self, Error> {
        let examples = Examples::of(accounts)?;
        let rules = Rules::fit(&Vec::from_iter(&examples.all), classifier, seed);
        let model = Self { classifier, genuine: examples.genuine, bots: examples.bots, rules };
        if model.attributes().is_empty() {
            return Err(Error::Unsuitable(format!(
                "no attribute that `{classifier}` sees tells these accounts apart; give their posts or counts, or more accounts"
            )));
        }
        Ok(model)
    }

    /// How many genuine accounts and bots it learnt from.
    pub fn examples(&self) -> (usize, usize) {
        (self.genuine, self.bots)
    }

    /// The attributes that it looks at.
    pub fn attributes(&self) -> Vec<&'static str> {
        let mut is_used = [false; ATTRIBUTES.len()];
        let of_terms = self.rules.terms.iter().map(|term| term.attribute);
        for attribute in of_terms.chain(self.rules.trees.iter().flat_map(Tree::attributes)) {
            is_used[attribute.index()] = true;
        }
        ATTRIBUTES
            .iter()
            .zip(is_used)
            .filter(|(_, is_used)| *is_used)
            .map(|(used, _)| used.name)
            .collect()
    }

    /// The log-odds of being genuine, and every reason, the strongest first.
    pub(crate) fn judge(&self, values: &Values) -> (f64, Vec<Reason>) {
        let effects = self.rules.effects(values);
        let reason = |index: usize| Reason {
            attribute: ATTRIBUTES[index].name,
            value: values[index],
            effect: effects[index] as f32,
        };
        let mut reasons =
            Vec::from_iter((0..effects.len()).filter(|&index| effects[index] != 0.0).map(reason));
        reasons.sort_by(|a, b| b.effect.abs().total_cmp(&a.effect.abs()));
        (self.rules.log_odds(&effects), reasons)
    }
}

type Effects = [f64; ATTRIBUTES.len()];

impl Rules {
    fn fit(examples: &[&Example], classifier: Classifier, seed: u64) -> Self {
        match classifier {
            Classifier::Trees => boosting::fit(examples, seed),
            Classifier::Bayes => additive::naive_bayes(examples),
            Classifier::Logistic => additive::linear(examples, Loss::Logistic),
            Classifier::Svm => additive::linear(examples, Loss::SquaredHinge),
        }
    }

    fn effects(&self, values: &Values) -> Effects {
        let mut effects = [0.0; ATTRIBUTES.len()];
        for term in &self.terms {
            effects[term.attribute.index()] += term.effect(values);
        }
        for tree in &self.trees {
            tree.walk(values, |attribute, step| effects[attribute.index()] += f64::from(step));
        }
        effects
    }

    fn log_odds(&self, effects: &Effects) -> f64 {
        f64::from(self.bias) + effects.iter().sum::<f64>()
    }
}

impl Attribute {
    fn index(self) -> usize {
        self.0.into()
    }
}

pub(crate) fn sigmoid(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}
