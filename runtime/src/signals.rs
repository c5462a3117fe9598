//! Signals that end the program: its output is written first.

use core::ffi::{c_int, c_void};
use core::ptr;
use core::sync::atomic::AtomicI32;
use core::sync::atomic::Ordering::Relaxed;

use crate::{output, sites, sys};

/// Ctrl-C and its like, and those by which a grader stops a slow program.
const REQUESTS_TO_END: [c_int; 6] = [sys::SIGHUP, sys::SIGINT, sys::SIGQUIT, sys::SIGALRM, sys::SIGTERM, sys::SIGXCPU];
/// How long the last output may wait for its reader.
const GRACE_SECONDS: u32 = 1;

static PENDING: AtomicI32 = AtomicI32::new(0);

pub(crate) fn initialize() {
    for signal in REQUESTS_TO_END {
        // What `nohup` ignores stays ignored.
        if handle(signal, on_request) == sys::SIG_IGN {
            // SAFETY: ignoring is valid for each of these signals.
            unsafe { sys::signal(signal, sys::SIG_IGN) };
        }
    }
}

/// Runs `handler` for `signal` from now on, on the signal stack. Gives the former handler.
pub(crate) fn handle(signal: c_int, handler: extern "C" fn(c_int, &sys::SignalInfo, *mut c_void)) -> usize {
    let flags = sys::SA_SIGINFO | sys::SA_ONSTACK;
    let action = sys::Action { handler: handler as usize, mask: [0; 16], flags, restorer: 0 };
    let mut former = sys::Action { handler: sys::SIG_DFL, ..action };
    // SAFETY: both structures are laid out as libc's, and the handler has the type that the flags say.
    unsafe { sys::sigaction(signal, &action, &mut former) };
    former.handler
}

extern "C" fn on_request(signal: c_int, _: &sys::SignalInfo, _: *mut c_void) {
    // `timeout` sends its signal twice.
    if PENDING.compare_exchange(0, signal, Relaxed, Relaxed).is_err() {
        return;
    }
    handle(sys::SIGALRM, on_grace_over);
    unblock_all();
    sys::alarm(GRACE_SECONDS);
    // Only the interrupted flush knows how far it has come. It will call `end_if_requested`.
    if !output::is_flushing() {
        output::flush_before_failure();
    }
}

extern "C" fn on_grace_over(_: c_int, _: &sys::SignalInfo, _: *mut c_void) {
    end_if_requested();
}

pub(crate) fn end_if_requested() {
    if let signal @ 1.. = PENDING.load(Relaxed) {
        end_by(signal)
    }
}

/// Ends the process as `signal` does by default.
pub(crate) fn end_by(signal: c_int) -> ! {
    sites::save_counts();
    // SAFETY: the default action is valid for any signal.
    unsafe { sys::signal(signal, sys::SIG_DFL) };
    // Inside its own handler, a signal is blocked.
    unblock_all();
    sys::raise(signal);
    sys::_exit(128 + signal)
}

fn unblock_all() {
    // SAFETY: an empty mask is valid.
    unsafe { sys::sigprocmask(sys::SIG_SETMASK, &[0; 16], ptr::null_mut()) };
}
