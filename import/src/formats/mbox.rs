//! Mailboxes in mbox form, as Gmail, Thunderbird and mailing lists write them.

use std::{
    io::{BufRead, Read},
    mem,
};

use jiff::Timestamp;
use mail_parser::{Address, MessageParser, MimeHeaders, PartType};

use crate::{
    Activity, Error, Options,
    found::{Found, Place},
    html, kind,
    owner::{Authors, Owner, is_me},
    text, time,
};

/// What follows this much of a message is attachments, and is passed over.
const KEPT_BYTES: usize = 4 << 20;
/// Gmail's label for sent mail, in its commonest languages.
const SENT_LABELS: [&str; 9] = [
    "sent",
    "gesendet",
    "enviados",
    "enviado",
    "messages envoyés",
    "inviati",
    "posta inviata",
    "verzonden",
    "отправленные",
];

pub(super) fn is_mbox(head: &str) -> bool {
    let mut lines = head.lines().map(str::as_bytes);
    lines.next().is_some_and(is_separator) && lines.next().is_some_and(is_header)
}

#[derive(Default)]
pub(super) struct Mailboxes {
    authors: Authors,
    mail: Vec<Mail>,
}

struct Mail {
    from: String,
    to: String,
    is_labelled_sent: bool,
    activity: Activity,
}

impl Mailboxes {
    pub(super) fn read(
        &mut self,
        mut input: impl BufRead,
        options: &Options,
        found: &mut Found,
    ) -> Result<(), Error> {
        let (mut message, mut before, mut line) = (Vec::new(), Vec::new(), Vec::new());
        loop {
            line.clear();
            let length = input.by_ref().take(KEPT_BYTES as u64).read_until(b'\n', &mut line)?;
            // Some writers forget to quote "From " in a body, so a header must follow.
            if is_separator(&before) && is_header(&line) {
                self.add(&mem::take(&mut message), options, found);
            }
            if message.len() < KEPT_BYTES {
                let is_quoted = !message.is_empty() && before.starts_with(b">From ");
                message.extend(&before[usize::from(is_quoted)..]);
            }
            if length == 0 {
                self.add(&message, options, found);
                return Ok(());
            }
            mem::swap(&mut before, &mut line);
        }
    }

    /// `raw` starts with the separator line.
    fn add(&mut self, raw: &[u8], options: &Options, found: &mut Found) {
        let raw = raw.strip_prefix("\u{feff}".as_bytes()).unwrap_or(raw).trim_ascii_start();
        if raw.is_empty() {
            return;
        }
        let end = raw.iter().position(|&byte| byte == b'\n').map_or(raw.len(), |at| at + 1);
        let (separator, raw) = (String::from_utf8_lossy(&raw[..end]), &raw[end..]);
        let parsed = MessageParser::default().parse(raw);
        let Some((time, message)) = parsed.and_then(|message| {
            let time = message.header_raw("Date").and_then(|date| time::utc(date.trim()));
            Some((time.or_else(|| separator_time(&separator))?, message))
        }) else {
            return found.skip("a message without a readable date");
        };
        let labels = message.header("X-Gmail-Labels").and_then(|labels| labels.as_text());
        let labels = labels.unwrap_or_default().to_lowercase();
        let has_label =
            |names: &[&str]| labels.split(',').any(|label| names.contains(&label.trim()));
        if has_label(&["draft", "drafts"]) {
            return;
        }
        let ((from, name), (to, _)) = (person(message.from()), person(message.to()));
        self.authors.count(&from, &name);
        let is_labelled_sent = has_label(&SENT_LABELS);
        // Received mail is most of a mailbox, and is not worth its memory unless it is asked for.
        let may_be_own = match options.me[..] {
            [] => is_labelled_sent || self.authors.len() == 1,
            // A name stands for its address, and may be on some later message alone.
            _ if options.me.iter().any(|me| !me.contains('@')) => true,
            _ => is_me(options, &from) || is_me(options, &name),
        };
        let text = if may_be_own || options.conversations {
            own_words(&body(&message))
        } else {
            String::new()
        };
        let key = [
            "email",
            &from,
            &time.as_second().to_string(),
            message.message_id().unwrap_or_default(),
        ];
        let activity = found.numbered(Activity::new(&key, time, kind::EMAIL, &text));
        self.mail.push(Mail { from, to, is_labelled_sent, activity });
    }

