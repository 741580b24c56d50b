//! Discord's data package, which has the owner's messages alone: a CSV or JSON file for each channel.

use super::each_row;
use crate::{
    found::{Found, Place},
    item::{Item, Whose},
    kind, table, time,
};

const COLUMNS: &[&[&str]] = &[&["id"], &["timestamp"], &["contents"], &["attachments"]];

pub(super) fn is_table(head: &str) -> bool {
    table::rows(head, COLUMNS).is_some()
}

/// Even a server's channels are for its members only, so every message is private.
pub(super) fn read(name: &str, text: &str, found: &mut Found) {
    let channel = name.rsplit('/').nth(1).unwrap_or(name);
    each_row(text, COLUMNS, found, |row, found| {
        let id = row.get(&["id"]).filter(|id| !id.is_empty())?;
        let time = time::utc(row.get(&["timestamp"])?)?;
        let item =
            Item::new(&["discord", id], time, kind::MESSAGE, &own_words(row.get(&["contents"])?));
        found.message(
            item,
            Whose::Owner,
            Place { thread: channel, sender: "", recipient: channel },
        );
        Some(())
    });
}

/// `> ` quotes a line, and `>>> ` all that follows.
fn own_words(markdown: &str) -> String {
    let lines = markdown.lines().take_while(|line| !line.starts_with(">>> "));
    let text = Vec::from_iter(lines.filter(|line| !line.starts_with("> "))).join("\n");
    let mut pieces = text.split('<');
    let mut shown = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        match markup(piece) {
            Some(parts) => shown.extend(parts),
            None => shown.extend(["<", piece]),
        }
    }
    shown
}

/// What `<:wave:12>` shows, and what follows it. The package has no name for `<@34>` or `<#56>`.
fn markup(text: &str) -> Option<[&str; 2]> {
    let (tag, rest) = text.split_once('>')?;
    let name = tag.trim_end_matches(|c: char| c.is_ascii_digit());
    match name.trim_start_matches('a') {
        _ if name.len() == tag.len() => None,
        "@" | "@!" | "@&" | "#" => Some(["", rest]),
        emoji => (emoji.starts_with(':') && emoji.ends_with(':')).then_some([emoji, rest]),
    }
}
