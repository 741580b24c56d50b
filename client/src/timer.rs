//! Waiting: on tokio's timers, or on a browser's.

#[cfg(target_arch = "wasm32")]
pub use browser::{Instant, sleep, timeout};
#[cfg(not(target_arch = "wasm32"))]
pub use tokio::time::{Instant, sleep, timeout};

#[cfg(target_arch = "wasm32")]
mod browser {
    use std::{pin::pin, time::Duration};

    use futures::future::{Either, select};
    pub use web_time::Instant;

    /// A browser takes any longer wait for none.
    const LONGEST: Duration = Duration::from_millis(i32::MAX as u64);

    pub async fn sleep(span: Duration) {
        gloo_timers::future::sleep(span.min(LONGEST)).await;
    }

    pub async fn timeout<T>(span: Duration, work: impl Future<Output = T>) -> Result<T, ()> {
        match select(pin!(work), pin!(sleep(span))).await {
            Either::Left((done, _)) => Ok(done),
            Either::Right(_) => Err(()),
        }
    }
}
