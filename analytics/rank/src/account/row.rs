//! What one row says of an account.

use std::{borrow::Cow, collections::BTreeSet, slice};

use tapestry_import::DateOrder;

use super::{Account, Labels, Profile};
use crate::input::{Cell, Schema, json_list};

/// In the order of [`Column`].
pub(crate) const SCHEMA: Schema = Schema {
    columns: &[
        &[
            "account",
            "account_id",
            "user_id_str",
            "user_id",
            "author_id",
            "author",
            "user",
            "acct",
            "did",
            "screen_name",
            "username",
            "user_name",
            "handle",
        ],
        &["label", "class", "account_type"],
        &["is_bot", "bot"],
        // The long names are Twitter's, once a table has flattened them.
        &[
            "statuses",
            "statuses_count",
            "tweet_count",
            "posts_count",
            "post_count",
            "user_statuses_count",
            "public_metrics_tweet_count",
            "author_public_metrics_tweet_count",
        ],
        &[
            "followers",
            "followers_count",
            "follower_count",
            "user_followers_count",
            "public_metrics_followers_count",
            "author_public_metrics_followers_count",
        ],
        // Twitter's `friends_count` counts the accounts followed, mutually or not. Its `following`
        // is a flag, so that name comes last.
        &[
            "followees",
            "following_count",
            "followees_count",
            "friends_count",
            "follows_count",
            "user_friends_count",
            "public_metrics_following_count",
            "author_public_metrics_following_count",
            "following",
        ],
        &["friends", "mutuals"],
        &[
            "favourites",
            "favorites",
            "favourites_count",
            "favorites_count",
            "user_favourites_count",
            "author_public_metrics_like_count",
        ],
        &["verified", "is_verified", "user_verified", "author_verified"],
        &["changed_profile", "profile_changed"],
        &["interests"],
        &["text", "full_text", "post", "tweet", "content", "body"],
        &["posts", "tweets"],
        &["time", "created_at", "timestamp", "date"],
        &["tally"],
        &["known_as"],
        &["also_known_as"],
    ],
    nested: &["text", "full_text", "content", "body", "time", "created_at", "timestamp", "date"],
    has_platforms: true,
    expected: "a column `account` and at least one of `text`, `posts`, `followers`, `followees`, `statuses`, `favourites` or `label`",
};

#[derive(Clone, Copy)]
enum Column {
    Account,
    Label,
    IsBot,
    Statuses,
    Followers,
    Followees,
    Friends,
    Favourites,
    Verified,
    ChangedProfile,
    Interests,
    Text,
    Posts,
    Time,
    Tally,
    KnownAs,
    AlsoKnownAs,
}

