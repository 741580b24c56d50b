//! Scores the trust and influence of millions of accounts.
//!
//! [`Accounts::read`] streams posts and profiles into one small tally for each account. A [`Model`]
//! learns from the labelled ones, and [`rank`] turns its opinions into scores with reasons.
//! Where it cannot tell it says so, and [`Model::survey`] says why. [`Influence`] comes from a follow graph.
//!
//! Tallies are whole numbers that merge in any order, and all that follows takes the accounts by
//! name. So no result depends on the order of the rows, or on how cores or machines shared them.

mod account;
mod accounts;
mod attributes;
mod by_name;
mod error;
mod evidence;
mod groups;
mod handles;
mod influence;
mod input;
mod model;
mod save;
mod trust;

pub use crate::{
    account::Label,
    accounts::{Accounts, Attributes, Tally},
    error::Error,
    groups::MAX_GROUPS,
    influence::{Influence, Reach},
    input::Reading,
    model::{Classifier, Evaluation, Model, Reason, Splits, Survey, evaluate},
    save::save_csv,
    trust::{Formula, Score, rank},
};
