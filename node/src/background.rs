//! The threads that run at a lower priority, so that blocks and votes do not wait behind them
//! however many clients call, and however much the lake has to compact.

use std::{io, thread};

use tapestry_lake::Lake;
use tokio::runtime::{Builder, Runtime};

pub(crate) fn for_clients() -> io::Result<Runtime> {
    Builder::new_multi_thread().enable_all().thread_name("clients").on_thread_start(defer).build()
}

/// RocksDB can lower its own threads only to the very bottom, where a busy node would never get to
/// purge erased records. But a thread has the priority of the one that starts it.
pub(crate) fn for_compaction() -> io::Result<()> {
    let starter = thread::Builder::new().spawn(|| {
        defer();
        Lake::start_compactor();
    })?;
    starter.join().map_err(|_| io::Error::other("no thread could be started"))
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
