//! The labelled accounts, as a classifier sees them.

use rayon::prelude::*;

use crate::{
    Accounts, Error, Label,
    attributes::{Values, measure},
};

/// One to learn from and one to test on.
const FEWEST_OF_A_KIND: usize = 2;

#[derive(Clone)]
pub(super) struct Example {
    pub(super) values: Values,
    pub(super) posts: u32,
    pub(super) is_genuine: bool,
}

pub(super) struct Examples {
    pub(super) all: Vec<Example>,
}

impl Examples {
    pub(super) fn of(accounts: &Accounts) -> Result<Self, Error> {
        let mut labelled = Vec::new();
        for index in accounts.input_order() {
            let wrong =
                |why| Error::Unsuitable(format!("the account {:?} {why}", accounts.name(index)));
            let label = accounts.get(index).label().map_err(wrong)?;
            labelled.extend(label.map(|label| (index, label == Label::Genuine)));
        }
        labelled.sort_unstable();
        let genuine = labelled.iter().filter(|(_, is_genuine)| *is_genuine).count();
        let bots = labelled.len() - genuine;
        if genuine.min(bots) < FEWEST_OF_A_KIND {
            return Err(Error::Unsuitable(format!(
                "of {} accounts, {genuine} have the `label` genuine and {bots} the `label` bot; learning needs at least {FEWEST_OF_A_KIND} of each",
                accounts.len()
            )));
        }
        let example = |(index, is_genuine)| {
            let account = accounts.get(index);
            Example { values: measure(account), posts: account.posts(), is_genuine }
        };
        Ok(Self { all: labelled.into_par_iter().map(example).collect() })
    }
}

/// At most `most` of them, evenly spread.
pub(super) fn spread<T>(all: impl ExactSizeIterator<Item = T>, most: usize) -> Vec<T> {
    let step = all.len().div_ceil(most).max(1);
    all.step_by(step).collect()
}

/// The log-odds of being genuine, knowing nothing else.
pub(super) fn prior(examples: &[&Example]) -> f64 {
    let genuine = examples.iter().filter(|example| example.is_genuine).count();
    (genuine as f64 / (examples.len() - genuine) as f64).ln()
}
