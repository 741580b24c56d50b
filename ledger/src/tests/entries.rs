//! What each kind of entry does, and what a node refuses to accept.

use std::time::Duration;

use super::fixture::{Bench, DAY, days, genesis, key, member, record};
use crate::*;

const DONE: Outcome = Outcome::Applied { added: 0 };

#[test]
fn each_bad_submission_has_its_own_error() {
    let network = Bench::new(1).network;
    let now = network.genesis().time.plus(DAY / 2);
    let commit = |records| Submission::commit(&key(20), &network, records);
    let changed = |change: fn(&mut Submission)| {
        let mut submission = commit(vec![record(0, "post", 1)]);
        change(&mut submission);
        submission
    };
    let elsewhere = Network::new(genesis(2)).unwrap();
    let forged = Invalid::ForgedSignature { what: "entry", signer: key(20).public() };
    let cases = [
        (changed(|it| it.entry.signature.0[5] ^= 1), forged.clone()),
        (Submission::commit(&key(20), &elsewhere, vec![record(0, "post", 1)]), forged),
        (commit(vec![]), Invalid::RecordCount { count: 0, limit: 1000 }),
        (
            commit(vec![record(0, "post", 1); 1001]),
            Invalid::RecordCount { count: 1001, limit: 1000 },
        ),
        (
            changed(|it| it.records[0].sealed = vec![0; 2049]),
            Invalid::RecordSize { bytes: 2049, limit: 2048 },
        ),
        (changed(|it| it.records[0].sealed[0] ^= 1), Invalid::RecordsDiffer),
        (changed(|it| it.records.clear()), Invalid::RecordsDiffer),
        (
            commit(vec![record(0, "post", 1), record(1, "post", 2)]),
            Invalid::FutureClaim { index: 1 },
        ),
    ];
    for (submission, expected) in cases {
        assert_eq!(submission.check(&network, now).err(), Some(expected));
    }
    commit(vec![record(-9000, "post", 1); 1000]).check(&network, now).unwrap();
}

#[test]
fn an_id_counts_once_for_each_subject() {
    let mut bench = Bench::new(4);
    let first =
        bench.commit(20, vec![record(0, "post", 1), record(0, "post", 1), record(0, "post", 2)]);
    let overlapping = bench.commit(20, vec![record(0, "post", 2), record(0, "post", 3)]);
    let squatter = bench.entry(21, overlapping.body.clone());
    bench.mine(vec![first.clone(), squatter]);
    assert_eq!(
        bench.settle(vec![overlapping, first]),
        [Outcome::Applied { added: 1 }, Outcome::Applied { added: 2 }]
    );
    assert_eq!(bench.store.tables().leaves[&key(20).public()].len(), 3);
}

#[test]
fn a_revoked_key_can_erase_but_not_commit_or_move_its_revocation_later() {
    let mut bench = Bench::new(4);
    let [before, after] = [1, 2].map(|salt| bench.commit(20, vec![record(0, "post", salt)]));
    let erase = |end| {
        bench.entry(
            20,
            Action::Erase(Erasure { days: days(0, 0), runs: vec![Run { start: 0, end }] }),
        )
    };
    let revoke = |from| bench.entry(20, Action::Revoke(Time(from)));
    let outcomes =
        bench.settle(vec![before, revoke(5), revoke(u64::MAX), after, erase(2), erase(1)]);
    assert_eq!(
        outcomes[3..],
        [Outcome::Void(Void::Revoked), Outcome::Void(Void::NoSuchRecords), DONE]
    );
    let account = bench.store.account(key(20).public()).unwrap().unwrap();
    assert_eq!(
        account.revoked,
        Some(Revocation { from: Time(5), witnessed: bench.chain.settled().time })
    );
}

pub(super) fn ballot(bench: &Bench, signer: usize, change: &Change) -> Entry {
    let Head { roster, time, .. } = bench.chain.tip();
    bench.entry(
        signer,
        Action::Ballot(Ballot { epoch: roster.epoch, change: change.clone(), cast: *time }),
    )
}

/// Votes `change` through, and completes it.
pub(super) fn change_members(bench: &mut Bench, voters: [usize; 3], change: &Change) {
    bench.settle(voters.map(|voter| ballot(bench, voter, change)).into());
    let handover = Action::Handover(Box::new(bench.chain.finality().unwrap().clone()));
    assert_eq!(bench.settle(vec![bench.entry(voters[0], handover)]), [DONE]);
}

