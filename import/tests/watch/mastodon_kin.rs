//! Servers that speak Mastodon's API, each with its own idea of paging, tokens and handles.

use serde_json::{Value, json};
use tapestry_import::{
    Options,
    watch::{PollError, Poller, Source},
};

use crate::{
    Follower,
    mastodon::status,
    server::{Request, Response, Server},
    texts,
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum MinId {
    Honoured,
    Ignored,
    /// It is a bound, but the page is the newest above it.
    AsSinceId,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Older {
    /// By `max_id`, which a `Link` header offers.
    Linked,
    /// By `max_id`, with no header.
    Unlinked,
    /// Only by a parameter of its own, in a link that names the wrong host.
    Opaque,
    Never,
}

struct Site {
    min_id: MinId,
    older: Older,
    statuses: Vec<Value>,
}

fn answer(site: &Site, request: &Request) -> Response {
    let token = request.headers.get("authorization").map(String::as_str);
    match (&*request.path, token) {
        ("/api/v1/accounts/lookup", _) if request.query["acct"] == "me" => {
            let account = json!({ "id": "7", "statuses_count": site.statuses.len() });
            Response::new(200, account.to_string())
        }
        ("/api/v1/accounts/verify_credentials", Some("Bearer mine")) => {
            Response::new(200, r#"{"id":"7"}"#)
        }
        ("/api/v1/accounts/verify_credentials", Some("Bearer theirs")) => {
            Response::new(200, r#"{"id":"8"}"#)
        }
        ("/api/v1/accounts/verify_credentials", _) => Response::new(401, ""),
        ("/api/v1/accounts/7/statuses", _) => page(site, request, token == Some("Bearer mine")),
        _ => Response::new(404, ""),
    }
}

fn page(site: &Site, request: &Request, is_owner: bool) -> Response {
    let bound = |name: &str| request.query.get(name).map(|id| id.parse::<i64>().unwrap());
    let id = |status: &Value| status["id"].as_str().unwrap().parse::<i64>().unwrap();
    let older = if site.older == Older::Opaque { "from" } else { "max_id" };
    let above = bound("min_id").filter(|_| site.min_id != MinId::Ignored);
    let below = bound(older).filter(|_| site.older != Older::Never).unwrap_or(i64::MAX);
    let mut page = Vec::from_iter(site.statuses.iter().filter(|status| {
        (is_owner || status["visibility"] == "public")
            && Some(id(status)) > above
            && id(status) < below
    }));
    page.sort_by_key(|status| -id(status));
    let surplus = page.len().saturating_sub(40);
    match above.is_some() && site.min_id == MinId::Honoured {
        true => drop(page.drain(..surplus)),
        false => page.truncate(40),
    }
    let response = Response::new(200, json!(page).to_string());
    match page.last().filter(|_| matches!(site.older, Older::Linked | Older::Opaque)) {
        Some(oldest) => {
            let url = "http://behind-the-proxy.invalid/api/v1/accounts/7/statuses";
            let (newest, oldest) = (id(page[0]), id(oldest));
            let links = format!(
                r#"<{url}?min_id={newest}>; rel="prev", <{url}?{older}={oldest}>; rel="next""#
            );
            response.with("Link", links)
        }
        None => response,
    }
}

fn serve(min_id: MinId, older: Older, statuses: impl IntoIterator<Item = Value>) -> Server<Site> {
    Server::start(Site { min_id, older, statuses: Vec::from_iter(statuses) }, answer)
}

fn poller(url: &str, name: &str) -> Poller {
    Poller::new(Source::mastodon(&format!("{url}/@{name}")).unwrap(), Options::default())
}

fn private(id: i64) -> Value {
    let mut status = status(id);
    status["visibility"] = "private".into();
    status
}

#[test]
fn every_status_comes_once_however_the_server_pages() {
    for min_id in [MinId::Honoured, MinId::Ignored, MinId::AsSinceId] {
        for older in [Older::Linked, Older::Unlinked, Older::Opaque] {
            let server = serve(min_id, older, (1..=60).map(status));
            let mut follower = Follower::new(poller(&server.url(), "me"));
            let mut all = follower.catch_up();
            // After a long absence, a short one, and exactly one page.
            for ids in [61..=190, 191..=191, 192..=231] {
                server.change(|site| site.statuses.extend(ids.map(status)));
                all.extend(follower.catch_up());
            }
            all.sort_by_key(|post| post.time);
            let expected = Vec::from_iter((1..=231).map(|id| format!("status {id}")));
            assert_eq!(texts(&all), expected, "{min_id:?}, {older:?}");
            assert_eq!(follower.said, [""; 0], "{min_id:?}, {older:?}");
        }
    }
}

#[test]
fn a_history_that_cannot_be_had_is_reported_once() {
    let server = serve(MinId::Ignored, Older::Never, (1..=60).map(status));
    let mut follower = Follower::new(poller(&server.url(), "me"));
    assert_eq!(follower.catch_up().len(), 40);
    server.change(|site| site.statuses.push(status(61)));
    assert_eq!(follower.catch_up().len(), 1);
    follower.said_only("unread: the account counts 60 posts and boosts, but the server gave 40");

    server.change(|site| site.statuses.extend((62..=120).map(status)));
    follower.catch_up();
    follower.said_only("unread: the server gives its newest page only");
}

#[test]
fn a_count_that_private_posts_may_explain_is_only_a_warning() {
    let mut boost = status(2);
    boost["reblog"] = status(99);
    let server = serve(MinId::Honoured, Older::Linked, [status(1), boost, private(3)]);
    let mut stranger = Follower::new(poller(&server.url(), "me"));
    assert_eq!(stranger.catch_up().len(), 1);
    stranger.said_only("warning: the account counts 3 posts and boosts, but the server gave 2");

    let mut owner =
        Follower::new(poller(&server.url(), "me").with_token("\u{feff}mine\r\n".into()));
    assert_eq!(owner.catch_up().len(), 2);
    assert_eq!(owner.said, [""; 0]);
}

#[test]
fn a_wrong_token_moves_no_cursor() {
    let server = serve(MinId::Honoured, Older::Linked, [status(1)]);
    let with = |token: &str| poller(&server.url(), "me").with_token(token.into());
    let mut follower = Follower::new(with("mine"));
    follower.catch_up();
    server.change(|site| site.statuses.extend([private(2), status(3)]));
    for (token, complaint) in
        [("typo", "does not accept"), ("theirs", "another account's"), (" ", "one word")]
    {
        follower.poller = with(token);
        for error in [follower.poll().unwrap_err(), with(token).try_out().unwrap_err()] {
            assert!(
                matches!(&error, PollError::Refused(why) if why.contains(complaint)),
                "{error}"
            );
        }
    }
    follower.poller = with("mine");
    assert_eq!(texts(&follower.catch_up()), ["status 2", "status 3"]);
}

#[test]
fn an_id_from_the_far_future_hides_no_later_status() {
    let server = serve(MinId::Honoured, Older::Linked, [status(1), status(9_000_000_000)]);
    let mut follower = Follower::new(poller(&server.url(), "me"));
    follower.catch_up();
    server.change(|site| site.statuses.push(status(2)));
    assert!(texts(&follower.catch_up()).contains(&"status 2"));
    assert_eq!(follower.said, [""; 0]);
}

#[test]
fn a_page_that_was_filtered_empty_is_not_the_end() {
    let server = serve(MinId::Honoured, Older::Linked, [status(50)]);
    let mut follower = Follower::new(poller(&server.url(), "me"));
    follower.poll().unwrap();
    server.answer_next(
        Response::new(200, "[]").with("Link", "</statuses?limit=40&min_id=49>; rel=prev"),
    );
    assert_eq!(texts(&follower.catch_up()), ["status 50"]);
}

#[test]
fn webfinger_leads_from_an_alias_to_the_account_and_gets_no_token() {
    let home = serve(MinId::Honoured, Older::Linked, [private(1)]);
    let website = Server::start(home.url(), |home, request| {
        let handle = format!("acct:alias@{}", request.headers["host"]);
        if request.headers.contains_key("authorization") || request.query["resource"] != handle {
            return Response::new(400, "");
        }
        let links = json!([
            { "rel": "self", "type": "application/activity+json", "href": format!("{home}/ap/users/7") },
            { "rel": "http://webfinger.net/rel/profile-page", "href": format!("{home}/@me") },
        ]);
        Response::new(200, json!({ "subject": handle, "links": links }).to_string())
    });
    let mut follower = Follower::new(poller(&website.url(), "alias").with_token("mine".into()));
    follower.poll().unwrap();
    drop(website);
    assert_eq!(texts(&follower.catch_up()), ["status 1"]);
}

#[test]
fn a_cursor_of_the_first_release_goes_on_where_it_was() {
    let server = serve(MinId::Ignored, Older::Linked, (1..=100).map(status));
    let mut follower =
        Follower::released(poller(&server.url(), "me"), json!({ "account": "7", "page": "30" }));
    assert_eq!(follower.catch_up().len(), 70);
    assert_eq!(follower.said, [""; 0]);
}
