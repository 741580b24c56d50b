//! The [`app`], and the [`site`] that runs it in a browser alone. The report and its pictures are
//! `tapestry-report`'s, and are re-exported here.

pub mod app;
#[cfg(not(target_arch = "wasm32"))]
mod frame;
#[cfg(not(target_arch = "wasm32"))]
pub mod site;

pub use tapestry_client::evidence;
pub use tapestry_report::{Mark, Report, STYLESHEET, Timeline, rejection_html, slash_page};
