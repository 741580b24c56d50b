//! Who may talk to the app: this launch's own page, and no other site, name or local user.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use axum::extract::{Query, Request, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};
use serde::Deserialize;
use subtle::ConstantTimeEq;

use crate::app::App;
use crate::app::parts::secret;

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

const HEADERS: [(&str, &str); 6] = [
    ("content-security-policy", POLICY),
    ("cache-control", "no-store"),
    ("cross-origin-opener-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    ("referrer-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
];

/// The token is no cookie, since a browser sends those to every other port of the same host.
pub(super) struct Guard {
    port: u16,
    token: String,
    ticket: String,
    ticket_spent: AtomicBool,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Credentials {
    token: String,
    ticket: String,
}

impl Guard {
    pub(super) fn new(port: u16) -> io::Result<Self> {
        Ok(Self { port, token: secret()?, ticket: secret()?, ticket_spent: false.into() })
    }

    pub(super) fn url(&self) -> String {
        format!("http://127.0.0.1:{}/?token={}", self.port, self.token)
    }

    pub(super) fn launch_url(&self) -> String {
        format!("http://127.0.0.1:{}/launch?ticket={}", self.port, self.ticket)
    }

    /// Another host is a site that has pointed its name at loopback. Another origin is any site.
    fn is_own_site(&self, headers: &HeaderMap) -> bool {
        let hosts = ["127.0.0.1", "localhost"].map(|name| format!("{name}:{}", self.port));
        let host = hosts
            .iter()
            .find(|own| headers.get(header::HOST).is_some_and(|host| host == own.as_str()));
        host.is_some_and(|host| {
            headers.get_all(header::ORIGIN).iter().all(|origin| *origin == format!("http://{host}"))
        })
    }
}

pub(super) async fn require_own_site(
    State(app): State<Arc<App>>,
    request: Request,
    next: Next,
) -> Response {
    let mut response = match app.host.guard.is_own_site(request.headers()) {
        true => next.run(request).await,
        false => (StatusCode::FORBIDDEN, "Tapestry answers only its own page.\n").into_response(),
    };
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

pub(super) async fn require_token(
    State(app): State<Arc<App>>,
    Query(given): Query<Credentials>,
    request: Request,
    next: Next,
) -> Response {
    if same(&given.token, &app.host.guard.token) { next.run(request).await } else { unauthorised() }
}

pub(super) async fn launch(
    State(app): State<Arc<App>>,
    Query(given): Query<Credentials>,
) -> Response {
    let guard = &app.host.guard;
    match same(&given.ticket, &guard.ticket) && !guard.ticket_spent.swap(true, Ordering::Relaxed) {
        true => Redirect::to(&guard.url()).into_response(),
        false => unauthorised(),
    }
}

fn same(given: &str, secret: &str) -> bool {
    given.as_bytes().ct_eq(secret.as_bytes()).into()
}

fn unauthorised() -> Response {
    let cure = "Open the whole address that `tapestry ui` printed. It changes at every launch.\n";
    (StatusCode::UNAUTHORIZED, cure).into_response()
}
