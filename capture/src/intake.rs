//! The one way in, for pollers and browsers alike. A post's text goes no further than here.

use std::path::PathBuf;

use tapestry_client::{
    Activity, Encoder, Wallet,
    ledger::{MAX_RECORDS, Network},
};
use tokio::sync::Notify;

use crate::{Event, Result, queue::Queue};

pub(crate) struct Intake {
    pub(crate) wallet: Wallet,
    pub(crate) network: Network,
    /// The folder of the queue and the cursors.
    pub(crate) progress: PathBuf,
    /// Rung when the queue has grown.
    pub(crate) bell: Notify,
    pub(crate) observer: Box<dyn Fn(Event) + Send + Sync>,
}

impl Intake {
    /// On `Ok` the activities are sealed and on disk.
    pub(crate) fn take(
        &self,
        source: &str,
        activities: &[tapestry_import::Activity],
    ) -> Result<()> {
        let encoder = Encoder::embedded().map_err(tapestry_client::Error::from)?;
        for batch in activities.chunks(MAX_RECORDS) {
            let batch =
                Vec::from_iter(batch.iter().map(|it| {
                    Activity::new(it.time, &it.kind, &it.text).identified_by(it.identity())
                }));
            self.queue().push(&self.wallet.seal_all(&self.network, encoder, &batch)?)?;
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
