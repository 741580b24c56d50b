//! The rules, tested through whole chains and whole networks.

mod blocks;
mod entries;
mod fixture;
mod fuzz;
pub(crate) mod knobs;
mod members;
mod memory;
mod proofs;
mod rules;
mod signatures;
mod simulator;
mod trees;
