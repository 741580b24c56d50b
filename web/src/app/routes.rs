//! The few addresses that the app has, and the frame around its pages.

use std::sync::Arc;

use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::http::header::CONTENT_TYPE;
use axum::middleware::from_fn_with_state;
use axum::response::Html;
use axum::routing::{get, post};
use maud::{DOCTYPE, html};
use tapestry_report::STYLESHEET;

use super::{App, guard, job, upload};

/// Room for a pasted grant of decades. Files are uploads, and have their own limit.
const MAX_FORM_BYTES: usize = 16 << 20;

const CSS: &str = "text/css; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";

/// The same for everybody, so they need no token.
const ASSETS: [(&str, &str, &str); 7] = [
    ("/page.css", CSS, STYLESHEET),
    ("/app.css", CSS, include_str!("../../assets/app/app.css")),
    ("/guard.css", CSS, include_str!("../../assets/app/guard.css")),
    ("/icon.svg", "image/svg+xml", include_str!("../../assets/app/icon.svg")),
    ("/main.js", SCRIPT, include_str!("../../assets/app/main.js")),
    ("/server.js", SCRIPT, include_str!("../../assets/app/server.js")),
    ("/status.js", SCRIPT, include_str!("../../assets/app/status.js")),
];

const MENU: [(&str, &str); 8] = [
    ("accounts", "Accounts"),
    ("history", "History"),
    ("share", "Share"),
    ("verify", "Verify"),
    ("guard", "Guard"),
    ("network", "Network"),
    ("learn", "Learn"),
    ("wallet", "Wallet"),
];

pub(super) fn router(app: Arc<App>) -> Router {
    let mut router = Router::new()
        .route("/", get(frame))
        .route("/view/{name}", post(job::view))
        .route("/do/{name}", post(job::act))
        .route("/upload", post(upload::receive))
        .layer(from_fn_with_state(app.clone(), guard::require_token))
        .route("/launch", get(guard::launch));
    for (path, kind, content) in ASSETS {
        router = router.route(path, get(move || async move { ([(CONTENT_TYPE, kind)], content) }));
    }
    router
        .layer(DefaultBodyLimit::max(MAX_FORM_BYTES))
        .layer(from_fn_with_state(app.clone(), guard::require_own_site))
        .with_state(app)
}

async fn frame() -> Html<String> {
    let frame = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { "Tapestry" }
                link rel="icon" href="/icon.svg";
                link rel="stylesheet" href="/page.css";
                link rel="stylesheet" href="/app.css";
                link rel="stylesheet" href="/guard.css";
                script type="module" src="/main.js" {}
            }
            body {
                header.masthead {
                    a href="#welcome" { b { "Tapestry" } }
                    nav { @for (page, name) in MENU { a href={ "#" (page) } { (name) } } }
                }
                main tabindex="-1" { noscript { "Tapestry needs JavaScript, which it loads from this computer alone." } }
            }
        }
    };
    Html(frame.into_string())
}
