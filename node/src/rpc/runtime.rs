//! The threads that serve clients.
//!
//! They are apart from the rest, and run at a lower priority, so that however many clients call,
//! blocks and votes do not wait behind them.

use std::io;

use tokio::runtime::{Builder, Runtime};

pub(crate) fn for_clients() -> io::Result<Runtime> {
    Builder::new_multi_thread().enable_all().thread_name("clients").on_thread_start(defer).build()
}

/// Only Linux gives each thread a priority of its own.
fn defer() {
    const NICENESS: i32 = 10;
    if cfg!(target_os = "linux") {
        let own = rustix::process::getpriority_process(Some(rustix::process::getpid()));
        // A sandbox may forbid it, which costs only speed.
        let _ = own.and_then(|own| rustix::process::setpriority_process(None, own + NICENESS));
    }
}
