//! This program beside the first release's, whose binary `TAPESTRY_RELEASED` names.
#![cfg(feature = "node")]
#![allow(clippy::unwrap_used)]

mod fleet;
mod upgrade;
