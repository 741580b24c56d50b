//! Tells what a file holds from how it starts.

use super::{
    bluesky, discord, feed, git, linkedin, mail,
    meta::{self, Posts},
    plain, reddit, whatsapp, x, youtube,
};
use crate::{
    Format,
    container::{Entry, ZIP_MAGIC, is_tar},
    unpack::GZIP_MAGIC,
    xml,
};

#[derive(Clone, Copy)]
pub(super) enum Content {
    BlueskyCar,
    BlueskyFeed,
    Discord,
    Feed,
    GitLog,
    LinkedIn(linkedin::Table),
    Mail { is_single: bool },
    Mastodon,
    Messenger,
    MetaPosts(Posts),
    MetaProfile,
    Plain,
    Reddit,
    Sms,
    Telegram,
    TikTok,
    WhatsApp,
    XScript(x::Script),
    XTable,
    YouTube,
}

impl Content {
    /// `None` for a file that only says who the owner is.
    pub(super) fn format(self) -> Option<Format> {
        Some(match self {
            Self::MetaProfile | Self::XScript(x::Script::Account | x::Script::Protection) => {
                return None;
            }
            Self::BlueskyCar | Self::BlueskyFeed => Format::Bluesky,
            Self::Discord => Format::Discord,
            Self::Feed => Format::Feed,
            Self::GitLog => Format::Git,
            Self::LinkedIn(_) => Format::LinkedIn,
            Self::Mail { is_single: true } => Format::Eml,
            Self::Mail { is_single: false } => Format::Mbox,
            Self::Mastodon => Format::Mastodon,
            Self::MetaPosts(posts) => posts.format(),
            Self::Messenger => Format::Messenger,
            Self::Plain => Format::Plain,
            Self::Reddit => Format::Reddit,
            Self::Sms => Format::Sms,
            Self::Telegram => Format::Telegram,
            Self::TikTok => Format::TikTok,
            Self::WhatsApp => Format::WhatsApp,
            Self::XScript(_) | Self::XTable => Format::X,
            Self::YouTube => Format::YouTube,
        })
    }
}

/// `head` is the entry's own, decoded and without leading space.
pub(super) fn recognise(entry: &Entry<'_>, head: &str) -> Option<Content> {
    let Entry { name, chosen, .. } = *entry;
    // Strict signs come first, and the plain file's loose ones last.
    Some(match head {
        _ if is_archive(entry.head) => return None,
        _ if bluesky::is_car(entry.head) => Content::BlueskyCar,
        _ if let Some(script) = x::script(head) => Content::XScript(script),
        _ if feed::is_feed(head) => Content::Feed,
        _ if let Some(content) = json_export(name, head) => content,
        _ if xml::root(head).is_some_and(|root| root == "smses") => Content::Sms,
        _ if mail::is_mbox(head) => Content::Mail { is_single: false },
        _ if mail::is_message(head) => Content::Mail { is_single: true },
        _ if git::is_log(head) => Content::GitLog,
        _ if x::is_csv(head) => Content::XTable,
        _ if reddit::is_table(head) => Content::Reddit,
        _ if plain::is_exactly(head) => Content::Plain,
        _ if let Some(table) = linkedin::Table::find(name, chosen, head) => {
            Content::LinkedIn(table)
        }
        _ if discord::is_table(head) => Content::Discord,
        _ if youtube::is_table(head) => Content::YouTube,
        _ if whatsapp::is_chat(name, chosen, head) => Content::WhatsApp,
        _ if chosen && plain::is_loosely(head) => Content::Plain,
        _ => return None,
    })
}

/// Goes by the keys near the start. A quotation mark in a post is escaped, so no text can pose as one.
fn json_export(name: &str, head: &str) -> Option<Content> {
    let is_array = head.starts_with('[');
    (is_array || head.starts_with('{')).then_some(())?;
    let has = |key: &str| {
        head.split(&format!("\"{key}\"")).skip(1).any(|rest| rest.trim_start().starts_with(':'))
    };
    let any = |keys: &[&str]| keys.iter().any(|key| has(key));
    let base = name.rsplit('/').next().unwrap_or(name);
    let named = |starts: &[&str]| starts.iter().any(|start| base.starts_with(start));
    let lists = |posts: Posts| any(&posts.layout().records[1..]);
    let is_collection = has("orderedItems") || (has("@context") && any(&["items", "totalItems"]));
    let is_outbox = named(&["outbox"])
        || (any(&["actor", "attributedTo"]) && !named(&["like", "bookmark", "inbox"]));
    // TikTok's own words may come long after its lists of what was watched.
    let is_tiktok = any(&[
        "CommentsList",
        "ChatHistory",
        "WhoCanView",
        "FavoriteEffectsList",
        "OffTikTokActivityDataList",
    ]) || (named(&["user_data"])
        && any(&["Activity", "Your Activity", "Ads and data", "App Settings"]));
    let labelled = meta::service_of(name);
    Some(match is_array {
        false if is_collection && is_outbox => Content::Mastodon,
        false if has("feed") && (has("uri") || head.len() < 100) => Content::BlueskyFeed,
        false if has("messages") && any(&["participants", "sender_name"]) => Content::Messenger,
        false if has("personal_information") && has("user_id") => Content::Telegram,
        false if any(&["chats", "left_chats"]) && has("list") => Content::Telegram,
        false if has("messages") && any(&["from_id", "actor_id"]) => Content::Telegram,
        false if has("messages") && head.contains("_channel\"") && has("text") && has("date") => {
            Content::Telegram
        }
        false if is_tiktok => Content::TikTok,
        false if any(&["profile_v2", "profile_user", "text_post_app_text_post_app_profile"]) => {
            Content::MetaProfile
        }
        false if lists(Posts::Facebook) && has("timestamp") && any(&["data", "label_values"]) => {
            Content::MetaPosts(Posts::Facebook)
        }
        false if lists(Posts::Instagram) => Content::MetaPosts(Posts::Instagram),
        false if lists(Posts::InstagramArchive) => Content::MetaPosts(Posts::InstagramArchive),
        false if lists(Posts::Threads) && named(&["archived"]) => return None,
        false if lists(Posts::Threads) => Content::MetaPosts(Posts::Threads),
        true if has("full_text") && has("id_str") => Content::XScript(x::Script::Posts),
        _ if has("label_values") => {
            Content::MetaPosts(labelled.filter(|_| is_array || has("fbid"))?)
        }
        true if has("timestamp") && (named(&["your_posts"]) || (has("data") && has("post"))) => {
            Content::MetaPosts(Posts::Facebook)
        }
        true if has("media") && has("creation_timestamp") && !has("attachments") => {
            Content::MetaPosts(if has("text_app_post") { Posts::Threads } else { Posts::Instagram })
        }
        true if has("string_map_data")
            && (has("Comment") || named(&["post_comments", "reels_comments"])) =>
        {
            Content::MetaPosts(Posts::Instagram)
        }
        _ => return None,
    })
}

pub(super) fn is_archive(head: &[u8]) -> bool {
    head.starts_with(ZIP_MAGIC) || head.starts_with(GZIP_MAGIC) || is_tar(head)
}
