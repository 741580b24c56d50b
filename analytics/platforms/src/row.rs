//! What one record says of one account.

use serde_json::{Map, Value};

/// Where an account is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Platform {
    /// Twitter or X, by version 1.1 or 2 of its API.
    Twitter,
    /// Mastodon, or another server with its API.
    Mastodon,
    /// Bluesky.
    Bluesky,
}

impl Platform {
    /// Its name among a persona's sites.
    pub fn site(self) -> &'static str {
        match self {
            Self::Twitter => "x",
            Self::Mastodon => "mastodon",
            Self::Bluesky => "bluesky",
        }
    }
}

/// An account's profile, and perhaps one of its posts.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// Where the account is.
    pub platform: Platform,
    /// What no other account is called: Twitter's id, Mastodon's `name@server`, or Bluesky's DID.
    pub account: String,
    /// The name that people know it by, which may change or pass to another account.
    pub handle: Option<String>,
    /// Those that the record gives of `followers`, `followees`, `statuses`, `favourites`, `listed`,
    /// `verified`, `name`, `biography`, `location`, `website` and `joined`; a post's `text` and
    /// `time`; and plain columns that were added, such as `label`. Values are as written, unchecked.
    ///
    /// A repost's text starts with `RT @` and a reply's with `@`, on every platform.
    pub fields: Map<String, Value>,
}

impl Row {
    pub(crate) fn new(platform: Platform, account: String, handle: &Value) -> Self {
        Self { platform, account, handle: crate::name(handle), fields: Map::new() }
    }

    /// Takes each field from the platform's own key, unless an earlier key gave it.
    pub(crate) fn copy(&mut self, from: &Value, fields_and_keys: &[(&str, &str)]) {
        for (field, key) in fields_and_keys {
            if let Some(value) = from.get(key) {
                self.fields.entry(*field).or_insert_with(|| value.clone());
            }
        }
    }

    /// Takes fields that already have their plain names.
    pub(crate) fn keep(&mut self, from: &Value, fields: &[&str]) {
        fields.iter().for_each(|field| self.copy(from, &[(field, field)]));
    }

    pub(crate) fn with_post(mut self, text: String, time: &Value) -> Self {
        self.fields.insert("text".into(), text.into());
        self.fields.insert("time".into(), time.clone());
        self
    }
}
