//! Splits a file into messages: an mbox, as Gmail, Thunderbird and mailing lists write them, or one message.

use std::{
    io::{self, BufRead, Read},
    mem,
};

use jiff::Timestamp;

/// What follows this much of a message is attachments, and is passed over.
const KEPT_BYTES: usize = 4 << 20;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

pub(crate) fn is_mbox(head: &str) -> bool {
    let mut lines = head.lines().map(str::as_bytes);
    lines.next().is_some_and(is_separator) && lines.next().is_some_and(is_header)
}

/// Apple Mail puts a message's length on a line above it.
pub(crate) fn is_message(head: &str) -> bool {
    let lines = head.lines().skip(usize::from(declared_length(head.as_bytes()).is_some()));
    let mut names = Vec::new();
    for line in lines
        .take_while(|line| !line.trim().is_empty())
        .filter(|line| !line.starts_with([' ', '\t']))
    {
        match line.split_once(':').filter(|_| is_header(line.as_bytes())) {
            Some((name, _)) => names.push(name.to_lowercase()),
            None => break,
        }
    }
    let has = |name: &str| names.iter().any(|own| own == name);
    has("from") && ["date", "message-id", "received"].into_iter().any(has)
}

/// Hands over each message, after its separator line.
pub(super) fn split(mut input: impl BufRead, visit: &mut dyn FnMut(&str, &[u8])) -> io::Result<()> {
    let mut hand_over = |raw: &[u8]| {
        let raw = raw.strip_prefix(BYTE_ORDER_MARK).unwrap_or(raw).trim_ascii_start();
        let end = raw.iter().position(|&byte| byte == b'\n').map_or(raw.len(), |at| at + 1);
        if !raw.is_empty() {
            visit(&String::from_utf8_lossy(&raw[..end]), &raw[end..]);
        }
    };
    let (mut message, mut before, mut line) = (Vec::new(), Vec::new(), Vec::new());
    loop {
        line.clear();
        let length = input.by_ref().take(KEPT_BYTES as u64).read_until(b'\n', &mut line)?;
        // Some writers forget to quote "From " in a body, so a header must follow.
        if is_separator(&before) && is_header(&line) {
            hand_over(&mem::take(&mut message));
        }
        if message.len() < KEPT_BYTES {
            let is_quoted = !message.is_empty() && before.starts_with(b">From ");
            message.extend(&before[usize::from(is_quoted)..]);
        }
        if length == 0 {
            hand_over(&message);
            return Ok(());
        }
        mem::swap(&mut before, &mut line);
    }
}

/// The message in a file of its own.
pub(super) fn single(input: impl Read) -> io::Result<Vec<u8>> {
    let mut file = Vec::new();
    input.take(KEPT_BYTES as u64).read_to_end(&mut file)?;
    let raw = file.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&file).trim_ascii_start();
    Ok(match declared_length(raw) {
        Some((length, rest)) => rest[..length.min(rest.len())].to_vec(),
        None => raw.to_vec(),
    })
}

fn declared_length(file: &[u8]) -> Option<(usize, &[u8])> {
    let (line, rest) = file.split_at(file.iter().take(20).position(|&byte| byte == b'\n')? + 1);
    Some((str::from_utf8(line).ok()?.trim().parse().ok()?, rest))
}

fn is_separator(line: &[u8]) -> bool {
    let line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line);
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
pub(super) fn separator_time(
    separator: &str,
    parse: fn(&str) -> Option<Timestamp>,
) -> Option<Timestamp> {
    let weekdays = [" Mon", " Tue", " Wed", " Thu", " Fri", " Sat", " Sun"];
    parse(separator[weekdays.iter().filter_map(|day| separator.rfind(day)).max()?..].trim())
}
