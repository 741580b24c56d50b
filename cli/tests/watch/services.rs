//! One loopback server that stands in for Mastodon, Bluesky and a blog, with generated posts.

use std::{
    io::{BufRead, BufReader, Write},
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex, MutexGuard},
    thread,
};

use serde_json::{Value, json};

use crate::support::WORDS;

pub(crate) const TIME: &str = "2024-03-01T12:00:00Z";

pub(crate) struct Services {
    pub(crate) url: String,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
pub(crate) struct State {
    /// Mastodon's, oldest first. The id of each is its place, from 1.
    pub(crate) statuses: Vec<Value>,
    /// In place of the feed of one entry.
    pub(crate) feed: Option<String>,
    /// A status line and headers, to answer everything with.
    pub(crate) trouble: Option<&'static str>,
    /// The head of each request so far.
    pub(crate) requests: Vec<String>,
}

impl Services {
    pub(crate) fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let state = Arc::new(Mutex::default());
        let shared = state.clone();
        thread::spawn(move || listener.incoming().flatten().for_each(|it| serve(it, &shared)));
        Self { url, state }
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub(crate) fn toot(&self, count: usize, visibility: &str, time: &str) {
        let statuses = &mut self.state().statuses;
        for id in statuses.len() + 1..=statuses.len() + count {
            statuses.push(json!({
                "id": id.to_string(),
                "uri": status_uri(id),
                "created_at": time,
                "visibility": visibility,
                "content": format!("<p>{WORDS} {id}</p>"),
            }));
        }
    }
}

pub(crate) fn status_uri(id: usize) -> String {
    format!("https://social.example/users/me/statuses/{id}")
}

pub(crate) fn feed(times: &[&str]) -> String {
    let entries = String::from_iter(times.iter().zip(1..).map(|(time, id)| {
        format!("<entry><id>urn:entry:{id}</id><published>{time}</published><content>{WORDS}</content></entry>")
    }));
    format!(r#"<feed xmlns="http://www.w3.org/2005/Atom">{entries}</feed>"#)
}

fn serve(mut stream: TcpStream, state: &Mutex<State>) {
    let lines = BufReader::new(&stream).lines().map_while(Result::ok);
    let head = Vec::from_iter(lines.take_while(|line| !line.is_empty())).join("\n");
    let mut state = state.lock().unwrap();
    let (status, body) =
        match (state.trouble, page(head.split(' ').nth(1).unwrap_or_default(), &state)) {
            (Some(trouble), _) => (trouble, String::new()),
            _ if head.contains("Bearer a-typo") && head.contains("/verify_credentials") => {
                ("401 Unauthorized", String::new())
            }
            (None, Some(page)) => ("200 OK", page),
            (None, None) => ("404 Not Found", String::new()),
        };
    state.requests.push(head);
    let length = body.len();
    // The watcher may have been killed meanwhile.
    let _ = write!(
        stream,
        "HTTP/1.1 {status}\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n{body}"
    );
}

fn page(target: &str, state: &State) -> Option<String> {
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let json = match path {
        "/api/v1/accounts/lookup" if query == "acct=me" => json!({ "id": "7" }),
        "/api/v1/accounts/lookup" if query == "acct=closed" => json!({ "id": "8" }),
        "/api/v1/accounts/verify_credentials" => json!({ "id": "7" }),
        "/api/v1/accounts/7/statuses" => {
            let after =
                query.split('&').find_map(|pair| pair.strip_prefix("min_id="))?.parse().ok()?;
            state.statuses.iter().skip(after).take(40).rev().cloned().collect()
        }
        "/xrpc/com.atproto.identity.resolveHandle" => json!({ "did": "did:plc:me" }),
        "/xrpc/app.bsky.feed.getAuthorFeed" => json!({ "feed": [{ "post": {
            "uri": "at://did:plc:me/app.bsky.feed.post/1",
            "author": { "did": "did:plc:me" },
            "record": { "text": WORDS, "createdAt": TIME, "reply": {} },
            "indexedAt": TIME,
        }}]}),
        "/feed.xml" => return Some(state.feed.clone().unwrap_or_else(|| feed(&[TIME]))),
        _ => return None,
    };
    Some(json.to_string())
}
