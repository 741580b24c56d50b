//! The real binary, against real node processes.
#![cfg(feature = "node")]
#![allow(clippy::unwrap_used)]

mod accounts;
mod archive;
mod audit;
mod consortium;
mod corrected;
mod damage;
mod departure;
mod devnet;
mod diagnosis;
mod distrust;
mod durability;
mod erasure;
mod flood;
mod grpc;
mod journey;
mod lakes;
mod links;
mod models;
mod operating;
mod relayed;
mod snapshots;
mod stored;
mod stores;
mod stuck;
mod support;
