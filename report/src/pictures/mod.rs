//! Four pictures in one language: solid was witnessed at the time and hollow late, bigger and
//! deeper is busier, the strongest ink is unlike the norm, and blank is a gap.

mod axis;
mod cell;
mod long_view;
mod pie;
mod sheet;
mod slash;
mod tally;
mod years;

use maud::{Markup, html};

pub use long_view::{long_view, long_view_table};
pub(crate) use pie::pie;
pub use sheet::{linked_slashes, slash_page};
pub(crate) use slash::slash;
pub(crate) use tally::Tally;
pub(crate) use years::{recent_days, years};

const SVG: &str = "http://www.w3.org/2000/svg";

/// A picture that scales to its container, and that a screen reader speaks as `label`.
fn picture(class: &str, view_box: &str, label: &str, content: &Markup) -> String {
    html! {
        svg xmlns=(SVG) class={ "picture " (class) } viewBox=(view_box) role="img" aria-label=(label) {
            (content)
        }
    }
    .into_string()
}

/// A coordinate, with no more digits than a screen can show.
fn round(value: f64) -> f64 {
    (value * 10.0).round() / 10.0
}
