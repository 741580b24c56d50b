//! Real node processes on one machine, and what is done with them: the demo, load and chaos.

mod bucket;
pub mod chaos;
mod cluster;
pub mod demo;
mod liar;
pub mod load;
mod ports;
mod process;
mod relay;
mod sandbox;
mod stand_in;

use std::time::Duration;

use anyhow::{Result, bail};
pub use bucket::{Bucket, BucketFault};
pub use cluster::{Devnet, Plan};
pub use liar::{Liar, Lie};
pub use ports::Port;
pub use process::NodeProcess;
pub use sandbox::Sandbox;
#[doc(hidden)]
pub use stand_in::StandIn;
pub use tapestry_vouch::Hosts;
use tokio::time::Instant;

/// Long enough for a machine that is busy with much else.
const PATIENCE: Duration = Duration::from_secs(120);

/// Asks `probe` again and again until it has an answer, for two minutes at most.
pub async fn eventually<T>(what: &str, mut probe: impl AsyncFnMut() -> Option<T>) -> Result<T> {
    let deadline = Instant::now() + PATIENCE;
    loop {
        match probe().await {
            Some(answer) => return Ok(answer),
            None if Instant::now() >= deadline => bail!("gave up waiting until {what}"),
            None => tokio::time::sleep(Duration::from_millis(50)).await,
        }
    }
}
