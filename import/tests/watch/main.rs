//! The pollers, against local servers that follow each service's documentation.
//! All sample text here is made up for the tests.
#![cfg(test)]

mod bluesky;
mod feed;
mod feed_pages;
mod local;
mod mastodon;
mod mastodon_kin;
mod server;

use serde_json::{Value, json};
use tapestry_import::{
    Activity,
    watch::{Batch, Cursor, PollError, Poller},
};

/// Keeps the cursor as a real caller does: serialised, and only after a poll succeeds.
struct Follower {
    poller: Poller,
    stored: String,
    /// Every warning, and every reason for a history that is not whole.
    said: Vec<String>,
}

impl Follower {
    fn new(poller: Poller) -> Self {
        Self {
            poller,
            stored: serde_json::to_string(&Cursor::default()).unwrap(),
            said: Vec::new(),
        }
    }

    /// With a cursor as the first release wrote it, and these `fields` set.
    fn released(poller: Poller, fields: Value) -> Self {
        let mut cursor = json!({
            "version": "1", "account": null, "page": null, "caught_up_to": null, "newest": null,
            "recent": {}, "seen": [], "unchanged": {}, "arriving": {},
        });
        cursor.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
        Self { stored: cursor.to_string(), ..Self::new(poller) }
    }

    /// Since it was last asked.
    #[track_caller]
    fn said_only(&mut self, start: &str) {
        let said = std::mem::take(&mut self.said);
        assert!(matches!(&said[..], [only] if only.starts_with(start)), "{said:?}");
    }

    fn poll(&mut self) -> Result<Batch, PollError> {
        let batch = self.poller.poll(&serde_json::from_str(&self.stored).unwrap())?;
        self.stored = serde_json::to_string(&batch.cursor).unwrap();
        self.said.extend(batch.warnings.iter().map(|why| format!("warning: {why}")));
        self.said.extend(batch.unread.iter().map(|why| format!("unread: {why}")));
        Ok(batch)
    }

    fn catch_up(&mut self) -> Vec<Activity> {
        let mut activities = Vec::new();
        for _ in 0..50 {
            let batch = self.poll().unwrap();
            activities.extend(batch.activities);
            if !batch.more {
                return activities;
            }
        }
        panic!("the poller never caught up");
    }
}

fn texts(activities: &[Activity]) -> Vec<&str> {
    activities.iter().map(|activity| activity.text.as_str()).collect()
}

/// How many seconds from now the service asked us to wait.
fn wait(error: PollError) -> Option<i64> {
    let PollError::Unavailable { not_before, .. } = error else { panic!("{error}") };
    Some(not_before?.duration_since(jiff::Timestamp::now()).as_secs())
}

fn read_export(content: &str) -> Vec<Activity> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    tapestry_import::read(file.path(), &Default::default()).unwrap().activities
}

/// What the ledger derives a record from.
fn record(activity: &Activity) -> (Vec<u8>, jiff::Timestamp, &str, &str) {
    (activity.identity(), activity.time, &activity.kind, &activity.text)
}

#[test]
fn a_cursor_from_a_later_version_is_refused() {
    let stored = serde_json::to_string(&Cursor::default()).unwrap();
    assert!(stored.starts_with(r#"{"version":"1","#));
    assert!(serde_json::from_str::<Cursor>(&stored.replacen('1', "2", 1)).is_err());
}

#[test]
fn accounts_are_named_as_people_write_them() {
    use tapestry_import::watch::{BLUESKY_SERVICE, Source};
    let toot = Source::Mastodon { server: "https://social.example".into(), account: "me".into() };
    for address in ["@me@social.example", "me@social.example", "https://social.example/@me/"] {
        assert_eq!(Source::mastodon(address).as_ref(), Some(&toot));
    }
    let sky = Source::Bluesky { service: BLUESKY_SERVICE.into(), actor: "me.example".into() };
    for actor in ["@me.example", "https://bsky.app/profile/me.example"] {
        assert_eq!(Source::bluesky(actor).as_ref(), Some(&sky));
    }
    assert_eq!(
        [Source::mastodon("me"), Source::mastodon("me@"), Source::bluesky("me")],
        [None, None, None]
    );
}
