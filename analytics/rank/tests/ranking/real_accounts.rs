//! Other people's labelled accounts, from `TAPESTRY_DATA`.

use std::{env, path::PathBuf};

use tapestry_rank::{Accounts, Classifier, Formula, Model, Reading, Splits, evaluate, rank};

use crate::support::changed;

fn accounts(file: &str) -> Accounts {
    let data = env::var_os("TAPESTRY_DATA").expect("TAPESTRY_DATA names the real data");
    Accounts::read(&[PathBuf::from(data).join("accounts").join(file)], Reading::default()).unwrap()
}

#[test]
#[ignore = "needs real data"]
fn the_default_model_knows_that_another_year_is_unlike_its_own() {
    let (own, later) = (accounts("profiles.jsonl.gz"), accounts("profiles-2019.jsonl.gz"));
    let model = Model::train(&own, Classifier::Trees, 1).unwrap();
    assert!(model.survey(&own).unlike.is_empty());
    assert!(model.survey(&later).unlike.contains(&"favourites"));
    assert!(rank(&later, &model, None, &Formula::default()).unwrap().iter().all(|own| own.unsure));
}

#[test]
#[ignore = "needs real data"]
fn the_default_model_finds_real_bots() {
    for (file, least) in [("profiles.jsonl.gz", 0.98), ("posts.jsonl.gz", 0.96)] {
        let accounts = accounts(file);
        let splits = changed(|own: &mut Splits| (own.count, own.seed) = (2, 7));
        let found = &evaluate(&accounts, &[Classifier::Trees], splits).unwrap()[0];
        assert!(found.f1 > least, "{file}: {found:?}");
    }
}
