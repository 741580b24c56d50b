//! One module a format. This one hands each file of an export to the right one.

pub(crate) mod bluesky;
mod discord;
pub(crate) mod feed;
pub(crate) mod git;
mod linkedin;
mod mail;
pub(crate) mod mastodon;
mod meta;
mod plain;
mod reaction;
mod recognise;
mod reddit;
mod sms;
mod telegram;
mod tiktok;
mod unread;
mod whatsapp;
mod x;
mod youtube;

use std::{
    cell::Cell,
    io::{BufRead, BufReader},
    rc::Rc,
};

use self::{
    recognise::{Content, recognise},
    unread::Advice,
};
use crate::{
    Error, Export, Options,
    container::{Entry, Member},
    found::Found,
    table::{self, Row},
    text::{self, Decoding},
};

const UNKNOWN: &str = "this is not an export that Tapestry knows. A plain activity file is CSV or JSON Lines with the columns time and text";

/// Formats whose files complete each other, or whose owner only the whole export shows, wait here.
pub(crate) struct Importer<'a> {
    options: &'a Options,
    found: Found,
    export_name: Option<String>,
    /// The first failure, and the best explanation for finding nothing.
    damage: Option<Error>,
    advice: Option<Advice>,
    mail: mail::Mailboxes,
    meta: meta::Export,
    whatsapp: whatsapp::Chats,
    x: x::Archive,
}

impl<'a> Importer<'a> {
    pub(crate) fn new(options: &'a Options) -> Self {
        Self {
            options,
            found: Found::new(options.conversations),
            export_name: None,
            damage: None,
            advice: None,
            mail: mail::Mailboxes::default(),
            meta: meta::Export::default(),
            whatsapp: whatsapp::Chats::default(),
            x: x::Archive::default(),
        }
    }

    pub(crate) fn take(&mut self, member: Member<'_>) -> Result<(), Error> {
        match member {
            Member::File(entry) => {
                self.enter(entry.name);
                self.read(entry)
            }
            #[cfg(feature = "git")]
            Member::Repository(name, path) => {
                self.enter(name);
                self.found.formats.insert(crate::Format::Git);
                git::read_repository(path, self.options, &mut self.found)
            }
            Member::Unreadable(name, error) => {
                self.enter(name);
                self.found.skip(format!("what could not be read: {error}"));
                let within = name.split_once('/').map(|(_, inner)| format!("{inner}: {error}"));
                self.damage.get_or_insert(within.map_or(error, Error::Damaged));
                Ok(())
            }
        }
    }

    fn enter(&mut self, name: &str) {
        self.export_name.get_or_insert_with(|| name.split('/').next().unwrap_or(name).to_owned());
        self.found.enter(name);
    }

