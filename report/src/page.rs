//! The frame of a self-contained HTML file.

use maud::{DOCTYPE, Markup, PreEscaped, html};

/// The CSS for every fragment and page of this crate, in light and dark.
pub const STYLESHEET: &str =
    concat!(include_str!("../assets/pictures.css"), include_str!("../assets/page.css"));

const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";

pub(crate) fn page(title: &str, content: &Markup) -> String {
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { "Tapestry: " (title) }
                style { (PreEscaped(STYLESHEET)) }
            }
            body {
                header.masthead { b { "Tapestry" } " " span { (title) } }
                main { (content) }
            }
        }
    }
    .into_string()
}
