//! The ways in which a program fails.

use core::ffi::c_int;
use core::fmt::{self, Write};

use crate::{output, sys};

/// Ends the program as a failed check does: the message, the C0 call stack, then SIGABRT.
pub fn abort(message: fmt::Arguments<'_>) -> ! {
    stop(sys::SIGABRT, message)
}

/// Ends the program as a memory error does: the message, the C0 call stack, then SIGSEGV.
pub fn memory_error(message: fmt::Arguments<'_>) -> ! {
    stop(sys::SIGSEGV, message)
}

pub fn out_of_memory() -> ! {
    memory_error(format_args!("out of memory"))
}

/// Ends the program as C0's `error(message)` does.
pub fn user_error(message: &[u8]) -> ! {
    output::flush();
    [b"Error: ", message, b"\n"].into_iter().for_each(|part| sys::write_all(sys::STDERR, part));
    sys::_exit(1)
}

fn stop(signal: c_int, message: fmt::Arguments<'_>) -> ! {
    output::flush();
    _ = writeln!(Stderr, "error: {message}");
    // SAFETY: the default action is a valid handler for any signal.
    unsafe { sys::signal(signal, sys::SIG_DFL) };
    sys::raise(signal);
    sys::_exit(128 + signal)
}

struct Stderr;

impl Write for Stderr {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        sys::write_all(sys::STDERR, text.as_bytes());
        Ok(())
    }
}
