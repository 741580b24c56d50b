//! Raising the rules, and meeting what is newer than this program.

use std::time::Duration;

use super::{
    fixture::{Bench, key, record},
    knobs::KNOWN_RULES,
    memory::Memory,
};
use crate::*;

const NEXT: Rules = Rules(Rules::NEWEST.0 + 1);

fn cast(bench: &mut Bench, voters: impl IntoIterator<Item = usize>, rules: Rules) {
    let vote = |voter| bench.entry(voter, rules.vote(&bench.network));
    bench.settle(voters.into_iter().map(vote).collect());
}

/// A block by a member who may mine, with an enactment signed by `signer` or else by that miner.
fn enacting(bench: &Bench, rules: Rules, signer: Option<usize>) -> Block {
    let miner = (0..).find(|miner| bench.chain.tip().admits(key(*miner).public()).is_ok()).unwrap();
    let entry = bench.entry(signer.unwrap_or(miner), Action::Enact(Resolution::Rules(rules)));
    bench.forge(miner, vec![entry], |_| {})
}

/// A chain whose founders have all voted for the newest rules.
pub(super) fn upgraded(members: usize) -> Bench {
    let mut bench = Bench::new(members);
    cast(&mut bench, 0..members, Rules::NEWEST);
    bench.connect(enacting(&bench, Rules::NEWEST, None)).unwrap();
    bench.settle(vec![]);
    bench
}

#[test]
fn rules_are_enacted_only_by_the_miner_after_a_quorum_of_members_has_voted() {
    let mut bench = Bench::new(4);
    let unresolved = Err(Invalid::Unresolved.into());
    cast(&mut bench, [0, 1, 9], Rules::NEWEST);
    assert_eq!(bench.connect(enacting(&bench, Rules::NEWEST, None)), unresolved);

    cast(&mut bench, [3], Rules::NEWEST);
    assert_eq!(bench.chain.tip().rules(), Rules::FIRST, "votes alone change nothing");
    assert_eq!(bench.connect(enacting(&bench, Rules::NEWEST, Some(3))), unresolved);
    assert_eq!(bench.connect(enacting(&bench, NEXT, None)), unresolved);

    let subjects = bench.chain.tip().subjects;
    bench.connect(enacting(&bench, Rules::NEWEST, None)).unwrap();
    assert_eq!(bench.chain.tip().rules(), Rules::NEWEST);
    assert_ne!(bench.chain.tip().subjects, subjects, "the header vouches for the rules");

    cast(&mut bench, 0..4, Rules::FIRST);
    for rules in [Rules::FIRST, Rules::NEWEST] {
        assert_eq!(bench.connect(enacting(&bench, rules, None)), unresolved, "they only rise");
    }
}

#[test]
fn histories_are_proved_as_before_under_new_rules() {
    let mut bench = upgraded(4);
    let check = |bench: &Bench| {
        let (proof, items) = bench.prove(20, 0);
        proof.check(&bench.network, key(20).public(), &Scope::ALL, items).unwrap().records.len()
    };
    assert_eq!(check(&bench), 0);
    let commit = bench.commit(20, vec![record(0, "post", 1)]);
    bench.settle(vec![commit]);
    assert_eq!(check(&bench), 1);
}

#[test]
fn a_stored_head_gains_bytes_only_once_the_rules_are_raised() {
    let raised = upgraded(1).chain.settled().clone();
    let first = Head { rules: Rules::FIRST, ..raised.clone() };
    assert_eq!(
        codec::encode(&raised),
        [codec::encode(&first), codec::encode(&Rules::NEWEST)].concat()
    );
    for head in [first, raised] {
        assert_eq!(codec::decode(&codec::encode(&head)), Ok(head));
    }
}

#[test]
fn what_is_newer_asks_for_an_upgrade_and_what_is_broken_does_not() {
    let mut bench = upgraded(4);
    cast(&mut bench, 0..3, NEXT);
    let block = enacting(&bench, NEXT, None);
    assert_eq!(bench.connect(block.clone()), Err(Invalid::NewerRules(NEXT).into()));
    KNOWN_RULES.set(Some(NEXT));
    bench.connect(block).unwrap();

    let mut entry = codec::encode(&bench.entry(20, Action::Revoke(Time(0))));
    let cut = codec::decode::<Entry>(&entry[..50]).unwrap_err();
    entry[32] = 200;
    let unknown = codec::decode::<Entry>(&entry).unwrap_err();
    assert!(unknown.needs_upgrade() && !cut.needs_upgrade());
}

#[test]
fn a_node_is_outdated_on_the_word_of_more_than_f_members() {
    let network = Bench::new(4).network;
    let now = Now { clock: network.genesis().time, uptime: Duration::ZERO };
    let mut replica = Replica::open(network, key(3), Memory::fresh(), 0, now).unwrap();
    for (peer, expected) in [(0, None), (0, None), (9, None), (1, Some(NEXT))] {
        let hello = Message::Hello { knows: NEXT, in_force: NEXT };
        replica.handle(key(peer).public(), hello, now).unwrap();
        assert_eq!(replica.outdated(), expected);
    }
}
