//! Telegram Desktop's `result.json`, of a whole account or of one chat.

use std::{io::BufRead, mem};

use jiff::{Timestamp, tz::TimeZone};
use serde_json::Value;

use crate::{
    DateOrder, Error, Options, Question,
    found::{Found, Place},
    item::Item,
    json::{self, Layout, Part, each, id, string},
    kind,
    owner::{Authors, Ids, Owner},
    time::Written,
};

const LAYOUT: Layout = Layout { through: &["chats", "left_chats", "list"], records: &["messages"] };

#[derive(Default)]
struct Chat {
    id: String,
    name: String,
    sort: String,
    messages: Vec<Message>,
}

struct Message {
    id: String,
    sender: String,
    sender_name: String,
    is_by_channel: bool,
    time: Timestamp,
    lacks_zone: bool,
    text: String,
}

pub(super) fn read(input: impl BufRead, options: &Options, found: &mut Found) -> Result<(), Error> {
    let zone = &options.timezone.clone().unwrap_or(TimeZone::UTC);
    let (mut account, mut chats, mut chat) = (None::<String>, Vec::new(), Chat::default());
    let walked = json::walk(input, &LAYOUT, &mut |part| match part {
        Part::Field("personal_information", person) => account = id(&person["user_id"]),
        Part::Field("id", value) => chat.id = id(&value).unwrap_or_default(),
        Part::Field("name", value) => chat.name = string(&value).into(),
        Part::Field("type", value) => chat.sort = string(&value).into(),
        Part::Record(item) if item["type"] != "service" => match message(&item, zone) {
            // Other people's messages are most of a large export.
            Some(message)
                if !options.conversations
                    && account.as_ref().is_some_and(|me| *me != message.sender) =>
            {
                found.not_own();
            }
            Some(message) => chat.messages.push(message),
            None => found.skip("a message without a readable id or time"),
        },
        Part::End => chats.push(mem::take(&mut chat)),
        _ => {}
    });
    chats.push(chat);
    let owner = match account {
        Some(account) => Owner::account(account),
        None => owner_of(&chats, options, found)?,
    };
    for chat in chats {
        let thread = format!("{} ({})", chat.name, chat.id);
        for Message { id, sender, sender_name, time, lacks_zone, text, .. } in chat.messages {
            if owner.is(&sender) && lacks_zone && options.timezone.is_none() {
                return Err(Question::TimeZone.into());
            }
            // Chats were renumbered in 2021, so the time tells equal ids apart instead.
            let key = ["telegram", &id, &time.as_second().to_string()];
            let message = found.numbered(Item::new(&key, time, kind::MESSAGE, &text));
            let place = Place { thread: &thread, sender: &sender_name, recipient: &chat.name };
            found.message(message, owner.whose(&sender), place);
        }
    }
    walked
}

fn owner_of(chats: &[Chat], options: &Options, found: &mut Found) -> Result<Owner, Question> {
    let mut authors = Authors::default();
    let mut implied = None::<Ids>;
    let mut has_people = false;
    for chat in chats {
        let is_broadcast = chat.sort.ends_with("channel")
            || matches!(&*chat.sort, "replies" | "verification_codes");
        for Message { sender, sender_name, is_by_channel, .. } in &chat.messages {
            authors.count(sender, sender_name);
            has_people |= !is_broadcast && !is_by_channel;
        }
        // A chat of two has the other person's id.
        if matches!(&*chat.sort, "personal_chat" | "bot_chat") {
            let senders = chat.messages.iter().map(|message| message.sender.clone());
            implied = Some(senders.filter(|sender| *sender != chat.id).collect());
        }
    }
    // Anybody can export a channel that they follow.
    if !has_people && authors.len() > 0 && options.me.is_empty() {
        found.warn("a channel's posts are left out; if you wrote them, give its name with --me");
        return Ok(Owner::default());
    }
    authors.owner(implied.filter(|owner| owner.len() < 2), options, found)
}

fn message(item: &Value, zone: &TimeZone) -> Option<Message> {
    let written = Written::parse(&id(&item["date_unixtime"]).or_else(|| id(&item["date"]))?)?;
    let sender = id(&item["from_id"]).unwrap_or_default();
    let pieces = each(&item["text"]).chain([&item["text"]]);
    let own_pieces = pieces.filter(|piece| !string(&piece["type"]).ends_with("blockquote"));
    let text = own_pieces.map(|piece| string(piece.get("text").unwrap_or(piece))).collect();
    let is_passed_on =
        ["forwarded_from", "saved_from", "via_bot"].iter().any(|mark| item.get(mark).is_some());
    Some(Message {
        id: id(&item["id"])?,
        sender: sender.trim_start_matches("user").into(),
        is_by_channel: sender.starts_with("channel"),
        sender_name: string(&item["from"]).into(),
        time: written.resolve(DateOrder::YearFirst, zone)?,
        lacks_zone: !written.has_zone(),
        text: if is_passed_on { String::new() } else { text },
    })
}
