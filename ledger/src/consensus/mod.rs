//! Agreement on one chain: proof of work to propose blocks, Casper FFG to make them final.

mod chain;
mod clock;
mod edition;
mod forks;
mod inbox;
mod message;
mod miner;
mod motions;
mod peers;
mod pool;
mod replica;
mod shelf;
mod sync;
mod tally;
mod voter;

use std::time::Duration;

pub use chain::{Chain, Refusal};
pub use message::{CertifiedBlock, Message, Output, Status};
pub use peers::PeerView;
pub use pool::PoolFull;
pub use replica::Replica;
pub use voter::Abstention;

use crate::Time;

/// The time, as a driver tells it to the rules.
#[derive(Clone, Copy, Debug)]
pub struct Now {
    /// The network's clock, for timestamps.
    pub clock: Time,
    /// How long the replica has run, for timers. It never jumps.
    pub uptime: Duration,
}

/// A count of blocks: `real`, or `small` where the simulator's short storms have to reach it.
fn scaled(real: u64, small: u64) -> u64 {
    #[cfg(test)]
    let is_small = crate::tests::knobs::is_small_scale();
    #[cfg(not(test))]
    let is_small = false;
    if is_small { small } else { real }
}
