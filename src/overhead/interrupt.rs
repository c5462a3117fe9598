//! Ctrl-C is put off until what has been measured is written out.

use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

static CAUGHT: AtomicI32 = AtomicI32::new(0);

extern "C" fn note(signal: libc::c_int) {
    CAUGHT.store(signal, Relaxed);
    // SAFETY: `signal` may be called from a handler. A second Ctrl-C now ends the process.
    unsafe { libc::signal(signal, libc::SIG_DFL) };
}

pub fn catch() {
    for signal in [libc::SIGINT, libc::SIGTERM] {
        // SAFETY: the handler does only what is safe in one.
        unsafe { libc::signal(signal, note as extern "C" fn(libc::c_int) as libc::sighandler_t) };
    }
}

pub fn is_pending() -> bool {
    CAUGHT.load(Relaxed) != 0
}

/// Ends the process by the signal that was caught, if one was, so that a calling script stops too.
pub fn resume() {
    if is_pending() {
        // SAFETY: `raise` has no preconditions.
        unsafe { libc::raise(CAUGHT.load(Relaxed)) };
    }
}
