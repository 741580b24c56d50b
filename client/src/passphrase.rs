//! Which passphrases are too easy to guess.

use std::collections::HashSet;

const FEWEST_CHARACTERS: usize = 10;
const FEWEST_DIFFERENT: usize = 5;
const FEWEST_DIGITS: usize = 16;
/// Between them they hold the long passphrases that everybody tries first.
const WELL_WORN: [&str; 5] = [
    "abcdefghijklmnopqrstuvwxyz",
    "qwertyuiopasdfghjklzxcvbnm",
    "passwordpassword1234567890",
    "passphrase1234567890",
    "tapestry1234567890",
];

/// Why `passphrase` would not hold up somebody who copied the wallet, and what to do instead.
/// `None` is no promise that it is strong.
pub fn passphrase_weakness(passphrase: &str) -> Option<String> {
    // One of these is a syllable or a word.
    let weight = |c: char| if c >= '\u{2e80}' { 2 } else { 1 };
    let length: usize = passphrase.chars().map(weight).sum();
    let lower_case = passphrase.to_lowercase();
    let flaw = if length < FEWEST_CHARACTERS {
        format!("it has fewer than {FEWEST_CHARACTERS} characters")
    } else if HashSet::<char>::from_iter(lower_case.chars()).len() < FEWEST_DIFFERENT {
        "it repeats a few characters".into()
    } else if length < FEWEST_DIGITS && passphrase.bytes().all(|byte| byte.is_ascii_digit()) {
        "it is only a number".into()
    } else if WELL_WORN.iter().any(|worn| worn.contains(&lower_case)) {
        "it is among the first that anybody tries".into()
    } else {
        return None;
    };
    Some(format!(
        "that passphrase is easy to guess, since {flaw}; three or four unrelated words are better"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_obvious_are_weak_and_a_few_words_are_not() {
        for weak in ["a", "hunter2", "aaaaaaaaaaaa", "19841225001", "Password123", "qwertyuiop"] {
            assert!(passphrase_weakness(weak).is_some(), "{weak}");
        }
        for fair in ["a long walk home", "тихий синий кот", "山上有一只老猫"] {
            assert_eq!(passphrase_weakness(fair), None, "{fair}");
        }
    }
}
