//! YouTube's comments and live chat messages, from Google Takeout.
//!
//! Takeout translates the header and has reordered the columns, so each is known by what it holds.

use serde_json::Value;

use crate::{
    found::Found,
    item::{Item, Visibility, Whose},
    json::{self, each, string},
    kind,
    table::{Header, Row},
    time,
};

const ENGLISH: &[&[&str]] =
    &[&["comment_id", "live_chat_id"], &["channel_id"], &["comment_text", "live_chat_text"]];
const ROWS_TRIED: usize = 5;

pub(super) fn is_table(head: &str) -> bool {
    let fits = |header: Header| {
        let rows = header.rows(&head[header.start..], header.line).take(ROWS_TRIED);
        rows.flatten().any(|row| {
            fields(&row).any(is_channel) && fields(&row).any(|field| pieces(field).is_some())
        })
    };
    Header::find(head, ENGLISH).is_some()
        || (head.contains("\"\"text\"\"") && header(head).is_some_and(fits))
}

pub(super) fn read(text: &str, found: &mut Found) {
    let Some(header) = header(text) else { return };
    for row in header.rows(&text[header.start..], header.line) {
        match row.as_ref().map(|row| (row.line, item(row))) {
            Ok((_, Some(item))) => found.add(item, Whose::Owner, Visibility::Public),
            Ok((line, None)) => found.skip(format!("line {line}: it has no readable id or time")),
            Err(bad) => found.skip(bad),
        }
    }
}

fn header(text: &str) -> Option<Header> {
    Header::find(text, ENGLISH).or_else(|| Header::find(text, &[]))
}

fn item(row: &Row) -> Option<Item> {
    // A comment's own id comes before its parent's.
    let id = row.get(ENGLISH[0]).or_else(|| {
        fields(row).find(|field| field.starts_with(['U', 'C', 'z']) && !is_channel(field))
    })?;
    let time = fields(row)
        .filter(|field| field.contains(':') && field.starts_with(char::is_numeric))
        .find_map(time::utc)?;
    let text = fields(row).find_map(pieces).or_else(|| row.get(ENGLISH[2]).map(String::from));
    Some(Item::new(&["youtube", id], time, kind::REPLY, &text.unwrap_or_default()))
}

fn fields(row: &Row) -> impl Iterator<Item = &str> {
    (0..).map_while(|index| row.field(index))
}

fn is_channel(field: &str) -> bool {
    field.starts_with("UC") && !field.contains(' ')
}

/// The text is JSON objects between commas, or one that lists them.
fn pieces(field: &str) -> Option<String> {
    let list =
        json::parse(&format!("[{}]", Some(field).filter(|field| field.starts_with('{'))?)).ok()?;
    let list: &Value = list[0].get("takeoutSegments").unwrap_or(&list);
    Some(each(list).map(|piece| string(&piece["text"])).collect())
}
