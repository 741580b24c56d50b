//! The XML of Android's SMS Backup & Restore.

use std::{collections::HashSet, io::BufRead, mem};

use jiff::Timestamp;
use quick_xml::events::{BytesStart, Event};

use super::reaction::{self, Reaction};
use crate::{
    Error,
    activity::words,
    found::{Found, Place},
    item::{Item, Whose},
    kind, xml,
};

const RECEIVED: &str = "1";
const SENT: &str = "2";
/// The `type` of a multimedia message's sender among its addresses.
const SENDER: &str = "137";

#[derive(Default)]
struct Message {
    date: String,
    folder: String,
    address: String,
    contact: Option<String>,
    sender: Option<String>,
    text: String,
}

/// A backup lists multimedia messages after all the others, so what may be a reaction waits until
/// every message that it could repeat has been seen.
#[derive(Default)]
struct Backup {
    openings: HashSet<String>,
    quoting: Vec<Message>,
}

pub(super) fn read(input: impl BufRead, found: &mut Found) -> Result<(), Error> {
    let mut backup = Backup::default();
    let parsed = parse(input, &mut |message| match Reaction::parse(&message.text) {
        Some(_) => backup.quoting.push(message),
        None => {
            backup.openings.insert(reaction::opening(&message.text));
            message.add(found);
        }
    });
    for mut message in backup.quoting {
        if Reaction::parse(&message.text).is_some_and(|it| it.is_certain(&backup.openings)) {
            message.text.clear();
        }
        message.add(found);
    }
    parsed
}

fn parse(input: impl BufRead, visit: &mut dyn FnMut(Message)) -> Result<(), Error> {
    let mut reader = xml::reader(input);
    let (mut buffer, mut multimedia) = (Vec::new(), Message::default());
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer).map_err(xml::explain)? {
            Event::Start(tag) => match tag.name().0 {
                "sms" => visit(Message::new(&tag, "type")),
                "mms" => multimedia = Message::new(&tag, "msg_box"),
                "part" if field(&tag, "ct").is_some_and(|sort| sort == "text/plain") => {
                    multimedia.text.extend(field(&tag, "text").map(|text| text + "\n"));
                }
                "addr" if field(&tag, "type").is_some_and(|sort| sort == SENDER) => {
                    multimedia.sender = field(&tag, "address");
                }
                _ => {}
            },
            Event::End(tag) if tag.name().0 == "mms" => visit(mem::take(&mut multimedia)),
            Event::End(tag) if tag.name().0 == "smses" => return Ok(()),
            Event::Eof => return Err(xml::cut_short()),
            _ => {}
        }
    }
}

impl Message {
    fn new(tag: &BytesStart<'_>, folder: &str) -> Self {
        let text = |name| field(tag, name).unwrap_or_default();
        Self {
            date: text("date"),
            folder: text(folder),
            address: text("address"),
            contact: field(tag, "contact_name").filter(|name| name != "(Unknown)"),
            sender: None,
            text: text("body"),
        }
    }

    /// Drafts and failed messages were never sent.
    fn add(self, found: &mut Found) {
        if !matches!(&*self.folder, SENT | RECEIVED) {
            return found.unpublished();
        }
        let Some(time) = self.date.parse().ok().and_then(|ms| Timestamp::from_millisecond(ms).ok())
        else {
            return found.skip("a message without a readable date");
        };
        let sent = self.folder == SENT;
        let in_group = self.sender.filter(|_| !sent && self.address.contains('~'));
        let counterpart = in_group.or(self.contact).unwrap_or_else(|| self.address.clone());
        let key = ["sms", &self.folder, &self.date, &words(&self.text)];
        let message = found.numbered(Item::new(&key, time, kind::MESSAGE, &self.text));
        let place = Place { thread: &self.address, sender: &counterpart, recipient: &counterpart };
        found.message(message, if sent { Whose::Owner } else { Whose::Other }, place);
    }
}

fn field(tag: &BytesStart<'_>, name: &str) -> Option<String> {
    xml::attribute(tag, name).filter(|value| value != "null")
}
