//! X, formerly Twitter: every generation of the archive, long posts and direct messages.

use std::{collections::BTreeMap, io::BufRead};

use jiff::Timestamp;
use serde_json::Value;

use super::each_row;
use crate::{
    Error, Options,
    activity::tidy,
    found::{Found, Place},
    item::{Item, Visibility, Whose},
    json::{self, Layout, Part, each, id, string},
    kind,
    owner::{self, Authors, Owner},
    table, time,
};

const CSV_COLUMNS: &[&[&str]] =
    &[&["tweet_id"], &["timestamp"], &["text"], &["retweeted_status_id"]];
/// How much of its opening a long post must share with the shortened one.
const OPENING_CHARS: usize = 20;

/// What a script in the archive holds.
#[derive(Clone, Copy)]
pub(super) enum Script {
    Posts,
    /// Posts for a chosen circle.
    PrivatePosts,
    LongPosts,
    Messages,
    Account,
    /// When the account's posts were locked and unlocked.
    Protection,
}

pub(super) fn script(head: &str) -> Option<Script> {
    let (variable, _) = head.split_once('=')?;
    let variable = variable.trim();
    if variable.starts_with("Grailbird.data.tweets_") {
        return Some(Script::Posts);
    }
    if variable == "window.__THAR_CONFIG" {
        return Some(Script::Account);
    }
    match variable.strip_prefix("window.YTD.")?.split('.').next()? {
        "tweet" | "tweets" | "community_tweet" => Some(Script::Posts),
        "twitter_circle_tweet" => Some(Script::PrivatePosts),
        "note_tweet" => Some(Script::LongPosts),
        "direct_message" | "direct_messages" | "direct_message_group" | "direct_messages_group" => {
            Some(Script::Messages)
        }
        "account" => Some(Script::Account),
        "protected_history" => Some(Script::Protection),
        _ => None,
    }
}

pub(super) fn is_csv(head: &str) -> bool {
    table::rows(head, CSV_COLUMNS).is_some()
}

/// The files come in any order and complete each other, so they are joined at the end.
#[derive(Default)]
pub(super) struct Archive {
    account: Option<String>,
    /// The latest change, and whether it locked the account.
    protection: (Option<Timestamp>, bool),
    posts: Vec<(Item, Visibility)>,
    long_posts: Vec<(i64, String)>,
    threads: BTreeMap<String, Vec<(String, Item)>>,
}

impl Archive {
    pub(super) fn read_script(
        &mut self,
        script: Script,
        mut input: impl BufRead,
        found: &mut Found,
    ) -> Result<(), Error> {
        // People also save the array alone, without the assignment.
        if !input.fill_buf()?.trim_ascii_start().starts_with(b"[") {
            input.skip_until(b'=')?;
        }
        json::walk(input, &Layout { through: &[], records: &[""] }, &mut |part| match part {
            Part::Record(item) => {
                let read = match script {
                    Script::Posts => self.post(&item, Visibility::Public, found),
                    Script::PrivatePosts => self.post(&item, Visibility::Private, found),
                    Script::LongPosts => self.long_post(&item["noteTweet"]),
                    Script::Messages => self.thread(&item["dmConversation"], found),
                    Script::Account => self.account(&item["account"]),
                    Script::Protection => self.protection(&item["protectedHistory"]),
                };
                read.unwrap_or_else(|| found.skip("an item without a readable id, time or text"));
            }
            Part::Field("userInfo", user) => _ = self.account(&user),
            _ => {}
        })
    }

    pub(super) fn read_csv(&mut self, text: &str, found: &mut Found) {
        each_row(text, CSV_COLUMNS, found, |row, found| {
            let field = |name| row.get(&[name]).filter(|value| !value.is_empty());
            let key = ["x", field("tweet_id")?];
            if field("retweeted_status_id").is_some() {
                found.repost(&key);
                return Some(());
            }
            let kind = kind::post_or_reply(field("in_reply_to_status_id").is_some());
            let text = unescape(field("text").unwrap_or_default());
            let item = Item::new(&key, time::utc(field("timestamp")?)?, kind, &text);
            self.posts.push((item, Visibility::Public));
            Some(())
        });
    }

    fn account(&mut self, account: &Value) -> Option<()> {
        self.account = Some(id(&account["accountId"])?);
        Some(())
    }

    fn protection(&mut self, change: &Value) -> Option<()> {
        let time = time::utc(string(&change["protectedAt"]));
        let is_locked = change["action"].as_str()?.eq_ignore_ascii_case("protect");
        if time >= self.protection.0 {
            self.protection = (time, is_locked);
        }
        Some(())
    }

