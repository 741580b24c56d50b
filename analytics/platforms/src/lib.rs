//! Reads accounts and posts as Twitter, Mastodon and Bluesky serve them.
//!
//! [`rows`] turns an account, a post or a page of either into the plain rows that `rank` and
//! `persona` read from any other file, so both tools see the same accounts.
//!
//! ```
//! let profile = serde_json::json!({"did": "did:plc:a", "handle": "a.example", "followsCount": 9});
//! let rows = tapestry_platforms::rows(&profile).expect("it is Bluesky's")?;
//! assert_eq!(rows[0].account, "did:plc:a");
//! assert_eq!(rows[0].fields["followees"], 9);
//! # Ok::<(), tapestry_platforms::Error>(())
//! ```

mod bluesky;
mod mastodon;
mod row;
mod twitter;

use serde_json::Value;

pub use crate::row::{Platform, Row};

/// The keys under which a response holds its accounts or posts.
const PAGES: &[&str] = &[
    "data",
    "statuses",
    "users",
    "accounts",
    "ancestors",
    "descendants",
    "feed",
    "posts",
    "profiles",
    "actors",
    "followers",
    "follows",
];
/// What a response may hold beside them, or a stream in place of a post.
const NOTICES: &[&str] = &[
    "__twarc",
    "meta",
    "errors",
    "cursor",
    "subject",
    "hashtags",
    "search_metadata",
    "delete",
    "limit",
    "scrub_geo",
    "status_withheld",
    "user_withheld",
    "disconnect",
    "warning",
];
/// An analyst may add these to any record, and they hold for all its rows.
const LABELS: &[&str] = &["label", "class", "account_type", "is_bot", "bot", "interests"];
/// A page's label is copied to each of its rows.
const MAX_PAGE_LABEL_BYTES: usize = 64;
/// An analyst may add these to one account or post.
const COLUMNS: &[&str] = &[
    "followers",
    "followees",
    "statuses",
    "favourites",
    "friends",
    "mutuals",
    "verified",
    "changed_profile",
    "posts",
    "tweets",
    "text",
    "time",
];

/// Why a platform's record cannot be read. No message holds a post's text.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An item of a page does not say whose it is.
    #[error(
        "item {item} of its `{list}` names no account; for Twitter, ask for `expansions=author_id`"
    )]
    NoAccount {
        /// The key of the list.
        list: &'static str,
        /// Its place in the list, from 1.
        item: usize,
    },
}

/// A row for each account or post in a record, and none for an empty page or a stream's notice.
/// `None` if the record is not a platform's.
pub fn rows(record: &Value) -> Option<Result<Vec<Row>, Error>> {
    // Whoever names the account has laid the record out themselves, unless its author is inside.
    let own_name = name(&record["account"]);
    if own_name.is_some() && !record["user"].is_object() && !record["author"].is_object() {
        return None;
    }
    if let Some(mut row) = item(record) {
        row.account = own_name.unwrap_or(row.account);
        row.keep(record, LABELS);
        row.keep(record, COLUMNS);
        return Some(Ok(vec![row]));
    }
    let mut rows = page(record)?;
    let is_short = |key: &&str| record[key].to_string().len() <= MAX_PAGE_LABEL_BYTES;
    let labels = Vec::from_iter(LABELS.iter().copied().filter(is_short));
    rows.iter_mut().flatten().for_each(|row| row.keep(record, &labels));
    Some(rows)
}

/// Spares a reader of millions of plain rows from parsing each for [`rows`]. A record that names its
/// account in plain text can be a platform's only if it has such a key, or an object for an author.
#[doc(hidden)]
pub fn is_telling(key: &str) -> bool {
    matches!(key, "acct" | "did" | "id_str" | "public_metrics")
}

fn item(item: &Value) -> Option<Row> {
    bluesky::item(item).or_else(|| mastodon::item(item)).or_else(|| twitter::item(item))
}

fn page(page: &Value) -> Option<Result<Vec<Row>, Error>> {
    let fields = page.as_object()?;
    if ["id", "account", "user_id", "author_id", "author", "user"]
        .iter()
        .any(|key| fields.contains_key(*key))
    {
        return None;
    }
    let mut included = twitter::Included::of(page);
    let (mut rows, mut stray) = (Vec::new(), None);
    for &list in PAGES {
        for (own, place) in members(&page[list]).iter().zip(1..) {
            let row = if list == "data" { included.item(own) } else { item(own) };
            match row {
                Some(mut row) => {
                    row.keep(own, LABELS);
                    rows.push(row);
                }
                None => _ = stray.get_or_insert(Error::NoAccount { list, item: place }),
            }
        }
    }
    let is_twitters = ["includes", "__twarc"].iter().any(|key| fields.contains_key(*key));
    let is_expected = |(key, value): (&String, &Value)| {
        NOTICES.contains(&&**key) || (PAGES.contains(&&**key) && value.is_array())
    };
    match stray {
        Some(stray) => (is_twitters || !rows.is_empty()).then_some(Err(stray)),
        None if rows.is_empty() => {
            (!fields.is_empty() && fields.iter().all(is_expected)).then_some(Ok(rows))
        }
        None => Some(Ok(rows)),
    }
}

/// Twitter's stream sends one tweet where a page has a list.
fn members(list: &Value) -> &[Value] {
    match list {
        Value::Array(members) => members,
        Value::Object(_) => std::slice::from_ref(list),
        _ => &[],
    }
}

/// Text, or a whole number. A float has been rounded, and would merge accounts.
fn name(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.trim()).filter(|text| !text.is_empty()).map(String::from),
        _ => value.as_u64().map(|number| number.to_string()),
    }
}
