//! A rotation chosen by a secret. It keeps every angle, which is all that the norm looks at, and
//! hides which direction stands for which word.

use chacha20::{
    ChaCha20,
    cipher::{KeyIvInit, StreamCipher},
};
use sha2::{Digest, Sha256};

use crate::vector::WORDING;

/// Three rounds of random signs and a Hadamard transform act like a uniformly random rotation
/// (Andoni et al. 2015, "Practical and optimal LSH for angular distance").
const ROUNDS: usize = 3;
/// They do not keep a secret like one: the middle round shows through the outer two, and a hundred
/// known posts give away every sign (`benches/encoder/unrotate.py`). That attack needs the middle
/// to be a single round.
const PRIVATE_ROUNDS: usize = 8;

pub(crate) struct Rotation {
    tag: [u8; 2],
    /// A transform of size n takes its signs from `n..2 * n`, so no two parts share any.
    signs: Vec<Vec<f32>>,
}

impl Rotation {
    pub(crate) fn new(secret: &[u8; 32]) -> Self {
        Self::draw("tapestry rotation v1", secret, ROUNDS)
    }

    pub(crate) fn private(secret: &[u8; 32]) -> Self {
        Self::draw("tapestry private rotation v1", secret, PRIVATE_ROUNDS)
    }

    /// A subject's vectors are compared over a lifetime, so this may never change. It therefore
    /// rests on SHA-256 and RFC 8439's key stream alone, and on no library's way of drawing values.
    fn draw(domain: &str, secret: &[u8; 32], rounds: usize) -> Self {
        let key = Sha256::new().chain_update(domain).chain_update(secret);
        let key: [u8; 32] = key.finalize().into();
        let mut stream = ChaCha20::new(&key.into(), &[0; 12].into());
        let mut next_word = || {
            let mut word = [0; 4];
            stream.apply_keystream(&mut word);
            u32::from_le_bytes(word)
        };
        // A tag byte is a word's low byte, and a sign is a word's top bit.
        let tag = [(); 2].map(|()| next_word() as u8);
        let mut sign = |_| if next_word() >> 31 == 1 { 1.0 } else { -1.0 };
        Self {
            tag,
            signs: (0..rounds).map(|_| (0..2 * WORDING).map(&mut sign).collect()).collect(),
        }
    }

    pub(crate) fn tag(&self) -> [u8; 2] {
        self.tag
    }

    /// Also stretches `values`, whose length must be a power of two, by a fixed factor.
    pub(crate) fn turn(&self, values: &mut [f32]) {
        let size = values.len();
        for signs in &self.signs {
            values.iter_mut().zip(&signs[size..]).for_each(|(x, sign)| *x *= sign);
            hadamard(values);
        }
    }
}

fn hadamard(values: &mut [f32]) {
    // The first two steps at once: they are too narrow for vector instructions.
    for four in values.as_chunks_mut().0 {
        let [a, b, c, d] = *four;
        *four = [(a + b) + (c + d), (a - b) + (c - d), (a + b) - (c + d), (a - b) - (c - d)];
    }
    let mut half = 4;
    while half < values.len() {
        for block in values.as_chunks_mut::<4>().0.chunks_exact_mut(half / 2) {
            let (low, high) = block.split_at_mut(half / 4);
            for (a, b) in low.iter_mut().zip(high) {
                (*a, *b) =
                    (std::array::from_fn(|i| a[i] + b[i]), std::array::from_fn(|i| a[i] - b[i]));
            }
        }
        half *= 2;
    }
}