    fn read(&mut self, entry: Entry<'_>) -> Result<(), Error> {
        let Self { options, found, .. } = self;
        let (encoding, guess) = text::choose(entry.head, options.encoding);
        let head = encoding.decode(entry.head).0;
        let has_returns = text::ends_lines_with_returns(&head);
        let head = text::with_line_feeds(head);
        let head = head.trim_start();
        let Some(content) = recognise(&entry, head) else {
            if !matches!(self.advice, Some(Advice::Named(_))) {
                let advice = unread::advice(&entry, head);
                let is_better = self.advice.is_none() || matches!(advice, Some(Advice::Named(_)));
                self.advice = if is_better { advice } else { self.advice.take() };
            }
            if !entry.chosen && unread::looks_written(&entry, head) {
                found.unread();
            }
            return Ok(());
        };
        found.formats.extend(content.format());
        let Entry { name, content: input, .. } = entry;
        let whole = |input: &mut dyn BufRead, found: &mut Found| {
            let text = text::decode(&text::whole(input)?, options.encoding);
            text.warning.into_iter().for_each(|warning| found.warn(warning));
            Ok::<_, Error>(text.content)
        };
        let is_malformed = Rc::new(Cell::new(false));
        let stream = |input, found: &mut Found| {
            guess.iter().for_each(|warning| found.warn(warning));
            let mut decoding = Decoding::new(input, encoding);
            decoding.is_malformed = is_malformed.clone();
            BufReader::new(decoding)
        };
        match content {
            Content::BlueskyCar => bluesky::read_car(&text::whole(input)?, found)?,
            Content::BlueskyFeed => bluesky::read_feed(stream(input, found), options, found)?,
            Content::Discord => discord::read(name, &whole(input, found)?, found),
            Content::Feed => feed::read(&whole(input, found)?, options, found)?,
            Content::GitLog => git::read_log(&whole(input, found)?, options, found)?,
            Content::LinkedIn(table) => table.read(&whole(input, found)?, options, found)?,
            // Each message has an encoding of its own, unless an editor saved the whole anew.
            Content::Mail { is_single } if encoding.is_ascii_compatible() && !has_returns => {
                self.mail.read(name, is_single, input, options, found)?
            }
            Content::Mail { is_single } => {
                guess.iter().for_each(|warning| found.warn(warning));
                let lines = text::stream(input, Some(encoding))?.content;
                self.mail.read(name, is_single, BufReader::new(lines), options, found)?
            }
            Content::Mastodon => mastodon::read(stream(input, found), options, found)?,
            Content::Messenger => self.meta.read_chat(stream(input, found), found)?,
            Content::MetaPosts(sort) => {
                self.meta.read_posts(sort, name, stream(input, found), found)?
            }
            Content::MetaProfile => self.meta.read_profile(&whole(input, found)?)?,
            Content::Reddit => reddit::read(&whole(input, found)?, found),
            Content::Sms => sms::read(stream(input, found), found)?,
            Content::Telegram => telegram::read(stream(input, found), options, found)?,
            Content::TikTok => tiktok::read(stream(input, found), found)?,
            Content::WhatsApp => self.whatsapp.read(name, whole(input, found)?, options, found),
            Content::Plain => plain::read(&whole(input, found)?, options, found)?,
            Content::XScript(script) => self.x.read_script(script, stream(input, found), found)?,
            Content::XTable => self.x.read_csv(&whole(input, found)?, found),
            Content::YouTube => youtube::read(&whole(input, found)?, found),
        }
        if is_malformed.get() && guess.is_none() {
            found.warn(text::damage(encoding));
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<Export, Error> {
        let Self { options, mut found, .. } = self;
        found.enter(&self.export_name.unwrap_or_default());
        self.mail.finish(options, &mut found)?;
        self.meta.finish(options, &mut found)?;
        self.whatsapp.finish(options, &mut found)?;
        self.x.finish(options, &mut found)?;
        if let Some(damage) = self.damage.filter(|_| found.is_empty()) {
            return Err(damage);
        }
        if found.formats.is_empty() {
            let advice = match self.advice {
                Some(Advice::Named(advice)) => advice,
                Some(Advice::General(advice)) => advice.into(),
                None => UNKNOWN.into(),
            };
            let unread = found.unread_warning().map(|files| format!("\n  {files}"));
            return Err(Error::Unrecognised(advice + &unread.unwrap_or_default()));
        }
        let is_empty = found.is_empty();
        let export = found.finish();
        if is_empty && export.skipped > 0 {
            let reasons = export.warnings.join("\n  ");
            return Err(Error::Damaged(format!("no record could be read:\n  {reasons}")));
        }
        Ok(export)
    }
}

/// Hands each row of a table to `read`. One that gives `None`, or cannot be split, is skipped.
fn each_row(
    text: &str,
    columns: &[&[&str]],
    found: &mut Found,
    mut read: impl FnMut(&Row, &mut Found) -> Option<()>,
) {
    for row in table::rows(text, columns).into_iter().flatten() {
        match row {
            Ok(row) if read(&row, found).is_some() => {}
            Ok(row) => found.skip(format!("line {}: it has no readable id or time", row.line)),
            Err(bad) => found.skip(bad),
        }
    }
}
