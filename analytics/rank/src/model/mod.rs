//! Classifiers that tell genuine accounts from bots, and say why.
//!
//! Each gives log-odds of being genuine as a bias plus an effect for every attribute, so reasons
//! are the model's own arithmetic. A missing attribute has no effect.

mod additive;
mod boosting;
mod evaluation;
mod examples;
mod experience;
mod file;
mod lessons;
mod survey;
mod trees;
mod verdict;

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use self::{
    additive::{Loss, Term, all_but_proportions, of_the_paper},
    examples::{Example, Examples, prior, spread},
    experience::Experience,
    trees::Tree,
};
pub use self::{
    evaluation::{Evaluation, Splits, evaluate},
    survey::Survey,
};
use crate::{
    Accounts, Error,
    attributes::{ATTRIBUTES, Values},
};

/// Plenty for a weight an attribute, and each costs the square of their number.
const FALLBACK_LESSONS: usize = 4096;

/// A way of learning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Classifier {
    /// Boosted trees on every attribute, with logistic regression for accounts unlike any they saw.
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
    /// Trees know nothing beyond their examples, where a straight line still points the right way.
    fallback: Option<Rules>,
    experience: Experience,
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
        let model = Self::fit(&Vec::from_iter(&examples.all), classifier, seed);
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

    fn fit(examples: &[&Example], classifier: Classifier, seed: u64) -> Self {
        let (rules, fallback) = match classifier {
            Classifier::Trees => {
                let lessons = lessons::lessons(examples, seed);
                let lessons = Vec::from_iter(lessons.iter().map(AsRef::as_ref));
                let some = spread(lessons.iter().copied(), FALLBACK_LESSONS);
                let fallback = additive::linear(&some, all_but_proportions, Loss::Logistic);
                (boosting::fit(&lessons, prior(examples), seed), Some(fallback))
            }
            Classifier::Bayes => (additive::naive_bayes(examples), None),
            Classifier::Logistic => {
                (additive::linear(examples, of_the_paper, Loss::Logistic), None)
            }
            Classifier::Svm => (additive::linear(examples, of_the_paper, Loss::SquaredHinge), None),
        };
        let genuine = examples.iter().filter(|example| example.is_genuine).count();
        let experience = Experience::of(examples, &rules);
        Self { classifier, genuine, bots: examples.len() - genuine, rules, fallback, experience }
    }
}

type Effects = [f64; ATTRIBUTES.len()];

impl Rules {
    fn is_sound(&self) -> bool {
        self.bias.is_finite()
            && self.terms.iter().all(Term::is_sound)
            && self.trees.iter().all(Tree::is_sound)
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
