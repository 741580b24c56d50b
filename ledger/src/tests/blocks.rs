//! Which blocks a chain takes, which chain wins, and what makes a block final.

use std::{sync::Arc, time::Duration};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::fixture::{Bench, key, record};
use crate::*;

fn refusal(bench: &mut Bench, block: Block) -> Invalid {
    match bench.connect(block) {
        Err(Refusal::Invalid(why)) => why,
        other => panic!("expected a broken rule, got {other:?}"),
    }
}

#[test]
fn each_broken_header_rule_has_its_own_error() {
    let mut bench = Bench::new(4);
    let genesis_time = bench.chain.tip().time;
    let cases = [
        (bench.forge(9, vec![], |_| {}), Invalid::NotAMember(key(9).public())),
        (bench.forge(0, vec![], |it| it.time = genesis_time), Invalid::TimeNotRising),
        (
            bench.forge(0, vec![], |it| it.difficulty = 1),
            Invalid::Difficulty { stated: 1, required: 40 },
        ),
        (bench.forge(0, vec![], |it| it.entries = Hash([1; 32])), Invalid::EntriesRoot),
        (bench.forge(0, vec![], |it| it.subjects = Hash([1; 32])), Invalid::SubjectsRoot),
        (bench.forge(0, vec![], |it| it.roster = Hash([1; 32])), Invalid::RosterHash),
    ];
    for (block, expected) in cases {
        assert_eq!(refusal(&mut bench, block), expected);
    }
    assert_eq!(
        bench.connect(bench.forge(0, vec![], |it| it.height = 2)),
        Err(Refusal::MissingParent)
    );
    assert_eq!(bench.chain.tip().block.height, 0);
}

#[test]
fn a_block_needs_its_work_and_its_miners_signature() {
    let mut bench = Bench::new(4);
    let mut idle = bench.forge(0, vec![], |_| {});
    idle.header.body.difficulty = u64::MAX;
    assert_eq!(refusal(&mut bench, idle), Invalid::Work);

    let mut forged = bench.forge(0, vec![], |_| {});
    forged.header.signature =
        Signed::new(&key(1), &bench.network, forged.header.body.clone()).signature;
    assert_eq!(
        refusal(&mut bench, forged),
        Invalid::ForgedSignature { what: "header", signer: key(0).public() }
    );
}

#[test]
fn a_block_with_a_forged_or_oversized_load_is_refused() {
    let mut bench = Bench::new(4);
    let mut entry = bench.commit(20, vec![record(0, "post", 1)]);
    entry.signature.0[0] ^= 1;
    let block = bench.forge(0, vec![entry], |_| {});
    assert_eq!(
        refusal(&mut bench, block),
        Invalid::ForgedSignature { what: "entry", signer: key(20).public() }
    );

    let full = bench.commit(20, (0..1000).map(|salt| record(0, "post", salt)).collect());
    let block = bench.forge(0, vec![full; 33], |_| {});
    assert!(matches!(
        refusal(&mut bench, block),
        Invalid::BlockSize { limit: MAX_BLOCK_BYTES, .. }
    ));
}

#[test]
fn under_the_second_rules_a_block_grows_with_its_interval() {
    let mib = |block_interval_ms, rules: Rules| {
        let network = Network::new(Genesis { block_interval_ms, ..super::fixture::genesis(1) });
        rules.block_bytes(&network.unwrap()) >> 20
    };
    let intervals = [100, 250, 1000, 2000, 60_000];
    assert_eq!(intervals.map(|interval| mib(interval, Rules::FIRST)), [2; 5]);
    assert_eq!(intervals.map(|interval| mib(interval, Rules::SECOND)), [2, 2, 8, 16, 16]);
}

#[test]
fn a_miner_sits_out_f_blocks() {
    let mut bench = Bench::new(7);
    for miner in [0, 1] {
        bench.connect(bench.forge(miner, vec![], |_| {})).unwrap();
    }
    for miner in [0, 1] {
        let block = bench.forge(miner, vec![], |_| {});
        assert_eq!(refusal(&mut bench, block), Invalid::TooSoon { spacing: 2 });
    }
    for miner in [2, 0] {
        bench.connect(bench.forge(miner, vec![], |_| {})).unwrap();
    }
}

#[test]
fn difficulty_follows_the_hash_rate() {
    let network = Bench::new(1).network;
    let mut dice = ChaCha8Rng::seed_from_u64(1);
    let mut difficulty = 40;
    for hashes_per_second in [1e3, 1e6, 5e3] {
        let mut times = Vec::new();
        for _ in 0..4000 {
            let seconds =
                -(1.0 - dice.random::<f64>()).ln() * difficulty as f64 / hashes_per_second;
            difficulty = work::retarget(&network, difficulty, Duration::from_secs_f64(seconds));
            times.push(seconds);
        }
        let mean = times[500..].iter().sum::<f64>() / 3500.0;
        assert!(
            (0.9..1.1).contains(&mean),
            "{mean} s a block at {hashes_per_second} hashes a second"
        );
    }
    assert_eq!(work::retarget(&network, 31_000, Duration::from_secs(1_000_000)), 16_000);
}

