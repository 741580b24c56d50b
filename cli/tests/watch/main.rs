//! `tapestry watch` as a real process, between local stand-ins for the services and a real node.
#![cfg(feature = "node")]
#![allow(clippy::unwrap_used)]

mod browser;
mod services;
mod sources;
mod stored;
mod support;
