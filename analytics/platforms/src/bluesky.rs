//! Bluesky's views of profiles and posts (`app.bsky.actor.defs` and `app.bsky.feed.defs`).

use serde_json::Value;

use crate::{Platform, Row, members, name};

const PROFILE: &[(&str, &str)] = &[
    ("followers", "followersCount"),
    ("followees", "followsCount"),
    ("statuses", "postsCount"),
    ("name", "displayName"),
    ("biography", "description"),
    ("website", "website"),
    ("joined", "createdAt"),
];
/// Every account whose handle does not resolve has this one.
const NO_HANDLE: &str = "handle.invalid";

/// An item of a feed, a post or a profile.
pub(crate) fn item(item: &Value) -> Option<Row> {
    let post = item.get("post").filter(|post| post.is_object()).unwrap_or(item);
    let Some(author) = profile(&post["author"]) else { return profile(item) };
    let (record, reason) = (&post["record"], &item["reason"]);
    let text = with_whole_links(record);
    // A repost is an act of the one who reposts, and says nothing of the author's habits.
    if let Some(reposter) = profile(&reason["by"]) {
        let text = format!("RT @{}: {text}", handle(&post["author"]));
        return Some(reposter.with_post(text, &reason["indexedAt"]));
    }
    let text = match record["reply"] {
        Value::Object(_) => format!("@{} {text}", handle(&item["reply"]["parent"]["author"])),
        _ => text,
    };
    Some(author.with_post(text, record.get("createdAt").unwrap_or(&post["indexedAt"])))
}

fn profile(profile: &Value) -> Option<Row> {
    let mut row = Row::new(Platform::Bluesky, name(&profile["did"])?, profile.get("handle")?);
    row.handle.take_if(|handle| handle == NO_HANDLE);
    row.copy(profile, PROFILE);
    if let Some(status) = profile["verification"].get("verifiedStatus") {
        row.fields.insert("verified".into(), (status == "valid").into());
    }
    Some(row)
}

fn handle(profile: &Value) -> &str {
    profile["handle"].as_str().unwrap_or(NO_HANDLE)
}

/// The text shows a link shortened and without its scheme. A facet has its address and its bytes.
fn with_whole_links(record: &Value) -> String {
    let text = record["text"].as_str().unwrap_or_default();
    let mut links = Vec::from_iter(members(&record["facets"]).iter().filter_map(link));
    links.sort_unstable();
    let (mut whole, mut done) = (String::new(), 0);
    for (start, end, address) in links {
        if let (Some(before), Some(_)) = (text.get(done..start), text.get(start..end)) {
            whole.extend([before, address]);
            done = end;
        }
    }
    whole + &text[done..]
}

fn link(facet: &Value) -> Option<(usize, usize, &str)> {
    let offset = |key| usize::try_from(facet["index"][key].as_u64()?).ok();
    let address = members(&facet["features"]).iter().find_map(|feature| feature["uri"].as_str())?;
    Some((offset("byteStart")?, offset("byteEnd")?, address))
}
