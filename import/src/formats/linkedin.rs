//! LinkedIn's `Shares.csv`, `Comments.csv` and `messages.csv`.

use std::collections::BTreeMap;

use super::{each_row, plain};
use crate::{
    Error, Options,
    activity::words,
    found::{Found, Place},
    html,
    item::{Item, Visibility, Whose},
    kind,
    owner::{self, Authors, Ids},
    table::{self, Row},
    time,
};

#[derive(Clone, Copy)]
pub(super) enum Table {
    Shares,
    Comments,
    Messages,
}

impl Table {
    pub(super) fn find(name: &str, chosen: bool, head: &str) -> Option<Self> {
        // Anybody's table could have the columns of the comments.
        let has_comments =
            head.contains("linkedin.com/") || (!chosen && name.ends_with("/Comments.csv"));
        let tables = [Self::Shares, Self::Messages]
            .into_iter()
            .chain(has_comments.then_some(Self::Comments));
        tables.into_iter().find(|table| table::Header::find(head, table.columns()).is_some())
    }

    fn columns(self) -> &'static [&'static [&'static str]] {
        match self {
            Self::Shares => {
                &[&["date"], &["share_link", "sharelink"], &["share_commentary", "sharecommentary"]]
            }
            Self::Comments => &[&["date"], &["link"], &["message"]],
            Self::Messages => {
                &[&["conversation_id"], &["from"], &["sender_profile_url"], &["date"], &["content"]]
            }
        }
    }

    pub(super) fn read(
        self,
        text: &str,
        options: &Options,
        found: &mut Found,
    ) -> Result<(), Error> {
        let mut released = plain::released::rows(text, options);
        let mut messages = Vec::new();
        each_row(text, self.columns(), found, |row, found| {
            let item = found.numbered(self.item(row)?).formerly(released.remove(&row.line));
            match self {
                Self::Shares => found.add(item, Whose::Owner, audience(row)),
                Self::Comments => found.add(item, Whose::Owner, Visibility::Public),
                Self::Messages if is_draft(row) => found.unpublished(),
                Self::Messages => messages.push(Message::new(row, item)),
            }
            Some(())
        });
        finish(messages, options, found)
    }

    fn item(self, row: &Row) -> Option<Item> {
        let time = time::utc(row.get(&["date"])?)?;
        let [_, place, .., text] = self.columns() else { return None };
        let (place, text) = (row.get(place)?, row.get(text)?);
        let (kind, place, text) = match self {
            // Each line of a post but the first opens with a quotation mark, and each but the last ends with one.
            Self::Shares => {
                (kind::POST, place.into(), text.replace("\"\r\n\"", "\n").replace("\"\n\"", "\n"))
            }
            Self::Comments => (kind::REPLY, place.into(), text.into()),
            Self::Messages if text.contains("</") || text.contains("<br") => {
                (kind::MESSAGE, words(text), html::own_words(text))
            }
            Self::Messages => (kind::MESSAGE, words(text), text.into()),
        };
        Some(Item::new(
            &["linkedin", kind, &time.as_second().to_string(), &place],
            time,
            kind,
            &text,
        ))
    }
}

/// Posts that anybody can read have `MEMBER_NETWORK`, and those in a group have nothing.
fn audience(row: &Row) -> Visibility {
    match &*row.get(&["visibility"]).unwrap_or("public").to_lowercase() {
        "member_network" | "public" | "anyone" => Visibility::Public,
        "connections" | "connections_only" => Visibility::Private,
        _ => Visibility::Unknown("LinkedIn does not call them public"),
    }
}

fn is_draft(row: &Row) -> bool {
    row.get(&["is_message_draft"]).and_then(table::yes_or_no) == Some(true)
        || row.get(&["folder"]).is_some_and(|folder| folder.to_lowercase().starts_with("draft"))
}

struct Message {
    thread: String,
    /// Two people may have one name, but not one profile.
    profile: String,
    sender: String,
    recipient: String,
    item: Item,
}

impl Message {
    fn new(row: &Row, item: Item) -> Self {
        let field = |name| row.get(&[name]).unwrap_or_default().to_owned();
        let profile = Some(field("sender_profile_url")).filter(|url| !url.is_empty());
        let (sender, recipient) = (field("from"), field("to"));
        Self {
            thread: field("conversation_id"),
            profile: profile.unwrap_or(sender.clone()),
            sender,
            recipient,
            item,
        }
    }
}

fn finish(messages: Vec<Message>, options: &Options, found: &mut Found) -> Result<(), Error> {
    let (mut authors, mut threads) = (Authors::default(), BTreeMap::<&str, Ids>::new());
    for Message { thread, profile, sender, recipient, .. } in &messages {
        authors.count(profile, sender);
        let members = recipient.split(',').chain([&**sender]);
        threads.entry(thread).or_default().extend(members.map(|name| name.trim().to_owned()));
    }
    let implied =
        owner::in_every(threads.into_values()).map(|name| authors.called(&Vec::from_iter(name)));
    let owner = authors.owner(implied.filter(|profiles| profiles.len() < 2), options, found)?;
    for Message { thread, profile, sender, recipient, item } in messages {
        found.message(
            item,
            owner.whose(&profile),
            Place { thread: &thread, sender: &sender, recipient: &recipient },
        );
    }
    Ok(())
}
