//! What reading an export gives.

use std::fmt;

use jiff::Timestamp;

use crate::Activity;

/// What an export holds.
#[derive(Clone, Debug)]
pub struct Export {
    /// Where it came from.
    pub format: Format,
    /// The owner's items, including those with no words of their own, such as a bare picture.
    pub own: usize,
    /// Other people's posts that the owner passed on.
    pub reposts: usize,
    /// Items that other people wrote.
    pub received: usize,
    /// Records that could not be read. The first few are explained in `warnings`.
    pub skipped: usize,
    /// Drafts, trash and the like, which nobody was given to read.
    pub unpublished: usize,
    /// Files that look like the owner's writing, and were not read. A warning names the first few.
    pub unread: Vec<String>,
    /// The times of the first and last of the owner's items.
    pub span: Option<(Timestamp, Timestamp)>,
    /// The owner's own, with text, oldest first; equal times keep the order of the file.
    /// To answer a plain file row for row, use [`Export::posts`].
    pub activities: Vec<Activity>,
    /// Both sides of every chat, if [`Options::conversations`](crate::Options) asked for them.
    pub conversations: Vec<Conversation>,
    /// What the user should know: guesses made, and parts left out.
    pub warnings: Vec<String>,
    /// A plain file's rows without text, each with its index in [`Export::posts`].
    pub(crate) blank_rows: Vec<(usize, Activity)>,
}

impl Export {
    /// The activities, with a plain file's empty-text rows in their places: one for each row.
    pub fn posts(&self) -> Vec<&Activity> {
        let mut worded = self.activities.iter();
        let mut posts = Vec::new();
        for (index, blank) in &self.blank_rows {
            posts.extend(worded.by_ref().take(index - posts.len()));
            posts.push(blank);
        }
        posts.extend(worded);
        posts
    }
}

/// The messages of one thread that have text, oldest first.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Conversation {
    /// The thread's name or id, unique in the export.
    pub thread: String,
    /// Never empty.
    pub messages: Vec<Message>,
}

/// One message of a conversation.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// When it was sent.
    pub time: Timestamp,
    /// Whether the owner wrote it.
    pub direction: Direction,
    /// The sender of a received message; the recipient or group of a sent one.
    pub counterpart: String,
    /// Plain text.
    pub text: String,
}

/// Which way a message went.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From the owner.
    Sent,
    /// To the owner.
    Received,
}

/// Where an export came from. It displays as a short lower-case name that scripts can rely on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[expect(missing_docs, reason = "the names are the services'")]
#[non_exhaustive]
pub enum Format {
    Plain,
    X,
    Mastodon,
    Bluesky,
    Reddit,
    Facebook,
    Instagram,
    Messenger,
    WhatsApp,
    Telegram,
    Mbox,
    Sms,
    Feed,
    Git,
    /// A folder or archive with exports from several services.
    Mixed,
    Threads,
    /// Mail, in one file for each message.
    Eml,
    LinkedIn,
    YouTube,
    Discord,
    TikTok,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}
