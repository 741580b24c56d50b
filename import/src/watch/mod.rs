//! Fetches what the user has newly written: on Mastodon or Bluesky, in a feed, in a git repository,
//! or in a folder that exports are dropped into.
//!
//! A poll changes nothing and never sleeps. The caller makes a batch's activities safe, and only
//! then stores its cursor. After a crash between the two, the same activities come again with the
//! same [identities](Activity::identity), so nothing is lost or doubled.

mod authorities;
mod bluesky;
mod cursor;
mod feed;
mod http;
mod local;
mod mastodon;
mod paging;
mod rewrites;
mod webfinger;

use std::{fmt, path::PathBuf};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use self::http::Client;
pub use self::{authorities::Authorities, cursor::Cursor};
use crate::{Activity, Error, Options};

/// Bluesky's public service, which needs no login.
pub const BLUESKY_SERVICE: &str = "https://public.api.bsky.app";

/// Something to follow. It holds no secret.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Source {
    /// An account's statuses. See [`Source::mastodon`].
    Mastodon {
        /// Such as `https://mastodon.example`. WebFinger there may name another.
        server: String,
        /// The user name, without `@`.
        account: String,
    },
    /// An account's posts. See [`Source::bluesky`].
    Bluesky {
        /// Usually [`BLUESKY_SERVICE`].
        service: String,
        /// A handle or a DID.
        actor: String,
    },
    /// An RSS or Atom feed.
    Feed {
        /// Its `http` or `https` address.
        url: String,
    },
    /// A repository's local branches.
    Git {
        /// Its top folder.
        path: PathBuf,
    },
    /// A folder in which each file or folder is an export.
    Folder {
        /// The folder.
        path: PathBuf,
    },
}

impl Source {
    /// From `@name@server`, or a profile's address such as `https://server/@name`.
    pub fn mastodon(address: &str) -> Option<Self> {
        let (server, account) = match address.trim().trim_end_matches('/').split_once("/@") {
            Some((server, account)) => (server.to_owned(), account),
            None => {
                let (account, host) = address.trim().trim_start_matches('@').split_once('@')?;
                (format!("https://{host}"), account)
            }
        };
        let is_name = !account.is_empty() && !account.contains(['/', '@']);
        (is_name && http::is_address(&server))
            .then(|| Self::Mastodon { server, account: account.into() })
    }

    /// From an `http` or `https` address.
    pub fn feed(address: &str) -> Option<Self> {
        let url = address.trim();
        http::is_address(url).then(|| Self::Feed { url: url.into() })
    }

    /// From a handle, a DID, or a profile's address on bsky.app.
    pub fn bluesky(actor: &str) -> Option<Self> {
        let actor =
            actor.trim().trim_start_matches("https://bsky.app/profile/").trim_matches(['@', '/']);
        let is_actor =
            (actor.contains('.') || actor.starts_with("did:")) && !actor.contains(['/', '@', ' ']);
        is_actor.then(|| Self::Bluesky { service: BLUESKY_SERVICE.into(), actor: actor.into() })
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Mastodon { server, account } => write!(f, "{server}/@{account}"),
            Self::Bluesky { actor, .. } => write!(f, "Bluesky {actor}"),
            // A private feed's key is in its query, or before its host.
            Self::Feed { url } => {
                let url = url.split('?').next().unwrap_or(url);
                let host = url.split('/').nth(2).unwrap_or_default();
                let login = host.rfind('@').map_or("", |at| &host[..=at]);
                f.write_str(&url.replacen(login, "", 1))
            }
            Self::Git { path } | Self::Folder { path } => path.display().fmt(f),
        }
    }
}

/// What one poll found.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Batch {
    /// New since the cursor, with text, oldest first. Private ones are included, and marked.
    pub activities: Vec<Activity>,
    /// To store once the activities are safe, even if there are none.
    pub cursor: Cursor,
    /// Whether to poll again without the usual pause, because there is more to fetch.
    pub more: bool,
    /// Set when the service's rate limit is used up: the earliest time for the next poll.
    pub not_before: Option<Timestamp>,
    /// What was left out or guessed.
    pub warnings: Vec<String>,
    /// Why a pass has ended short of the source's whole history. It is said once: polling again
    /// brings only what is new.
    pub unread: Option<String>,
}

