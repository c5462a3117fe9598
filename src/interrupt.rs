//! Putting off Ctrl-C, and the other signals that ask gc0 to end, until its scratch files are gone.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI32};

use libc::{SIG_DFL, SIG_IGN, SIGALRM, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU, SIGXFSZ, c_int, sighandler_t};

const SIGNALS: [c_int; 7] = [SIGHUP, SIGINT, SIGQUIT, SIGALRM, SIGTERM, SIGXCPU, SIGXFSZ];
/// `timeout` sends each signal twice. Only one that comes later than this is a user who insists.
const ECHO_MILLISECONDS: i32 = 500;

static DEFERRING: AtomicBool = AtomicBool::new(false);
static CAUGHT: AtomicI32 = AtomicI32::new(0);
static CAUGHT_AT: AtomicI32 = AtomicI32::new(0);

/// Runs `work`, which should give up once a signal [`is_pending`]. That signal then ends the
/// process, so that a calling script stops too.
pub fn deferred<T>(work: impl FnOnce() -> T) -> T {
    if DEFERRING.swap(true, Relaxed) {
        return work();
    }
    let before = SIGNALS.map(|signal| {
        let before = set(signal, note as extern "C" fn(c_int) as sighandler_t);
        // What `nohup` ignores stays ignored.
        if before == SIG_IGN {
            set(signal, SIG_IGN);
        }
        before
    });
    let outcome = work();
    for (signal, handler) in SIGNALS.into_iter().zip(before) {
        set(signal, handler);
    }
    DEFERRING.store(false, Relaxed);
    if is_pending() {
        end_by(CAUGHT.load(Relaxed));
    }
    outcome
}

pub fn is_pending() -> bool {
    CAUGHT.load(Relaxed) != 0
}

extern "C" fn note(signal: c_int) {
    let mut now = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: this writes one `timespec`, and may be called from a handler.
    unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &raw mut now) };
    let now = (now.tv_sec * 1000 + now.tv_nsec / 1_000_000) as i32;
    if !is_pending() {
        CAUGHT_AT.store(now, Relaxed);
        CAUGHT.store(signal, Relaxed);
    } else if now.wrapping_sub(CAUGHT_AT.load(Relaxed)) > ECHO_MILLISECONDS {
        end_by(signal);
    }
}

fn end_by(signal: c_int) {
    set(signal, SIG_DFL);
    // SAFETY: `raise` has no preconditions.
    unsafe { libc::raise(signal) };
}

/// Gives the former handler.
fn set(signal: c_int, handler: sighandler_t) -> sighandler_t {
    // SAFETY: the only handler is `note`, which does only what is safe in one.
    unsafe { libc::signal(signal, handler) }
}
