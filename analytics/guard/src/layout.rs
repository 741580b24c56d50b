//! The plain layout: `{"id", "messages": [{"from", "text"}]}`, one a line or all in an array.

use std::{
    borrow::Cow,
    collections::HashMap,
    io::{Read, Seek},
};

use flate2::read::MultiGzDecoder;
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::Value;
use tapestry_import::text::{self, Encoding};
use unicode_normalization::UnicodeNormalization;

use crate::{Conversation, Error, Message, Result, conversation::NO_CHANNEL, text::fold};

/// How much of a file is looked at to recognise it.
const HEAD_BYTES: u64 = 1 << 16;

/// A file in the plain layout.
#[non_exhaustive]
pub struct Layout {
    /// In the file's order.
    pub conversations: Vec<Conversation>,
    /// Set if the encoding was guessed.
    pub warning: Option<String>,
    /// Each conversation's, for training.
    pub(crate) labels: Vec<Option<String>>,
}

#[derive(Deserialize)]
struct Thread {
    id: Option<Value>,
    name: Option<String>,
    /// Only training reads it, so in a file to be judged it may be anything.
    label: Option<Value>,
    channel: Option<String>,
    messages: Vec<Entry>,
}

#[derive(Deserialize)]
struct Entry {
    from: String,
    /// It may be null, but if it is absent the words are under some other key, and would go unread.
    #[serde(deserialize_with = "Option::deserialize")]
    text: Option<String>,
    time: Option<String>,
}

/// The ids and senders that a file has had so far.
#[derive(Default)]
struct Names {
    /// Counts ids, so that nameless strangers who share one stay apart.
    uses: HashMap<String, usize>,
    /// The first spelling of each name, by its NFC.
    spellings: HashMap<String, String>,
}

impl Layout {
    /// Reads a file, which may be gzipped. `None` if it is something else, such as an export.
    #[cfg(feature = "files")]
    pub fn read(
        path: &std::path::Path,
        encoding: Option<&'static Encoding>,
    ) -> Result<Option<Self>> {
        if !path.is_file() {
            return Ok(None);
        }
        Self::read_from(std::fs::File::open(path)?, encoding)
    }

    /// Reads a file that its caller holds. If it is something else, it is left at its start.
    pub(crate) fn read_from(
        mut file: impl Read + Seek,
        encoding: Option<&'static Encoding>,
    ) -> Result<Option<Self>> {
        if !looks_plain(&without_comments(&text::decode(&head(&mut file)?, encoding).content)) {
            return Ok(None);
        }
        let text = text::read_from(file, encoding).map_err(|why| Error::File(why.to_string()))?;
        let mut names = Names::default();
        let threads = threads(&without_comments(&text.content)).map_err(explain)?;
        let labels = threads.iter().map(|it| Some(it.label.as_ref()?.as_str()?.into())).collect();
        let threads = threads.into_iter().zip(1..);
        let conversations = threads.map(|(thread, number)| thread.conversation(number, &mut names));
        Ok(Some(Self {
            conversations: conversations.collect::<Result<_>>()?,
            warning: text.warning,
            labels,
        }))
    }
}

impl Thread {
    fn conversation(self, number: usize, names: &mut Names) -> Result<Conversation> {
        let id = match self.id {
            Some(Value::String(id)) => id,
            Some(other) => other.to_string(),
            None => number.to_string(),
        };
        let them = self.name.unwrap_or_else(|| {
            match *names.uses.entry(id.clone()).and_modify(|uses| *uses += 1).or_insert(1) {
                1 => id.clone(),
                count => format!("{id} ({count})"),
            }
        });
        let them = names.spelling(&them);
        let message = |(index, entry): (usize, Entry)| {
            let time = entry.time.filter(|time| !time.trim().is_empty());
            let time = time.map(|time| time.trim().parse::<Timestamp>()).transpose().map_err(|_| {
                Error::File(format!(
                    "conversation {number}, message {index}: write the time with its zone, like 2026-03-01T09:30:00Z"
                ))
            })?;
            let from = entry.from.trim();
            let side = fold::key(&String::from_iter(from.nfkc()));
            let mine = side == "me";
            let party = if mine || side == "them" { them.clone() } else { names.spelling(from) };
            Ok(Message { time, mine, party, text: entry.text.unwrap_or_default() })
        };
        Ok(Conversation {
            messages: self.messages.into_iter().enumerate().map(message).collect::<Result<_>>()?,
            channel: self.channel.map_or(NO_CHANNEL.into(), |name| name.trim().to_lowercase()),
            id,
        })
    }
}

impl Names {
    /// An accent may be typed as part of its letter or after it, and names one sender either way.
    fn spelling(&mut self, name: &str) -> String {
        self.spellings.entry(name.nfc().collect()).or_insert_with(|| name.into()).clone()
    }
}

fn head(file: &mut (impl Read + Seek)) -> Result<Vec<u8>> {
    let (mut head, mut unpacked) = (Vec::new(), Vec::new());
    file.take(HEAD_BYTES).read_to_end(&mut head)?;
    file.rewind()?;
    // It fails for what is not gzip, and where the head ends.
    let _ = MultiGzDecoder::new(&*head).take(HEAD_BYTES).read_to_end(&mut unpacked);
    Ok(if unpacked.is_empty() { head } else { unpacked })
}

/// Blanks comments and Markdown's fences, so that lines keep their numbers. No line of JSON starts
/// as they do.
fn without_comments(text: &str) -> Cow<'_, str> {
    let is_comment =
        |line: &str| ["#", "//", "```"].iter().any(|mark| line.trim_start().starts_with(mark));
    if !text.lines().any(is_comment) {
        return text.into();
    }
    text.split_inclusive('\n').map(|line| if is_comment(line) { "\n" } else { line }).collect()
}

/// Telegram's and Messenger's exports have `messages` too, with keys of their own.
fn looks_plain(head: &str) -> bool {
    let has = |key: &str| {
        let quoted = format!("\"{key}\"");
        head.split(&quoted).skip(1).any(|rest| rest.trim_start().starts_with(':'))
    };
    let foreign = ["date", "date_unixtime", "from_id", "participants", "chats"];
    head.trim_start().starts_with(['{', '['])
        && has("messages")
        && (has("from") || has("id"))
        && (!foreign.into_iter().any(has) || head.contains("\"them\""))
}

fn threads(text: &str) -> serde_json::Result<Vec<Thread>> {
    if text.trim_start().starts_with('[') {
        serde_json::from_str(text)
    } else {
        serde_json::Deserializer::from_str(text).into_iter().collect()
    }
}

/// serde's own words would quote the value, which may be a message.
fn explain(error: serde_json::Error) -> Error {
    let why = match error.classify() {
        serde_json::error::Category::Data => {
            r#"expected {"id": ..., "messages": [{"from": "them" or "me", "text": ...}]}"#
        }
        serde_json::error::Category::Eof => "the file is cut short",
        _ => "this is not JSON",
    };
    Error::File(format!("line {}, column {}: {why}", error.line(), error.column()))
}
