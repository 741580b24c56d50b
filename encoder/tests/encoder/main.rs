//! The encoder and its detector, through their public interface. Only `real_people` uses real text.
#![cfg(test)]

mod assess;
mod encode;
mod pinned;
mod real_people;
mod repetition;
mod train;
mod writers;

use tapestry_encoder::Post;

fn posts(texts: &[impl AsRef<str>]) -> Vec<Post<'_>> {
    texts.iter().map(|text| Post { time: 0, text: text.as_ref() }).collect()
}
