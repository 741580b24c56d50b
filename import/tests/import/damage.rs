//! Every format, damaged at random from a fixed seed.

use std::{fs, path::Path};

use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use tapestry_import::kind;

use crate::{chats, gzip, in_utc_as, plain, posts, read_with, zip};

#[test]
fn damage_gives_an_error_or_well_formed_activities() {
    let texts = [
        plain::CLEAN,
        posts::TWEETS,
        posts::ATOM,
        chats::ANDROID,
        chats::TELEGRAM,
        chats::MBOX,
        chats::SMS,
    ];
    let mut samples = Vec::from_iter(texts.map(Vec::from));
    samples.extend([
        posts::outbox().into(),
        posts::car(),
        zip(&[("a", posts::TWEETS)]),
        gzip(plain::CLEAN),
    ]);
    let faults = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/faults");
    let others = [
        "backslash-quote/Comments.csv",
        "blogger/blog-03-25-2024.xml",
        "chat-table/messages.csv",
        "git-log/log.txt",
        "jsonfeed/feed.json",
        "mail-quote-header/Sent.mbox",
        "sms-reaction/sms.xml",
        "tiktok/user_data_tiktok.json",
        "wa-day-period/chat.txt",
        "wa-pasted/_chat.txt",
        "youtube/comments.csv",
    ];
    samples.extend(others.map(|name| fs::read(faults.join(name)).unwrap()));
    let splinters = [
        "\"",
        "\\",
        "\\u",
        "\n",
        "\r",
        ":",
        "&#",
        "<",
        "[",
        "é",
        "\u{200e}",
        "99999999999",
        "-",
        "\0",
        ", ",
    ];
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut survivors = 0;
    for mut file in samples.iter().cycle().take(3000).cloned() {
        for _ in 0..random.random_range(1..5) {
            let at = random.random_range(0..file.len());
            match random.random_range(0..8) {
                0 => file.truncate(at + 1),
                1 | 2 => file[at] = random.random(),
                _ => drop(file.splice(at..=at, splinters.choose(&mut random).unwrap().bytes())),
            }
        }
        let Ok(export) = read_with(&file, &in_utc_as("*")) else { continue };
        survivors += 1;
        assert!(export.activities.is_sorted_by_key(|activity| activity.time));
        for activity in &export.activities {
            assert_eq!(kind::normalise(&activity.kind).as_ref(), Some(&activity.kind));
            assert!(!activity.text.is_empty());
        }
    }
    assert!(survivors > 1000, "only {survivors} damaged files gave anything");
}
