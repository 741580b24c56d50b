//! The frame around the app's pages, and the files that it loads in either host.

use maud::{DOCTYPE, html};
use tapestry_report::STYLESHEET;

pub(crate) const ASSETS: [(&str, &str); 6] = [
    ("app/page.css", STYLESHEET),
    ("app/app.css", include_str!("../assets/app/app.css")),
    ("app/guard.css", include_str!("../assets/app/guard.css")),
    ("app/icon.svg", include_str!("../assets/app/icon.svg")),
    ("app/main.js", include_str!("../assets/app/main.js")),
    ("app/status.js", include_str!("../assets/app/status.js")),
];

const MENU: [(&str, &str); 8] = [
    ("verify", "Verify"),
    ("share", "Share"),
    ("accounts", "Accounts"),
    ("history", "History"),
    ("guard", "Guard"),
    ("network", "Network"),
    ("learn", "Learn"),
    ("wallet", "Wallet"),
];

/// Its addresses are relative, so that it works in any folder. A static host may send no headers,
/// and then the `policy` must be in the page.
pub(crate) fn frame(script: &str, policy: Option<&str>) -> String {
    let frame = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                @if let Some(policy) = policy {
                    meta http-equiv="Content-Security-Policy" content=(policy);
                    meta name="referrer" content="no-referrer";
                }
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { "Tapestry" }
                link rel="icon" href="app/icon.svg";
                @for (name, _) in ASSETS.iter().filter(|(name, _)| name.ends_with(".css")) { link rel="stylesheet" href=(name); }
                script type="module" src=(script) {}
            }
            body {
                header.masthead {
                    a href="#welcome" { b { "Tapestry" } }
                    button.plain.menu type="button" aria-expanded="false" aria-controls="menu" { "Menu" }
                    nav id="menu" { @for (page, name) in MENU { a href={ "#" (page) } { (name) } } }
                }
                main tabindex="-1" { noscript { "Tapestry needs JavaScript, which it loads from this address alone." } }
            }
        }
    };
    frame.into_string()
}

pub(crate) fn media_type(name: &str) -> &'static str {
    match name.rsplit_once('.').unwrap_or_default().1 {
        "css" => "text/css; charset=utf-8",
        "html" => "text/html; charset=utf-8",
        "js" => "text/javascript; charset=utf-8",
        "json" => "application/json",
        "svg" => "image/svg+xml",
        _ => "application/octet-stream",
    }
}
