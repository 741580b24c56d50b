//! Templates, and what is not one.

use tapestry_encoder::{Encoder, is_repetitive};

use crate::posts;

fn repeats(texts: impl Iterator<Item = String>) -> bool {
    let encoder = Encoder::embedded().unwrap().keyed(&[7; 32]);
    is_repetitive(&encoder.encode(&posts(&Vec::from_iter(texts))).unwrap())
}

fn template(day: u64) -> String {
    format!("Good morning everyone, day {day} of my journey!")
}

fn unlike_any_other(seed: u64) -> String {
    let word = |n: u64| format!("{:x} ", (8 * seed + n).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40);
    (1..8).map(word).collect()
}

#[test]
fn a_template_shows_unless_it_is_rare_or_the_posts_are_few() {
    assert!(repeats((0..300).map(template)));
    assert!(!repeats((0..49).map(template)));
    assert!(!repeats((0..300).map(|_| String::new())));
    let mixed = |of_three| {
        (0..600).map(move |n| if n % 3 < of_three { template(n) } else { unlike_any_other(n) })
    };
    assert!(repeats(mixed(2)));
    assert!(!repeats(mixed(1)));
}

#[test]
fn a_long_rota_of_texts_shows_too() {
    assert!(repeats((0..1200).map(|n| unlike_any_other(n % 151))));
}
