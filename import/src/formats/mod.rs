//! One module a format. This one hands each file of an export to the right one.

pub(crate) mod bluesky;
pub(crate) mod feed;
pub(crate) mod git;
pub(crate) mod mastodon;
mod mbox;
mod messenger;
mod meta;
mod plain;
mod recognise;
mod reddit;
mod sms;
mod telegram;
mod whatsapp;
mod x;

use std::io::{BufRead, BufReader};

use self::recognise::{Content, recognise};
use crate::{
    Error, Export, Format, Options,
    container::{Entry, Member},
    found::Found,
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
    advice: Option<&'static str>,
    mbox: mbox::Mailboxes,
    messenger: messenger::Chats,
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
            mbox: mbox::Mailboxes::default(),
            messenger: messenger::Chats::default(),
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
                self.found.formats.insert(Format::Git);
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
        let content = match recognise(&entry, &text::with_line_feeds(head)) {
            Ok(content) => content,
            Err(advice) => {
                self.advice = self.advice.or(advice);
                return Ok(());
            }
        };
        found.formats.extend(content.format());
        let input = entry.content;
        let whole = |input: &mut dyn BufRead, found: &mut Found| {
            let text = text::decode(&text::whole(input)?, options.encoding);
            text.warning.into_iter().for_each(|warning| found.warn(warning));
            Ok::<_, Error>(text.content)
        };
        let stream = |input, found: &mut Found| {
            guess.iter().for_each(|warning| found.warn(warning));
            BufReader::new(Decoding::new(input, encoding))
        };
        match content {
            Content::BlueskyCar => bluesky::read_car(&text::whole(input)?, found)?,
            Content::BlueskyFeed => bluesky::read_feed(stream(input, found), options, found)?,
            Content::Facebook => meta::read_facebook(stream(input, found), found)?,
            Content::Feed => feed::read(&whole(input, found)?, options, found)?,
            Content::GitLog => git::read_log(&whole(input, found)?, None, options, found)?,
            Content::Instagram => meta::read_instagram(stream(input, found), found)?,
            Content::Mastodon => mastodon::read(stream(input, found), found)?,
            // Each message has an encoding of its own, unless an editor saved the whole anew.
            Content::Mbox if encoding.is_ascii_compatible() && !has_returns => {
                self.mbox.read(input, options, found)?
            }
            Content::Mbox => {
                guess.iter().for_each(|warning| found.warn(warning));
                let lines = text::stream(input, Some(encoding))?.content;
                self.mbox.read(BufReader::new(lines), options, found)?
            }
            Content::Messenger => self.messenger.read(stream(input, found), found)?,
            Content::MetaProfile => self.messenger.read_profile(&whole(input, found)?)?,
            Content::Reddit => reddit::read(&whole(input, found)?, found),
            Content::Sms => sms::read(stream(input, found), found)?,
            Content::Telegram => telegram::read(stream(input, found), options, found)?,
            Content::WhatsApp => self.whatsapp.read(entry.name, &whole(input, found)?),
            Content::Plain => plain::read(&whole(input, found)?, options, found)?,
            Content::XScript(script) => self.x.read_script(script, stream(input, found), found)?,
            Content::XTable => self.x.read_csv(&whole(input, found)?, found),
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<Export, Error> {
        let Self { options, mut found, .. } = self;
        found.enter(&self.export_name.unwrap_or_default());
        self.mbox.finish(options, &mut found)?;
        self.messenger.finish(options, &mut found)?;
        self.whatsapp.finish(options, &mut found)?;
        self.x.finish(options, &mut found)?;
        if let Some(damage) = self.damage.filter(|_| found.is_empty()) {
            return Err(damage);
        }
        if found.formats.is_empty() {
            return Err(Error::Unrecognised(self.advice.unwrap_or(UNKNOWN).into()));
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
