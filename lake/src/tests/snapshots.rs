//! A lake that is built from another's snapshot, while that one's chain goes on.

use std::path::Path;

use tapestry_ledger::{
    Action, CertifiedBlock, Entry, Hash, Invalid, Leaf, PublicKey, SecretKey, State, Store, Summit,
    Time, Verified,
};

use super::{
    fixture::{Member, open, records, subject},
    network,
};
use crate::{Adoption, Lake, LeafPage, SegmentId};

type Lie<'a> = &'a dyn Fn(&mut Vec<CertifiedBlock>);

const START: SegmentId = (PublicKey([0; 32]), 0);

fn revoke(member: &mut Member, key: &SecretKey, from: u64) {
    let entry = Entry::new(key, &network(), Action::Revoke(Time(from)));
    member.finalise(Verified::new(entry, &network()).unwrap());
}

/// Commits large enough to be written in bulk, an erasure across two, and a key that is revoked
/// without ever having committed.
fn source(dir: &Path) -> Member {
    let mut member = Member::found(dir);
    for (seed, count) in [(1, 700), (2, 600), (3, 5)] {
        member.commit(records(seed, count));
    }
    member.erase(690, 710);
    revoke(&mut member, &SecretKey::from_seed(&[3; 32]), 5000);
    member
}

/// Takes pages of about 1,000 leaves, each of which `tamper` may change.
fn adopt(
    source: &Lake,
    summit: &Summit,
    empty: &Lake,
    tamper: impl Fn(&mut LeafPage),
) -> Result<Adoption, Invalid> {
    summit.check(&network())?;
    let mut adoption = Adoption::begin(empty, summit.clone()).unwrap();
    let placements = source.placement_page(summit.head.block.height, Hash::default()).unwrap();
    adoption.add_placements(&placements).unwrap();
    let mut next = Some(START);
    while let Some(from) = next {
        let segments = source.segments(from, 1000).unwrap();
        let mut page = source.leaf_page(summit.head.time, from, segments).unwrap();
        tamper(&mut page);
        next = page.next;
        adoption.add_leaves(page).unwrap()?;
    }
    Ok(adoption)
}

fn install(adoption: Adoption, empty: Lake, dir: &Path) -> Lake {
    adoption.succeed(&empty).unwrap();
    drop(empty);
    Adoption::install(dir).unwrap();
    open(dir)
}

#[test]
fn a_snapshot_is_the_state_at_its_block_whatever_has_happened_since() {
    let folder = tempfile::tempdir().unwrap();
    let (mut member, dir) = (source(&folder.path().join("source")), folder.path().join("new"));
    let summit = member.lake.summit().unwrap().unwrap();
    let segments = member.lake.segments(START, usize::MAX).unwrap();
    let proof = member.lake.prove_history(subject().public(), Time(u64::MAX)).unwrap().unwrap();

    let later = member.commit(records(4, 3));
    member.erase(0, 10);
    revoke(&mut member, &SecretKey::from_seed(&[3; 32]), 4000);
    revoke(&mut member, &subject(), 4000);
    let mut joiner = Member::found(&dir);
    let pending = joiner.accept(records(5, 2)).id();
    // Its first ten are erased, and sending them again must not bring them back.
    joiner.accept(records(2, 600)[..11].into());
    let empty = joiner.lake.clone();
    drop(joiner);
    let adoption = adopt(&member.lake, &summit, &empty, |_| {}).unwrap();
    let lake = install(adoption, empty, &dir);

    assert_eq!(lake.head().unwrap(), summit.head);
    assert_eq!(lake.segments(START, usize::MAX).unwrap(), segments);
    let ours = lake.prove_history(subject().public(), Time(u64::MAX)).unwrap().unwrap();
    assert_eq!((ours.map, ours.before, ours.finality), (proof.map, proof.before, proof.finality));
    assert!(!lake.has_entry(later).unwrap() && lake.damaged_files().is_none());
    assert_eq!(lake.bundle(subject().public(), pending).unwrap(), records(5, 2));
    assert_eq!(
        lake.bundle(subject().public(), segments[1].1.entry).unwrap(),
        records(2, 600)[10..11]
    );
    assert_eq!(lake.chores(None, 9).unwrap().len(), 3);
    assert!(lake.load().unwrap().votes.is_some());

    // It runs the later blocks to the same roots, and knows the ids that it was never sent.
    let mut joiner = Member::resume(lake);
    let (first, last) = (summit.head.block.height + 1, member.lake.head().unwrap().block.height);
    joiner.follow(member.lake.final_blocks(first..=last, usize::MAX).unwrap());
    assert_eq!(joiner.lake.head().unwrap(), member.lake.head().unwrap());
    let id = records(1, 1)[0].metadata.id(&network(), subject().public());
    assert_eq!(joiner.lake.has_records(subject().public(), &[id]).unwrap(), [true]);
}

