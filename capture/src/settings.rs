//! What to follow, and where that is kept.

use std::{
    fs::{File, TryLockError},
    path::PathBuf,
};

use serde::{Deserialize, Serialize};
use tapestry_client::{
    Home,
    ledger::{Network, PublicKey},
};

use crate::{Browsers, Error, Followed, Result, error::about, files, queue::Queue};

const SETTINGS: &str = "settings.json";
const NETWORKS: &str = "networks";

/// All that the user has asked to be captured.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settings {
    /// What is polled.
    pub sources: Vec<Followed>,
    /// Who may hand posts in.
    pub browsers: Browsers,
}

impl Settings {
    /// Adds a source, in place of any earlier entry for it.
    pub fn follow(&mut self, new: Followed) {
        match self.sources.iter_mut().find(|old| old.source == new.source) {
            Some(old) => *old = new,
            None => self.sources.push(new),
        }
    }

    /// Whether there is nothing to capture.
    pub fn is_empty(&self) -> bool {
        self.sources.is_empty() && self.browsers.port().is_none()
    }
}

/// Capture's part of the wallet's folder.
#[derive(Clone, Debug)]
pub struct Folder(PathBuf);

impl Folder {
    /// The one in `home`, which need not exist yet.
    pub fn of(home: &Home) -> Self {
        Self(home.path().join("watch"))
    }

    /// The settings as they are now.
    pub fn settings(&self) -> Result<Settings> {
        files::read_json(&self.0.join(SETTINGS))
    }

    /// Changes the settings, one process at a time. A running watcher notices within a second.
    pub fn change<T>(&self, change: impl FnOnce(&mut Settings) -> T) -> Result<T> {
        let path = self.0.join("settings.lock");
        let turn = files::lockable(&path)?;
        turn.lock().map_err(about(&path))?;
        let mut settings = self.settings()?;
        let outcome = change(&mut settings);
        files::write_json(&self.0.join(SETTINGS), &settings)?;
        Ok(outcome)
    }

    /// How many sealed records are waiting, for any network.
    pub fn queued(&self) -> Result<usize> {
        let networks = files::list(&self.0.join(NETWORKS))?.into_iter().filter(|it| it.is_dir());
        networks.map(|progress| Queue::within(&progress).records()).sum()
    }

    /// Keeps other watchers out while the file is open.
    pub(crate) fn claim(&self) -> Result<File> {
        let path = self.0.join("watcher.lock");
        let claim = files::lockable(&path)?;
        match claim.try_lock() {
            Ok(()) => Ok(claim),
            Err(TryLockError::WouldBlock) => Err(Error::AlreadyRunning),
            Err(TryLockError::Error(error)) => Err(about(&path)(error)),
        }
    }

    /// Records are sealed for one network and subject, so each pair has its own queue and cursors.
    pub(crate) fn progress(&self, network: &Network, subject: PublicKey) -> PathBuf {
        self.0.join(NETWORKS).join(hex::encode(&network.hash("watch", &subject).0[..8]))
    }
}
