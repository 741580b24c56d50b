//! Messenger's and Instagram's chats, including the separate download of encrypted ones.

use std::{
    collections::{BTreeMap, BTreeSet},
    io::BufRead,
    mem,
};

use jiff::Timestamp;
use serde_json::Value;

use super::{notice, number, repair};
use crate::{
    Error, Options,
    activity::words,
    found::{Found, Place},
    item::Item,
    json::{self, Layout, Part, each, string},
    kind,
    owner::{self, Authors, Ids},
};

/// Nothing in a chat marks the owner, so all of them are read before any is told apart.
#[derive(Default)]
pub(crate) struct Chats {
    threads: BTreeMap<String, Thread>,
}

#[derive(Default)]
struct Thread {
    title: String,
    members: BTreeSet<String>,
    messages: Vec<(String, Item)>,
}

impl Chats {
    pub(crate) fn read(&mut self, input: impl BufRead, found: &mut Found) -> Result<(), Error> {
        let (mut file, mut path) = (Thread::default(), None);
        let layout = Layout { through: &[], records: &["messages"] };
        let walked = json::walk(input, &layout, &mut |part| match part {
            Part::Record(item) => match message(&item) {
                Some((sender, message)) => file.messages.push((sender, found.numbered(message))),
                None => found.skip("a message without a readable sender or time"),
            },
            Part::Field("participants", people) => {
                let name = |person: &Value| repair(person.get("name").unwrap_or(person));
                file.members = each(&people).map(name).collect();
            }
            Part::Field("title", title) => file.title = repair(&title),
            Part::Field("threadName", name) => {
                let name = string(&name);
                file.title = name.rsplit_once('_').map_or(name, |(title, _number)| title).into();
                path = Some(name.to_owned());
            }
            Part::Field("thread_path", thread_path) => path = Some(repair(&thread_path)),
            _ => {}
        });
        // A long thread continues in further files.
        let thread = self.threads.entry(path.unwrap_or_else(|| file.title.clone())).or_default();
        thread.title = mem::take(&mut file.title);
        thread.members.append(&mut file.members);
        thread.messages.extend(file.messages.into_iter().rev());
        walked
    }

    /// `profile_name` is the owner's, if the export has their profile.
    pub(crate) fn finish(
        self,
        profile_name: Option<&String>,
        options: &Options,
        found: &mut Found,
    ) -> Result<(), Error> {
        let mut authors = Authors::default();
        for thread in self.threads.values() {
            thread.members.iter().for_each(|member| authors.count(member, ""));
            thread.messages.iter().for_each(|(sender, _)| authors.count(sender, ""));
        }
        let owner = authors.owner(self.implied_owner(profile_name), options, found)?;
        for (path, Thread { title, messages, .. }) in self.threads {
            for (sender, message) in messages {
                let place = Place { thread: &path, sender: &sender, recipient: &title };
                found.message(message, owner.whose(&sender), place);
            }
        }
        Ok(())
    }

    fn implied_owner(&self, profile_name: Option<&String>) -> Option<Ids> {
        let threads = || self.threads.values();
        let is_member = |name: &&String| threads().any(|thread| thread.members.contains(*name));
        let profile = profile_name.filter(is_member).map(|name| [name.clone()].into());
        // A chat of two is titled with the other person's name.
        let untitled: Ids = threads()
            .filter(|thread| thread.members.len() == 2 && thread.members.contains(&thread.title))
            .flat_map(|thread| thread.members.iter().filter(|name| **name != thread.title).cloned())
            .collect();
        profile
            .or((untitled.len() == 1).then_some(untitled))
            .or_else(|| owner::in_every(threads().map(|thread| thread.members.clone())))
    }
}

fn message(item: &Value) -> Option<(String, Item)> {
    let either = |plain, encrypted| item.get(plain).or(item.get(encrypted));
    let sender = repair(either("sender_name", "senderName")?);
    let millisecond = number(either("timestamp_ms", "timestamp")?)?;
    // The oldest exports count seconds.
    let millisecond =
        if (0..100_000_000_000).contains(&millisecond) { millisecond * 1000 } else { millisecond };
    let text = either("content", "text").map(repair).unwrap_or_default();
    let is_event =
        matches!(string(&item["type"]), "Call" | "Subscribe" | "Unsubscribe" | "placeholder")
            || item.get("call_duration").is_some()
            || item["is_unsent"] == true
            || item["isUnsent"] == true;
    let text = if is_event || notice::is_notice(&text, &sender) { "" } else { &text };
    // Without the sender, whose name can change between exports.
    let key = ["messenger", &millisecond.to_string(), &words(text)];
    let time = Timestamp::from_millisecond(millisecond).ok()?;
    Some((sender, Item::new(&key, time, kind::MESSAGE, text)))
}
