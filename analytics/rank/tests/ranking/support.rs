use std::{fs, path::PathBuf};

use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};
use tapestry_rank::{Accounts, Classifier, Error, Model, Reading};
use tempfile::TempDir;

pub(crate) fn random(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

/// The default settings, with a change.
pub(crate) fn changed<T: Default>(change: impl FnOnce(&mut T)) -> T {
    let mut settings = T::default();
    change(&mut settings);
    settings
}

/// Hands over the path of a file with this content.
pub(crate) fn with_file<T>(content: impl AsRef<[u8]>, then: impl FnOnce(&[PathBuf]) -> T) -> T {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("input");
    fs::write(&path, content).unwrap();
    then(&[path])
}

pub(crate) fn try_read(content: impl AsRef<[u8]>, reading: Reading) -> Result<Accounts, Error> {
    with_file(content, |paths| Accounts::read(paths, reading))
}

pub(crate) fn read(content: impl AsRef<[u8]>) -> Accounts {
    try_read(content, Reading::default()).unwrap()
}

pub(crate) fn refusal(content: impl AsRef<[u8]>) -> String {
    try_read(content, Reading::default()).err().expect("it was read").to_string()
}

pub(crate) fn lines(rows: &[Value]) -> String {
    rows.iter().map(|row| format!("{row}\n")).collect()
}

/// Everything that is kept of the accounts, sorted by name.
pub(crate) fn kept(accounts: &Accounts) -> Vec<String> {
    let mut tallies = Vec::from_iter(accounts.tallies().map(|tally| json!(tally).to_string()));
    tallies.sort();
    tallies
}

pub(crate) fn train(rows: &[Value], classifier: Classifier) -> Model {
    Model::train(&read(lines(rows)), classifier, 1).unwrap()
}

/// Every third is a bot, with fewer followers and far fewer favourites. `statuses` says nothing.
pub(crate) fn profiles(count: usize, seed: u64) -> Vec<Value> {
    let mut random = random(seed);
    let profile = |number| {
        let is_bot = number % 3 == 0;
        let mut around = |centre: f64| (centre + random.random_range(-2.0..2.0f64)).exp() as u64;
        json!({
            "account": format!("{seed}-{number}{}", "é".repeat(number % 16)),
            "label": if is_bot { "bot" } else { "genuine" },
            "followers": around(if is_bot { 3.0 } else { 6.0 }),
            "favourites": around(if is_bot { 2.2 } else { 6.0 }),
            "statuses": around(6.0),
            "verified": !is_bot && number % 50 == 1,
        })
    };
    (0..count).map(profile).collect()
}

/// A row a post. Bots and people write alike, but bots post by the clock.
pub(crate) fn posts(accounts: usize, each: u32, seed: u64) -> Vec<Value> {
    let words = ["I", "café", "Rain", "why?", "\"no\"", "ok,", "yes!", "@pal", "a\nb", "😀", "5\""];
    let (mut random, mut rows) = (random(seed), Vec::new());
    for number in 0..accounts {
        let (is_bot, mut time) = (number % 2 == 0, 1_700_000_000u32);
        for _ in 0..each {
            time += if is_bot { 3600 } else { random.random_range(1..7200) };
            let text =
                Vec::from_iter((0..12).map(|_| *words.choose(&mut random).unwrap())).join(" ");
            let label = if is_bot { "bot" } else { "genuine" };
            rows.push(json!({ "account": format!("a{number}"), "label": label, "time": time, "text": text }));
        }
    }
    rows
}
