//! Other people's labelled accounts, from `TAPESTRY_DATA`.

use std::{env, path::PathBuf};

use tapestry_rank::{Accounts, Classifier, Reading, Splits, evaluate};

use crate::support::changed;

#[test]
#[ignore = "needs real data"]
fn the_default_model_finds_real_bots() {
    let data = env::var_os("TAPESTRY_DATA").expect("TAPESTRY_DATA names the real data");
    let folder = PathBuf::from(data).join("accounts");
    for (file, least) in [("profiles.jsonl.gz", 0.98), ("posts.jsonl.gz", 0.96)] {
        let accounts = Accounts::read(&[folder.join(file)], Reading::default()).unwrap();
        let splits = changed(|own: &mut Splits| (own.count, own.seed) = (2, 7));
        let found = &evaluate(&accounts, &[Classifier::Trees], splits).unwrap()[0];
        assert!(found.f1 > least, "{file}: {found:?}");
    }
}
