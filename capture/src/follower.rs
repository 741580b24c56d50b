//! Polling one source: first its records go to the queue, and only then does its cursor move.

use std::{
    path::PathBuf,
    sync::mpsc::{Receiver, RecvTimeoutError},
    thread,
    time::Duration,
};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tapestry_import::watch::{Authorities, Batch, Cursor, PollError, Source};

use crate::{
    Error, Followed, Result,
    backoff::Backoff,
    early::{self, Bookmarks},
    files,
    intake::Intake,
};

const LONGEST_BACKOFF: Duration = Duration::from_secs(30 * 60);
/// A dropped file is read once two polls have found it the same. A single pass waits this long
/// between them.
const SETTLING: Duration = Duration::from_secs(2);

pub(crate) struct Follower<'a> {
    followed: &'a Followed,
    intake: &'a Intake,
    authorities: &'a Authorities,
    name: String,
    path: PathBuf,
    place: Place,
    stored: Place,
    /// Why the pass that has just ended fell short of the source's history.
    unread: Option<String>,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Place {
    cursor: Cursor,
    /// A rate limit holds across restarts too.
    not_before: Option<Timestamp>,
    #[serde(default)]
    early: Bookmarks,
}

impl<'a> Follower<'a> {
    pub(crate) fn new(
        followed: &'a Followed,
        intake: &'a Intake,
        authorities: &'a Authorities,
    ) -> Self {
        let name = followed.source.to_string();
        let path = intake.progress.join("cursors").join(followed.cursor_name());
        let place: Place = files::read_json(&path).unwrap_or_else(|why| {
            intake.warn(format!("{name} is read from its start, for want of its cursor: {why}"));
            Place::default()
        });
        Self {
            followed,
            intake,
            authorities,
            name,
            path,
            stored: place.clone(),
            place,
            unread: None,
        }
    }

    /// Polls until the other end of `leash` is dropped.
    pub(crate) fn follow(mut self, interval: Duration, leash: &Receiver<()>) {
        let (mut backoff, mut pause) = (Backoff::up_to(LONGEST_BACKOFF), Duration::ZERO);
        while leash.recv_timeout(pause.max(self.embargo())) == Err(RecvTimeoutError::Timeout) {
            pause = match self.poll() {
                Ok(more) => {
                    backoff.succeeded();
                    if let Some(why) = self.unread.take() {
                        self.intake.warn(why);
                    }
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
            self.advance().map_err(|error| self.blame(&error))?;
            thread::sleep(SETTLING);
        }
        loop {
            if let Some(until) = self.place.not_before.filter(|_| !self.embargo().is_zero()) {
                return Err(format!("{}: the server asks us to wait until {until:.0}", self.name));
            }
            if !self.poll().map_err(|error| self.blame(&error))? {
                return self.unread.map_or(Ok(()), Err);
            }
        }
    }

    /// Takes one page, and says whether there is more.
    fn poll(&mut self) -> Result<bool> {
        match self.place.early.due() {
            Some((bookmark, cursor)) => self.revisit(bookmark, &cursor).map(|()| true),
            None => self.advance(),
        }
    }

    fn advance(&mut self) -> Result<bool> {
        let cursor = self.place.cursor.clone();
        let batch = self.fetch(&cursor)?;
        for warning in batch.warnings {
            self.intake.warn(format!("{}: {warning}", self.name));
        }
        let mut posts = self.intake.choose(&self.name, self.followed.private, &batch.activities);
        let early = early::split_off(&mut posts);
        self.intake.take(&self.name, &posts)?;

        self.place.early.forget(&posts);
        if let Some(time) = self.place.early.add(&cursor, &early) {
            let why = "is ahead of this computer's clock, and waits for its time";
            self.intake.warn(format!("{}: a post dated {time} {why}", self.name));
        }
        self.unread = batch.unread.map(|why| format!("{}: {why}", self.name));
        self.place.cursor = batch.cursor;
        self.store()?;
        Ok(batch.more)
    }

    fn revisit(&mut self, bookmark: usize, cursor: &Cursor) -> Result<()> {
        let batch = self.fetch(cursor)?;
        // The bookmarks change only once their posts are safe.
        let mut bookmarks = self.place.early.clone();
        let found = bookmarks.turn(bookmark, batch);
        let mut posts = self.intake.choose(&self.name, self.followed.private, &found);
        bookmarks.add(cursor, &early::split_off(&mut posts));
        self.intake.take(&self.name, &posts)?;
        self.place.early = bookmarks;
        self.store()
    }

    fn fetch(&mut self, cursor: &Cursor) -> Result<Batch> {
        let polled = self.followed.poller(self.authorities)?.poll(cursor);
        match &polled {
            Ok(batch) => self.place.not_before = batch.not_before,
            Err(PollError::Unavailable { not_before, .. }) => {
                self.place.not_before = *not_before;
                self.store()?;
            }
            Err(_) => {}
        }
        Ok(polled?)
    }

    fn store(&mut self) -> Result<()> {
        if self.place != self.stored {
            files::write_json(&self.path, &self.place)?;
            self.stored = self.place.clone();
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
