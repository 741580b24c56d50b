//! Mishaps too long or too particular for a storm, each on an otherwise calm network.

use std::time::Duration;

use super::world::World;
use crate::{tests::knobs::CHEAP_SIGNATURES, *};

const HOUR_MS: i64 = 3_600_000;

fn running(seed: u64, members: usize) -> World {
    CHEAP_SIGNATURES.set(true);
    let mut world = World::honest(seed, members);
    world.recover().unwrap();
    world
}

fn pass(world: &mut World, seconds: u32) {
    (0..seconds).for_each(|_| world.pass_a_second().unwrap());
}

#[test]
fn finality_returns_from_an_outage_in_steps_that_keep_receipts_short() {
    for seed in 0..2 {
        let mut world = running(seed, 3);
        let before = world.final_head().block.height;
        world.actors[2].replica = None;
        world.commit(0);
        pass(&mut world, 2500);
        world.recover().unwrap();

        let tables = world.leader().disk.tables();
        assert!(tables.blocks.len() as u64 > before + 2000);
        let uncertified = tables.blocks.split(|(_, block)| block.certificate.is_some());
        let longest = uncertified.map(<[_]>::len).max().unwrap();
        assert!(longest <= 512, "seed {seed}: a receipt would hold {longest} headers");
    }
}

#[test]
fn a_chain_carried_into_the_future_still_takes_commits_and_lets_the_clock_catch_up() {
    for (seed, members) in (0..12).zip([1, 3, 4].into_iter().cycle()) {
        let mut world = running(seed, members);
        // Of four, one sleeps through it, and later finds blocks that its own clock never allowed.
        world.actors[3.min(members)].replica = None;
        world.actors.iter_mut().for_each(|actor| actor.skew_ms = HOUR_MS);
        pass(&mut world, 60);
        world.calm();
        world.commit(0);
        world.recover().unwrap();

        pass(&mut world, 60);
        let resting = world.final_head();
        assert!(resting.time > world.time.plus(Duration::from_secs(3000)));
        assert!(resting.difficulty < 1000, "the difficulty has run away");
        pass(&mut world, 100);
        assert_eq!(
            world.final_head().block,
            resting.block,
            "seed {seed}: idle blocks keep the lead"
        );

        world.time = resting.time;
        pass(&mut world, 1);
        world.recover().unwrap();
        assert!(world.final_head().time < world.time.plus(Duration::from_secs(1)));
    }
}

#[test]
fn one_member_whose_clock_ran_ahead_does_not_take_the_chain_with_it() {
    for (seed, members) in (0..9).zip([2, 3, 4].into_iter().cycle()) {
        let mut world = running(seed, members);
        world.actors[0].skew_ms = HOUR_MS;
        pass(&mut world, 30);
        world.commit(0);
        world.recover().unwrap();
        assert!(world.final_head().time < world.time.plus(Duration::from_secs(10)), "seed {seed}");
    }
}

#[test]
fn a_genesis_in_the_future_is_waited_for() {
    CHEAP_SIGNATURES.set(true);
    for members in [1, 4] {
        let mut world = World::honest(0, members);
        world.actors.iter_mut().for_each(|actor| actor.skew_ms = -HOUR_MS);
        pass(&mut world, 60);
        let tip = |replica: &Replica<_>| replica.chain().tip().block.height;
        assert!(world.actors.iter().flat_map(|actor| &actor.replica).all(|it| tip(it) == 0));
        world.recover().unwrap();
    }
}

#[test]
fn a_restored_member_waits_for_one_that_is_gone_until_told_not_to() {
    let mut world = running(1, 4);
    world.actors[2].backup = Some(world.actors[2].disk.backup());
    world.vanish(3);
    pass(&mut world, 20);
    world.lose_disk(2);
    world.calm();
    pass(&mut world, 10);
    let stalled = world.final_head().block;
    pass(&mut world, 200);
    assert_eq!(world.final_head().block, stalled);
    world.recover().unwrap();
    assert_eq!((world.summary.restores, world.summary.waivers), (1, 1));
}