#[test]
fn a_change_needs_over_two_thirds_and_then_both_sets() {
    let mut bench = Bench::new(4);
    let change = Change::Replace(Member { key: key(7).public(), ..member(3) });
    let unfit = Change::Remove("nobody".into());
    let outcomes = bench.settle(vec![
        ballot(&bench, 0, &change),
        ballot(&bench, 1, &change),
        ballot(&bench, 9, &change),
        ballot(&bench, 2, &unfit),
    ]);
    assert_eq!(outcomes, [DONE, DONE, Outcome::Void(Void::NotAMember), Outcome::Void(Void::Unfit)]);
    assert_eq!(bench.chain.tip().roster.incoming, None);

    let early = bench.entry(
        0,
        Action::Ballot(Ballot { epoch: 0, change: Change::Remove("m1".into()), cast: Time(0) }),
    );
    let decided = bench.mine(vec![ballot(&bench, 2, &change)]);
    let child = bench.mine(vec![]);
    for one_set_only in [[0, 1, 3], [0, 1, 7]] {
        let refusal = bench.chain.accept_quorum(bench.quorum(decided, child, one_set_only)).err();
        assert_eq!(refusal, Some(Invalid::NoQuorum.into()));
    }
    bench.chain.accept_quorum(bench.quorum(decided, child, [0, 1, 3, 7])).unwrap();
    assert_eq!(bench.chain.settled().block, decided);

    let finality = bench.chain.finality().unwrap().clone();
    let unsigned =
        Finality { certificate: bench.quorum(decided, child, [0, 1, 3]), ..finality.clone() };
    let [bad, good] = [unsigned, finality].map(|it| bench.entry(0, Action::Handover(it.into())));
    assert_eq!(
        bench.settle(vec![bad, good, early]),
        [Outcome::Void(Void::Unfit), DONE, Outcome::Void(Void::Outdated)]
    );
    assert_eq!(
        bench.connect(bench.forge(3, vec![], |_| {})),
        Err(Invalid::NotAMember(key(3).public()).into())
    );
    bench.connect(bench.forge(7, vec![], |_| {})).unwrap();
}

#[test]
fn only_conflicting_votes_make_an_accusation() {
    let mut bench = Bench::new(4);
    let vote = |signer, source, target, fork| {
        let at = |height| Checkpoint { height, id: Hash([fork; 32]) };
        Vote::new(&key(signer), &bench.network, Link { source: at(source), target: at(target) })
    };
    let accuse = |votes| bench.entry(0, Action::Accuse(Box::new(votes)));
    for innocent in
        [vote(3, 2, 5, 0), vote(3, 5, 6, 1), vote(3, 2, 6, 1), vote(3, 3, 7, 1), vote(2, 2, 5, 1)]
    {
        assert_eq!(
            accuse([vote(3, 2, 5, 0), innocent]).check(&bench.network),
            Err(Invalid::NoConflict)
        );
    }
    let framed = Vote { signer: key(3).public(), ..vote(0, 2, 5, 1) };
    assert!(matches!(
        accuse([vote(3, 2, 5, 0), framed]).check(&bench.network),
        Err(Invalid::ForgedSignature { .. })
    ));

    let (double, surround) = (
        accuse([vote(3, 2, 5, 0), vote(3, 2, 5, 1)]),
        accuse([vote(2, 2, 5, 0), vote(2, 3, 4, 0)]),
    );
    assert_eq!(bench.settle(vec![double, surround]), [DONE, DONE]);
    assert_eq!(bench.chain.settled().accused, [key(2).public(), key(3).public()].into());
}

#[test]
fn a_permit_admits_only_its_reader_while_it_lasts() {
    let network = Bench::new(1).network;
    let (now, hour) = (network.genesis().time, Duration::from_secs(3600));
    let permit = Permit {
        reader: key(21).public(),
        scope: Scope::ALL,
        expires: now.plus(hour),
        grant: Hash::default(),
    };
    let permit = Verified::new(Signed::new(&key(20), &network, permit), &network).unwrap();
    let pass = |reader, permit, time| {
        Verified::new(Signed::new(&key(reader), &network, Pass { permit, time }), &network).unwrap()
    };
    assert_eq!(permit.admits(&pass(21, permit.id(), now), now), Ok(()));
    assert_eq!(permit.admits(&pass(22, permit.id(), now), now), Err(Invalid::NotTheVerifier));
    assert_eq!(permit.admits(&pass(21, Hash::default(), now), now), Err(Invalid::WrongPass));
    assert_eq!(
        permit.admits(&pass(21, permit.id(), now), now.plus(hour / 2)),
        Err(Invalid::StalePass)
    );
    assert_eq!(
        permit.admits(&pass(21, permit.id(), now.plus(hour)), now.plus(hour)),
        Err(Invalid::Expired)
    );
}

#[test]
fn a_new_member_takes_its_share_of_subjects_and_moves_no_others() {
    let bench = Bench::new(7);
    let (old, network) = (bench.network.founders(), &bench.network);
    let new = Roster { members: old.after(&Change::Add(member(7))).unwrap(), ..old.clone() };
    let mut moved = 0;
    for subject in (0..800_u32).map(|number| PublicKey(Hash::of(&[&number.to_le_bytes()]).0)) {
        let mut lakes = new.lakes(network, subject);
        moved += usize::from(lakes[..3].contains(&key(7).public()));
        lakes.retain(|lake| *lake != key(7).public());
        assert_eq!(lakes, old.lakes(network, subject));
    }
    assert!((250..350).contains(&moved), "{moved} of 800 is not about 3/8");
}

#[test]
fn a_key_is_written_as_the_did_key_method_says() {
    // The Ed25519 example of the did:key specification.
    let text = "did:key:z6MkiTBz1ymuepAQ4HEHYSF1H8quG5GLVVQR3djdX3mDooWp";
    assert_eq!(SecretKey::from_seed(&[0; 32]).public().to_string(), text);
    assert_eq!(text.parse::<PublicKey>().unwrap().to_string(), text);
    assert!(
        text[..50].parse::<PublicKey>().is_err()
            && format!("{text}1").parse::<PublicKey>().is_err()
    );
}
