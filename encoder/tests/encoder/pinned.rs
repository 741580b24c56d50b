//! A post must give the vector that it gave in the first release, or everybody's later posts would
//! read as somebody else's. That release wrote `pinned.jsonl`, from generated texts.
//! `pinned-private.jsonl` does the same for the private rotation, which came later.

use serde_json::Value;
use tapestry_encoder::{Encoder, Post};

const HEADER: usize = 3;
const VOICE: usize = 128;
/// Processors sum in different orders, so a value on the edge of a step may fall either side.
/// Another rotation, feature or tokeniser moves hundreds.
const MOST_ON_AN_EDGE: usize = 3;

/// Each of the numbers that a vector packs.
fn steps(bytes: &[u8]) -> Vec<i16> {
    let (voice, sketches) = bytes[HEADER..].split_at(VOICE);
    let sketches =
        sketches.iter().flat_map(|byte| [6, 4, 2, 0].map(|at| i16::from(byte >> at & 3)));
    voice.iter().map(|&byte| i16::from(byte as i8)).chain(sketches).collect()
}

#[test]
fn every_script_gives_its_released_vector_rotated_or_not() {
    let lines = Vec::from_iter(
        [include_str!("pinned.jsonl"), include_str!("pinned-private.jsonl")]
            .into_iter()
            .flat_map(str::lines),
    );
    assert_eq!(lines.len(), 25);
    for line in lines {
        let pinned: Value = serde_json::from_str(line).unwrap();
        let bytes = |field: &str| pinned[field].as_str().map(|text| hex::decode(text).unwrap());
        let plain = Encoder::embedded().unwrap();
        let keyed = bytes("secret").map(|secret| plain.keyed(&secret.try_into().unwrap()));
        let private =
            bytes("private_secret").map(|it| plain.keyed_privately(&it.try_into().unwrap()));
        let keyed = keyed.or(private);
        let post = Post { time: 0, text: pinned["text"].as_str().unwrap() };
        let vector = keyed.as_ref().unwrap_or(plain).encode(&[post]).unwrap().remove(0);

        let released = bytes("vector").unwrap();
        assert_eq!(vector.model.to_string(), pinned["model"]);
        assert_eq!(vector.bytes.len(), released.len());
        assert_eq!(vector.bytes[..HEADER], released[..HEADER], "{}", post.text);
        let moves = steps(&vector.bytes).into_iter().zip(steps(&released));
        let moves = Vec::from_iter(moves.map(|(now, then)| now - then).filter(|by| *by != 0));
        let is_rounding = moves.len() <= MOST_ON_AN_EDGE && moves.iter().all(|by| by.abs() == 1);
        assert!(is_rounding, "{} values moved for {:?}", moves.len(), post.text);
    }
}
