//! Reddit's `posts.csv` and `comments.csv`.

use super::each_row;
use crate::{
    found::Found,
    html,
    item::{Item, Visibility, Whose},
    kind,
    table::{self, Row},
    time,
};

/// The header files lack `body`, and private messages lack `subreddit`.
const COLUMNS: &[&[&str]] = &[&["id"], &["permalink"], &["date"], &["subreddit"], &["body"]];

pub(super) fn is_table(head: &str) -> bool {
    table::rows(head, COLUMNS).is_some()
}

pub(super) fn read(text: &str, found: &mut Found) {
    each_row(text, COLUMNS, found, |row, found| {
        found.add(item(row)?, Whose::Owner, Visibility::Public);
        Some(())
    });
}

fn item(row: &Row) -> Option<Item> {
    let id = row.get(&["id"]).filter(|id| !id.is_empty())?;
    let id = id.split_once('_').map_or(id, |(_type, bare)| bare);
    let time = time::utc(row.get(&["date"])?)?;
    let title = row.get(&["title"]);
    let body = own_words(row.get(&["body"]).unwrap_or_default());
    let text = html::titled(&own_words(title.unwrap_or_default()), &body);
    // Posts and comments are numbered apart, so one id can name one of each.
    let kind = kind::post_or_reply(title.is_none());
    Some(Item::new(&["reddit", kind, id], time, kind, &text))
}

fn own_words(markdown: &str) -> String {
    if matches!(markdown, "[removed]" | "[deleted]" | "[deleted by user]") {
        return String::new();
    }
    // `>!` opens a spoiler, not a quotation.
    let is_quote = |line: &str| {
        (line.starts_with('>') && !line.starts_with(">!")) || line.starts_with("&gt; ")
    };
    Vec::from_iter(markdown.lines().filter(|line| !is_quote(line.trim_start()))).join("\n")
}
