//! Follows what a subject writes, and commits it as it appears.
//!
//! [`Settings`] name the sources and the paired browsers. A [`Watcher`] polls the first and listens
//! for the second, seals what is new into a queue on disk, and drains the queue to the ledger.
//!
//! It has no way to shut down, because it needs none. Records are on disk before a cursor moves or
//! a browser is answered, they leave only once final, and the ledger counts a record once. So the
//! process may end at any instant, and nothing is lost or doubled.

mod backoff;
mod early;
mod endpoint;
mod error;
mod event;
mod files;
mod follower;
mod intake;
mod pairing;
mod queue;
mod settings;
mod source;
mod watcher;

pub use error::Error;
pub use event::Event;
pub use pairing::{Browser, Browsers, DEFAULT_PORT, INVITATION_MINUTES};
pub use settings::{Folder, Settings};
pub use source::Followed;
pub use watcher::{Pass, Watcher};

/// This crate's result.
pub type Result<T, E = Error> = std::result::Result<T, E>;
