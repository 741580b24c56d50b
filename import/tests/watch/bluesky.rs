use jiff::Timestamp;
use serde_json::{Value, json};
use tapestry_import::{
    Options,
    watch::{PollError, Poller, Source},
};

use crate::{
    Follower, read_export, record,
    server::{Request, Response, Server},
    texts, wait,
};

const DID: &str = "did:plc:me";

/// Items by the hour that they are sorted at.
type Feed = std::collections::BTreeMap<i64, Value>;

fn at(hour: i64) -> Timestamp {
    Timestamp::from_second(1_700_000_000 + hour * 3600).unwrap()
}

fn post(hour: i64) -> (i64, Value) {
    let post = json!({
        "uri": format!("at://{DID}/app.bsky.feed.post/{hour}"),
        "author": {"did": DID, "handle": "me.example"},
        "record": {"text": format!("post {hour}"), "createdAt": at(hour)},
        "indexedAt": at(hour),
    });
    (hour, json!({"post": post}))
}

/// Newest first, with a cursor on every page that has items.
fn bluesky(feed: &Feed, request: &Request) -> Response {
    match &*request.path {
        "/xrpc/com.atproto.identity.resolveHandle" if request.query["handle"] == "me.example" => {
            Response::new(200, json!({"did": DID}).to_string())
        }
        "/xrpc/app.bsky.feed.getAuthorFeed" if request.query["actor"] == DID => {
            let before = request.query.get("cursor").map_or(i64::MAX, |hour| hour.parse().unwrap());
            let limit = request.query["limit"].parse::<usize>().unwrap().min(100);
            let (hours, items): (Vec<&i64>, Vec<&Value>) =
                feed.range(..before).rev().take(limit).unzip();
            let cursor = hours.last().map(ToString::to_string);
            Response::new(200, json!({"feed": items, "cursor": cursor}).to_string())
        }
        _ => {
            Response::new(400, r#"{"error":"InvalidRequest","message":"Unable to resolve handle"}"#)
        }
    }
}

fn follow(hours: impl IntoIterator<Item = i64>, actor: &str) -> (Server<Feed>, Follower) {
    let server = Server::start(hours.into_iter().map(post).collect(), bluesky);
    let source = Source::Bluesky { service: server.url(), actor: actor.into() };
    (server, Follower::new(Poller::new(source, Options::default())))
}

#[test]
fn posts_made_during_a_pass_come_once_in_the_next() {
    let (server, mut follower) = follow(0..250, "me.example");
    follower.poll().unwrap();
    let mut all = follower.poll().unwrap().activities;
    server.change(|feed| feed.extend((250..400).map(post)));
    all.extend(follower.catch_up());
    all.extend(follower.catch_up());
    all.sort_by_key(|post| post.time);
    assert_eq!(texts(&all), Vec::from_iter((0..400).map(|hour| format!("post {hour}"))));

    let quiet = follower.poll().unwrap();
    assert!(
        quiet.activities.is_empty() && !quiet.more,
        "one request is enough when nothing is new"
    );
}

#[test]
fn a_late_post_is_found_and_a_repost_is_not_evidence() {
    let (server, mut follower) = follow([0, 100], DID);
    follower.catch_up();
    let (_, mut repost) = post(0);
    repost["reason"] = json!({"$type": "app.bsky.feed.defs#reasonRepost", "indexedAt": at(101)});
    server.change(|feed| feed.extend([post(90), (101, repost)]));
    assert_eq!(texts(&follower.catch_up()), ["post 90"]);
}

#[test]
fn an_empty_page_with_a_cursor_is_not_the_end() {
    let (server, mut follower) = follow([1], DID);
    server.answer_next(Response::new(200, r#"{"feed":[],"cursor":"5"}"#));
    let polled = follower.catch_up();
    assert_eq!(
        record(&polled[0]),
        record(&read_export(&json!({"feed": [post(1).1]}).to_string())[0])
    );
}

#[test]
fn a_post_dated_far_ahead_hides_no_later_one() {
    let (server, mut follower) = follow([1, 1_000_000], DID);
    follower.catch_up();
    server.change(|feed| feed.extend([post(2)]));
    assert_eq!(texts(&follower.catch_up()), ["post 2"]);
}

#[test]
fn a_feed_that_falls_short_of_the_profiles_count_is_reported() {
    let (server, mut follower) = follow([1], DID);
    server.answer_next(Response::new(200, json!({"feed": [post(1).1]}).to_string()));
    server.answer_next(Response::new(200, r#"{"postsCount":3}"#));
    follower.catch_up();
    follower.catch_up();
    follower.said_only("unread: the account counts 3 posts, but the service gave 1");
}

#[test]
fn the_rate_limit_names_a_unix_time() {
    let (server, mut follower) = follow([1], DID);
    let limited = Response::new(429, r#"{"error":"RateLimitExceeded"}"#);
    server.answer_next(limited.with("RateLimit-Reset", Timestamp::now().as_second() + 120));
    assert!(matches!(wait(follower.poll().unwrap_err()), Some(80..=120)));
    assert_eq!(texts(&follower.catch_up()), ["post 1"]);
}

#[test]
fn an_unknown_handle_is_for_the_user_to_fix() {
    let (_server, mut follower) = follow([], "nobody.example");
    let error = follower.poll().unwrap_err();
    assert!(matches!(&error, PollError::Refused(why) if why.contains("resolve handle")), "{error}");
}
