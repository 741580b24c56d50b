//! The two rules for signatures, where they differ, alone and in batches.

use std::{fmt::Write, sync::Arc};

use curve25519_dalek::{EdwardsPoint, Scalar, constants::EIGHT_TORSION};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sha2::{Digest, Sha512};

use super::{fixture::Bench, rules::upgraded};
use crate::*;

/// A case's name, an entry signed in that way, and whether it holds under rules 1 and 2.
type Case = (&'static str, Entry, [bool; 2]);

fn cases(network: &Network, seed: u64) -> Vec<Case> {
    let (secret, nonce) = (Scalar::from(seed + 2).invert(), Scalar::from(seed + 3).invert());
    let (key, point) = (EdwardsPoint::mul_base(&secret), EdwardsPoint::mul_base(&nonce));
    let bytes = |point: EdwardsPoint| point.compress().0;
    let sign = |key: EdwardsPoint, secret: Scalar, r: [u8; 32], nonce: Scalar| {
        let attempt = |permit| {
            let (signer, body) = (PublicKey(bytes(key)), Action::Withdraw(Hash([permit; 32])));
            let mut entry = Entry { signer, body, signature: Signature([0; 64]) };
            let hash = Sha512::digest([r, signer.0, entry.id(network).0].concat());
            let k = Scalar::from_bytes_mod_order_wide(&hash.into());
            entry.signature.0.copy_from_slice(&[r, (nonce + k * secret).to_bytes()].concat());
            // An even one could cancel a key's small part.
            (k.as_bytes()[0] % 2 == 1).then_some(entry)
        };
        (0..=u8::MAX).find_map(attempt).unwrap()
    };
    let (small, zero, usual) =
        (EIGHT_TORSION[1], Scalar::ZERO, sign(key, secret, bytes(point), nonce));
    // The identity has y = 1, and this is 1 + (2^255 - 19).
    let mut overflowing = [0xff; 32];
    (overflowing[0], overflowing[31]) = (0xee, 0x7f);
    let mut unreduced = usual.clone();
    let mut carry = 1;
    for (byte, added) in unreduced.signature.0[32..].iter_mut().zip((-Scalar::ONE).to_bytes()) {
        [*byte, carry] = (u16::from(*byte) + u16::from(added) + u16::from(carry)).to_le_bytes();
    }
    vec![
        ("usual", usual.clone(), [true, true]),
        ("r-of-mixed-order", sign(key, secret, bytes(point + small), nonce), [false, true]),
        ("r-of-small-order", sign(key, secret, bytes(small), zero), [false, true]),
        ("r-not-canonical", sign(key, secret, overflowing, zero), [false, true]),
        ("key-of-mixed-order", sign(key + small, secret, bytes(point), nonce), [false, true]),
        ("key-of-small-order", sign(small, zero, bytes(point), nonce), [false, false]),
        ("s-not-reduced", unreduced, [false, false]),
        ("s-too-large-by-one", nudged(usual.clone(), Scalar::ONE), [false, false]),
        ("s-too-small-by-one", nudged(usual, -Scalar::ONE), [false, false]),
    ]
}

fn nudged(mut entry: Entry, by: Scalar) -> Entry {
    let s = entry.signature.0.last_chunk_mut().unwrap();
    *s = (Scalar::from_bytes_mod_order(*s) + by).to_bytes();
    entry
}

fn verdicts<'a>(
    entries: impl IntoIterator<Item = &'a Entry>,
    network: &Network,
    rules: Rules,
) -> Vec<bool> {
    let entries = entries.into_iter().cloned().map(Arc::new).collect();
    Verified::together(entries, network, rules, |_| None).iter().map(Result::is_ok).collect()
}

#[test]
fn each_rule_takes_what_the_published_vectors_say() {
    let network = Bench::new(1).network;
    let mut table = String::from("# case, rules 1, rules 2, key, message, signature\n");
    for (name, entry, holds) in cases(&network, 0) {
        let found =
            [Rules::FIRST, Rules::SECOND].map(|rules| verdicts([&entry], &network, rules)[0]);
        assert_eq!(found, holds, "{name}");
        let [first, second] = holds.map(|holds| if holds { "valid" } else { "invalid" });
        let (key, id) = (hex::encode(entry.signer.0), hex::encode(entry.id(&network).0));
        writeln!(table, "{name} {first} {second} {key} {id} {}", hex::encode(entry.signature.0))
            .unwrap();
    }
    assert!(
        table == include_str!("../../../docs/signature-vectors.txt"),
        "they should be:\n{table}"
    );
}

#[test]
fn a_batch_gives_each_signature_the_verdict_that_it_has_alone() {
    let (network, mut dice) = (Bench::new(1).network, ChaCha8Rng::seed_from_u64(1));
    let all: Vec<_> = (0..8).flat_map(|seed| cases(&network, seed)).collect();
    let (sound, forged): (Vec<_>, Vec<_>) = all.iter().partition(|(.., holds)| holds[1]);
    // Over 95 signatures, the sum is taken by another method.
    for size in [2_usize, 3, 4, 9, 30, 120, 500] {
        for forgeries in 0..3 {
            let mut batch: Vec<_> =
                (0..size).map(|_| sound[dice.random_range(..sound.len())]).collect();
            for _ in 0..forgeries {
                batch[dice.random_range(..size)] = forged[dice.random_range(..forged.len())];
            }
            let expected: Vec<_> = batch.iter().map(|(.., holds)| holds[1]).collect();
            assert_eq!(
                verdicts(batch.iter().map(|case| &case.1), &network, Rules::SECOND),
                expected
            );
        }
    }
    let [usual, .., over, under] = &all[..9] else { unreachable!() };
    let cancelling = [&usual.1, &over.1, &under.1];
    assert_eq!(verdicts(cancelling, &network, Rules::SECOND), [true, false, false]);
}

#[test]
fn a_chain_holds_a_block_to_the_rules_in_force_however_it_was_checked() {
    for (mut bench, holds) in [(Bench::new(1), false), (upgraded(1), true)] {
        let full = bench
            .commit(20, (0..1000).map(|salt| super::fixture::record(0, "post", salt)).collect());
        let mixed = cases(&bench.network, 0).swap_remove(1).1;
        for entries in [vec![mixed], vec![full; 33]] {
            let block = bench.forge(0, entries, |_| {}).into();
            let block = CheckedBlock::under(Rules::SECOND, block, &bench.network).unwrap();
            assert_eq!(bench.chain.connect(block).is_ok(), holds);
        }
    }
}
