//! The guard, through its public interface. Every message and name here is made up.
#![cfg(test)]

mod drafts;
mod messages;
mod network;
mod profile;
mod reading;
mod remembering;
mod support;
mod texts;
mod training;
mod trust;
