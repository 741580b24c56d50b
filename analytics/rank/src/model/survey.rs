//! How a set of accounts differs from those that a model learnt from.

use rayon::prelude::*;

use super::{Model, examples::spread, experience::SAMPLE};
use crate::{
    Accounts,
    attributes::{ATTRIBUTES, measure},
    evidence::Evidence,
};

const ATTRIBUTES_NAMED: usize = 6;

/// How a set of accounts differs from those that a model learnt from.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Survey {
    /// The columns that the model uses, each with the number of accounts that lack it, if any do.
    pub lacking: Vec<(&'static str, usize)>,
    /// The columns that the accounts have, and that the model learnt nothing from.
    pub unused: Vec<&'static str>,
    /// The attributes that are spread as in no mixture of its examples, the least like first.
    pub unlike: Vec<&'static str>,
    /// How many accounts have some posts, but under half as many as the median example.
    pub few_posts: usize,
    accounts: usize,
    usual_posts: u32,
    is_blind: bool,
}

impl Model {
    /// Compares accounts with those that it learnt from. Labels play no part.
    pub fn survey(&self, accounts: &Accounts) -> Survey {
        let each = || (0..accounts.len()).into_par_iter().map(|index| accounts.get(index));
        let mut survey = Survey {
            unlike: self.unlike(accounts).into_iter().map(|at| ATTRIBUTES[at].name).collect(),
            accounts: accounts.len(),
            usual_posts: self.experience.posts,
            is_blind: self.experience.is_guessed,
            ..Survey::default()
        };
        let names = self.attributes();
        let used = Vec::from_iter(ATTRIBUTES.iter().filter(|own| names.contains(&own.name)));
        if used.iter().any(|attribute| attribute.is_of_posts()) {
            let few = 1..self.experience.posts.div_ceil(2);
            survey.few_posts = each().filter(|own| few.contains(&own.posts())).count();
        }
        for evidence in Evidence::ALL {
            let Some(column) = evidence.column() else { continue };
            let holders = each().filter(|account| evidence.is_in(account)).count();
            match used.iter().any(|attribute| attribute.needs.contains(&evidence)) {
                true if holders < accounts.len() => {
                    survey.lacking.push((column, accounts.len() - holders));
                }
                false if holders > 0 => survey.unused.push(column),
                _ => {}
            }
        }
        survey
    }

    /// Indices into [`ATTRIBUTES`]. The sample goes by name, so the order of rows does not matter.
    pub(crate) fn unlike(&self, accounts: &Accounts) -> Vec<usize> {
        let sample = spread(0..accounts.len(), SAMPLE).into_par_iter().map(|at| accounts.get(at));
        let sample: Vec<_> = sample.map(|account| (measure(account), account.posts())).collect();
        self.experience.unlike(&sample)
    }
}

impl Survey {
    /// Each difference, for people.
    pub fn warnings(&self) -> Vec<String> {
        let Self { lacking, unused, unlike, few_posts, accounts, usual_posts, is_blind } = self;
        let mut warnings = Vec::new();
        if !lacking.is_empty() {
            let words = |(column, count): &(_, _)| format!("{column} ({count} of {accounts})");
            let columns = Vec::from_iter(lacking.iter().map(words)).join(", ");
            warnings.push(format!("accounts lack columns that the model learnt from: {columns}"));
        }
        if !unused.is_empty() {
            let columns = unused.join(", ");
            warnings.push(format!("the model learnt nothing from these columns: {columns}"));
        }
        if *few_posts > 0 {
            warnings.push(format!(
                "accounts with few posts, where the model is used to {usual_posts}: {few_posts} of {accounts}"
            ));
        }
        if !unlike.is_empty() {
            let (named, rest) = unlike.split_at(unlike.len().min(ATTRIBUTES_NAMED));
            let more =
                if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
            warnings.push(format!(
                "these accounts are unlike the training data in {}{more}, so the model gives no verdicts; label some of them and train again, or see --assume-alike",
                named.join(", ")
            ));
        }
        if *is_blind {
            warnings.push(
                "this model is of version 1, and cannot tell when accounts are unlike its training data; train it again".into(),
            );
        }
        warnings
    }
}
