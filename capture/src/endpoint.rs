//! The loopback endpoint that the browser extension hands posts to.

use std::sync::Arc;

use axum::{
    Extension, Json, Router,
    extract::{DefaultBodyLimit, Request, State},
    http::{StatusCode, header},
    middleware::{Next, from_fn_with_state},
    response::{IntoResponse, Response},
    routing::post,
};
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Value, json};
use tapestry_import::{Activity, kind};
use tokio::task::block_in_place;

use crate::{Browser, Error, Event, Folder, intake::Intake};

/// Twice the longest post that Facebook takes, at four bytes a character.
const MAX_BODY_BYTES: usize = 512 * 1024;
const SOURCE: &str = "the browser";

#[derive(Clone)]
pub(crate) struct Endpoint {
    pub(crate) port: u16,
    pub(crate) folder: Folder,
    pub(crate) intake: Arc<Intake>,
}

#[derive(Clone)]
struct Origin(String);

struct Refusal(StatusCode, String);

type Answer<T = Json<Value>> = Result<T, Refusal>;

#[derive(Deserialize)]
struct Pairing {
    code: String,
}

#[derive(Deserialize)]
struct Greeting {
    challenge: String,
}

/// `service` and `id` are the key that the importers give the same post.
#[derive(Deserialize)]
struct Post {
    service: String,
    id: String,
    time: Timestamp,
    kind: String,
    text: String,
    private: bool,
}

impl Endpoint {
    /// Every check of who is asking comes before a body is read.
    pub(crate) fn router(self) -> Router {
        Router::new()
            .route("/v1/posts", post(take))
            .route("/v1/status", post(status))
            .route_layer(from_fn_with_state(self.clone(), only_paired))
            .route("/v1/pair", post(pair))
            .route("/v1/hello", post(hello))
            .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
            .layer(from_fn_with_state(self.port, only_extensions))
            .with_state(self)
    }
}

/// A web page can reach loopback too, but cannot choose its `Origin`. One that has pointed its own
/// name at 127.0.0.1 still sends that name as `Host`.
async fn only_extensions(
    State(port): State<u16>,
    mut request: Request,
    next: Next,
) -> Answer<Response> {
    let is_for_us = header_of(&request, header::HOST) == format!("127.0.0.1:{port}");
    let origin = header_of(&request, header::ORIGIN).to_owned();
    let is_id = |id: &str| id.len() == 32 && id.bytes().all(|byte| byte.is_ascii_lowercase());
    if !is_for_us || !origin.strip_prefix("chrome-extension://").is_some_and(is_id) {
        return Err(Refusal(StatusCode::FORBIDDEN, "Only Tapestry's extension is served.".into()));
    }
    request.extensions_mut().insert(Origin(origin));
    Ok(next.run(request).await)
}

async fn only_paired(
    State(endpoint): State<Endpoint>,
    Extension(Origin(origin)): Extension<Origin>,
    mut request: Request,
    next: Next,
) -> Answer<Response> {
    let token = header_of(&request, header::AUTHORIZATION).strip_prefix("Bearer ");
    let browsers = endpoint.folder.settings()?.browsers;
    let Some(browser) = token.and_then(|token| browsers.admit(&origin, token)) else {
        return Err(Refusal(StatusCode::UNAUTHORIZED, "This browser is not paired.".into()));
    };
    request.extensions_mut().insert(browser.clone());
    Ok(next.run(request).await)
}

async fn pair(
    State(Endpoint { folder, intake, .. }): State<Endpoint>,
    Extension(Origin(origin)): Extension<Origin>,
    Json(Pairing { code }): Json<Pairing>,
) -> Answer {
    // Looked at first, so that a wrong guess writes nothing.
    let token = match folder.settings()?.browsers.expects(&code) {
        true => {
            block_in_place(|| folder.change(|settings| settings.browsers.pair(&code, &origin)))??
        }
        false => None,
    };
    let why = "That code is wrong, used or too old. Run “tapestry watch pair” for a new one.";
    let token = token.ok_or_else(|| Refusal(StatusCode::UNAUTHORIZED, why.into()))?;
    intake.tell(Event::Paired { origin });
    Ok(Json(json!({ "token": token })))
}

async fn hello(
    State(endpoint): State<Endpoint>,
    Extension(Origin(origin)): Extension<Origin>,
    Json(Greeting { challenge }): Json<Greeting>,
) -> Answer {
    Ok(Json(json!({ "proofs": endpoint.folder.settings()?.browsers.proofs(&origin, &challenge) })))
}

async fn status(State(Endpoint { intake, .. }): State<Endpoint>) -> Answer {
    let queued = block_in_place(|| intake.queue().records())?;
    Ok(Json(json!({ "subject": intake.wallet.subject().to_string(), "queued": queued })))
}

/// `sealed` means on disk, so the extension may forget the post.
async fn take(
    State(Endpoint { intake, .. }): State<Endpoint>,
    Extension(browser): Extension<Browser>,
    Json(post): Json<Post>,
) -> Answer {
    let activity =
        post.activity().map_err(|why| Refusal(StatusCode::UNPROCESSABLE_ENTITY, why.into()))?;
    let activity = activity.private_if(post.private || post.kind == kind::MESSAGE);
    let chosen = intake.choose(SOURCE, browser.private, &[activity]);
    if chosen.is_empty() {
        return Ok(Json(json!({ "outcome": "private" })));
    }
    block_in_place(|| intake.take(SOURCE, &chosen))?;
    Ok(Json(json!({ "outcome": "sealed" })))
}

impl Post {
    fn activity(&self) -> Result<Activity, &'static str> {
        if !["x", "mastodon", "bluesky", "web"].contains(&&*self.service) || self.id.is_empty() {
            return Err("A post needs an id, and a service: x, mastodon, bluesky or web.");
        }
        if ![kind::POST, kind::REPLY, kind::MESSAGE].contains(&&*self.kind) {
            return Err("A post's kind is post, reply or message.");
        }
        let activity = Activity::new(&[&self.service, &self.id], self.time, &self.kind, &self.text);
        if activity.text.is_empty() { Err("It has no words.") } else { Ok(activity) }
    }
}

fn header_of(request: &Request, name: header::HeaderName) -> &str {
    request.headers().get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
}

/// A full disk or a wrong clock can be put right, so the extension keeps the post and tries again.
impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        use tapestry_client::{Error::Rejected, Rejection::FutureClaims};
        let why = match error {
            Error::Client(Rejected(FutureClaims { .. })) => {
                "It is dated ahead of this computer's clock.".into()
            }
            error => error.to_string(),
        };
        Self(StatusCode::SERVICE_UNAVAILABLE, why)
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.0, Json(json!({ "error": self.1 }))).into_response()
    }
}
