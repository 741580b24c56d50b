//! What a watcher tells whoever runs it.

use serde::Serialize;

/// Something that happened. None holds a post's text or a secret.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "event", rename_all = "snake_case")]
#[expect(missing_docs, reason = "each variant explains its fields")]
#[non_exhaustive]
pub enum Event {
    /// `source` is being followed from now on.
    Following { source: String },
    /// The extension can reach us on this `port` of 127.0.0.1.
    Listening { port: u16 },
    /// The extension at `origin` has paired.
    Paired { origin: String },
    /// So many `records` from `source` are sealed and on disk.
    Queued { source: String, records: usize },
    /// So many private `items` from `source` were not asked for.
    LeftOut { source: String, items: usize },
    /// Records have left the queue, and are final.
    Committed { committed: usize, already_present: usize },
    /// Something went wrong, and the rest goes on.
    Warning { message: String },
    /// The members have looked at `account` again, and their statements are final.
    Vouched { account: String },
}
