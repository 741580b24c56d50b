//! Facebook, Instagram, Threads and Messenger, which come in one another's exports.

mod facebook;
mod instagram;
mod labelled;
mod messenger;
mod notice;

use std::{collections::HashMap, io::BufRead};

use serde_json::Value;

use crate::{
    Error, Format, Options,
    activity::words,
    found::Found,
    item::{Item, Visibility, Whose},
    json::{self, Layout, Part, string},
    kind, table, time,
};

pub(super) use self::labelled::service_of;

const FACEBOOK_DOUBT: &str = "Facebook's export does not say which posts were for friends only";
/// Two layouts of one post may date it by its upload and by its publication.
const SAME_POST_SECONDS: i64 = 60 * 60;

/// A file of posts or comments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Posts {
    Facebook,
    Instagram,
    /// Those that the owner took off their profile.
    InstagramArchive,
    Threads,
}

impl Posts {
    pub(super) fn format(self) -> Format {
        match self {
            Self::Facebook => Format::Facebook,
            Self::Instagram | Self::InstagramArchive => Format::Instagram,
            Self::Threads => Format::Threads,
        }
    }

    /// Where the records are. What others wrote on the owner's timeline has other keys.
    pub(super) fn layout(self) -> Layout {
        let records: &[&str] = match self {
            Self::Facebook => &[
                "",
                "status_updates",
                "status_updates_v2",
                "group_posts_v2",
                "comments",
                "comments_v2",
                "group_comments_v2",
            ],
            Self::Instagram => &[
                "",
                "ig_reels_media",
                "ig_igtv_media",
                "comments_reels_comments",
                "comments_media_comments",
            ],
            Self::InstagramArchive => &["", "ig_archived_post_media"],
            Self::Threads => &["", "text_post_app_text_posts"],
        };
        Layout { through: &[], records }
    }
}

/// What every layout says of a post or comment.
struct Record<'a> {
    time: &'a Value,
    is_reply: bool,
    text: &'a Value,
}

/// A profile may come after the posts that it makes private, so they wait for the end.
#[derive(Default)]
pub(super) struct Export {
    name: Option<String>,
    /// Instagram and Threads each have a setting of their own.
    locked: Vec<Format>,
    posts: Vec<(Posts, Item)>,
    /// Those in the newer layout, which may repeat the others.
    labelled: Vec<(Posts, Item)>,
    chats: messenger::Chats,
}

impl Export {
    pub(super) fn read_profile(&mut self, text: &str) -> Result<(), Error> {
        let profile = json::parse(text)?;
        let facebook = &profile["profile_v2"]["name"]["full_name"];
        let instagram = &profile["profile_user"][0]["string_map_data"];
        let name =
            [facebook, &instagram["Name"]["value"]].into_iter().find(|name| name.is_string());
        self.name = name.map(repair).or(self.name.take());
        let threads = &profile["text_post_app_text_post_app_profile"][0]["string_map_data"];
        for (format, settings) in [(Format::Instagram, instagram), (Format::Threads, threads)] {
            self.locked.extend(is_locked(settings).then_some(format));
        }
        Ok(())
    }

    pub(super) fn read_chat(
        &mut self,
        input: impl BufRead,
        found: &mut Found,
    ) -> Result<(), Error> {
        self.chats.read(input, found)
    }

    pub(super) fn read_posts(
        &mut self,
        sort: Posts,
        name: &str,
        input: impl BufRead,
        found: &mut Found,
    ) -> Result<(), Error> {
        let (mut labelled, mut has_known_label) = (Vec::new(), false);
        let mut lone = Value::Null;
        let walked = json::walk(input, &sort.layout(), &mut |part| {
            let value = match part {
                Part::Record(value) => value,
                // A file with one record in the newer layout has no list around it.
                Part::Field(name @ ("timestamp" | "label_values"), value) => {
                    return lone[name] = value;
                }
                Part::End if lone.get("label_values").is_some() => lone.take(),
                _ => return,
            };
            let is_labelled = value.get("label_values").is_some();
            let record = match sort {
                _ if is_labelled => labelled::record(&value, name),
                Posts::Facebook => facebook::record(&value),
                _ => instagram::record(&value),
            };
            has_known_label |= is_labelled && record.text.is_string();
            let Some(item) = record.item(sort) else {
                return found.skip("an item without a readable time");
            };
            if is_labelled { &mut labelled } else { &mut self.posts }
                .push((sort, found.numbered(item)));
        });
        if has_known_label {
            self.labelled.append(&mut labelled);
        } else if !labelled.is_empty() {
            found.unread();
        }
        walked
    }

    pub(super) fn finish(self, options: &Options, found: &mut Found) -> Result<(), Error> {
        let mut times = HashMap::<&str, Vec<i64>>::new();
        for (_, post) in self
            .posts
            .iter()
            .filter(|(_, post)| !self.labelled.is_empty() && !post.text().is_empty())
        {
            times.entry(post.text()).or_default().push(post.time().as_second());
        }
        let mut labelled = self.labelled;
        labelled.retain(|(_, post)| {
            let is_near =
                |second: &i64| (second - post.time().as_second()).abs() <= SAME_POST_SECONDS;
            !times.get(post.text()).is_some_and(|seconds| seconds.iter().any(is_near))
        });
        for format in &self.locked {
            if self.posts.iter().chain(&labelled).any(|(sort, _)| sort.format() == *format) {
                found.warn(format!(
                    "the {format} account is private, so its posts count as private"
                ));
            }
        }
        for (sort, post) in self.posts.into_iter().chain(labelled) {
            let visibility = match sort {
                Posts::Facebook => Visibility::Unknown(FACEBOOK_DOUBT),
                Posts::InstagramArchive => Visibility::Private,
                _ => Visibility::private_if(self.locked.contains(&sort.format())),
            };
            found.add(post, Whose::Owner, visibility);
        }
        self.chats.finish(self.name.as_ref(), options, found)
    }
}

impl Record<'_> {
    fn item(&self, sort: Posts) -> Option<Item> {
        let time = time::utc(&json::id(self.time)?)?;
        let stored = repair(self.text);
        // The key keeps a tag's markup, as it always has.
        let key = [&*sort.format().to_string(), &time.as_second().to_string(), &words(&stored)];
        Some(Item::new(
            &key,
            time,
            kind::post_or_reply(self.is_reply),
            &facebook::untagged(&stored),
        ))
    }
}

/// The setting's name is translated, but has a like stem in most languages.
fn is_locked(settings: &Value) -> bool {
    const PRIVATE: [&str; 12] = [
        "priv",
        "prywat",
        "gizli",
        "pribadi",
        "закрыт",
        "приват",
        "soukrom",
        "yksityi",
        "非公開",
        "비공개",
        "私密",
        "不公開",
    ];
    settings.as_object().into_iter().flatten().any(|(name, setting)| {
        let name = repair_text(name).to_lowercase();
        PRIVATE.iter().any(|stem| name.contains(stem))
            && table::yes_or_no(&repair(&setting["value"])) == Some(true)
    })
}

fn number(value: &Value) -> Option<i64> {
    value.as_i64().or_else(|| value.as_str()?.parse().ok())
}

fn repair(value: &Value) -> String {
    repair_text(string(value))
}

/// Meta writes each byte of UTF-8 as a character of its own.
fn repair_text(text: &str) -> String {
    let bytes: Option<Vec<u8>> = text.chars().map(|c| u8::try_from(c).ok()).collect();
    bytes.and_then(|bytes| String::from_utf8(bytes).ok()).unwrap_or_else(|| text.to_owned())
}
