//! The poller against Bluesky's own servers.

use std::fs;

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};
use tapestry_devnet::eventually;

use crate::{
    servers::{self, Account, Bluesky},
    support::{Desk, WORDS},
};

const POSTS: &str = "app.bsky.feed.post";

/// Waits until the feed service has heard of the account's handle and posts.
async fn indexed(feed: &str, account: &Account, posts: usize) {
    let url = format!("{feed}/xrpc/app.bsky.actor.getProfile?actor={}", account.handle);
    let has_all = async || {
        let profile: Value = serde_json::from_slice(&servers::get(&url)?).unwrap();
        (profile["postsCount"] == posts && profile["description"] == "A test").then_some(())
    };
    eventually("the feed service has every post", has_all).await.unwrap();
}

#[tokio::test]
async fn a_real_account_gives_its_own_posts_once_and_they_are_those_of_its_export() {
    let (desk, bluesky) = (Desk::online().await, Bluesky::start());
    let feed = bluesky.feed.as_deref().unwrap();
    let (owner, other) = (bluesky.account("marmalade"), bluesky.account("somebody-else"));
    owner.describe("A test");
    let now = Timestamp::now();
    let ago = |days: i64| (now - SignedDuration::from_hours(24 * days)).to_string();
    // More than a page.
    owner.create(POSTS, (2..=106).map(|day| json!({ "text": WORDS, "createdAt": ago(day) })));
    let theirs = other.post("Not the owner's words", &ago(2));
    let reply = json!({ "root": theirs, "parent": theirs });
    owner.create(POSTS, [json!({ "text": WORDS, "createdAt": ago(1), "reply": reply })]);
    owner.create("app.bsky.feed.repost", [json!({ "subject": theirs, "createdAt": ago(1) })]);
    indexed(feed, &owner, 106).await;

    desk.ends(&format!("watch add bluesky nobody.test --service {feed}"), 1, "check the account");
    desk.run(&format!("watch add bluesky {} --service {feed}", owner.handle));
    assert_eq!(desk.run("watch --once")["committed"], 106);
    assert_eq!(desk.ledger().await.iter().filter(|kind| *kind == "reply").count(), 1);

    let export =
        servers::get(&format!("{}/xrpc/com.atproto.sync.getRepo?did={}", bluesky.pds, owner.did));
    fs::write(desk.path("repo.car"), export.unwrap()).unwrap();
    let again = desk.run("commit repo.car");
    assert_eq!([&again["committed"], &again["already_present"]], [0, 106]);

    owner.post(WORDS, "2999-01-01T00:00:00Z");
    indexed(feed, &owner, 107).await;
    assert_eq!(desk.ends("watch --once", 0, "ahead of this computer's clock")["committed"], 0);
    owner.post(WORDS, &ago(0));
    indexed(feed, &owner, 108).await;
    let pass = desk.run("watch --once");
    assert_eq!([&pass["committed"], &pass["already_present"]], [1, 0]);
    desk.keeps_nothing_of(WORDS);
}
