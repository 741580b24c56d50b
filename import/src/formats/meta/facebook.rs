//! Facebook's posts and comments.

use serde_json::Value;

use super::Record;
use crate::json::each;

pub(super) fn record(item: &Value) -> Record<'_> {
    // `title` is a sentence made by Facebook.
    let post = each(&item["data"]).find_map(|data| data.get("post"));
    let comment = each(&item["data"]).find_map(|data| data["comment"].get("comment"));
    let caption = &item["attachments"][0]["data"][0]["media"]["description"];
    let text = post.or(comment).unwrap_or(caption);
    Record { time: &item["timestamp"], is_reply: comment.is_some(), text }
}

/// Turns each `@[account:type:Name]` into the name, which is all that readers saw.
pub(super) fn untagged(text: &str) -> String {
    let mut pieces = text.split("@[");
    let mut shown = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        match tag(piece) {
            Some((name, rest)) => shown.extend([name, rest]),
            None => shown.extend(["@[", piece]),
        }
    }
    shown
}

fn tag(text: &str) -> Option<(&str, &str)> {
    let (tag, rest) = text.split_once(']')?;
    let mut parts = tag.splitn(3, ':');
    let is_number = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    parts.next().filter(|account| !account.is_empty() && is_number(account))?;
    let second = parts.next()?;
    Some((parts.next().unwrap_or(if is_number(second) { "" } else { second }), rest))
}