#[test]
fn a_snapshot_that_differs_from_the_chain_in_any_way_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let (member, empty) = (source(&folder.path().join("source")), open(&folder.path().join("new")));
    let summit = member.lake.summit().unwrap().unwrap();
    let lies: [fn(&mut LeafPage); 6] = [
        |page| page.revocations.clear(),
        |page| page.revocations.iter_mut().for_each(|(_, it)| it.from = Time(1)),
        |page| page.segments.retain(|(.., leaves)| !matches!(leaves[0], Leaf::Erasure { .. })),
        |page| page.segments.iter_mut().for_each(|(_, entry, _)| entry.0[0] ^= 1),
        |page| page.segments.iter_mut().for_each(|(.., leaves)| leaves.reverse()),
        |page| {
            // The same tree, cut in another place.
            if let [(.., first), (.., second), ..] = &mut page.segments[..] {
                first.push(second.remove(0));
            }
        },
    ];
    for (number, lie) in lies.into_iter().enumerate() {
        assert!(adopt(&member.lake, &summit, &empty, lie).is_err(), "lie {number}");
    }
    let false_summits: [fn(&mut Summit); 4] = [
        |summit| summit.head.records += 1,
        |summit| summit.head.subjects.0[0] ^= 1,
        |summit| summit.block.certificate = None,
        |summit| summit.block.certificate.as_mut().unwrap().signatures[0].1.0[0] ^= 1,
    ];
    for (number, lie) in false_summits.into_iter().enumerate() {
        let mut summit = summit.clone();
        lie(&mut summit);
        assert!(adopt(&member.lake, &summit, &empty, |_| {}).is_err(), "summit {number}");
    }
    adopt(&member.lake, &summit, &empty, |_| {}).map(drop).unwrap();
}

#[test]
fn the_past_is_filled_in_order_and_only_with_blocks_that_prove_themselves() {
    let folder = tempfile::tempdir().unwrap();
    let (member, dir) = (source(&folder.path().join("source")), folder.path().join("new"));
    let (summit, empty) = (member.lake.summit().unwrap().unwrap(), open(&dir));
    let lake = install(adopt(&member.lake, &summit, &empty, |_| {}).unwrap(), empty, &dir);
    let heights = 1..=summit.head.block.height - 1;
    assert_eq!(lake.gap().unwrap().unwrap().heights(), heights);
    let past = member.lake.final_blocks(heights.clone(), usize::MAX).unwrap();
    let loaded = past.iter().position(|it| !it.block.entries.is_empty()).unwrap();
    let cut = loaded + past[loaded..].iter().position(|it| it.certificate.is_some()).unwrap();
    let entry = past[loaded].block.entries[0].id(&network());
    assert_eq!(lake.receipt(entry).unwrap(), None);

    let lies: [Lie<'_>; 4] = [
        &|blocks| blocks.clone_from(&past[1..].into()),
        &|blocks| blocks[cut].certificate = None,
        &|blocks| blocks[cut].certificate.as_mut().unwrap().signatures[0].1.0[0] ^= 1,
        &|blocks| {
            let block = std::sync::Arc::make_mut(&mut blocks[loaded].block);
            std::sync::Arc::make_mut(&mut block.entries[0]).signature.0[40] ^= 1;
        },
    ];
    for (number, lie) in lies.into_iter().enumerate() {
        let mut blocks = past[..=cut].to_vec();
        lie(&mut blocks);
        assert!(lake.fill(&blocks).unwrap().is_err(), "lie {number}");
    }
    for part in [&past[..=cut], &past[cut + 1..]] {
        lake.fill(part).unwrap().unwrap();
    }
    assert_eq!(lake.gap().unwrap(), None);
    assert_eq!(lake.final_blocks(heights, usize::MAX).unwrap(), past);
    lake.receipt(entry).unwrap().unwrap().check(&network()).unwrap();
}
