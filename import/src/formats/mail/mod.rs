//! Mail, in mailboxes or in a file for each message.

mod folder;
mod headers;
mod mbox;
mod quotes;

use std::io::BufRead;

use jiff::Timestamp;
use mail_parser::{Address, MessageParser, MimeHeaders, PartType};

use self::folder::Filing;
pub(super) use self::mbox::{is_mbox, is_message};
use crate::{
    Error, Options,
    found::{Found, Place},
    html,
    item::{Item, Repeats, Whose},
    kind,
    owner::{Authors, Ids, is_me},
    text, time,
};

#[derive(Default)]
pub(super) struct Mailboxes {
    authors: Authors,
    mail: Vec<Mail>,
}

struct Mail {
    from: String,
    to: String,
    filing: Filing,
    item: Item,
}

/// A file that is being read.
struct Source<'a> {
    path: &'a str,
    options: &'a Options,
    found: &'a mut Found,
    released: Repeats,
}

impl Mailboxes {
    pub(super) fn read(
        &mut self,
        path: &str,
        is_single: bool,
        input: impl BufRead,
        options: &Options,
        found: &mut Found,
    ) -> Result<(), Error> {
        let mut source = Source { path, options, found, released: Repeats::default() };
        if is_single {
            self.add("", &mbox::single(input)?, &mut source);
            return Ok(());
        }
        Ok(mbox::split(input, &mut |separator, raw| self.add(separator, raw, &mut source))?)
    }

    fn add(&mut self, separator: &str, raw: &[u8], source: &mut Source<'_>) {
        let Source { path, options, found, released } = source;
        let message = MessageParser::default().parse(raw);
        let sent_at = |parse: fn(&str) -> Option<Timestamp>| {
            let written = message.as_ref()?.header_raw("Date").and_then(|date| parse(date.trim()));
            written.or_else(|| mbox::separator_time(separator, parse))
        };
        let Some((time, message)) = sent_at(time::utc).zip(message.as_ref()) else {
            return found.skip("a message without a readable date");
        };
        let filing = Filing::of(message, path);
        if matches!(filing, Filing::Draft | Filing::Deleted) {
            return found.unpublished();
        }
        let ((from, name), (to, _)) = (person(message.from()), person(message.to()));
        self.authors.count(&from, &name);
        // Received mail is most of a mailbox, and is not worth its memory unless it is asked for.
        let may_be_own = match options.me[..] {
            [] => filing == Filing::Sent || self.authors.len() == 1,
            // A name stands for its address, and may be on some later message alone.
            _ if options.me.iter().any(|me| !me.contains('@')) => true,
            _ => is_me(options, &from) || is_me(options, &name),
        };
        let is_automatic =
            message.header_raw("Auto-Submitted").is_some_and(|how| how.trim().starts_with("auto-"));
        let text = if (may_be_own && !is_automatic) || options.conversations {
            quotes::own_words(&body(message), message.subject().unwrap_or_default())
        } else {
            String::new()
        };
        let item = |time: Timestamp, text| {
            let key = [
                "email",
                &from,
                &time.as_second().to_string(),
                message.message_id().unwrap_or_default(),
            ];
            Item::new(&key, time, kind::EMAIL, text)
        };
        let former = sent_at(time::utc_as_released).filter(|then| *then != time);
        let former = former.map(|then| released.number(item(then, "")));
        let item = found.numbered(item(time, &text)).formerly(former);
        self.mail.push(Mail { from, to, filing, item });
    }

    pub(super) fn finish(self, options: &Options, found: &mut Found) -> Result<(), Error> {
        let sent = self.mail.iter().filter(|mail| mail.filing == Filing::Sent);
        let senders = sent.map(|mail| mail.from.clone()).collect::<Ids>();
        let by_label = options.me.is_empty() && !senders.is_empty();
        let owner = self.authors.owner(by_label.then(|| senders.clone()), options, found)?;
        for Mail { from, to, filing, item } in self.mail {
            // Labels are better witnesses than an address, and tell even drafts and spam in a
            // language that is not known here, since neither is labelled as sent.
            let whose = match filing {
                _ if options.me.iter().any(|me| me == "*") => owner.whose(&from),
                Filing::Forged => Whose::Other,
                Filing::NotSent if senders.contains(&from) => Whose::Other,
                Filing::Unmarked if by_label => Whose::Other,
                _ => owner.whose(&from),
            };
            let thread = if whose == Whose::Other { &from } else { &to };
            found.message(item, whose, Place { thread, sender: &from, recipient: &to });
        }
        Ok(())
    }
}

/// The first address, in lower case, and its name. List archives write `name at host`.
fn person(addresses: Option<&Address<'_>>) -> (String, String) {
    let Some(first) = addresses.and_then(Address::first) else { return Default::default() };
    let name = first.name().unwrap_or_default();
    let address = first.address().unwrap_or_else(|| name.split(" (").next().unwrap_or(name));
    (address.replace(" at ", "@").to_lowercase(), name.to_owned())
}

fn body(message: &mail_parser::Message<'_>) -> String {
    let Some(part) = message.text_part(0) else { return String::new() };
    match &part.body {
        PartType::Html(html) => html::marking_quotes(html),
        PartType::Text(text)
            if text.contains('\u{fffd}')
                && part.content_transfer_encoding().is_none_or(|e| e.ends_with("bit")) =>
        {
            // The charset was missing or wrong, so the bytes must speak for themselves.
            let range = part.raw_body_offset() as usize..part.raw_end_offset() as usize;
            message
                .raw_message
                .get(range)
                .map_or_else(|| text.to_string(), |raw| text::decode(raw, None).content)
        }
        PartType::Text(text) => text.to_string(),
        _ => String::new(),
    }
}
