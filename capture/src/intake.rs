//! The one way in, for pollers and browsers alike. A post's text goes no further than here.

use std::path::PathBuf;

use tapestry_client::{
    Activity, Encoder, Selection, Wallet,
    ledger::{MAX_RECORDS, Network},
};
use tokio::sync::Notify;

use crate::{Event, Result, queue::Queue};

pub(crate) struct Intake {
    pub(crate) wallet: Wallet,
    pub(crate) network: Network,
    pub(crate) encoder: Encoder,
    /// The folder of the queue and the cursors.
    pub(crate) progress: PathBuf,
    /// Rung when the queue has grown.
    pub(crate) bell: Notify,
    pub(crate) observer: Box<dyn Fn(Event) + Send + Sync>,
}

impl Intake {
    /// What the user wants committed of `found`. It tells them of the rest.
    pub(crate) fn choose(
        &self,
        source: &str,
        private: bool,
        found: &[tapestry_import::Activity],
    ) -> Vec<Activity> {
        let chosen = Selection::default().with_private(private).choose(found);
        if chosen.private_left_out > 0 {
            self.tell(Event::LeftOut { source: source.into(), items: chosen.private_left_out });
        }
        chosen.activities
    }

    /// On `Ok` the activities are sealed and on disk.
    pub(crate) fn take(&self, source: &str, activities: &[Activity]) -> Result<()> {
        for batch in activities.chunks(MAX_RECORDS) {
            self.queue().push(&self.wallet.seal_all(&self.network, &self.encoder, batch)?)?;
            self.tell(Event::Queued { source: source.into(), records: batch.len() });
            self.bell.notify_one();
        }
        Ok(())
    }

    pub(crate) fn queue(&self) -> Queue {
        Queue::within(&self.progress)
    }

    pub(crate) fn tell(&self, event: Event) {
        (self.observer)(event);
    }

    pub(crate) fn warn(&self, message: String) {
        self.tell(Event::Warning { message });
    }
}