/// Why a poll found nothing. The old cursor still holds.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PollError {
    /// The network or the service is away, or busy. Try again, with growing pauses.
    #[error("{why}")]
    Unavailable {
        /// What happened.
        why: String,
        /// The earliest time to try again, if the service named one.
        not_before: Option<Timestamp>,
    },
    /// Trying again will not help until the user changes something.
    #[error("{0}")]
    Refused(String),
}

impl PollError {
    fn unavailable(why: impl fmt::Display) -> Self {
        Self::Unavailable { why: why.to_string(), not_before: None }
    }
}

impl From<Error> for PollError {
    fn from(error: Error) -> Self {
        match error {
            Error::Io(_) | Error::Damaged(_) => Self::unavailable(error),
            _ => Self::Refused(error.to_string()),
        }
    }
}

/// Polls one source.
pub struct Poller {
    source: Source,
    options: Options,
    client: Client,
}

impl Poller {
    /// `options` serve feeds, repositories and folders as they serve [`read`](crate::read).
    pub fn new(source: Source, options: Options) -> Self {
        Self { source, options, client: Client::new(&Authorities::default()) }
    }

    /// Trusts these certificate authorities.
    pub fn trusting(mut self, authorities: &Authorities) -> Self {
        let token = self.client.token.take();
        self.client = Client::new(authorities);
        self.client.token = token;
        self
    }

    /// Adds an access token, for a Mastodon server that shows nothing to strangers. It needs the
    /// scopes `read:accounts` and `read:statuses`, and is never sent to any other kind of source.
    /// A poll is refused unless the server knows it as the account's own.
    pub fn with_token(mut self, token: String) -> Self {
        self.client.token = matches!(self.source, Source::Mastodon { .. }).then_some(token);
        self
    }

    /// Fetches the first page of posts and keeps nothing, to learn of a mistake early.
    pub fn try_out(&self) -> Result<(), PollError> {
        let first = self.poll(&Cursor::default())?;
        // The first poll of an account may only have looked it up.
        if first.cursor.account.is_some() && first.more && first.cursor.page.is_none() {
            self.poll(&first.cursor)?;
        }
        Ok(())
    }

    /// Fetches one page, blocking for at most a minute a request. [`Cursor::default`] starts with
    /// the source's whole history.
    pub fn poll(&self, cursor: &Cursor) -> Result<Batch, PollError> {
        let Self { source, options, client } = self;
        let mut batch = Batch { cursor: cursor.clone(), ..Batch::default() };
        match source {
            Source::Mastodon { server, account } => {
                mastodon::poll(client, server, account, &mut batch)
            }
            Source::Bluesky { service, actor } => bluesky::poll(client, service, actor, &mut batch),
            Source::Feed { url } => feed::poll(client, url, options, &mut batch),
            Source::Git { path } => local::poll_repository(path, options, &mut batch),
            Source::Folder { path } => local::poll_folder(path, options, &mut batch),
        }?;
        batch.activities.retain(|activity| !activity.text.is_empty());
        batch.activities.sort_by_key(|activity| (activity.time, activity.nanosecond));
        Ok(batch)
    }
}

impl Batch {
    /// For sources that can only be read whole.
    fn take_unseen(&mut self, export: crate::Export) {
        let seen = &mut self.cursor.seen;
        let is_new = |activity: &Activity| {
            let was_taken = activity.formerly().is_some_and(|it| seen.contains(&cursor::mark(it)));
            seen.insert(cursor::mark(activity)) && !was_taken
        };
        self.activities.extend(export.activities.into_iter().filter(is_new));
        self.warnings.extend(export.warnings);
    }

    /// The same for the repository `name`, less new versions of commits that were taken before.
    fn take_commits(&mut self, name: &str, export: crate::Export) {
        let now = rewrites::commits(&export.activities);
        if let Some(before) = self.cursor.commits.get(name) {
            self.cursor.seen.extend(rewrites::rewritten(before, &now).into_iter().cloned());
        }
        self.cursor.commits.insert(name.into(), now);
        self.take_unseen(export);
    }
}
