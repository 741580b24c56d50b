//! WhatsApp's exported chats, from Android and iOS, in any locale.

mod body;
mod entries;
mod placeholder;
mod released;
mod stamp;

use std::collections::HashMap;

use jiff::{Timestamp, tz::TimeZone};

use self::{
    entries::{Entries, Entry},
    stamp::{Stamped, Style},
};
use crate::{
    DateOrder, Error, Options, Question,
    activity::words,
    found::{Found, Place},
    item::{Item, Repeats},
    kind,
    owner::{self, Authors, Ids, Owner},
    time::{self, Written},
};

/// Programs' logs also start their lines with a time and a label, so with nothing but a space between
/// the two, it takes a file that the user `chose`, or one with a chat's name.
pub(super) fn is_chat(name: &str, chosen: bool, head: &str) -> bool {
    let is_expected = chosen || name.contains("WhatsApp") || name.ends_with("chat.txt");
    head.lines().take(3).filter_map(Stamped::find).any(|line| match (line.style, line.time) {
        (Style::Space, _) => is_expected,
        (_, None) => is_expected && stamp::sender(line.rest).is_some() && !line.stamp.contains('+'),
        (_, Some(_)) => true,
    })
}

/// A chat does not say whose it is, so all of them are read before any is told apart.
#[derive(Default)]
pub(super) struct Chats(Vec<Chat>);

struct Chat {
    file: String,
    text: String,
    /// Notices too, since they help to tell the order of the dates.
    entries: Vec<Entry>,
}

impl Chats {
    pub(super) fn read(&mut self, file: &str, text: String, options: &Options, found: &mut Found) {
        let mut entries = Entries::split(&text, found);
        match options.date_order.or_else(|| evident_order(&entries.all)) {
            Some(order) => entries.drop_pasted(&[order], found),
            None => entries.drop_pasted(&[DateOrder::DayFirst, DateOrder::MonthFirst], found),
        }
        self.0.push(Chat { file: file.to_owned(), text, entries: entries.all });
    }

    pub(super) fn finish(self, options: &Options, found: &mut Found) -> Result<(), Error> {
        let mut authors = Authors::default();
        self.0.iter().flat_map(Chat::senders).for_each(|sender| authors.count(sender, ""));
        let implied = owner::in_every(self.0.iter().map(Chat::members))
            .or_else(|| self.0.iter().find_map(Chat::owner_by_file_name));
        let owner = authors.owner(implied, options, found)?;
        // Chats in one export come from one phone, so one that is clear settles the rest.
        let settled = self.0.iter().find_map(|chat| evident_order(&chat.entries));
        let mut repeats = Repeats::default();
        for chat in self.0.iter().filter(|chat| !chat.entries.is_empty()) {
            let zone = options.timezone.as_ref().ok_or(Question::TimeZone)?;
            let order = options.date_order.or(evident_order(&chat.entries)).or(settled);
            let order = order.map_or_else(|| chat.any_order(&owner), Ok)?;
            let released = released::messages(&chat.text, &owner, (order, zone), &mut repeats);
            chat.finish(&owner, (order, zone), released, found);
        }
        Ok(())
    }
}

impl Chat {
    fn senders(&self) -> impl Iterator<Item = &String> {
        self.entries.iter().filter_map(|entry| Some(&entry.message.as_ref()?.0))
    }

    fn members(&self) -> Ids {
        self.senders().cloned().collect()
    }

    /// A chat of two is saved as "WhatsApp Chat with" the other person.
    fn owner_by_file_name(&self) -> Option<Ids> {
        let title = self.file.rsplit('/').find(|part| part.contains("WhatsApp"))?;
        let title = title.trim_end_matches(".txt").trim_end_matches(".zip");
        let (named, others): (Ids, Ids) =
            self.members().into_iter().partition(|name| title.ends_with(&format!(" {name}")));
        (named.len() == 1 && others.len() <= 1).then_some(others)
    }

    /// The order is worth a question only if it moves one of the owner's messages.
    fn any_order(&self, owner: &Owner) -> Result<DateOrder, Question> {
        let is_own = |entry: &&Entry| entry.message.as_ref().is_some_and(|(by, _)| owner.is(by));
        match self.entries.iter().filter(is_own).find(|entry| entry.time.depends_on_order()) {
            Some(entry) => Err(Question::DateOrder { example: entry.stamp.clone() }),
            None => Ok(DateOrder::DayFirst),
        }
    }

    fn finish(
        &self,
        owner: &Owner,
        (order, zone): (DateOrder, &TimeZone),
        mut released: HashMap<usize, Item>,
        found: &mut Found,
    ) {
        let others = Vec::from_iter(self.members().into_iter().filter(|name| !owner.is(name)));
        let recipient = if let [only] = &others[..] { only } else { &self.file };
        for Entry { line, stamp, time, message, .. } in &self.entries {
            let Some((sender, text)) = message else { continue };
            let Some(time) = time.resolve(order, zone) else {
                found.skip(format!("a message: there is no such date as {stamp:?}"));
                continue;
            };
            let message = found.numbered(item(owner.is(sender), time, text));
            let place = Place { thread: &self.file, sender, recipient };
            found.message(message.formerly(released.remove(line)), owner.whose(sender), place);
        }
    }
}

fn evident_order(entries: &[Entry]) -> Option<DateOrder> {
    let times = Vec::from_iter(entries.iter().map(|entry| entry.time));
    time::order_of(&times, true).ok().filter(|_| times.iter().any(Written::depends_on_order))
}

/// The key has no names, which change whenever the address book does.
fn item(sent: bool, time: Timestamp, text: &str) -> Item {
    let side = if sent { "sent" } else { "received" };
    let key = ["whatsapp", side, &time.as_second().to_string(), &words(text)];
    Item::new(&key, time, kind::MESSAGE, text)
}
