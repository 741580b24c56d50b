//! Leaves that have left the disk, beside a lake that keeps them all.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tapestry_ledger::{Hash, Store, Time};

use super::{
    fixture::{Member, records, subject},
    network,
};
use crate::{Chunk, EVERY_SEGMENT, Extent, Lake, Pack, Segment, SegmentId, Stretch, Volume};

/// Takes the part of the node and its store: evicts, packs and sheds all that it can.
fn move_out(lake: &Lake, store: &mut Vec<Chunk>) {
    let (first, last) = (lake.evicted_height().unwrap() + 1, lake.head().unwrap().block.height - 1);
    let volume = Volume { first, last, digest: Hash::default() };
    if first <= last {
        lake.note_volume(&volume).unwrap();
        let blocks = lake.final_blocks(first..=last, usize::MAX).unwrap();
        assert!(lake.evict(&volume, &blocks).unwrap());
    }
    while let Some(id @ (subject, _)) = lake.next_cooling(EVERY_SEGMENT.start).unwrap() {
        if let Some((places, bundles)) = lake.draft_pack(id, Time(u64::MAX)).unwrap() {
            let pack =
                Pack { subject, first: places.start, end: places.end, digest: volume.digest };
            assert!(lake.take_pack(&pack, bundles).unwrap());
        }
    }
    lake.reviews(None, 9).unwrap().into_iter().for_each(|it| lake.end_review(it).unwrap());
    let harvest = lake.harvest(EVERY_SEGMENT.start, Time(u64::MAX)).unwrap();
    let at = |index: usize| Extent {
        sheaf: Hash([store.len() as u8; 32]),
        offset: (store.len() + index) as u64,
        length: 1,
        digest: Hash::default(),
    };
    let extents: Vec<_> = (0..harvest.chunks.len()).map(at).collect();
    for stub in [lake.note_sheaf(&harvest.chunks, &extents).unwrap(), harvest.copied].concat() {
        assert!(lake.shed(stub).unwrap());
    }
    store.extend(harvest.chunks);
}

fn read(lake: &Lake, store: &[Chunk], leaves: usize) -> Vec<(SegmentId, Segment)> {
    let (mut found, mut from) = (Vec::new(), EVERY_SEGMENT.start);
    while let page = lake.stretches(from..EVERY_SEGMENT.end, leaves).unwrap()
        && let Some(last) = page.last()
    {
        from = last.span().end;
        found.extend(page.into_iter().flat_map(|stretch| match stretch {
            Stretch::Here(id, segment) => vec![(id, segment)],
            Stretch::Cold(stub) => stub.unfold(store[stub.extent.offset as usize].clone()),
        }));
    }
    found
}

/// Each leaf's entry, and what erased it.
fn erasures(segments: Vec<(SegmentId, Segment)>) -> Vec<(SegmentId, Hash, Vec<Option<u64>>)> {
    let marks = |it: &Segment| it.leaves.iter().map(|(_, erased_by)| *erased_by).collect();
    segments.into_iter().map(|(id, segment)| (id, segment.entry, marks(&segment))).collect()
}

