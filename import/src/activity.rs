//! One thing that the owner wrote, and what makes it that thing and no other.

use jiff::Timestamp;
use sha2::{Digest, Sha256};
use unicode_normalization::UnicodeNormalization;

/// The kinds that exports give. A plain file may name any other.
pub mod kind {
    use unicode_normalization::UnicodeNormalization;

    /// A post that answers nothing.
    pub const POST: &str = "post";
    /// An answer to a post, or a comment.
    pub const REPLY: &str = "reply";
    /// An entry in an RSS or Atom feed.
    pub const ARTICLE: &str = "article";
    /// A git commit's message.
    pub const COMMIT: &str = "commit";
    /// A chat, direct or text message.
    pub const MESSAGE: &str = "message";
    /// An email.
    pub const EMAIL: &str = "email";

    /// The longest kind that the ledger takes.
    pub const MAX_BYTES: usize = 64;

    /// Spells a kind as the ledger requires: in NFKC, lower case, trimmed, single-spaced, without control
    /// characters. `None` if that leaves nothing, or more than [`MAX_BYTES`].
    pub fn normalise(kind: &str) -> Option<String> {
        let spaced = String::from_iter(kind.nfkc()).to_lowercase().replace(char::is_control, " ");
        let kind = spaced.split_whitespace().collect::<Vec<_>>().join(" ");
        (1..=MAX_BYTES).contains(&kind.len()).then_some(kind)
    }

    pub(crate) fn post_or_reply(is_reply: bool) -> &'static str {
        if is_reply { REPLY } else { POST }
    }
}

/// Something that the owner wrote.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Activity {
    /// When it was written, to the second: services report one post at several precisions.
    pub time: Timestamp,
    /// One of [`kind`], or a plain file's own, [normalised](kind::normalise).
    pub kind: String,
    /// Plain text, trimmed, in NFC, with `\n` for line breaks.
    pub text: String,
    pub(crate) identity: Identity,
    pub(crate) private: bool,
    /// What [`Self::time`] dropped, which still orders a quick exchange.
    pub(crate) nanosecond: i32,
    pub(crate) formerly: Option<Box<Self>>,
}

impl Activity {
    /// A public activity. `key` names the service and then the post within it, and alone decides
    /// the [identity](Self::identity). `kind` must be [normalised](kind::normalise).
    pub fn new(key: &[&str], time: Timestamp, kind: &str, text: &str) -> Self {
        Self {
            time: Timestamp::from_second(time.as_second()).unwrap_or(time),
            kind: kind.to_owned(),
            text: tidy(text),
            identity: Identity::of(key),
            private: false,
            nanosecond: time.subsec_nanosecond(),
            formerly: None,
        }
    }

    /// The same 32 bytes for the same post, whichever export generation or poller it came from,
    /// and different for different posts. They can be guessed from the post, so keep them local.
    pub fn identity(&self) -> Vec<u8> {
        self.identity.0.to_vec()
    }

    /// Whether it was written for chosen readers. Such words are committed only when asked for.
    pub fn is_private(&self) -> bool {
        self.private
    }

    /// The same activity, written for chosen readers or not.
    #[must_use]
    pub fn private_if(self, private: bool) -> Self {
        Self { private, ..self }
    }

    /// The time, kind and identity that the first release gave this activity, if it misread one of
    /// them. Whoever has committed that record has committed this post.
    pub fn formerly(&self) -> Option<&Self> {
        self.formerly.as_deref()
    }
}

/// Wallets derive salts from this, so a change to any key would commit old posts a second time,
/// unless [`Activity::formerly`] keeps the old one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Identity([u8; 32]);

impl Identity {
    pub(crate) fn of(key: &[&str]) -> Self {
        let mut hash = Sha256::new_with_prefix(b"tapestry activity v1");
        for part in key {
            hash.update((part.len() as u64).to_be_bytes());
            hash.update(part);
        }
        Self(hash.finalize().into())
    }

    /// The identity of a post that follows `earlier` others with the same key.
    pub(crate) fn after(self, earlier: usize) -> Self {
        match earlier {
            0 => self,
            _ => Self::of(&["repeat", &hex::encode(self.0), &earlier.to_string()]),
        }
    }
}

/// A text as part of a key: its words alone, since editors change the spaces between them.
pub(crate) fn words(text: &str) -> String {
    tidy(text).split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Removes what differs between two savings of the same text.
pub(crate) fn tidy(text: &str) -> String {
    let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\0');
    text.replace("\r\n", "\n").replace('\r', "\n").nfc().collect()
}
