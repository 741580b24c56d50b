use std::fs;

use serde_json::{Value, json};
use tapestry_rank::{Classifier, Formula, Model, Splits, evaluate, rank};

use crate::support::{changed, lines, posts, profiles, read, train, with_file};

fn splits() -> Splits {
    changed(|own: &mut Splits| own.count = 3)
}

fn accuracy(model: &Model, rows: &[Value]) -> f64 {
    let accounts = read(lines(rows));
    let scores = rank(&accounts, model, None, &Formula::default()).unwrap();
    let right = scores
        .iter()
        .zip(accounts.attributes())
        .filter(|(score, own)| Some(score.predicted) == own.label);
    right.count() as f64 / scores.len() as f64
}

fn without(name: &str, mut rows: Vec<Value>) -> Vec<Value> {
    rows.iter_mut().for_each(|row| row[name] = Value::Null);
    rows
}

fn saved(model: &Model) -> String {
    with_file("", |paths| {
        model.save(&paths[0]).unwrap();
        fs::read_to_string(&paths[0]).unwrap()
    })
}

#[test]
fn every_classifier_learns_and_copes_without_an_attribute() {
    for &classifier in Classifier::ALL {
        let model = train(&profiles(600, 1), classifier);
        assert!(accuracy(&model, &profiles(600, 2)) > 0.97, "{classifier}");
        assert!(accuracy(&model, &without("favourites", profiles(600, 2))) > 0.75, "{classifier}");
        let patchy =
            [without("favourites", profiles(300, 3)), without("followers", profiles(300, 4))];
        assert!(
            accuracy(&train(&patchy.concat(), classifier), &profiles(600, 2)) > 0.95,
            "{classifier}"
        );
    }
}

#[test]
fn one_model_serves_accounts_with_only_posts_and_only_counts() {
    let model = train(&[profiles(300, 1), posts(100, 20, 1)].concat(), Classifier::Trees);
    assert!(accuracy(&model, &profiles(300, 2)) > 0.95);
    assert!(accuracy(&model, &posts(100, 20, 2)) > 0.95);
}

#[test]
fn reasons_add_up_to_the_score_and_name_what_matters() {
    let accounts = read(lines(&[profiles(90, 2), vec![json!({ "account": "blank" })]].concat()));
    for &classifier in Classifier::ALL {
        let model = train(&profiles(600, 1), classifier);
        let mut scores =
            rank(&accounts, &model, None, &changed(|own: &mut Formula| own.reasons = 99)).unwrap();
        let blank = scores.pop().unwrap();
        assert_eq!(blank.reasons, []);
        let bias = (blank.individual / (1.0 - blank.individual)).ln();
        for score in &scores {
            let log_odds =
                bias + score.reasons.iter().map(|reason| f64::from(reason.effect)).sum::<f64>();
            assert!((score.individual - 1.0 / (1.0 + (-log_odds).exp())).abs() < 1e-5);
        }
        let telling =
            scores.iter().filter(|score| score.reasons[0].attribute.starts_with("favourites"));
        assert!(telling.count() > 50, "{classifier}");
    }
}

#[test]
fn only_the_default_sees_regularity() {
    let table = evaluate(&read(lines(&posts(200, 20, 1))), Classifier::ALL, splits()).unwrap();
    for row in table {
        assert!(
            if row.classifier == Classifier::Trees { row.f1 > 0.98 } else { row.f1 < 0.7 },
            "{row:?}"
        );
    }
}

#[test]
fn evaluation_does_not_test_on_what_it_learnt() {
    let mut rows = profiles(400, 1);
    rows.iter_mut()
        .zip(["bot", "genuine"].iter().cycle())
        .for_each(|(row, label)| row["label"] = json!(label));
    assert!(accuracy(&train(&rows, Classifier::Trees), &rows) > 0.7);
    assert!(
        evaluate(&read(lines(&rows)), &[Classifier::Trees], splits()).unwrap()[0].accuracy < 0.6
    );
}

#[test]
fn the_table_counts_bots_as_positive() {
    // Half the bots cannot be told from the genuine, who outnumber them.
    let row = |n: usize| json!({ "account": n, "is_bot": n < 2000, "followers": if n < 1000 { 0 } else { 500 } });
    let accounts = read(lines(&Vec::from_iter((0..5000).map(row))));
    let found = &evaluate(&accounts, &[Classifier::Logistic], splits()).unwrap()[0];
    for (found, expected) in
        [(found.accuracy, 0.8), (found.precision, 1.0), (found.recall, 0.5), (found.f1, 0.667)]
    {
        assert!((found - expected).abs() < 0.03, "{found} is not {expected}");
    }
}

#[test]
fn a_model_is_the_same_from_any_order_of_rows_and_after_loading() {
    let mut rows = profiles(200, 1);
    let accounts = read(lines(&profiles(50, 2)));
    for &classifier in Classifier::ALL {
        let model = train(&rows, classifier);
        rows.reverse();
        assert_eq!(saved(&train(&rows, classifier)), saved(&model));
        let loaded = with_file(saved(&model), |paths| Model::load(&paths[0])).unwrap();
        let scores = |model| rank(&accounts, model, None, &Formula::default()).unwrap();
        assert_eq!(scores(&loaded), scores(&model));
    }
}

#[test]
fn a_damaged_model_is_refused() {
    let good = saved(&train(&profiles(100, 1), Classifier::Trees));
    assert!(good.starts_with("{\"tapestry_rank_model\":2,"));
    let cases = [
        (good[..good.len() / 2].into(), "not a whole model"),
        (good.replacen(":2,", ":3,", 1), "version 3"),
        (good.replace("followers", "admirers"), "an unknown attribute"),
        (good.replace("\"next\":[0,0]", "\"next\":[1,1]"), "make no sense"),
        (good.replace("\"otherwise\":0", "\"otherwise\":1"), "make no sense"),
        (good.replace("\"experience\"", "\"lost\""), "make no sense"),
    ];
    for (content, cause) in cases {
        let message = with_file(content, |paths| Model::load(&paths[0])).err().unwrap().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn unsuitable_accounts_are_explained() {
    let cases = [
        ("account,label,followers\na,bot,1\nb,bot,2\nc,,3", "0 have the `label` genuine"),
        ("account,label\na,1", "call the column `is_bot`"),
        ("account,label\na,bot\na,genuine", "\"a\" is labelled both"),
        ("account,label\na,bot\nb,bot\nc,genuine\nd,genuine", "no attribute"),
    ];
    for (content, cause) in cases {
        let message = Model::train(&read(content), Classifier::Trees, 1).err().unwrap().to_string();
        assert!(message.contains(cause), "{message}");
    }
    let (model, accounts) =
        (train(&profiles(60, 1), Classifier::Trees), read("account,text\na,hello"));
    let message = rank(&accounts, &model, None, &Formula::default()).unwrap_err().to_string();
    assert!(message.contains("train a model on accounts like these"), "{message}");
}
