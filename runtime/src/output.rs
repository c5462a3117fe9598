//! Buffered standard output.

use core::ffi::c_int;
use core::fmt::{self, Write};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use core::sync::atomic::{AtomicBool, AtomicUsize};

use crate::global::Global;
use crate::{failure, signals, sys};

const CAPACITY: usize = 1 << 13;

static BUFFER: Global<[u8; CAPACITY]> = Global::new([0; CAPACITY]);
/// Atomic, like the next, because a signal handler reads it.
static USED: AtomicUsize = AtomicUsize::new(0);
static FLUSHING: AtomicBool = AtomicBool::new(false);
static ON_TERMINAL: Global<bool> = Global::new(false);

pub(crate) fn initialize() {
    ON_TERMINAL.set(sys::isatty(sys::STDOUT) == 1);
}

/// Writes to standard output. A terminal gets each line at once.
pub fn write(bytes: &[u8]) {
    if USED.load(Relaxed) + bytes.len() > CAPACITY {
        flush();
    }
    if bytes.len() > CAPACITY {
        return drain(bytes).unwrap_or_else(|code| failure::cannot_write(code));
    }
    let used = USED.load(Relaxed);
    BUFFER.with(|buffer| buffer[used..][..bytes.len()].copy_from_slice(bytes));
    USED.store(used + bytes.len(), Release);
    if ON_TERMINAL.get() && bytes.contains(&b'\n') {
        flush();
    }
}

/// Writes formatted text to standard output.
pub fn print(text: fmt::Arguments<'_>) {
    _ = Stdout.write_fmt(text);
}

/// Ends the program if the output cannot be written.
pub fn flush() {
    drain(&[]).unwrap_or_else(|code| failure::cannot_write(code));
}

/// For a program that is ending for another reason, which a lost reader must not hide.
pub(crate) fn flush_before_failure() {
    // SAFETY: ignoring is valid for this signal.
    unsafe { sys::signal(sys::SIGPIPE, sys::SIG_IGN) };
    _ = drain(&[]);
}

pub(crate) fn is_flushing() -> bool {
    FLUSHING.load(SeqCst)
}

/// Writes what is buffered, and then `more`.
fn drain(more: &[u8]) -> Result<(), c_int> {
    FLUSHING.store(true, SeqCst);
    let used = USED.load(Acquire);
    let written = BUFFER.with(|buffer| sys::try_write_all(sys::STDOUT, &buffer[..used]));
    USED.store(0, Relaxed);
    let written = written.and_then(|()| sys::try_write_all(sys::STDOUT, more));
    FLUSHING.store(false, SeqCst);
    signals::end_if_requested();
    written
}

struct Stdout;

impl Write for Stdout {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        write(text.as_bytes());
        Ok(())
    }
}
