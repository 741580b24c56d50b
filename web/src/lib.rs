//! The local [`app`]. The report and its pictures are `tapestry-report`'s, and are re-exported here.

pub mod app;

pub use tapestry_client::evidence;
pub use tapestry_report::{Mark, Report, STYLESHEET, Timeline, rejection_html, slash_page};
