//! An ActivityPub outbox, as Mastodon and other servers export it.

use std::io::BufRead;

use jiff::Timestamp;
use serde_json::Value;

use crate::{
    Error, Options,
    found::{Found, Place},
    html,
    item::{Item, Visibility},
    json::{self, Layout, Part, each, string},
    kind,
    owner::Authors,
    time,
};

const LAYOUT: Layout = Layout { through: &[], records: &["orderedItems", "items"] };

#[derive(Clone, Copy)]
pub(crate) enum Audience {
    Public,
    Followers,
    /// Only those it mentions.
    Direct,
}

/// What the archive and the API both say of a status, under different names.
pub(crate) struct Status<'a> {
    pub(crate) uri: &'a str,
    pub(crate) time: Timestamp,
    pub(crate) warning: &'a str,
    pub(crate) html: &'a str,
    pub(crate) is_reply: bool,
    pub(crate) audience: Audience,
}

impl Status<'_> {
    /// For a status of the owner's own account.
    #[cfg(feature = "http")]
    pub(crate) fn activity(&self) -> crate::Activity {
        self.item().polled(self.audience.visibility())
    }

    fn item(&self) -> Item {
        let kind = match self.audience {
            Audience::Direct => kind::MESSAGE,
            _ => kind::post_or_reply(self.is_reply),
        };
        let text = html::titled(self.warning, &html::own_words(self.html));
        Item::new(&["mastodon", self.uri], self.time, kind, &text)
    }
}

impl Audience {
    fn visibility(self) -> Visibility {
        Visibility::private_if(!matches!(self, Self::Public))
    }
}

struct Post {
    item: Item,
    author: String,
    audience: Audience,
    mentioned: String,
}

pub(super) fn read(input: impl BufRead, options: &Options, found: &mut Found) -> Result<(), Error> {
    let mut posts = Vec::new();
    let walked = json::walk(input, &LAYOUT, &mut |part| match part {
        Part::Record(entry) => take(&entry, &mut posts, found),
        // Some servers put the posts on the collection's first page.
        Part::Field("first", page) => {
            let entries = LAYOUT.records.iter().flat_map(|key| each(&page[key]));
            entries.for_each(|entry| take(entry, &mut posts, found));
            if page.is_string() {
                found.warn("the outbox only links to its posts; ask the server for an archive, or use `tapestry watch`");
            }
        }
        _ => {}
    });
    let mut authors = Authors::default();
    for Post { author, .. } in &posts {
        authors.count(author, author.rsplit(['/', '@']).next().unwrap_or_default());
    }
    // An outbox has one author, but an inbox has the same layout.
    let owner = authors.only_owner(options, found)?;
    for Post { item, author, audience, mentioned } in posts {
        let (whose, thread) = (owner.whose(&author), &*mentioned);
        match audience {
            Audience::Direct => {
                found.message(item, whose, Place { thread, sender: &author, recipient: thread })
            }
            _ => found.add(item, whose, audience.visibility()),
        }
    }
    walked
}

fn take(entry: &Value, posts: &mut Vec<Post>, found: &mut Found) {
    let is = |sort: &str| each(&entry["type"]).chain([&entry["type"]]).any(|own| own == sort);
    let object = match entry {
        _ if is("Announce") => {
            return found.repost(&["mastodon", string(&entry["id"]), address(&entry["object"])]);
        }
        _ if is("Create") => &entry["object"],
        // Follows, likes, deletions and the like.
        _ if entry.get("object").is_some() || is("Tombstone") => return,
        // Some servers list their posts without a `Create` around them.
        _ => entry,
    };
    match post(entry, object) {
        Some(post) => posts.push(post),
        None => found.skip("a post without a readable id or time"),
    }
}

fn post(entry: &Value, object: &Value) -> Option<Post> {
    let translated = object["contentMap"].as_object().and_then(|texts| texts.values().next());
    let is_titled =
        matches!(string(&object["type"]), "Article" | "Page") && object["name"].is_string();
    let status = Status {
        uri: object["id"].as_str()?,
        time: time::utc(object["published"].as_str().or(entry["published"].as_str())?)?,
        warning: string(&object[if is_titled { "name" } else { "summary" }]),
        html: object["content"].as_str().or(translated.and_then(Value::as_str)).unwrap_or_default(),
        is_reply: !object["inReplyTo"].is_null(),
        audience: audience(entry, object),
    };
    let mentions = each(&object["tag"]).filter(|tag| tag["type"] == "Mention");
    Some(Post {
        item: status.item(),
        author: address(object.get("attributedTo").unwrap_or(&entry["actor"])).to_owned(),
        audience: status.audience,
        mentioned: Vec::from_iter(mentions.map(|tag| string(&tag["name"]))).join(", "),
    })
}

/// A link is an address, an object with one, or a list of either.
fn address(link: &Value) -> &str {
    let first = link.get(0).unwrap_or(link);
    string(first.get("id").unwrap_or(first))
}

fn audience(item: &Value, post: &Value) -> Audience {
    let fields = [&item["to"], &item["cc"], &post["to"], &post["cc"]];
    let mut addresses = fields.into_iter().flat_map(|field| each(field).chain([field])).map(string);
    let is_public = |to: &str| to.ends_with("#Public") || matches!(to, "as:Public" | "Public");
    if addresses.clone().any(is_public) {
        Audience::Public
    } else if addresses.any(|to| to.ends_with("/followers")) {
        Audience::Followers
    } else {
        Audience::Direct
    }
}
