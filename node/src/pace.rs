//! Slows clients to the rate at which their entries become final.
//!
//! Accepting an entry is a small part of the work that it causes. Left alone, a busy node would
//! accept ever more, and the backlog would starve consensus until the rate of finality collapsed.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use tokio::{sync::Notify, time::timeout};

/// As much may be pending as became final in this many block intervals. Finality takes about
/// three, so a network with time to spare speeds up.
const HORIZON_INTERVALS: u32 = 6;
/// The pace delays and never refuses, so that a network without a quorum still accepts commits.
const MAX_DELAY: Duration = Duration::from_millis(250);

pub(crate) struct Pace {
    horizon: Duration,
    /// This much may always be pending at all the members together, since each works on all of it.
    least_bytes: usize,
    /// When entries became final, and their bytes, oldest first.
    recent: Mutex<VecDeque<(Instant, usize)>>,
    progress: Notify,
}

impl Pace {
    pub(crate) fn new(interval: Duration, least_bytes: usize) -> Self {
        let horizon = interval * HORIZON_INTERVALS;
        Self { horizon, least_bytes, recent: Mutex::default(), progress: Notify::new() }
    }

    /// Waits a little while more bytes are `pending` than the pace allows.
    pub(crate) async fn wait(&self, members: usize, pending: impl Fn() -> usize) {
        // Alone, a node has no messages to starve and no rival blocks to run.
        let least = if members > 1 { self.least_bytes / members } else { usize::MAX };
        let caught_up = async {
            loop {
                let progress = self.progress.notified();
                if pending() < least.max(self.recent_bytes()) {
                    break;
                }
                progress.await;
            }
        };
        let _ = timeout(MAX_DELAY, caught_up).await;
    }

    pub(crate) fn finalised(&self, bytes: usize) {
        let mut recent = self.recent.lock();
        // Only here, so that a slow block does not shrink the window just before it is needed.
        while recent.pop_front_if(|(when, _)| when.elapsed() > self.horizon).is_some() {}
        recent.push_back((Instant::now(), bytes));
        self.progress.notify_waiters();
    }

    fn recent_bytes(&self) -> usize {
        self.recent.lock().iter().map(|(_, bytes)| bytes).sum()
    }
}

#[cfg(test)]
mod tests {
    use futures::FutureExt;

    use super::*;

    #[tokio::test]
    async fn a_backlog_waits_until_as_much_has_become_final_but_not_for_ever() {
        let (pace, share) = (Pace::new(Duration::from_secs(60), 4000), 1000);
        assert!(pace.wait(4, || share - 1).now_or_never().is_some());

        let mut waiting = Box::pin(pace.wait(4, || share));
        assert!((&mut waiting).now_or_never().is_none());
        pace.finalised(share + 1);
        assert!(waiting.now_or_never().is_some());

        pace.wait(4, || usize::MAX).await;
    }
}
