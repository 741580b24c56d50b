//! Twitter's users and tweets, in versions 1.1 and 2, as twarc saves them.

use std::collections::HashMap;

use serde_json::Value;

use crate::{Platform, Row, members, name};

const PROFILE: &[(&str, &str)] = &[
    ("verified", "verified"),
    ("name", "name"),
    ("biography", "description"),
    ("location", "location"),
    ("website", "url"),
    ("joined", "created_at"),
];
/// A tweet has a `like_count` too, but only a user's is read: the likes that it gave.
const COUNTS: &[(&str, &str)] = &[
    ("followers", "followers_count"),
    ("followees", "friends_count"),
    ("followees", "following_count"),
    ("statuses", "statuses_count"),
    ("statuses", "tweet_count"),
    ("statuses", "post_count"),
    ("favourites", "favourites_count"),
    ("favourites", "like_count"),
    ("listed", "listed_count"),
];

/// A tweet with its author inside it, or a user.
pub(crate) fn item(item: &Value) -> Option<Row> {
    if let Some(author) = [&item["user"], &item["author"]].into_iter().find(|own| own.is_object()) {
        // Another service's author would have its counts under other names.
        let is_twitters =
            ["id_str", "screen_name", "public_metrics"].iter().any(|key| author.get(key).is_some());
        return tweet(item, author).filter(|_| is_twitters);
    }
    let is_user = (item["id_str"].is_string() && item["screen_name"].is_string())
        || (item["username"].is_string() && item["public_metrics"].is_object());
    id(item).filter(|_| is_user).map(|id| user(id, item))
}

/// The users that a page of version 2 lists apart from its tweets. Those who are only mentioned or
/// quoted are among them, and get no row.
pub(crate) struct Included<'a>(HashMap<String, &'a Value>);

impl<'a> Included<'a> {
    pub(crate) fn of(page: &'a Value) -> Self {
        let users = members(&page["includes"]["users"]).iter();
        Self(users.filter_map(|user| Some((id(user)?, user))).collect())
    }

    /// An item of the page's `data`. Only an author's first tweet gets the profile, so that the rows
    /// take no more room than the page.
    pub(crate) fn item(&mut self, own: &Value) -> Option<Row> {
        own.get("id")?;
        if let Some(author) = name(&own["author_id"]) {
            return tweet(own, self.0.remove(&author).unwrap_or(&own["author"]));
        }
        // Without `user.fields`, a user has just these.
        let is_user = own["username"].is_string() && own["name"].is_string();
        if is_user { Some(user(id(own)?, own)) } else { item(own) }
    }
}

fn tweet(tweet: &Value, author: &Value) -> Option<Row> {
    let row = user(id(author).or_else(|| name(&tweet["author_id"]))?, author);
    let Some(text) = text(tweet) else { return Some(row) };
    // Twitter escapes these three, and nothing else.
    let text = text.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&");
    Some(row.with_post(text, &tweet["created_at"]))
}

/// `text` is cut short wherever one of the others is given.
fn text(tweet: &Value) -> Option<&str> {
    let whole = [&tweet["note_tweet"]["text"], &tweet["extended_tweet"]["full_text"]];
    whole.into_iter().chain([&tweet["full_text"], &tweet["text"]]).find_map(Value::as_str)
}

fn user(account: String, user: &Value) -> Row {
    let handle = user.get("screen_name").unwrap_or(&user["username"]);
    let mut row = Row::new(Platform::Twitter, account, handle);
    row.copy(user.get("public_metrics").unwrap_or(user), COUNTS);
    row.copy(user, PROFILE);
    row
}

/// Tools that hold numbers as floats round `id`, which is why there is `id_str`.
fn id(user: &Value) -> Option<String> {
    name(&user["id_str"]).or_else(|| name(&user["id"]))
}
