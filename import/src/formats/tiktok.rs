//! TikTok's `user_data.json`: comments, the captions of videos, and direct messages.

use std::io::BufRead;

use serde_json::Value;

use crate::{
    Error,
    activity::words,
    found::{Found, Place},
    item::{Item, Visibility, Whose},
    json::{self, Layout, Part, each, string},
    kind, time,
};

/// The sections' names have changed over the years. The videos that the owner watched are a
/// `VideoList` too, in another section.
const LAYOUT: Layout = Layout {
    through: &["Comment", "Comments", "Video", "Videos", "Post", "Posts"],
    records: &["CommentsList", "VideoList"],
};

pub(super) fn read(input: impl BufRead, found: &mut Found) -> Result<(), Error> {
    let (mut posts, mut is_locked) = (Vec::new(), false);
    let walked = json::walk(input, &LAYOUT, &mut |part| match part {
        Part::Record(record) => match post(&record) {
            Some((item, audience)) => posts.push((found.numbered(item), audience)),
            None => found.skip("an item without a readable time"),
        },
        Part::Field(_, section) => {
            is_locked |= within(&section, "SettingsMap")
                .is_some_and(|settings| settings["Private Account"] == "Enabled");
            let chats = within(&section, "ChatHistory").and_then(Value::as_object);
            chats.into_iter().flatten().for_each(|(title, messages)| chat(title, messages, found));
        }
        Part::End => {}
    });
    for (item, audience) in posts {
        let visibility = match audience.as_deref() {
            // A comment is shown under another account's video.
            None => Visibility::Public,
            Some("Everyone") => Visibility::private_if(is_locked),
            Some("") => Visibility::Unknown("TikTok's export does not say who could watch them"),
            Some(_) => Visibility::Private,
        };
        found.add(item, Whose::Owner, visibility);
    }
    walked
}

/// With who can watch it, if it is a video.
fn post(record: &Value) -> Option<(Item, Option<String>)> {
    Some(match record.get("Comment").or(record.get("comment")) {
        Some(comment) => (item(record, kind::REPLY, string(comment))?, None),
        None => (
            item(record, kind::POST, string(&record["Title"]))?,
            Some(string(&record["WhoCanView"]).into()),
        ),
    })
}

/// A chat is titled `Chat History with NAME:`, and has two members.
fn chat(title: &str, messages: &Value, found: &mut Found) {
    let Some(other) =
        title.strip_prefix("Chat History with ").map(|name| name.trim_end_matches(':'))
    else {
        return found.skip("a chat that does not say whom it is with");
    };
    let mut senders =
        each(messages).map(|message| string(&message["From"])).filter(|from| *from != other);
    let own_name = senders.next().filter(|first| senders.all(|from| from == *first));
    for message in each(messages).rev() {
        let sender = string(&message["From"]);
        let whose = if Some(sender) == own_name { Whose::Owner } else { Whose::Other };
        let content = string(&message["Content"]);
        let is_video = content.starts_with("https://") && !content.contains(' ');
        match item(message, kind::MESSAGE, if is_video { "" } else { content }) {
            Some(item) => {
                let item = found.numbered(item);
                found.message(item, whose, Place { thread: other, sender, recipient: other });
            }
            None => found.skip("a message without a readable time"),
        }
    }
}

fn item(record: &Value, kind: &str, text: &str) -> Option<Item> {
    let time = time::utc(record.get("Date").or(record.get("date"))?.as_str()?)?;
    let text = if text == "N/A" { "" } else { text };
    Some(Item::new(
        &["tiktok", kind, &time.as_second().to_string(), &words(text)],
        time,
        kind,
        text,
    ))
}

/// The value of `key` in an object at any depth.
fn within<'a>(section: &'a Value, key: &str) -> Option<&'a Value> {
    let fields = section.as_object()?;
    fields.get(key).or_else(|| fields.values().find_map(|inner| within(inner, key)))
}