#[test]
fn a_tree_reads_the_same_through_any_order_of_shedding_erasing_and_thawing() {
    let dir = tempfile::tempdir().unwrap();
    let [mut moving, mut staying] = ["a", "b"].map(|name| Member::found(&dir.path().join(name)));
    let (mut dice, mut store) = (ChaCha8Rng::seed_from_u64(1), Vec::new());
    let (mut size, mut struck, mut thawed) = (0, 0, 0);
    for step in 0..60 {
        let place = dice.random_range(0..size.max(1));
        let stub = moving.lake.stub_at((subject().public(), place)).unwrap();
        match dice.random_range(0..4).min(step) {
            0 => {
                let count = dice.random_range(1..20);
                moving.commit(records(step, count));
                staying.commit(records(step, count));
                size += count as u64;
            }
            1 => {
                let end = size.min(place + dice.random_range(1..12));
                moving.erase(place, end);
                staying.erase(place, end);
                size = staying
                    .lake
                    .stretches(EVERY_SEGMENT, usize::MAX)
                    .unwrap()
                    .pop()
                    .unwrap()
                    .span()
                    .end
                    .1;
                struck += usize::from(stub.is_some());
            }
            2 => move_out(&moving.lake, &mut store),
            _ => {
                let Some(stub) = stub else { continue };
                moving.lake.thaw(store[stub.extent.offset as usize].clone()).unwrap();
                thawed += 1;
            }
        }
        let expected = staying.lake.segments(EVERY_SEGMENT.start, usize::MAX).unwrap();
        let found = read(&moving.lake, &store, dice.random_range(1..50));
        assert_eq!(erasures(found), erasures(expected), "step {step}");
    }
    assert!(struck > 3 && thawed > 3, "{struck} erasures and {thawed} thaws met cold leaves");
    let mut spans: Vec<_> = store.iter().map(Chunk::span).collect();
    spans.sort_by_key(|span| span.start);
    assert!(spans.windows(2).all(|pair| pair[0].end <= pair[1].start), "no leaf is stored twice");
}

#[test]
fn cold_leaves_take_no_records_and_a_lake_that_lacks_theirs_finds_out() {
    let dir = tempfile::tempdir().unwrap();
    let (mut member, mut store) = (Member::found(&dir.path().join("lake")), Vec::new());
    let entry = member.commit(records(1, 5));
    member.commit(records(2, 5));
    member.commit(records(3, 5));
    let (lake, id) = (member.lake.clone(), (subject().public(), 0));
    move_out(&lake, &mut store);
    assert!(lake.segment(id).unwrap().is_none() && !lake.holds_all(entry).unwrap());

    let (pack, roster) = (lake.pack_at(id).unwrap().unwrap(), lake.head().unwrap().roster);
    let scrub = || lake.scrub(&roster, id, usize::MAX).and_then(|_| lake.chores(None, 9)).unwrap();
    assert_eq!(scrub(), []);
    assert!(lake.take_pack(&pack, Default::default()).is_err(), "it cannot tell what is wanted");
    assert!(!lake.receive(vec![(id, records(1, 5))]).unwrap());
    lake.forget_pack(&pack).unwrap();
    assert_eq!(scrub(), [id]);

    lake.thaw(store[0].clone()).unwrap();
    assert_eq!(lake.chores(None, 9).unwrap().len(), 3);
    assert!(lake.receive(vec![(id, records(1, 5))]).unwrap() && lake.holds_all(entry).unwrap());
}

#[test]
fn past_blocks_from_a_peer_must_lead_up_to_ours_with_sound_entries_and_certificates() {
    let dir = tempfile::tempdir().unwrap();
    let mut member = Member::found(&dir.path().join("lake"));
    member.commit(records(1, 5));
    member.commit(records(2, 5));
    let (lake, last) = (&member.lake, member.lake.head().unwrap().block);
    let sound = lake.final_blocks(1..=last.height, usize::MAX).unwrap();
    assert_eq!(lake.check_past(sound.clone(), last).unwrap(), Some(sound.clone()));

    let [mut gap, mut emptied, mut unsigned] = [(); 3].map(|()| sound.clone());
    gap.remove(1);
    let full = emptied.iter_mut().find(|it| !it.block.entries.is_empty()).unwrap();
    std::sync::Arc::make_mut(&mut full.block).entries.clear();
    unsigned.last_mut().unwrap().certificate.as_mut().unwrap().signatures.clear();
    for wrong in [gap, emptied, unsigned] {
        assert_eq!(lake.check_past(wrong, last).unwrap(), None);
    }
    let other = lake.final_block(1).unwrap().unwrap().block.header.checkpoint(&network());
    assert_eq!(lake.check_past(sound, other).unwrap(), None);
}
