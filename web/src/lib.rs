//! The pictures of a history, the report that a verifier reads, and the local [`app`].
//!
//! Everything here states facts and nothing judges. The input is plain data that the caller has
//! already verified; any string in it may be hostile and any date absurd.
//!
//! [`Report::html`], [`rejection_html`] and [`slash_page`] return whole files. The pictures within
//! them hold no script, style or id, so they suit a strict content security policy.

pub mod app;
mod calendar;
mod evidence;
mod page;
mod pictures;
mod report;
#[cfg(test)]
mod tests;
mod timeline;
mod tutorial;
mod words;

pub use evidence::evidence;
pub use page::STYLESHEET;
pub use pictures::slash_page;
pub use report::{Report, rejection_html};
pub use timeline::{Mark, Timeline};
