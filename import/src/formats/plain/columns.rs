//! What the other columns of a table say of whose each row is, and who could read it.

use crate::{
    item::Visibility,
    table::{self, Row},
};

/// In order of preference. The first that a row has names its author, and the rest are aliases.
const AUTHOR: &[&str] = &[
    "author",
    "from",
    "sender",
    "sender_name",
    "from_name",
    "author_name",
    "screen_name",
    "username",
    "user_name",
    "user",
    "handle",
    "speaker",
    "creator",
    "sent_by",
    "posted_by",
    "created_by",
    "nickname",
    "autor",
    "auteur",
    "autore",
    "von",
    "absender",
    "de",
    "remitente",
    "remetente",
    "expéditeur",
    "mittente",
    "afzender",
    "автор",
    "отправитель",
    "发送者",
    "作者",
    "送信者",
    "author_id",
    "sender_id",
    "sender_profile_url",
    "from_id",
    "user_id",
];
/// In the plain file itself, these are more likely to be something else.
const LOOSE_AUTHOR: &[&str] = &["name", "person", "who", "member", "poster", "account"];
const RECIPIENT: &[&str] = &[
    "to",
    "recipient",
    "recipients",
    "receiver",
    "to_name",
    "to_user",
    "recipient_name",
    "recipient_id",
    "receiver_id",
    "chat",
    "chat_id",
    "chat_name",
    "chat_session",
    "conversation",
    "conversation_title",
    "contact",
    "contact_name",
    "an",
    "empfänger",
    "para",
    "destinatario",
    "destinatário",
    "destinataire",
    "ontvanger",
    "получатель",
];
const ROOM: &[&str] = &["channel", "channel_id", "channel_name", "room", "room_name"];
const IS_MINE: &[&str] = &["is_from_me", "from_me", "is_sender", "is_outgoing"];
const DIRECTION: &[&str] = &["direction", "type", "folder"];
const AUDIENCE: &[&str] = &[
    "visibility",
    "audience",
    "privacy",
    "privacy_setting",
    "who_can_view",
    "sichtbarkeit",
    "visibilidad",
    "visibilidade",
    "visibilité",
    "visibilità",
    "zichtbaarheid",
];
const STATUS: &[&str] = &["status", "state", "post_status", "folder", "type"];
const IS_PRIVATE: &[&str] =
    &["private", "is_private", "protected", "is_protected", "direct", "is_direct", "hidden"];
const IS_PUBLIC: &[&str] = &["public", "is_public"];
const IS_UNPUBLISHED: &[&str] =
    &["draft", "is_draft", "is_message_draft", "deleted", "is_deleted", "trashed"];
const IS_PUBLISHED: &[&str] = &["is_published", "published"];
const IS_REPOST: &[&str] = &["is_retweet", "is_repost", "is_reblog"];

/// Values, in `snake_case`.
const PUBLIC: &str = "public everyone anyone all unlisted home öffentlich público publico publique pubblico openbaar";
const PRIVATE: &str = "private friends followers followers_only connections direct dm specified only_me protected \
    close_friends privat privado privé privato";
const UNPUBLISHED: &str =
    "draft drafts auto_draft pending scheduled future unpublished trash trashed deleted";

const UNCLEAR: Visibility = Visibility::Unknown("the table does not clearly call them public");

/// What a row says of itself.
pub(super) struct Marks {
    /// Whether it has the plain file's own columns, and so is not from another program.
    pub(super) is_exact: bool,
    /// Its names for its author, the chief one first.
    pub(super) author: Vec<String>,
    /// Whether the table's owner sent it, rather than received it.
    pub(super) is_sent: Option<bool>,
    pub(super) is_message: bool,
    pub(super) is_repost: bool,
    pub(super) visibility: Option<Visibility>,
}

impl Marks {
    pub(super) fn of(row: &Row) -> Self {
        let direction = || {
            values(row, DIRECTION).find_map(|value| match &*table::snake_case(value) {
                "outgoing" | "outbound" | "out" => Some(true),
                "incoming" | "inbound" | "in" | "received" => Some(false),
                // Schedulers call a published post "sent" too.
                "sent" if row.get(&["direction"]).is_some() => Some(true),
                _ => None,
            })
        };
        let is_sent = values(row, IS_MINE).find_map(flag).or_else(direction);
        let is_message = is_sent.is_some() || values(row, RECIPIENT).next().is_some();
        let is_exact = row.get(&["time"]).and(row.get(&["text"])).is_some();
        Self {
            is_exact,
            author: author(row, is_exact),
            is_sent,
            is_message,
            is_repost: says(row, IS_REPOST, true),
            visibility: visibility(row, is_message),
        }
    }
}

/// Where columns disagree, the one that allows the fewest readers wins.
fn visibility(row: &Row, is_message: bool) -> Option<Visibility> {
    let is = |columns, words: &str| {
        values(row, columns)
            .any(|value| words.split(' ').any(|word| word == table::snake_case(value)))
    };
    let is_unclear = |columns| values(row, columns).any(|value| flag(value).is_none());
    if says(row, IS_UNPUBLISHED, true)
        || says(row, IS_PUBLISHED, false)
        || is(STATUS, UNPUBLISHED)
        || is(AUDIENCE, UNPUBLISHED)
    {
        Some(Visibility::Unpublished)
    } else if is_message
        || says(row, IS_PRIVATE, true)
        || says(row, IS_PUBLIC, false)
        || is(STATUS, PRIVATE)
        || is(AUDIENCE, PRIVATE)
    {
        Some(Visibility::Private)
    } else if is_unclear(IS_PRIVATE) {
        Some(UNCLEAR)
    } else if is(AUDIENCE, PUBLIC) || says(row, IS_PUBLIC, true) {
        Some(Visibility::Public)
    } else if others(row).any(|(name, _)| AUDIENCE.contains(&name) || IS_PUBLIC.contains(&name)) {
        Some(UNCLEAR)
    } else if says(row, IS_PRIVATE, false) {
        Some(Visibility::Public)
    } else {
        values(row, ROOM)
            .next()
            .map(|_| Visibility::Unknown("the table does not say who could read their channel"))
    }
}

/// The columns that may say something of a row. Most files have none, and so cost nothing here.
fn others(row: &Row) -> impl Iterator<Item = (&str, &str)> {
    row.fields().filter(|(name, _)| !matches!(*name, "time" | "text" | "kind"))
}

/// What the row has under any of `names`.
fn values<'a>(row: &'a Row, names: &'a [&str]) -> impl Iterator<Item = &'a str> {
    let values = others(row).filter(|(name, _)| names.contains(name)).map(|(_, value)| value);
    values.filter(|value| !table::is_missing(value) && *value != "[]")
}

fn author(row: &Row, is_exact: bool) -> Vec<String> {
    let loose = if is_exact { &[] } else { LOOSE_AUTHOR };
    let rank = |name| AUTHOR.iter().chain(loose).position(|known| *known == name);
    let mut names =
        Vec::from_iter(others(row).filter_map(|(name, value)| Some((rank(name)?, value))));
    names.sort_unstable();
    names.into_iter().map(|(_, name)| name.to_owned()).collect()
}

fn says(row: &Row, names: &[&str], answer: bool) -> bool {
    values(row, names).any(|value| flag(value) == Some(answer))
}

fn flag(value: &str) -> Option<bool> {
    match value {
        "1" | "1.0" => Some(true),
        "0" | "0.0" => Some(false),
        _ => table::yes_or_no(value),
    }
}