    fn post(&mut self, item: &Value, visibility: Visibility, found: &mut Found) -> Option<()> {
        let post = item.get("tweet").unwrap_or(item);
        let post_id = id(&post["id_str"]).or_else(|| id(&post["id"]))?;
        // Archives with `full_text` mark a repost by nothing but this prefix.
        if post["retweeted_status"].is_object() || string(&post["full_text"]).starts_with("RT @") {
            found.repost(&["x", &post_id]);
            return Some(());
        }
        let time = time::utc(post["created_at"].as_str()?)?;
        let text = unescape(post["full_text"].as_str().or(post["text"].as_str())?);
        let text = expand_links(text, &post["entities"]["urls"], "url", "expanded_url");
        let edits = &post["edit_info"];
        let versions = edits.get("initial").unwrap_or(&edits["edit"]["editControlInitial"]);
        let latest = each(&versions["editTweetIds"]).next_back().and_then(id);
        let text = if latest.is_some_and(|latest| latest != post_id) { "" } else { &text };
        let parent = id(&post["in_reply_to_status_id_str"]).or(id(&post["in_reply_to_status_id"]));
        let item = Item::new(&["x", &post_id], time, kind::post_or_reply(parent.is_some()), text);
        let is_protected = post["user"]["protected"] == true;
        self.posts.push((item, if is_protected { Visibility::Private } else { visibility }));
        Some(())
    }

    fn long_post(&mut self, note: &Value) -> Option<()> {
        let time = time::utc(note["createdAt"].as_str()?)?;
        let text = tidy(note["core"]["text"].as_str()?);
        let text = expand_links(text, &note["core"]["urls"], "shortUrl", "expandedUrl");
        self.long_posts.push((time.as_second(), text));
        Some(())
    }

    fn thread(&mut self, thread: &Value, found: &mut Found) -> Option<()> {
        let messages = self.threads.entry(id(&thread["conversationId"])?).or_default();
        let read = |message: &Value| {
            let key = ["x message", &id(&message["id"])?];
            let time = time::utc(message["createdAt"].as_str()?)?;
            let text = unescape(string(&message["text"]));
            let text = expand_links(text, &message["urls"], "url", "expanded");
            Some((id(&message["senderId"])?, Item::new(&key, time, kind::MESSAGE, &text)))
        };
        for message in
            each(&thread["messages"]).rev().filter_map(|event| event.get("messageCreate"))
        {
            match read(message) {
                Some(message) => messages.push(message),
                None => found.skip("a message without a readable id, time or sender"),
            }
        }
        Some(())
    }

    pub(super) fn finish(mut self, options: &Options, found: &mut Found) -> Result<(), Error> {
        let owner = self.owner(options, found)?;
        // Archives list the newest first.
        self.posts.reverse();
        self.posts.sort_by_key(|(post, _)| post.time());
        for (second, text) in &self.long_posts {
            lengthen(&mut self.posts, *second, text);
        }
        let (_, is_locked) = self.protection;
        if is_locked && !self.posts.is_empty() {
            found.warn("the account is protected, so its posts count as private");
        }
        for (post, visibility) in self.posts {
            found.add(post, Whose::Owner, if is_locked { Visibility::Private } else { visibility });
        }
        for (thread, messages) in self.threads {
            let recipient = thread.split('-').find(|id| !owner.is(id)).unwrap_or(&thread);
            for (sender, message) in messages {
                let place = Place { thread: &thread, sender: &sender, recipient };
                found.message(message, owner.whose(&sender), place);
            }
        }
        Ok(())
    }

    fn owner(&self, options: &Options, found: &mut Found) -> Result<Owner, Error> {
        if let Some(account) = &self.account {
            return Ok(Owner::account(account.clone()));
        }
        let mut authors = Authors::default();
        self.threads.values().flatten().for_each(|(sender, _)| authors.count(sender, ""));
        // A conversation of two is named after both.
        let pairs = self.threads.keys().filter_map(|thread| thread.split_once('-'));
        let implied = owner::in_every(pairs.map(|(a, b)| [a.into(), b.into()].into()));
        Ok(authors.owner(implied, options, found)?)
    }
}

/// No id links a long post to its shortened self, and a thread's posts share their second.
fn lengthen(posts: &mut [(Item, Visibility)], second: i64, whole: &str) {
    let body = without_mentions(whole);
    let shared = |post: &Item| {
        without_mentions(post.text()).chars().zip(body.chars()).take_while(|(a, b)| a == b).count()
    };
    let first = posts.partition_point(|(post, _)| post.time().as_second() < second - 1);
    let near = posts[first..]
        .iter_mut()
        .map(|(post, _)| post)
        .take_while(|post| post.time().as_second() <= second + 1);
    let best = near.take(100).max_by_key(|post| shared(post));
    if let Some(post) = best.filter(|post| shared(post) >= OPENING_CHARS) {
        let mentions = &post.text()[..post.text().len() - without_mentions(post.text()).len()];
        post.reword(&format!("{mentions}{body}"));
    }
}

/// A reply opens with the names it answers, which its long form may lack.
fn without_mentions(mut text: &str) -> &str {
    while text.starts_with('@')
        && let Some((_, rest)) = text.split_once(char::is_whitespace)
    {
        text = rest.trim_start();
    }
    text
}

fn unescape(text: &str) -> String {
    text.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")
}

fn expand_links(text: String, links: &Value, short: &str, long: &str) -> String {
    // Each is replaced once, so that a crafted list cannot make the text multiply.
    each(links).take(100).fold(text, |text, link| {
        match (link[short].as_str(), link[long].as_str()) {
            (Some(short), Some(long)) if !short.is_empty() => text.replacen(short, long, 1),
            _ => text,
        }
    })
}
