//! The facts of a disclosure, worded once for every front end, and the pictures of a history.
//!
//! Everything here states facts and nothing judges. The input is plain data that the caller has
//! already verified; any string in it may be hostile and any date absurd.
//!
//! [`Report::html`], [`rejection_html`] and [`slash_page`] return whole files. The pictures within
//! them hold no script, style or id, so they suit a strict content security policy.

// The hidden modules are parts that the app builds its own pages from. They promise nothing.
#[doc(hidden)]
pub mod calendar;
mod page;
#[doc(hidden)]
pub mod pictures;
mod report;
#[cfg(test)]
mod tests;
mod timeline;
#[doc(hidden)]
pub mod tutorial;
#[doc(hidden)]
pub mod words;
mod writers;

pub use page::STYLESHEET;
pub use pictures::slash_page;
#[doc(hidden)]
pub use report::rejection;
pub use report::{Report, account_json, account_text, lapse_html, rejection_html};
pub use timeline::{Mark, Timeline};
pub use writers::Change;
