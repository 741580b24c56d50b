//! Whole networks of real [`Replica`](crate::Replica)s on seeded virtual time.
//!
//! A run is a storm of faults and then a calm, with the dishonest members at work in both.
//! `SIMULATOR_SEEDS=10000` runs more; `SIMULATOR_FIRST=N` starts at a seed that failed;
//! `SIMULATOR_MEMBERS=30` sets the size of every network.

mod actor;
mod mishaps;
mod operators;
mod storm;
mod verdict;
mod world;

use self::{
    verdict::{Summary, Violation},
    world::World,
};
use super::knobs::{CHEAP_SIGNATURES, SMALL_SCALE, WEAK_QUORUM};

fn run(seed: u64) -> Result<Summary, Violation> {
    CHEAP_SIGNATURES.set(true);
    SMALL_SCALE.set(seed % 2 == 1);
    let members = setting("SIMULATOR_MEMBERS", [1, 4, 4, 4, 7][seed as usize % 5]);
    World::new(seed, members as usize).run()
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

#[test]
fn no_conflicting_blocks_are_final_and_finality_resumes() {
    let (first, count) = (setting("SIMULATOR_FIRST", 0), setting("SIMULATOR_SEEDS", 300));
    let report = |seed| run(seed).inspect_err(|broken| println!("seed {seed}: {broken:#?}")).ok();
    let summaries: Vec<_> = (first..first + count).filter_map(report).collect();
    assert_eq!(summaries.len() as u64, count, "some seeds failed");
    let total = |part: fn(&Summary) -> u64| summaries.iter().map(part).sum::<u64>();
    let totals = [
        ("final blocks", total(|it| it.blocks)),
        ("reorganisations", total(|it| it.reorganisations)),
        ("handovers", total(|it| it.handovers)),
        ("accusations", total(|it| it.accused)),
        ("wipes", total(|it| it.wipes)),
        ("restores", total(|it| it.restores)),
        ("departures", total(|it| it.departures)),
        ("waivers", total(|it| it.waivers)),
        ("rash proposals", total(|it| it.rash_proposals)),
        ("rolling upgrades", total(|it| it.rolling_upgrades)),
        ("outdated stops", total(|it| it.outdated_stops)),
    ];
    let slowest = summaries.iter().map(|it| it.recovery).max();
    println!("{count} seeds: {totals:?}; slowest recovery {slowest:?}");
    let untried = totals.iter().find(|(_, total)| *total == 0);
    assert!(count < 300 || untried.is_none(), "the storms left something untried: {untried:?}");
}

#[test]
fn a_weakened_quorum_is_caught() {
    WEAK_QUORUM.set(true);
    assert!((0..300).any(|seed| matches!(run(seed), Err(Violation::ConflictingFinality { .. }))));
}

#[test]
fn a_seed_always_runs_the_same() {
    assert_eq!(run(5), run(5));
}