/// The handles of an account that goes by a number or a DID.
pub(crate) fn handles(cells: &[Cell<'_>]) -> Result<BTreeSet<Box<str>>, String> {
    let mut handles = BTreeSet::new();
    for column in [Column::KnownAs, Column::AlsoKnownAs] {
        get(cells, column, |cell| {
            let names = if let Cell::List(names) = cell { names } else { slice::from_ref(cell) };
            for name in names.iter().filter(|name| !name.is_missing()) {
                handles.insert(name.name()?.into());
            }
            Ok(())
        })?;
    }
    Ok(handles)
}

impl Account {
    /// The name in a row, and the tally of that row alone.
    pub(crate) fn of_row<'a>(
        cells: &'a [Cell<'a>],
        order: Option<DateOrder>,
    ) -> Result<(Cow<'a, str>, Self), String> {
        let name =
            cells[Column::Account as usize].name().map_err(|why| format!("`account` {why}"))?;
        let profile = Profile {
            statuses: get(cells, Column::Statuses, Cell::count)?,
            followers: get(cells, Column::Followers, Cell::count)?,
            followees: get(cells, Column::Followees, Cell::count)?,
            friends: get(cells, Column::Friends, Cell::count)?,
            favourites: get(cells, Column::Favourites, Cell::count)?,
            verified: get(cells, Column::Verified, Cell::flag)?,
            changed_profile: get(cells, Column::ChangedProfile, Cell::flag)?,
        };
        let interests = get(cells, Column::Interests, interests)?;
        let mut account = Self { labels: labels(cells), profile, interests, ..Self::default() };
        get(cells, Column::Text, |cell| account.add_texts(cell, order))?;
        // One time beside no `text` is that of the profile.
        if account.writing.is_some() || matches!(cells[Column::Time as usize], Cell::List(_)) {
            get(cells, Column::Time, |cell| account.add_times(cell, order))?;
        }
        get(cells, Column::Posts, |cell| account.add_posts(cell, order))?;
        get(cells, Column::Tally, |cell| match cell.text()? {
            Some(tally) => Self::from_tally(&tally).map(|mut earlier| account.merge(&mut earlier)),
            None => Ok(()),
        })?;
        Ok((name, account))
    }

    fn add_posts(&mut self, cell: &Cell<'_>, order: Option<DateOrder>) -> Result<(), String> {
        match cell {
            Cell::List(_) | Cell::Record(_) => self.add_texts(cell, order),
            Cell::Text(text) if text.trim_start().starts_with('[') => {
                let list = json_list(text, &SCHEMA).ok_or("is not a valid JSON list")?;
                self.add_texts(&Cell::List(list), order)
            }
            _ => {
                let why =
                    "is neither a JSON list nor a count; call a column of single posts `text`";
                self.profile.statuses = self.profile.statuses.or(cell.count().map_err(|_| why)?);
                Ok(())
            }
        }
    }

    fn add_texts(&mut self, cell: &Cell<'_>, order: Option<DateOrder>) -> Result<(), String> {
        match cell {
            Cell::List(posts) => posts.iter().try_for_each(|post| self.add_texts(post, order)),
            Cell::Record(post) => {
                self.add_texts(&post[Column::Text as usize], order)?;
                self.add_times(&post[Column::Time as usize], order)
                    .map_err(|why| format!("has a time that {why}"))
            }
            _ => {
                if let Some(text) = cell.text()? {
                    self.writing.get_or_insert_default().add(&text);
                }
                Ok(())
            }
        }
    }

    fn add_times(&mut self, cell: &Cell<'_>, order: Option<DateOrder>) -> Result<(), String> {
        if let Cell::List(times) = cell {
            return times.iter().try_for_each(|time| self.add_times(time, order));
        }
        if let Some(time) = cell.time(order)? {
            self.timing.add(time);
        }
        Ok(())
    }
}

/// Most columns are absent from any one file, and cost nothing.
#[inline]
fn get<'a, T: Default>(
    cells: &'a [Cell<'a>],
    column: Column,
    read: impl FnOnce(&'a Cell<'a>) -> Result<T, String>,
) -> Result<T, String> {
    match &cells[column as usize] {
        Cell::Empty => Ok(T::default()),
        cell => read(cell).map_err(|why| format!("`{}` {why}", SCHEMA.columns[column as usize][0])),
    }
}

fn labels(cells: &[Cell<'_>]) -> Labels {
    let is = |word: &str, names: &[&str]| names.iter().any(|name| word.eq_ignore_ascii_case(name));
    let is_bot = match &cells[Column::Label as usize] {
        Cell::Text(word) if is(word.trim(), &["genuine", "human"]) => Ok(Some(false)),
        Cell::Text(word) if is(word.trim(), &["bot", "fake", "spam"]) => Ok(Some(true)),
        label if label.is_missing() => cells[Column::IsBot as usize].flag().map_err(drop),
        _ => Err(()),
    };
    Labels {
        genuine: is_bot == Ok(Some(false)),
        bot: is_bot == Ok(Some(true)),
        unknown: is_bot.is_err(),
    }
}

fn interests(cell: &Cell<'_>) -> Result<Vec<String>, String> {
    if cell.is_missing() {
        return Ok(Vec::new());
    }
    if let Cell::List(items) = cell {
        return Ok(items.iter().map(interests).collect::<Result<Vec<_>, _>>()?.concat());
    }
    let text = cell.text()?.unwrap_or_default();
    let bare = |item: &str| item.trim_matches([' ', '[', ']', '"', '\'']).to_lowercase();
    Ok(text.split([',', ';', '|']).map(bare).filter(|item| !item.is_empty()).collect())
}
