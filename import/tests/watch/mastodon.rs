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

pub(crate) fn status(id: i64) -> Value {
    json!({
        "id": id.to_string(),
        "uri": format!("https://social.example/users/me/statuses/{id}"),
        "created_at": Timestamp::from_millisecond(1_700_000_000_250 + id * 1000).unwrap(),
        "content": format!("<p>status {id}</p>"),
        "visibility": "public",
        "spoiler_text": "",
        "in_reply_to_id": null,
        "reblog": null,
    })
}

/// `min_id` gives the statuses just after it, newest first, and at most 40.
fn mastodon(statuses: &[Value], request: &Request) -> Response {
    let number = |id: &str| id.parse::<usize>().unwrap();
    let is_owner =
        request.headers.get("authorization").is_some_and(|token| token == "Bearer secret");
    match &*request.path {
        "/api/v1/accounts/lookup" if request.query["acct"] == "me" => {
            Response::new(200, r#"{"id":"7"}"#)
        }
        "/api/v1/accounts/7/statuses" => {
            let page = statuses
                .iter()
                .filter(|status| {
                    number(status["id"].as_str().unwrap()) > number(&request.query["min_id"])
                })
                .filter(|status| is_owner || status["visibility"] == "public");
            let mut page = Vec::from_iter(page.take(number(&request.query["limit"]).min(40)));
            page.reverse();
            Response::new(200, json!(page).to_string())
        }
        _ => Response::new(404, r#"{"error":"Record not found"}"#),
    }
}

fn serve(statuses: impl IntoIterator<Item = Value>) -> Server<Vec<Value>> {
    Server::start(Vec::from_iter(statuses), |statuses, request| mastodon(statuses, request))
}

fn poller(server: &Server<Vec<Value>>, name: &str) -> Poller {
    Poller::new(Source::mastodon(&format!("{}/@{name}", server.url())).unwrap(), Options::default())
}

#[test]
fn history_comes_page_by_page_and_then_only_what_is_new() {
    let server = serve((1..=105).map(status));
    let mut follower = Follower::new(poller(&server, "me"));
    assert_eq!(
        texts(&follower.catch_up()),
        Vec::from_iter((1..=105).map(|id| format!("status {id}")))
    );
    assert!(follower.catch_up().is_empty());

    let mut boost = status(106);
    boost["reblog"] = status(3);
    server.change(|statuses| statuses.extend([boost, status(107)]));
    assert_eq!(texts(&follower.catch_up()), ["status 107"]);
}

#[test]
fn a_polled_status_is_the_same_record_as_the_archived_one() {
    let outbox = json!({"orderedItems": [{
        "type": "Create",
        "actor": "https://social.example/users/me",
        "to": ["https://www.w3.org/ns/activitystreams#Public"],
        "object": {"id": status(1)["uri"], "published": "2023-11-14T22:13:21Z", "content": "<p>status 1</p>"},
    }]});
    let polled = Follower::new(poller(&serve([status(1)]), "me")).catch_up();
    assert_eq!(polled.len(), 1);
    assert_eq!(record(&polled[0]), record(&read_export(&outbox.to_string())[0]));
}

#[test]
fn failures_in_the_middle_lose_nothing() {
    let server = serve((1..=50).map(status));
    let mut follower = Follower::new(poller(&server, "me"));
    follower.poll().unwrap();
    assert_eq!(follower.poll().unwrap().activities.len(), 40);

    // The server's clock is years behind ours.
    let limited = Response::new(429, r#"{"error":"Too many requests"}"#)
        .with("Date", "Wed, 01 Jan 2020 00:01:00 GMT")
        .with("X-RateLimit-Reset", "2020-01-01T00:05:00.000000Z");
    server.answer_next(limited);
    assert!(matches!(wait(follower.poll().unwrap_err()), Some(200..=240)));
    server.answer_next(Response::new(503, "down"));
    assert_eq!(wait(follower.poll().unwrap_err()), None);
    server.answer_next(Response::new(200, "<html>Log in to the network</html>"));
    assert_eq!(wait(follower.poll().unwrap_err()), None);
    assert_eq!(follower.catch_up().len(), 10);
}

#[test]
fn the_last_allowed_request_says_when_to_go_on() {
    let server = serve([]);
    let mut follower = Follower::new(poller(&server, "me"));
    assert_eq!(follower.poll().unwrap().not_before, None);
    let reset = Timestamp::now() + jiff::SignedDuration::from_mins(3);
    let page = Response::new(200, json!([status(1)]).to_string());
    server.answer_next(page.with("X-RateLimit-Remaining", 0).with("X-RateLimit-Reset", reset));
    let batch = follower.poll().unwrap();
    assert_eq!(batch.activities.len(), 1);
    assert!(batch.not_before.unwrap() >= reset);
}

#[test]
fn a_token_shows_private_statuses_as_private() {
    let mut hidden = status(1);
    hidden["visibility"] = "private".into();
    let server = serve([hidden]);
    assert!(Follower::new(poller(&server, "me")).catch_up().is_empty());
    assert!(
        Follower::new(poller(&server, "me").with_token("secret".into())).catch_up()[0].is_private()
    );
}

#[test]
fn an_unknown_account_is_for_the_user_to_fix() {
    let error = Follower::new(poller(&serve([]), "nobody")).poll().unwrap_err();
    assert!(
        matches!(&error, PollError::Refused(why) if why.contains("Record not found")),
        "{error}"
    );
}
