//! A stand-in for a Mastodon server and for GitHub, written from their documentation. It serves
//! whatever accounts it is given, on loopback.

use std::{collections::BTreeMap, sync::Arc};

use anyhow::{Result, anyhow};
use axum::{
    Json, Router,
    extract::{Path, Query, Request, State},
    http::StatusCode,
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::get,
};
use jiff::Timestamp;
use parking_lot::Mutex;
use serde_json::{Value, json};
use tapestry_client::Activity;
use tapestry_vouch::Hosts;
use tokio::net::TcpListener;
use tokio_util::task::AbortOnDropHandle;

const DEFAULT_PAGE: usize = 20;
const MAX_PAGE: usize = 40;

type Shared = Arc<Mutex<Site>>;
type Fields = Query<BTreeMap<String, String>>;
type Answer = Result<Json<Value>, StatusCode>;

/// Serves until dropped.
pub struct StandIn {
    url: String,
    site: Shared,
    _server: AbortOnDropHandle<std::io::Result<()>>,
}

#[derive(Default)]
struct Site {
    /// An account's id is its place, from 1.
    users: Vec<User>,
    outage: Option<StatusCode>,
    calls: usize,
}

struct User {
    name: String,
    created: Timestamp,
    bio: String,
    statuses: BTreeMap<u64, Activity>,
}

impl StandIn {
    /// The Mastodon server that it stands in for.
    pub const DOMAIN: &str = "social.example";
    /// A domain that has no accounts of its own, and forwards to that server by WebFinger.
    pub const FORWARDING_DOMAIN: &str = "home.example";

    /// Starts on a free port, with no accounts.
    pub async fn start() -> Result<Self> {
        let (listener, site) = (TcpListener::bind("127.0.0.1:0").await?, Shared::default());
        let url = format!("http://{}", listener.local_addr()?);
        let router = Router::new()
            .route("/api/v1/accounts/lookup", get(look_up))
            .route("/api/v1/accounts/{id}/statuses", get(statuses))
            .route("/forwarding/.well-known/webfinger", get(webfinger))
            .route("/users/{name}", get(github_user))
            .layer(middleware::from_fn_with_state(site.clone(), count))
            .with_state(site.clone());
        let server = tokio::spawn(axum::serve(listener, router).into_future());
        Ok(Self { url, site, _server: AbortOnDropHandle::new(server) })
    }

    /// Where it is.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Settings that list it under both of its domains, and as GitHub.
    pub fn as_hosts(&self) -> Result<Hosts> {
        let (mut hosts, forwarding) = (Hosts::default(), format!("{}/forwarding", self.url));
        let names = [
            (Self::DOMAIN, &self.url),
            ("github", &self.url),
            (Self::FORWARDING_DOMAIN, &forwarding),
        ];
        names
            .into_iter()
            .try_for_each(|(name, url)| hosts.list(name, url))
            .map_err(|why| anyhow!(why))?;
        Ok(hosts)
    }

    /// Makes an account.
    pub fn sign_up(&self, name: &str, created: Timestamp) {
        let user =
            User { name: name.into(), created, bio: String::new(), statuses: BTreeMap::new() };
        self.site.lock().users.push(user);
    }

    /// Gives an account another name. Its id stays.
    pub fn rename(&self, name: &str, to: &str) {
        self.change(name, |user| user.name = to.into());
    }

    /// Replaces an account's bio.
    pub fn set_bio(&self, name: &str, bio: &str) {
        self.change(name, |user| user.bio = bio.into());
    }

    /// Replaces an account's statuses.
    pub fn set_posts(&self, name: &str, posts: &[Activity]) {
        // Mastodon's ids are a time in milliseconds, and then 16 bits of sequence.
        let id = |post: &Activity, sequence: u64| {
            (post.time.as_millisecond() as u64) << 16 | sequence & 0xffff
        };
        let statuses =
            posts.iter().zip(0..).map(|(post, at)| (id(post, at), post.clone())).collect();
        self.change(name, |user| user.statuses = statuses);
    }

    /// Answers every call with this HTTP status, or with `None` goes back to work.
    pub fn fail_with(&self, status: Option<u16>) {
        self.site.lock().outage = status.and_then(|status| StatusCode::from_u16(status).ok());
    }

    /// How many calls it has had.
    pub fn calls(&self) -> usize {
        self.site.lock().calls
    }

    fn change(&self, name: &str, change: impl FnOnce(&mut User)) {
        self.site.lock().users.iter_mut().find(|user| user.name == name).map(change);
    }
}

impl Site {
    fn named(&self, name: &str) -> Result<(usize, &User), StatusCode> {
        (1..).zip(&self.users).find(|(_, user)| user.name == name).ok_or(StatusCode::NOT_FOUND)
    }
}

async fn count(State(site): State<Shared>, request: Request, next: Next) -> Response {
    let outage = {
        let mut site = site.lock();
        site.calls += 1;
        site.outage
    };
    match outage {
        Some(status) => status.into_response(),
        None => next.run(request).await,
    }
}

async fn look_up(State(site): State<Shared>, Query(fields): Fields) -> Answer {
    let site = site.lock();
    let (id, user) = site.named(fields.get("acct").ok_or(StatusCode::BAD_REQUEST)?)?;
    Ok(Json(json!({
        "id": id.to_string(),
        "username": user.name,
        "acct": user.name,
        "created_at": user.created,
        "note": paragraph(&user.bio),
        "fields": [],
        "statuses_count": user.statuses.len(),
    })))
}

async fn statuses(
    State(site): State<Shared>,
    Path(id): Path<usize>,
    Query(fields): Fields,
) -> Answer {
    let site = site.lock();
    let user = site.users.get(id.wrapping_sub(1)).ok_or(StatusCode::NOT_FOUND)?;
    let limit = fields.get("limit").and_then(|it| it.parse().ok()).unwrap_or(DEFAULT_PAGE);
    let before = fields.get("max_id").and_then(|it| it.parse().ok()).unwrap_or(u64::MAX);
    let page = user.statuses.range(..before).rev().take(limit.min(MAX_PAGE)).map(|(id, post)| {
        let visibility = if post.kind == "message" { "direct" } else { "public" };
        json!({ "id": id.to_string(), "created_at": post.time, "visibility": visibility, "reblog": null, "content": paragraph(&post.text) })
    });
    Ok(Json(page.collect()))
}

async fn webfinger(State(site): State<Shared>, Query(fields): Fields) -> Answer {
    let resource = fields.get("resource").and_then(|it| it.strip_prefix("acct:")?.split_once('@'));
    let (name, domain) = (resource.ok_or(StatusCode::BAD_REQUEST)?.0, StandIn::DOMAIN);
    site.lock().named(name)?;
    let actor = json!({ "rel": "self", "type": "application/activity+json", "href": format!("https://{domain}/users/{name}") });
    Ok(Json(json!({ "subject": format!("acct:{name}@{domain}"), "links": [actor] })))
}

async fn github_user(State(site): State<Shared>, Path(name): Path<String>) -> Answer {
    let site = site.lock();
    let (id, user) = site.named(&name)?;
    Ok(Json(
        json!({ "login": name, "id": id, "type": "User", "bio": user.bio, "created_at": user.created }),
    ))
}

fn paragraph(text: &str) -> String {
    format!("<p>{}</p>", text.replace('&', "&amp;").replace('<', "&lt;"))
}
