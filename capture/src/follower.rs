//! Polling one source: first its records go to the queue, and only then does its cursor move.

use std::{
    path::PathBuf,
    sync::mpsc::{Receiver, RecvTimeoutError},
    thread,
    time::Duration,
};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tapestry_client::{Activity, calendar};
use tapestry_import::watch::{Cursor, PollError, Source};

use crate::{Error, Followed, Result, backoff::Backoff, files, intake::Intake};

const LONGEST_BACKOFF: Duration = Duration::from_secs(30 * 60);
/// A dropped file is read once two polls have found it the same. A single pass waits this long
/// between them.
const SETTLING: Duration = Duration::from_secs(2);

pub(crate) struct Follower<'a> {
    followed: &'a Followed,
    intake: &'a Intake,
    name: String,
    path: PathBuf,
    place: Place,
    stored: Place,
    /// Posts dated ahead of our clock, which the ledger would refuse. They wait in memory, and the
    /// stored cursor stays behind them so that a restart finds them again.
    early: Vec<Activity>,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Place {
    cursor: Cursor,
    /// A rate limit holds across restarts too.
    not_before: Option<Timestamp>,
}

impl<'a> Follower<'a> {
    pub(crate) fn new(followed: &'a Followed, intake: &'a Intake) -> Self {
        let name = followed.source.to_string();
        let path = intake.progress.join("cursors").join(followed.cursor_name());
        let place: Place = files::read_json(&path).unwrap_or_else(|why| {
            intake.warn(format!("{name} is read from its start, for want of its cursor: {why}"));
            Place::default()
        });
        Self { followed, intake, name, path, stored: place.clone(), place, early: Vec::new() }
    }

    /// Polls until the other end of `leash` is dropped.
    pub(crate) fn follow(mut self, interval: Duration, leash: &Receiver<()>) {
        let (mut backoff, mut pause) = (Backoff::up_to(LONGEST_BACKOFF), Duration::ZERO);
        while leash.recv_timeout(pause.max(self.embargo())) == Err(RecvTimeoutError::Timeout) {
            pause = match self.poll() {
                Ok(more) => {
                    backoff.succeeded();
                    if more { Duration::ZERO } else { interval }
                }
                Err(error) => {
                    let pause = backoff.failed(self.blame(&error), |why| self.intake.warn(why));
                    let is_refusal = matches!(error, Error::Poll(PollError::Refused(_)));
                    if is_refusal { pause.max(interval) } else { pause }
                }
            };
        }
    }

    /// Reads all that there is now, or says why not.
    pub(crate) fn catch_up(mut self) -> Result<(), String> {
        if matches!(self.followed.source, Source::Folder { .. }) {
            self.poll().map_err(|error| self.blame(&error))?;
            thread::sleep(SETTLING);
        }
        loop {
            if let Some(until) = self.place.not_before.filter(|_| !self.embargo().is_zero()) {
                return Err(format!("{}: the server asks us to wait until {until:.0}", self.name));
            }
            if !self.poll().map_err(|error| self.blame(&error))? {
                return Ok(());
            }
        }
    }

    /// Takes one page, and says whether there is more.
    fn poll(&mut self) -> Result<bool> {
        let batch = match self.followed.poll(&self.place.cursor) {
            Ok(batch) => batch,
            Err(error) => {
                if let Error::Poll(PollError::Unavailable { not_before, .. }) = &error {
                    self.place.not_before = *not_before;
                    self.store()?;
                }
                return Err(error);
            }
        };
        self.place.not_before = batch.not_before;
        for warning in batch.warnings {
            self.intake.warn(format!("{}: {warning}", self.name));
        }
        self.take(&batch.activities)?;
        self.place.cursor = batch.cursor;
        self.store()?;
        Ok(batch.more)
    }

    fn take(&mut self, found: &[tapestry_import::Activity]) -> Result<()> {
        let mut found = self.intake.choose(&self.name, self.followed.private, found);
        let now = calendar::now();
        if let Some(Activity { time, .. }) = found.iter().find(|it| it.is_early(now)) {
            let why = "is ahead of this computer's clock, and waits for its time";
            self.intake.warn(format!("{}: a post dated {time} {why}", self.name));
        }
        found.extend(self.early.iter().cloned());
        let (early, due): (Vec<_>, Vec<_>) = found.into_iter().partition(|it| it.is_early(now));
        self.intake.take(&self.name, &due)?;
        self.early = early;
        Ok(())
    }

    fn store(&mut self) -> Result<()> {
        let cursor = if self.early.is_empty() { &self.place.cursor } else { &self.stored.cursor };
        let place = Place { cursor: cursor.clone(), not_before: self.place.not_before };
        if place != self.stored {
            files::write_json(&self.path, &place)?;
            self.stored = place;
        }
        Ok(())
    }

    /// How much longer the service has asked us to stay away.
    fn embargo(&self) -> Duration {
        let left = self.place.not_before.map(|until| until.duration_since(Timestamp::now()));
        left.and_then(|left| left.try_into().ok()).unwrap_or_default()
    }

    fn blame(&self, error: &Error) -> String {
        format!("{}: {error}", self.name)
    }
}
