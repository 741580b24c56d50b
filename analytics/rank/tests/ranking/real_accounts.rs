//! Other people's labelled accounts, which are kept beside the checkout or where
//! `TAPESTRY_DATA` says.

use std::{env, path::PathBuf};

use tapestry_rank::{Accounts, Classifier, Reading, Splits, evaluate};

use crate::support::changed;

#[test]
fn the_default_model_finds_real_bots() {
    let beside = || PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data");
    let folder = env::var_os("TAPESTRY_DATA").map_or_else(beside, PathBuf::from).join("accounts");
    if !folder.is_dir() {
        return eprintln!("skipped: there are no real accounts in {}", folder.display());
    }
    for (file, least) in [("profiles.jsonl.gz", 0.98), ("posts.jsonl.gz", 0.96)] {
        let accounts = Accounts::read(&[folder.join(file)], Reading::default()).unwrap();
        let splits = changed(|own: &mut Splits| (own.count, own.seed) = (2, 7));
        let found = &evaluate(&accounts, &[Classifier::Trees], splits).unwrap()[0];
        assert!(found.f1 > least, "{file}: {found:?}");
    }
}
