//! Instagram's posts and comments, and Threads, which has the same layout.

use serde_json::Value;

use super::{Record, labelled, number, repair_text};

pub(super) fn record(item: &Value) -> Record<'_> {
    if let Some(fields) = item["string_map_data"].as_object() {
        // The keys are translated, so each field is known by what it holds where its name is not.
        let is_time = |field: &&Value| number(&field["timestamp"]).is_some_and(|second| second > 0);
        let time = fields.values().find(is_time).map_or(&Value::Null, |field| &field["timestamp"]);
        let worded = Vec::from_iter(fields.iter().filter(|(name, field)| {
            !is_time(field) && field["value"].is_string() && *name != "Media Owner"
        }));
        let named = worded.iter().find(|(name, _)| labelled::is_comment(&repair_text(name)));
        let not_a_handle = || worded.iter().find(|(_, field)| !is_handle(&field["value"]));
        let text = named.or_else(not_a_handle);
        return Record {
            time,
            is_reply: true,
            text: text.map_or(&Value::Null, |(_, field)| &field["value"]),
        };
    }
    if let Some(comment) = item["string_list_data"].get(0) {
        return Record { time: &comment["timestamp"], is_reply: true, text: &comment["value"] };
    }
    // A post of one picture keeps these on the picture.
    let field =
        |name| item.get(name).filter(|value| *value != "").unwrap_or(&item["media"][0][name]);
    let is_reply = field("text_app_post")["is_reply"] == true;
    Record { time: field("creation_timestamp"), is_reply, text: field("title") }
}

/// The other field of a comment names the owner of the post.
fn is_handle(value: &Value) -> bool {
    let is_allowed =
        |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit() || b"._".contains(&byte);
    value.as_str().is_some_and(|text| text.bytes().all(is_allowed))
}
