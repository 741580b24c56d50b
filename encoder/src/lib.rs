//! Turns posts into vectors, and finds the stretches of a timeline that are unlike its owner.
//!
//! ```
//! use tapestry_encoder::{Encoder, Post, assess};
//!
//! let posts = [Post { time: 1_700_000_000, text: "First frost on the allotment." }];
//! let vectors = Encoder::embedded()?.keyed(&[7; 32]).encode(&posts)?;
//! let timeline: Vec<_> = posts.iter().map(|post| post.time).zip(&vectors).collect();
//! assert!(!assess(&timeline, None).enough_history);
//! # Ok::<(), tapestry_encoder::Error>(())
//! ```

mod encoder;
mod error;
mod norm;
mod paper;
mod repetition;
mod rotation;
mod style;
mod tokens;
pub mod training;
mod vector;
mod weights;

#[doc(hidden)]
pub use crate::style::Rehearsal;
pub use crate::{
    encoder::{Design, Encoder, Post},
    error::Error,
    norm::{Assessment, Detector, MIN_HISTORY_POSTS, MIN_NORM_POSTS, Reading, assess},
    repetition::is_repetitive,
    vector::{MAX_VECTOR_BYTES, ModelId, Vector},
};
