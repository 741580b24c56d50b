use std::collections::BTreeSet;

use rand::RngExt;
use serde_json::{Value, json};
use tapestry_rank::{Classifier, Formula, Model, Score, rank};

use crate::support::{changed, lines, profiles, random, read, train};

const INTERESTS: usize = 6;

fn model() -> Model {
    train(&profiles(300, 1), Classifier::Logistic)
}

/// Profiles whose interests are the bits of a pattern.
fn interested(patterns: &[u32]) -> Vec<Value> {
    let mut rows = profiles(patterns.len(), 2);
    for (row, pattern) in rows.iter_mut().zip(patterns) {
        row["interests"] = json!(Vec::from_iter((0..32).filter(|bit| pattern >> bit & 1 == 1)));
    }
    rows
}

fn sigmoid(u: f64) -> f64 {
    1.0 / (1.0 + (-10.0 * u).exp())
}

#[test]
fn the_linear_group_term_equals_the_papers_matrix() {
    let mut random = random(1);
    let patterns = Vec::from_iter((0..300).map(|_| random.random_range(0..1u32 << INTERESTS)));
    let (accounts, model) = (read(lines(&interested(&patterns))), model());
    let scores = |literal| {
        rank(
            &accounts,
            &model,
            None,
            &changed(|own: &mut Formula| (own.literal, own.floor) = (literal, 0.0)),
        )
        .unwrap()
    };
    let (literal, readable) = (scores(true), scores(false));
    let total: f64 = literal.iter().map(|score| score.individual.exp()).sum();
    let softmax = |k: usize| literal[k].individual.exp() / total;
    let weight = INTERESTS as f64 / (INTERESTS + model.attributes().len()) as f64;
    let weight = weight.min(0.5);
    for j in 0..patterns.len() {
        let peers = (0..patterns.len()).filter(|&k| {
            k != j && literal[j].group.is_some() && literal[k].group == literal[j].group
        });
        let similarity =
            |k: usize| 1.0 - f64::from((patterns[j] ^ patterns[k]).count_ones()) / INTERESTS as f64;
        let sum: f64 = peers.clone().map(|k| similarity(k) * softmax(k)).sum();
        assert!(
            (literal[j].trust - sigmoid((1.0 - weight) * softmax(j) + weight * sum)).abs() < 1e-12
        );
        let mean = if sum > 0.0 { sum / peers.map(similarity).sum::<f64>() } else { softmax(j) };
        let input = (total * ((1.0 - weight) * softmax(j) + weight * mean)).ln() - 0.5;
        assert!((readable[j].trust - sigmoid(input)).abs() < 1e-9);
        assert_eq!(readable[j].group.is_none(), patterns[j] == 0);
    }
}

#[test]
fn scores_keep_the_papers_order_but_do_not_flatten() {
    let (many, few, model) =
        (read(lines(&profiles(5000, 2))), read(lines(&profiles(9, 2))), model());
    let scores = |accounts, literal| {
        rank(accounts, &model, None, &changed(|own: &mut Formula| own.literal = literal)).unwrap()
    };
    let (literal, readable) = (scores(&many, true), scores(&many, false));
    let each =
        |scores: &[Score<'_>], of: fn(&Score<'_>) -> f64| Vec::from_iter(scores.iter().map(of));
    assert_eq!(
        each(&literal, |score| score.rank as f64),
        each(&readable, |score| score.rank as f64)
    );
    assert!(literal.iter().all(|score| (score.trust - 0.5).abs() < 0.001));
    assert_eq!(
        each(&scores(&few, false), |score| score.trust),
        each(&readable[..9], |score| score.trust)
    );
    let at = |rank| readable.iter().find(|score| score.rank == rank).unwrap().trust;
    assert!(at(1) > 0.99);
    assert_eq!(at(5000), Formula::default().floor);
}

#[test]
fn planted_groups_are_found_largest_first() {
    let mut random = random(1);
    let planted = |number: usize| [0, 0, 0, 1, 1, 2][number % 6];
    let noisy = |number| (0xff << (8 * planted(number))) ^ (1 << random.random_range(0..24));
    let accounts = read(lines(&interested(&Vec::from_iter((0..600).map(noisy)))));
    let scores =
        rank(&accounts, &model(), None, &changed(|own: &mut Formula| own.groups = 3)).unwrap();
    let pairs = BTreeSet::from_iter(
        scores.iter().enumerate().map(|(number, score)| (planted(number), score.group)),
    );
    assert_eq!(Vec::from_iter(pairs), [(0, Some(1)), (1, Some(2)), (2, Some(3))]);
}

#[test]
fn bad_company_lowers_trust_but_never_the_verdict() {
    let mut rows =
        interested(&Vec::from_iter((0..90).map(|number| if number % 3 == 0 { 1 } else { 2 })));
    rows.extend([0, 1].map(|topic| json!({ "account": topic, "followers": 900, "favourites": 900, "interests": [topic] })));
    let accounts = read(lines(&rows));
    let scores = |groups| {
        rank(&accounts, &model(), None, &changed(|own: &mut Formula| own.groups = groups)).unwrap()
    };
    let [.., among_bots, among_people] = &scores(16)[..] else { unreachable!() };
    assert!(among_bots.trust < among_people.trust - 0.02);
    assert_eq!(among_bots.predicted, among_people.predicted);
    assert_eq!(scores(0)[90].trust, scores(0)[91].trust);
}

#[test]
fn a_group_of_a_hundred_thousand_is_scored_in_full() {
    let accounts = read(lines(&interested(&vec![1; 100_000])));
    let scores = rank(&accounts, &model(), None, &Formula::default()).unwrap();
    let mean = scores[1..].iter().map(|score| score.individual.exp()).sum::<f64>() / 99_999.0;
    assert!((scores[0].peers.unwrap() - mean.ln()).abs() < 1e-9);
}
