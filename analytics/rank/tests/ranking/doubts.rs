//! What a model says when it has less to go on than it learnt from, or something else.

use rand::RngExt;
use serde_json::{Value, json};
use tapestry_rank::{Classifier, Formula, Label, Model, rank};

use crate::support::{changed, lines, profiles, random, read, train};

struct Opinion {
    is_accused: bool,
    is_unsure: bool,
    individual: f64,
}

fn opinions(model: &Model, rows: &[Value], formula: &Formula) -> Vec<Opinion> {
    let accounts = read(lines(rows));
    let scores = rank(&accounts, model, None, formula).unwrap();
    assert!(scores.iter().all(|score| !score.unsure || score.predicted == Label::Genuine));
    let opinion = |score: &tapestry_rank::Score<'_>| Opinion {
        is_accused: score.predicted == Label::Bot,
        is_unsure: score.unsure,
        individual: score.individual,
    };
    scores.iter().map(opinion).collect()
}

/// The shares that are accused, and unsure.
fn shares(model: &Model, rows: &[Value]) -> (f64, f64) {
    let all = opinions(model, rows, &Formula::default());
    let share = |is: fn(&&Opinion) -> bool| all.iter().filter(is).count() as f64 / all.len() as f64;
    (share(|own| own.is_accused), share(|own| own.is_unsure))
}

fn labelled(label: &str, rows: &[Value]) -> Vec<Value> {
    rows.iter().filter(|row| row["label"] == label).cloned().collect()
}

fn altered(mut rows: Vec<Value>, column: &str, alter: impl Fn(u64) -> Value) -> Vec<Value> {
    rows.iter_mut().for_each(|row| row[column] = alter(row[column].as_u64().unwrap()));
    rows
}

/// Bots put a link in four posts of five, and people in one.
fn writers(count: usize, posts: usize, seed: u64) -> Vec<Value> {
    let mut random = random(seed);
    let writer = |number: usize| {
        let is_bot = number.is_multiple_of(2);
        let post = |_| {
            let has_link = random.random_bool(if is_bot { 0.8 } else { 0.2 });
            format!(
                "w{} {}",
                random.random_range(0..999),
                if has_link { "https://a.example" } else { "" }
            )
        };
        json!({"account": number, "label": if is_bot { "bot" } else { "genuine" }, "posts": Vec::from_iter((0..posts).map(post))})
    };
    (0..count).map(writer).collect()
}

#[test]
fn a_missing_column_is_named_and_accuses_hardly_anybody() {
    // With so many bots, an account of which little is known is more likely one than not.
    let training = [labelled("bot", &profiles(1800, 1)), labelled("genuine", &profiles(300, 3))];
    let poorer = altered(profiles(900, 2), "favourites", |_| Value::Null);
    for &classifier in Classifier::ALL {
        let model = train(&training.concat(), classifier);
        let (accused, unsure) = shares(&model, &labelled("genuine", &poorer));
        assert!(accused < 0.05 && unsure > 0.1, "{classifier}: {accused}, {unsure}");
        assert_eq!(model.survey(&read(lines(&poorer))).lacking, [("favourites", 900)]);
    }
}

#[test]
fn a_column_that_most_bots_lacked_in_training_is_no_evidence() {
    let mut training = profiles(900, 1);
    let bots = training.iter_mut().filter(|row| row["label"] == "bot");
    bots.skip(15).for_each(|row| row["favourites"] = Value::Null);
    let people = altered(labelled("genuine", &profiles(600, 2)), "favourites", |_| Value::Null);
    let (accused, _) = shares(&train(&training, Classifier::Trees), &people);
    training.iter_mut().for_each(|row| row["favourites"] = Value::Null);
    let (never_told, _) = shares(&train(&training, Classifier::Trees), &people);
    assert!(accused < never_told + 0.02, "{accused}, {never_told}");
}

#[test]
fn few_posts_leave_a_score_near_the_prior_and_in_order() {
    let model = train(&writers(200, 60, 1), Classifier::Trees);
    for posts in [1, 2] {
        let all = opinions(&model, &writers(200, posts, 2), &Formula::default());
        assert!(all.iter().all(|own| own.is_unsure && (own.individual - 0.5).abs() < 0.05));
        let sum = |first| all.iter().skip(first).step_by(2).map(|own| own.individual).sum::<f64>();
        assert!(sum(0) < sum(1));
    }
    for posts in [5, 10, 20] {
        assert!(shares(&model, &labelled("genuine", &writers(400, posts, 2))).0 < 0.05, "{posts}");
    }
    assert!(shares(&model, &labelled("bot", &writers(100, 30, 2))).0 > 0.9);
    assert_eq!(model.survey(&read(lines(&writers(9, 2, 2)))).few_posts, 9);
}

#[test]
fn any_mixture_of_the_kinds_that_it_saw_gets_verdicts() {
    let (model, rows) = (train(&profiles(900, 1), Classifier::Trees), profiles(900, 2));
    for rows in [labelled("bot", &rows), labelled("genuine", &rows), rows[..5].to_vec(), rows] {
        assert_eq!(model.survey(&read(lines(&rows))).warnings(), [""; 0]);
        assert_eq!(shares(&model, &rows).1, 0.0);
    }
}

#[test]
fn accounts_unlike_its_examples_get_an_order_but_no_verdict() {
    let model = train(&profiles(900, 1), Classifier::Trees);
    let quieter = altered(profiles(600, 2), "favourites", |count| json!(count / 20));
    assert!(model.survey(&read(lines(&quieter))).unlike.contains(&"favourites"));
    assert_eq!(shares(&model, &quieter), (0.0, 1.0));

    let mut order =
        Vec::from_iter(opinions(&model, &quieter, &Formula::default()).into_iter().zip(&quieter));
    order.sort_by(|(a, _), (b, _)| a.individual.total_cmp(&b.individual));
    assert!(order[..200].iter().filter(|(_, row)| row["label"] == "bot").count() > 180);

    let insisting = changed(|own: &mut Formula| own.assume_alike = true);
    assert!(
        opinions(&model, &quieter, &insisting).iter().filter(|own| own.is_accused).count() > 150
    );
}

#[test]
fn one_account_far_beyond_every_example_is_unsure() {
    let model = train(&profiles(300, 1), Classifier::Trees);
    let with = |statuses| json!({"account": "a", "followers": 5, "favourites": 2, "statuses": statuses, "verified": false});
    assert_eq!(shares(&model, &[with(400)]), (1.0, 0.0));
    assert_eq!(shares(&model, &[with(4_000_000)]), (0.0, 1.0));
}
