//! The accounts and statuses of Mastodon's API.

use serde_json::Value;
use tapestry_import::own_words;

use crate::{Platform, Row, name};

/// A status's `favourites_count` is the favourites that it got. Those given are not published.
const PROFILE: &[(&str, &str)] = &[
    ("followers", "followers_count"),
    ("followees", "following_count"),
    ("statuses", "statuses_count"),
    ("name", "display_name"),
    ("joined", "created_at"),
];
/// What glitch-soc and its kin give for a count that its owner hides.
const HIDDEN: i64 = -1;

/// A status or an account.
pub(crate) fn item(item: &Value) -> Option<Row> {
    let Some(row) = account(&item["account"]) else {
        let is_account = ["username", "followers_count"].iter().any(|key| item.get(key).is_some());
        return account(item).filter(|_| is_account);
    };
    let boosted = &item["reblog"];
    let text = match boosted["account"]["acct"].as_str() {
        Some(author) => format!("RT @{author}: {}", words(&boosted["content"])),
        // A notification has an account too.
        None if item["content"].is_null() => return Some(row),
        None => words(&item["content"]),
    };
    Some(row.with_post(text, &item["created_at"]))
}

fn account(account: &Value) -> Option<Row> {
    let acct = name(&account["acct"])?;
    // A server leaves its own name off its own accounts, so two servers' files would clash.
    let address = match host(&account["url"]) {
        Some(host) if !acct.contains('@') => format!("{acct}@{host}"),
        _ => acct,
    };
    let mut row = Row::new(Platform::Mastodon, address, &account["username"]);
    row.copy(account, PROFILE);
    row.fields.retain(|_, value| *value != HIDDEN);
    if let Some(note) = account.get("note") {
        row.fields.insert("biography".into(), words(note).into());
    }
    Some(row)
}

fn host(url: &Value) -> Option<&str> {
    let (_, rest) = url.as_str()?.split_once("://")?;
    rest.split('/').next().filter(|host| !host.is_empty())
}

fn words(html: &Value) -> String {
    own_words(html.as_str().unwrap_or_default())
}
