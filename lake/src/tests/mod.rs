//! The parts that stand between a node and RocksDB, on a real one.

mod cold;
mod damage;
mod fixture;
mod snapshots;
mod upkeep;

use std::collections::{BTreeMap, BTreeSet};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tapestry_ledger::{
    Action, Entry, Genesis, Hash, Member, Network, Outcome, PublicKey, SecretKey, Time, Verified,
};

use crate::{
    Lake, Parcel, Placement,
    schema::{ENTRIES, PENDING, RECORDS},
};

fn key() -> SecretKey {
    SecretKey::from_seed(&[1; 32])
}

fn network() -> Network {
    let member = Member { name: "m".into(), key: key().public(), address: "/memory/1".into() };
    let genesis = Genesis {
        version: Genesis::VERSION,
        name: "test".into(),
        time: Time(0),
        block_interval_ms: 1000,
        min_difficulty: 1,
        replicas: 1,
        members: vec![member],
        rehearsal: None,
    };
    Network::new(genesis).unwrap()
}

#[test]
fn batches_and_lookups_agree_with_a_map() {
    let folder = tempfile::tempdir().unwrap();
    let lake = Lake::open(&folder.path().join("lake"), &network(), None).unwrap();
    let (mut dice, mut expected) = (ChaCha8Rng::seed_from_u64(1), BTreeMap::new());
    // Few keys, which differ at the start of each half, or only at its end.
    let half = |dice: &mut ChaCha8Rng| {
        let mut bytes = [0; 32];
        (bytes[0], bytes[31]) = (dice.random_range(0..3), dice.random_range(0..3));
        bytes
    };
    let row = |dice: &mut ChaCha8Rng| (PublicKey(half(dice)), Hash(half(dice)));
    for round in 0..20 {
        let mut batch = if round % 2 == 0 { lake.db.batch() } else { lake.db.bulk() };
        for _ in 0..dice.random_range(0..3000) {
            let (key, value) = (row(&mut dice), dice.random());
            if dice.random() {
                batch.put(RECORDS, &key, &value);
                expected.insert(key, value);
            } else {
                batch.delete(RECORDS, &key);
                expected.remove(&key);
            }
        }
        batch.write().unwrap();
        if round % 3 == 0 {
            lake.flush().unwrap();
        }
        let asked: Vec<_> = (0..round * 5 + 1).map(|_| row(&mut dice)).collect();
        let answers: Vec<_> = asked.iter().map(|key| expected.get(key).copied()).collect();
        assert_eq!(lake.db.get_many(RECORDS, &asked).unwrap(), answers);
        assert_eq!(lake.db.count(RECORDS).unwrap(), expected.len());
    }
}

#[test]
fn entries_stay_pending_across_restarts_until_each_is_final() {
    let (folder, network) = (tempfile::tempdir().unwrap(), network());
    let open = || Lake::open(&folder.path().join("lake"), &network, None).unwrap();
    let parcels = [1, 2, 3].map(|time| {
        let entry = Entry::new(&key(), &network, Action::Revoke(Time(time)));
        let entry = Verified::new(entry, &network).unwrap();
        Parcel { entry, records: Default::default(), origin: key().public() }
    });
    let [a, b, c] = parcels.each_ref().map(|parcel| parcel.entry.id());
    let held = |lake: Lake| {
        let ids: BTreeSet<_> = lake.pending().into_iter().map(|(id, _)| id).collect();
        (ids, lake.db.count(PENDING).unwrap())
    };
    let settle = |lake: Lake, id| {
        let outcome = Outcome::Applied { added: 0 };
        let mut batch = lake.db.batch();
        lake.turn.write().remove(&mut batch, id);
        let placement = Placement { height: 1, witnessed: Time(1), outcome, segment: None };
        batch.put(ENTRIES, &id, &placement).write().unwrap();
    };

    open().keep(&parcels[..2]).unwrap();
    open().keep(&parcels[1..]).unwrap();
    assert_eq!(held(open()), ([a, b, c].into(), 2));
    settle(open(), a);
    assert_eq!(open().keep(&parcels).unwrap(), [true, false, false]);
    assert_eq!(held(open()), ([b, c].into(), 2));
    settle(open(), b);
    assert_eq!(held(open()), ([c].into(), 1));
}
