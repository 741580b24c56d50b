//! The web app, for subject, verifier and auditor.
//!
//! Every page is rendered here. The browser's script only sends a form to a `job`, shows its
//! progress, and puts the reply in place, so the wallet's keys never enter the page.
//!
//! One of two hosts runs the jobs: a server on `loopback`, or a worker in the `browser`. They have
//! the same names for what differs, and the pages know either as `host`.

#[cfg(target_arch = "wasm32")]
#[doc(hidden)]
pub mod browser;
mod form;
mod job;
#[cfg(not(target_arch = "wasm32"))]
mod loopback;
mod pages;
mod parts;
mod problem;
mod session;
mod trays;

use parking_lot::Mutex;
use tapestry_client::{Client, Home};

#[cfg(target_arch = "wasm32")]
use self::browser as host;
#[cfg(not(target_arch = "wasm32"))]
use self::loopback as host;
#[cfg(not(target_arch = "wasm32"))]
pub use self::loopback::{Auditing, Auditor, Config, Findings, Server, Starting, Trial};
use self::session::Session;

struct App {
    home: Home,
    client: Mutex<Option<Client>>,
    session: Mutex<Session>,
    host: host::Host,
}
