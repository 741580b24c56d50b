//! Members that come, go or lose their disks, and proofs after very many changes.

use std::time::Duration;

use super::{
    entries::ballot,
    fixture::{Bench, key, member},
    knobs::CHEAP_SIGNATURES,
    memory::Memory,
    rules::upgraded,
};
use crate::*;

/// Has `signers` vote in turn, and gives whether the change has passed.
fn passes(bench: &mut Bench, signers: &[usize], change: &Change) -> bool {
    bench.mine(signers.iter().map(|signer| ballot(bench, *signer, change)).collect());
    bench.chain.tip().roster.incoming.is_some()
}

#[test]
fn a_removal_passes_only_with_a_quorum_of_those_who_stay() {
    let change = Change::Remove("m2".into());
    assert!(passes(&mut Bench::new(4), &[0, 1, 2], &change), "the first rules let it");
    let mut bench = upgraded(4);
    assert!(!passes(&mut bench, &[0, 1, 2], &change));
    assert!(passes(&mut bench, &[3], &change));
}

#[test]
fn a_newcomer_is_a_learner_until_it_signs_last() {
    let change = Change::Add(member(7));
    let mut bench = upgraded(4);
    assert!(!passes(&mut bench, &[0, 7], &change));
    assert_eq!(Vec::from_iter(bench.chain.learners().into_values()), [&member(7)]);
    assert!(!passes(&mut bench, &[1, 2, 3, 8], &change), "its early ballot was not kept");
    assert!(passes(&mut bench, &[7], &change));
    assert!(bench.chain.learners().is_empty());
}

#[test]
fn a_member_that_lost_the_proof_of_its_own_source_lets_it_fall_only_when_told_to() {
    let mut bench = Bench::new(4);
    let at: Vec<_> = (0..14).map(|_| bench.mine(vec![])).collect();
    let stored = bench.store.load().unwrap().blocks.into_iter();
    let blocks = stored.map(|block| CertifiedBlock { block, certificate: None }).collect();
    let genesis = bench.chain.settled().block;
    let vote = |signer, link| Some(Vote::new(&key(signer), &bench.network, link));
    // Before it lost its disk, it alone had seen block 1 justified.
    let forgotten = Link { source: at[0], target: at[1] };
    let others = Link { source: genesis, target: at[11] };

    let now = Now { clock: bench.chain.tip().time, uptime: Duration::from_secs(60) };
    let me = key(3).public();
    let mut replica =
        Replica::open(bench.network.clone(), key(3), Memory::default(), 0, now).unwrap();
    replica.handle(key(0).public(), Message::Blocks { blocks, more: false }, now).unwrap();
    for (peer, own) in [(0, vote(0, others)), (1, vote(1, others)), (2, None)] {
        let votes = [own, vote(3, forgotten)];
        let status = Status { clock: now.clock, tip: at[13], quorums: [None, None], votes };
        replica.handle(key(peer).public(), Message::Status(status.into()), now).unwrap();
    }
    assert_eq!((replica.abstention(), replica.highest_vote(me)), (None, Some(forgotten)));

    replica.resume_voting();
    replica.tick(now).unwrap();
    // Its vote has completed the others' quorum, and it has gone on from there.
    assert_eq!(replica.highest_vote(me), Some(Link { source: others.target, target: at[12] }));
}

/// Four members go through `count` changes. Gives the last proof, whole and abridged.
fn churn(count: usize, change: impl Fn(usize) -> Member) -> (Bench, HistoryProof, HistoryProof) {
    CHEAP_SIGNATURES.set(true);
    let mut bench = Bench::new(4);
    for round in 0..count {
        let voters = bench.voters();
        let change = Change::Replace(change(round));
        bench.settle(voters[..3].iter().map(|voter| ballot(&bench, *voter, &change)).collect());
        let handover = Action::Handover(Box::new(bench.chain.finality().unwrap().clone()));
        bench.settle(vec![bench.entry(voters[0], handover)]);
    }
    let (whole, _) = bench.prove(20, 0);
    let mut abridged = whole.clone();
    abridged.abridge(&bench.network);
    for proof in [&whole, &abridged] {
        proof.check_head(&bench.network, key(20).public()).unwrap();
    }
    assert_eq!(whole.handovers.len(), count);
    (bench, whole, abridged)
}

#[test]
fn a_proof_does_not_grow_while_a_quorum_of_the_founders_remains() {
    let new_key = |round: usize| Member { key: key(4 + round).public(), ..member(3) };
    assert_eq!(churn(1000, new_key).2.handovers, []);
    let (_, whole, abridged) = churn(16, new_key);
    assert_eq!(whole, abridged, "the oldest verifiers can still check it");
}

#[test]
fn a_proof_needs_a_quorum_of_each_roster_that_it_trusts() {
    let in_turn = |round: usize| Member { key: key(4 + round).public(), ..member(round % 4) };
    let (bench, _, abridged) = churn(1000, in_turn);
    assert_eq!(abridged.handovers.len(), 500);
    assert!(codec::length(&abridged) < 1 << 20);
    let check = |proof: &HistoryProof| proof.finality.check(&bench.network, &proof.handovers);
    for dropped in [0, 1, 20] {
        let mut proof = abridged.clone();
        proof.handovers.remove(dropped);
        assert_eq!(check(&proof), Err(Invalid::UnknownMembers));
    }

    // Retired keys make up a roster of their own, and certify a block that names it.
    let forge = |founders: usize| {
        let members = (0..founders).chain(2000..2004).take(4);
        let roster =
            Roster { epoch: 900, members: members.clone().map(member).collect(), incoming: None };
        let header =
            Header { roster: roster.hash(&bench.network), ..abridged.finality.header.body.clone() };
        let header = Signed::new(&key(0), &bench.network, header);
        let source = header.checkpoint(&bench.network);
        let child = Checkpoint { height: source.height + 1, id: Hash::default() };
        let certificate = bench.quorum(source, child, members);
        Finality { header, roster, certificate }.check(&bench.network, &[])
    };
    assert_eq!(forge(2), Err(Invalid::UnknownMembers));
    assert_eq!(forge(3), Ok(()), "over two thirds of any roster's keys always could");
}