#[test]
fn the_most_work_wins_unless_it_leaves_out_a_justified_block() {
    let (mut ours, mut theirs) = (Bench::new(4), Bench::new(4));
    let (genesis, entry) = (ours.chain.tip().block, ours.commit(20, vec![record(0, "post", 1)]));
    let id = entry.id(&ours.network);
    let short = ours.mine(vec![entry]);
    assert_eq!(ours.chain.inclusion(id), Some(1));

    for miner in [2, 3] {
        let block = theirs.forge(miner, vec![], |_| {});
        theirs.connect(block.clone()).unwrap();
        let long = ours.connect(block).unwrap();
        assert_eq!(ours.chain.tip().block, if miner == 2 { short.min(long) } else { long });
    }
    assert_eq!(ours.chain.inclusion(id), None);

    ours.chain.accept_quorum(ours.quorum(genesis, short, 0..3)).unwrap();
    assert_eq!((ours.chain.tip().block, ours.chain.inclusion(id)), (short, Some(1)));
}

#[test]
fn only_a_quorum_on_the_direct_child_finalises() {
    let mut bench = Bench::new(4);
    let [first, second, third, fourth] = [(); 4].map(|()| bench.mine(vec![]));
    let mut repeated = bench.quorum(first, second, 0..2);
    repeated.signatures.push(repeated.signatures[1]);
    let mut forged = bench.quorum(first, second, 0..3);
    forged.signatures[0].1 = forged.signatures[1].1;
    let signer = forged.signatures[0].0;
    let cases = [
        (bench.quorum(first, second, 0..2), Invalid::NoQuorum),
        (bench.quorum(first, second, [0, 1, 9]), Invalid::Signers),
        (repeated, Invalid::Signers),
        (forged, Invalid::ForgedSignature { what: "vote", signer }),
    ];
    for (quorum, expected) in cases {
        assert_eq!(bench.chain.accept_quorum(quorum).err(), Some(expected.into()));
    }

    bench.chain.accept_quorum(bench.quorum(first, third, 0..3)).unwrap();
    assert_eq!(bench.chain.settled().block.height, 0);
    bench.chain.accept_quorum(bench.quorum(third, fourth, 1..4)).unwrap();
    assert_eq!((bench.store.tables().blocks.len(), bench.chain.settled().block), (3, third));
}

fn replica(bench: &Bench, now: Now) -> Replica<super::memory::Memory> {
    Replica::open(bench.network.clone(), key(3), super::memory::Memory::fresh(), 0, now).unwrap()
}

#[test]
fn a_block_from_the_future_waits() {
    let mut bench = Bench::new(4);
    let mut now = Now { clock: bench.chain.tip().time, uptime: Duration::ZERO };
    let mut replica = replica(&bench, now);
    bench.pace = Duration::from_secs(60);
    let message = Message::Block(Arc::new(bench.forge(0, vec![], |_| {})));
    for height in [0, 1] {
        replica.handle(key(0).public(), message.clone(), now).unwrap();
        assert_eq!(replica.chain().tip().block.height, height);
        now.clock = now.clock.plus(bench.pace);
    }
}

#[test]
fn a_flood_of_siblings_and_entries_stays_bounded() {
    let mut bench = Bench::new(4);
    let now =
        Now { clock: bench.chain.tip().time.plus(Duration::from_secs(5)), uptime: Duration::ZERO };
    let mut replica = replica(&bench, now);
    for millis in 0..50 {
        let sibling = bench.forge(0, vec![], |header| header.time.0 += millis);
        replica.handle(key(0).public(), Message::Block(sibling.into()), now).unwrap();
    }
    assert_eq!(replica.chain().store().load().unwrap().blocks.len(), 2);

    let mut offer = |source: usize, number: u32| {
        let entry = bench
            .commit(20, (0..1000).map(|salt| record(0, "post", number * 1000 + salt)).collect());
        replica.offer(key(source).public(), Verified::new(entry, &bench.network).unwrap()).unwrap()
    };
    assert_eq!((0..300).position(|number| offer(0, number).is_err()), Some(261));
    assert_eq!(offer(1, 500), Ok(()), "another member's share is untouched");
}

