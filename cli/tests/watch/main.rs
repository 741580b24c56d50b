//! `tapestry watch` as a real process, between a real node and local services: Bluesky's own
//! servers, and stand-ins for the rest.
#![cfg(feature = "node")]
#![allow(clippy::unwrap_used)]

mod bluesky;
mod browser;
mod reaching;
#[path = "../support/bluesky.rs"]
mod servers;
mod services;
mod sources;
mod stored;
mod support;
