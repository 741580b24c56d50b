//! What we know of a connection to one peer, and how long it deserves to be waited for.

use std::time::{Duration, Instant};

use tokio::sync::oneshot::{self, error::TryRecvError};

use super::Share;

/// A peer that owes an answer, and sends nothing at all for this long, is dialled afresh. One that
/// is merely behind a slow link keeps sending small messages between the parts of a large one.
const MAX_SILENCE: Duration = Duration::from_secs(10);
/// A peer earns a longer wait only by sending this many bytes for each second of it: 256 kbit/s.
const MIN_BYTES_PER_SECOND: usize = 32_000;

/// A peer that we are connected to.
#[derive(Default)]
pub(super) struct Link {
    pub(super) outbound: Share,
    /// Its clock less ours, in milliseconds, when it last told us.
    pub(super) clock_lead: i64,
    /// The height of its best chain, by its word.
    pub(super) height: u64,
    /// How long its large answers have lately taken, with a margin.
    pub(super) patience: Duration,
    /// When we first asked it something after it last spoke.
    unanswered_since: Option<Instant>,
    /// The first height of the page of blocks that it was last sent, and its acknowledgement.
    page: Option<(u64, oneshot::Receiver<Vec<u8>>)>,
}

impl Link {
    pub(super) fn asked(&mut self) {
        self.unanswered_since.get_or_insert_with(Instant::now);
    }

    pub(super) fn heard(&mut self) {
        self.unanswered_since = None;
    }

    /// An answer counts even if its asker has given up, so that the next one waits long enough.
    pub(super) fn answered(&mut self, bytes: usize, took: Duration) {
        self.heard();
        let earned = Duration::from_secs((bytes / MIN_BYTES_PER_SECOND) as u64);
        if earned > self.patience.min(took) {
            self.patience = (took * 2).min(earned);
        }
    }

    pub(super) fn is_silent(&self) -> bool {
        self.unanswered_since.is_some_and(|since| since.elapsed() > MAX_SILENCE + self.patience)
    }

    /// Whether the page that starts at `height` is still on its way. An impatient peer asks again,
    /// and copies would crowd each other until none arrived.
    pub(super) fn is_sending_page(&mut self, height: u64) -> bool {
        self.page.as_mut().is_some_and(|(first, acknowledged)| {
            *first == height && acknowledged.try_recv() == Err(TryRecvError::Empty)
        })
    }

    pub(super) fn sent_page(&mut self, height: u64, acknowledged: oneshot::Receiver<Vec<u8>>) {
        self.page = Some((height, acknowledged));
    }
}