#[test]
fn rival_miners_agree_on_a_tip_so_that_one_of_them_may_extend_it() {
    let rivals = [0, 1, 2].map(|miner| Bench::new(4).forge(miner, vec![], |_| {}));
    let tips = [0, 1, 2].map(|own| {
        let mut bench = Bench::new(4);
        (own..own + 3).for_each(|turn| _ = bench.connect(rivals[turn % 3].clone()).unwrap());
        bench.chain.tip().block
    });
    assert_eq!(tips, [tips[0]; 3]);
}

#[test]
fn a_large_block_is_announced_and_a_rival_waits_for_it_once() {
    let mut bench = Bench::new(4);
    let Head { time, block: genesis, .. } = *bench.chain.tip();
    let at = |ms| Now { clock: Time(time.0 + ms), uptime: Duration::from_millis(ms) };
    let large = bench.commit(9, (0..1000).map(|salt| record(0, "post", salt)).collect());
    let [mut finder, mut rival] = [0, 1].map(|miner| {
        let disk = super::memory::Memory::fresh();
        Replica::open(bench.network.clone(), key(miner), disk, 1_000_000, at(0)).unwrap()
    });
    let news = |replica: &mut Replica<_>, ms| {
        replica.tick(at(ms)).unwrap();
        let outputs: Vec<_> = std::iter::from_fn(|| replica.poll()).collect();
        outputs.into_iter().find_map(|output| match output {
            Output::Broadcast(message) => Some(message),
            _ => None,
        })
    };
    finder.offer(key(0).public(), Verified::new(large, &bench.network).unwrap()).unwrap().unwrap();
    assert_eq!(news(&mut finder, 10), Some(Message::Found(genesis)));
    assert!(matches!(news(&mut finder, 20), Some(Message::Block(it)) if it.entries.len() == 1));

    for (ms, mines) in [(10, false), (500, false), (510, true)] {
        rival.handle(key(0).public(), Message::Found(genesis), at(ms)).unwrap();
        assert_eq!(news(&mut rival, ms).is_some(), mines, "at {ms} ms");
    }
}

#[test]
fn a_newcomer_votes_though_it_has_no_say_on_the_justified_blocks_child() {
    let mut bench = Bench::new(1);
    let ballot = Ballot { epoch: 0, change: Change::Add(super::fixture::member(3)), cast: Time(0) };
    let mut page = Vec::new();
    for height in 1..=6 {
        let entries =
            Vec::from_iter((height == 2).then(|| bench.entry(0, Action::Ballot(ballot.clone()))));
        let block = bench.forge(0, entries, |_| {});
        bench.connect(block.clone()).unwrap();
        page.push(CertifiedBlock { block: block.into(), certificate: None });
    }
    let Head { time: clock, block: tip, .. } = *bench.chain.tip();
    let now = Now { clock, uptime: Duration::ZERO };
    let mut newcomer = replica(&bench, now);
    let status = Status { clock, tip, quorums: [None, None], votes: [None, None] };
    for message in [Message::Blocks { blocks: page, more: false }, Message::Status(status.into())] {
        newcomer.handle(key(0).public(), message, now).unwrap();
    }
    let vote = newcomer.highest_vote(key(3).public()).unwrap();
    assert_eq!((vote.source.height, vote.target.height), (0, 4));
}

#[test]
fn a_buffered_replay_comes_to_the_same_state_however_often_it_is_flushed() {
    let mut bench = Bench::new(4);
    for round in 0..8 {
        // Subjects, records and whole entries all come again in later blocks.
        let commit = |subject| {
            let records = vec![record(0, "post", round / 2), record(0, "post", round % 3 + 1)];
            bench.commit(20 + subject, records)
        };
        let entries = (0..round as usize % 4 + 1).map(commit).collect();
        bench.settle(entries);
    }
    let truth = bench.store.tables().clone();

    for blocks_a_flush in [1, 3, 100] {
        let store = super::memory::Memory::fresh();
        let buffered = Buffered::new(store.clone());
        let mut chain = Chain::open(bench.network.clone(), buffered, Saved::default()).unwrap();
        for (at, CertifiedBlock { block, certificate }) in truth.blocks.clone() {
            chain.connect(CheckedBlock::new(block, &bench.network).unwrap()).unwrap();
            if let Some(certificate) = certificate {
                chain.accept_quorum(certificate).unwrap();
                assert_eq!(chain.store().final_id(at.height).unwrap(), Some(at.id));
            }
            if at.height % blocks_a_flush == 0 {
                chain.store_mut().flush().unwrap();
            }
        }
        chain.store_mut().flush().unwrap();
        let replayed = store.tables();
        assert_eq!(replayed.head, truth.head);
        assert_eq!(replayed.leaves, truth.leaves);
        assert_eq!(replayed.outcomes, truth.outcomes);
        assert_eq!(replayed.blocks.len(), truth.blocks.len());
    }
}