    pub(super) fn finish(self, options: &Options, found: &mut Found) -> Result<(), Error> {
        let labelled = self.mail.iter().filter(|mail| mail.is_labelled_sent);
        let implied = labelled.map(|mail| mail.from.clone()).collect::<Owner>();
        let by_label = options.me.is_empty() && !implied.is_empty();
        let owner = self.authors.owner(by_label.then_some(implied), options, found)?;
        for Mail { from, to, is_labelled_sent, activity } in self.mail {
            // The label is the better witness: spam often bears its recipient's address.
            let sent = if by_label { is_labelled_sent } else { owner.contains(&from) };
            let counterpart = if sent { &to } else { &from };
            found.message(activity, Place::new(counterpart, sent, counterpart));
        }
        Ok(())
    }
}

fn is_separator(line: &[u8]) -> bool {
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
    let has_year = || line.windows(4).any(|digits| digits.iter().all(u8::is_ascii_digit));
    let is_bare = matches!(line.trim_ascii_end(), b"From" | b"From -");
    line.starts_with(b"From ") && (is_bare || (has_year() && line.contains(&b':')))
}

fn is_header(line: &[u8]) -> bool {
    let name =
        line.iter().take_while(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(byte)).count();
    (name > 0 && line.get(name) == Some(&b':')) || line.starts_with(b">From ")
}

/// The date follows the sender, which may have spaces in it, and starts with a weekday.
fn separator_time(separator: &str) -> Option<Timestamp> {
    let weekdays = [" Mon", " Tue", " Wed", " Thu", " Fri", " Sat", " Sun"];
    time::utc(separator[weekdays.iter().filter_map(|day| separator.rfind(day)).max()?..].trim())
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
        PartType::Html(html) => html::own_words(html),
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

/// Drops quoted lines, the line that introduces them, forwarded mail and the signature.
fn own_words(body: &str) -> String {
    let lines = Vec::from_iter(body.lines());
    let mut kept = Vec::<&str>::new();
    let mut in_quote = false;
    for (at, line) in lines.iter().map(|line| line.trim_end()).enumerate() {
        if ends_own_words(line, lines.get(at + 1).unwrap_or(&"")) {
            break;
        }
        let is_quoted = line.trim_start().starts_with('>');
        if !is_quoted {
            kept.push(line);
        } else if !in_quote {
            drop_attribution(&mut kept);
        }
        in_quote = is_quoted;
    }
    kept.join("\n")
}

fn ends_own_words(line: &str, next: &str) -> bool {
    let is_banner =
        line.starts_with("---") && line.ends_with("---") && line.contains(char::is_alphabetic);
    let is_rule = line.len() >= 20 && line.bytes().all(|byte| byte == b'_');
    let is_quoted_header =
        line.starts_with("From: ") && ["Sent: ", "Date: "].iter().any(|h| next.starts_with(h));
    matches!(line, "--" | "Begin forwarded message:") || is_banner || is_rule || is_quoted_header
}

/// "On Monday, someone wrote:", which may have been wrapped.
fn drop_attribution(kept: &mut Vec<&str>) {
    while kept.pop_if(|line| line.is_empty()).is_some() {}
    if kept.pop_if(|line| line.ends_with(':')).is_some() {
        let opens = |line: &str| {
            ["On ", "Am ", "Le ", "El ", "Em ", "Il ", "Op "].iter().any(|on| line.starts_with(on))
        };
        kept.pop_if(|line| opens(line) && line.contains(|c: char| c.is_ascii_digit()));
    }
}
