//! Feeds of several pages.

use std::collections::HashMap;

use serde_json::json;
use tapestry_import::{
    Options,
    watch::{Poller, Source},
};

use crate::{
    Follower,
    server::{Request, Response, Server},
    texts,
};

/// By path and query. `HOST` in a page stands for the server's own.
type Pages = HashMap<String, String>;

fn page(head: &str, days: impl IntoIterator<Item = u8>) -> String {
    let entry = |day| {
        let comments = r#"<link rel="next" href="/comments"/>"#;
        format!(
            "<entry>{comments}<id>urn:{day}</id><title>{day}</title><updated>2024-01-{day:02}T12:00:00Z</updated></entry>"
        )
    };
    format!("<feed>{}{head}</feed>", String::from_iter(days.into_iter().map(entry)))
}

fn next(href: &str) -> String {
    format!(r#"<link rel="next" href="{href}"/>"#)
}

fn answer(pages: &Pages, request: &Request) -> Response {
    let Some(page) = pages.get(&request.target) else { return Response::new(404, "") };
    if request.headers.contains_key("if-none-match") {
        return Response::new(304, "");
    }
    let response = Response::new(200, page.replace("HOST", &request.headers["host"]));
    if page.contains("<by-header/>") { response.with("Link", "<two>; rel=next") } else { response }
}

fn follow(pages: &[(&str, String)]) -> (Server<Pages>, Follower) {
    let server =
        Server::start(pages.iter().map(|(at, it)| (at.to_string(), it.clone())).collect(), answer);
    let source = Source::Feed { url: format!("{}/blog/feed", server.url()) };
    (server, Follower::new(Poller::new(source, Options::default())))
}

#[test]
fn every_way_of_linking_to_older_entries_is_followed() {
    let ways = [
        (next("two"), "/blog/two"),
        (next("?page=2&amp;n=2"), "/blog/feed?page=2&n=2"),
        (next("https://HOST/two"), "/two"),
        (r#"<a10:link href="../2023" rel="prev-archive"/>"#.into(), "/2023"),
        ("<by-header/>".into(), "/blog/two"),
    ];
    for (link, target) in ways {
        let (_server, mut follower) = follow(&[
            ("/blog/feed", page(&link, [4, 5])),
            (target, page(&next("/last"), [2, 3])),
            ("/last", page("", [1])),
        ]);
        assert_eq!(texts(&follower.catch_up()), ["4", "5", "2", "3", "1"], "{link}");
        assert_eq!(follower.said, [""; 0], "{link}");
    }
}

#[test]
fn wordpress_is_asked_for_pages_until_it_has_none() {
    let head = "<generator>https://wordpress.org/?v=6.5</generator>";
    let (_server, mut follower) =
        follow(&[("/blog/feed", page(head, [2, 3])), ("/blog/feed?paged=2", page(head, [1]))]);
    assert_eq!(texts(&follower.catch_up()), ["2", "3", "1"]);
    assert_eq!(follower.said, [""; 0]);
}

#[test]
fn a_later_pass_goes_back_only_as_far_as_what_is_new() {
    let (server, mut follower) = follow(&[("/blog/feed", page("", [1, 2]))]);
    follower.catch_up();
    server.change(|pages| {
        pages.insert("/blog/feed".into(), page(&next("/two"), [1, 5, 6]));
        pages.insert("/two".into(), page(&next("/three"), [3, 4]));
        pages.insert("/three".into(), page(&next("/broken"), [1, 2]));
    });
    assert_eq!(texts(&follower.catch_up()), ["5", "6", "3", "4"]);
    assert_eq!(follower.said, [""; 0]);
}

#[test]
fn a_history_that_is_not_whole_is_reported_and_keeps_no_new_entry_out() {
    let faults = [
        (next("/absent"), "unread: page 2: the server answered 404"),
        (next("/login"), "unread: page 2: the answer is not"),
        (next("feed"), "unread: its older pages repeat"),
        (
            next("https://other.invalid/two"),
            "unread: its older entries are on another site, other.invalid",
        ),
        (next("mailto:me"), "unread: its link to older entries is not a web address"),
        (
            "<openSearch:totalResults>25</openSearch:totalResults>".into(),
            "unread: the feed counts 25 entries, but gave 10",
        ),
        (String::new(), "warning: the feed has 10 entries, and links to no older ones"),
    ];
    for (head, complaint) in faults {
        let (server, mut follower) =
            follow(&[("/blog/feed", page(&head, 1..=10)), ("/login", "<html></html>".into())]);
        assert_eq!(follower.catch_up().len(), 10);
        server.change(|pages| drop(pages.insert("/blog/feed".into(), page(&head, 2..=11))));
        assert_eq!(texts(&follower.catch_up()), ["11"]);
        follower.said_only(complaint);
    }
}

#[test]
fn a_cursor_of_the_first_release_gets_the_older_pages_that_it_missed() {
    let (_server, follower) =
        follow(&[("/blog/feed", page(&next("/two"), [2])), ("/two", page("", [1]))]);
    let newest = follower.poller.poll(&Default::default()).unwrap().activities.remove(0);
    let stored = json!({ "seen": [hex::encode(&newest.identity()[..12])], "unchanged": { "if-none-match": "tag" } });
    assert_eq!(texts(&Follower::released(follower.poller, stored).catch_up()), ["1"]);
}
