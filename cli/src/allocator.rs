//! mimalloc, which serves RocksDB too. A busy node spends less time in it than in the system's.

#![expect(unsafe_code, reason = "mimalloc's options have no safe binding")]

use libmimalloc_sys::{mi_option_set_default, mi_option_t};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// How many milliseconds freed memory is kept. The binding has no name for it.
const PURGE_DELAY: mi_option_t = 15;

/// Keeps freed memory for ten seconds, not one. A busy node would otherwise give its write buffers
/// back to the kernel just before it needs them again, and lose a tenth of its speed.
pub(crate) fn tune() {
    // SAFETY: it is unsafe only beside another thread, and `main` has started none yet.
    unsafe { mi_option_set_default(PURGE_DELAY, 10_000) }
}

#[test]
fn the_option_is_the_one_that_defaults_to_a_second() {
    // SAFETY: no test sets an option.
    assert_eq!(unsafe { libmimalloc_sys::mi_option_get(PURGE_DELAY) }, 1000);
}
