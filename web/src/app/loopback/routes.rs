//! The few addresses that the app has.

use std::convert::Infallible;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::{DefaultBodyLimit, Path, State};
use axum::http::header::CONTENT_TYPE;
use axum::middleware::from_fn_with_state;
use axum::response::Html;
use axum::routing::{get, post};
use axum::{Json, Router};
use futures::StreamExt;
use futures::channel::mpsc::unbounded;
use tokio::runtime::Handle;

use super::{guard, upload};
use crate::app::App;
use crate::app::form::Form;
use crate::app::job::{Job, Task, Watcher};
use crate::frame::{ASSETS, frame, media_type};

/// Room for a pasted grant of decades. Files are uploads, and have their own limit.
const MAX_FORM_BYTES: usize = 16 << 20;

const HOST_SCRIPT: (&str, &str) =
    ("loopback/host.js", include_str!("../../../assets/loopback/host.js"));

type Fields = Json<Vec<(String, String)>>;

pub(super) fn router(app: Arc<App>) -> Router {
    let mut router = Router::new()
        .route("/", get(async || Html(frame(HOST_SCRIPT.0, None))))
        .route("/view/{name}", post(view))
        .route("/do/{name}", post(act))
        .route("/upload", post(upload::receive))
        .layer(from_fn_with_state(app.clone(), guard::require_token))
        .route("/launch", get(guard::launch));
    // The same for everybody, so they need no token.
    for (name, content) in ASSETS.into_iter().chain([HOST_SCRIPT]) {
        let file = ([(CONTENT_TYPE, media_type(name))], content);
        router = router.route(&format!("/{name}"), get(move || async move { file }));
    }
    router
        .layer(DefaultBodyLimit::max(MAX_FORM_BYTES))
        .layer(from_fn_with_state(app.clone(), guard::require_own_site))
        .with_state(app)
}

async fn view(State(app): State<Arc<App>>, Path(name): Path<String>, Json(fields): Fields) -> Body {
    start(app, Task::View(name), fields)
}

async fn act(State(app): State<Arc<App>>, Path(name): Path<String>, Json(fields): Fields) -> Body {
    start(app, Task::Act(name), fields)
}

/// A job has its own thread, since it may encode or unlock for seconds on end, and so it also
/// finishes if its tab is closed. Its events are lines of JSON.
fn start(app: Arc<App>, task: Task, fields: Vec<(String, String)>) -> Body {
    let (sender, events) = unbounded();
    tokio::task::spawn_blocking(move || {
        let upload = fields.iter().find(|(name, _)| name == "file");
        let file = upload.and_then(|(_, id)| app.host.uploads.take(id));
        // A closed tab is no reason to stop.
        let watcher = Watcher::new(move |event| drop(sender.unbounded_send(event)));
        Handle::current().block_on(Job::run(app, task, Form::new(fields, file), watcher));
    });
    Body::from_stream(events.map(|event| Ok::<_, Infallible>(event + "\n")))
}
