//! Migrations, rows from the future, and purges.

use std::fs;

use tapestry_ledger::{Fingerprint, Hash, Leaf, PublicKey, Store, Submission, Time, Verified};

use super::{
    fixture::{Member, files, is_on_disk, open, records, subject},
    network,
};
use crate::{
    Lake, OpenError, Parcel, Segment,
    db::Family,
    migrate::{self, Layout},
    schema::{BLOCKS, BUNDLES, FORMAT_VERSION, LAYOUT, PENDING, PURGES, SEGMENTS},
};

/// Makes `lake` what the first release would have left.
fn as_format_one(lake: Lake) {
    lake.db.batch().delete(LAYOUT, &()).write().unwrap();
    let line = format!("1 tapestry-lake {}\n", network().id());
    fs::write(lake.db.dir().join("FORMAT"), line).unwrap();
}

#[test]
fn migrating_purges_what_the_first_release_only_said_it_had() {
    let folder = tempfile::tempdir().unwrap();
    let mut member = Member::found(folder.path());
    member.commit(records(1, 10));
    member.lake.flush().unwrap();
    member.erase(0, 5);
    // Its purge failed unseen, and was struck off.
    member.lake.db.batch().delete(PURGES, &subject().public()).write().unwrap();
    as_format_one(member.lake.clone());
    drop(member);
    assert!(is_on_disk(folder.path(), &records(1, 10)[0]));

    assert_eq!(open(folder.path()).purge().unwrap(), 1);
    let left = records(1, 10).iter().map(|it| is_on_disk(folder.path(), it)).collect::<Vec<_>>();
    assert_eq!(left, [[false; 5], [true; 5]].concat());
    let format = fs::read_to_string(folder.path().join("FORMAT")).unwrap();
    assert!(format.starts_with(&format!("{FORMAT_VERSION} ")));
    assert_eq!(open(folder.path()).purges_due().unwrap(), 0, "a step runs once");
}

#[test]
fn a_migration_that_is_interrupted_goes_on_where_it_was() {
    const SUBJECTS: usize = 2500;
    let folder = tempfile::tempdir().unwrap();
    let lake = open(folder.path());
    let fingerprint = Fingerprint { id: Hash::default(), sealed: Hash::default() };
    let leaves = vec![(Leaf::Record { witnessed: Time(0), fingerprint }, Some(1))];
    let segment = Segment { entry: Hash::default(), leaves };
    let mut batch = lake.db.batch();
    for number in 0..SUBJECTS {
        let subject = PublicKey(network().hash("subject", &(number as u64)).0);
        batch.put(SEGMENTS, &(subject, 0), &segment);
    }
    batch.delete(LAYOUT, &()).write().unwrap();
    assert!(migrate::advance(&lake.db).unwrap());
    drop(batch);
    drop(lake);

    let halfway = Lake::inspect(folder.path(), &network(), None).unwrap();
    assert!((1..SUBJECTS).contains(&halfway.purges_due().unwrap()));
    let lake = open(folder.path());
    assert_eq!(lake.purges_due().unwrap(), SUBJECTS);
    assert_eq!(lake.db.count(SEGMENTS).unwrap(), SUBJECTS);
    let done = Layout { format: FORMAT_VERSION, cursor: None };
    assert_eq!(lake.db.get(LAYOUT, &()).unwrap(), Some(done));
}

#[test]
fn a_row_of_a_later_version_asks_for_an_upgrade_and_is_no_corruption() {
    let folder = tempfile::tempdir().unwrap();
    let plant = |lake: &Lake, family, tag| {
        let key = [&[tag][..], &1_u64.to_be_bytes()].concat();
        lake.db.batch().copy(family, &key, Some(&[7; 9])).write().unwrap();
    };
    let lake = open(folder.path());
    plant(&lake, Family::Chain, BLOCKS.tag);
    assert!(lake.final_block(1).unwrap_err().to_string().contains("upgrade"));
    assert!(lake.corruption().is_none());
    assert!(matches!(lake.too_new(), Some(OpenError::NewerData { .. })));
    plant(&lake, Family::State, PENDING.tag);
    drop(lake);

    let refusals = [
        Lake::open(folder.path(), &network(), None).err(),
        Lake::salvage(folder.path(), &network()).err(),
    ];
    for refusal in refusals {
        assert!(matches!(refusal, Some(OpenError::NewerData { .. })), "{refusal:?}");
    }
    assert!(files(folder.path()).iter().all(|file| file.parent() == Some(folder.path())));
}

#[test]
fn tables_of_a_later_version_ask_for_an_upgrade() {
    let folder = tempfile::tempdir().unwrap();
    drop(open(folder.path()));
    let options = rocksdb::Options::default();
    let families = rocksdb::DB::list_cf(&options, folder.path()).unwrap();
    let mut later = rocksdb::DB::open_cf(&options, folder.path(), families).unwrap();
    later.create_cf("later", &options).unwrap();
    drop(later);
    let refusal = Lake::open(folder.path(), &network(), None).err();
    assert!(matches!(refusal, Some(OpenError::NewerData { .. })), "{refusal:?}");
}

#[test]
fn a_purge_is_not_done_while_a_file_still_holds_the_records() {
    let folder = tempfile::tempdir().unwrap();
    let mut member = Member::found(folder.path());
    member.commit(records(1, 10));
    member.lake.flush().unwrap();
    let lake = member.lake.clone();
    // A reader keeps the old table from being deleted.
    let reader = lake.db.scan(BUNDLES, None);
    member.erase(0, 10);
    assert_eq!((lake.purge().unwrap(), lake.purges_due().unwrap()), (0, 1));
    assert!(is_on_disk(folder.path(), &records(1, 10)[0]));

    drop(reader);
    assert_eq!((lake.purge().unwrap(), lake.purges_due().unwrap()), (1, 0));
    assert!(!is_on_disk(folder.path(), &records(1, 10)[0]));
}

#[test]
fn a_lake_neither_vouches_for_records_that_are_not_its_own_nor_forgets_those_that_are() {
    let folder = tempfile::tempdir().unwrap();
    let mut member = Member::found(folder.path());
    let entry = member.commit(records(1, 3));
    let id = (subject().public(), 0);
    member.lake.release(&[(id, member.lake.segment(id).unwrap().unwrap())]).unwrap();
    assert!(member.lake.answers_for(entry).unwrap());

    let stand_in = Lake::inspect(folder.path(), &network(), Some(PublicKey([9; 32]))).unwrap();
    assert!(stand_in.holds_all(entry).unwrap() && !stand_in.answers_for(entry).unwrap());
}

#[test]
fn a_commit_that_came_with_only_some_of_its_records_is_a_chore_as_soon_as_it_is_final() {
    let folder = tempfile::tempdir().unwrap();
    let mut member = Member::found(folder.path());
    member.commit(records(1, 3));
    assert_eq!(member.lake.chores(None, 9).unwrap(), []);

    let commit = Submission::commit(&subject(), &network(), records(2, 3));
    let entry = Verified::new(commit.entry, &network()).unwrap();
    let parcel =
        Parcel { entry: entry.clone(), records: records(2, 2).into(), origin: entry.signer };
    member.lake.keep(&[parcel]).unwrap();
    member.finalise(entry);
    assert_eq!(member.lake.chores(None, 9).unwrap(), [(subject().public(), 3)]);
}
