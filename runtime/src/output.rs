//! Buffered standard output.

use core::fmt::{self, Write};

use crate::global::Global;
use crate::sys;

const CAPACITY: usize = 1 << 13;

struct Buffer {
    bytes: [u8; CAPACITY],
    used: usize,
}

static BUFFER: Global<Buffer> = Global::new(Buffer { bytes: [0; CAPACITY], used: 0 });
static ON_TERMINAL: Global<bool> = Global::new(false);

pub(crate) fn initialize() {
    ON_TERMINAL.set(sys::isatty(sys::STDOUT) == 1);
}

/// Writes to standard output. A terminal gets each line at once.
pub fn write(bytes: &[u8]) {
    if BUFFER.with(|buffer| buffer.used) + bytes.len() > CAPACITY {
        flush();
    }
    if bytes.len() > CAPACITY {
        return sys::write_all(sys::STDOUT, bytes);
    }
    BUFFER.with(|buffer| {
        buffer.bytes[buffer.used..][..bytes.len()].copy_from_slice(bytes);
        buffer.used += bytes.len();
    });
    if ON_TERMINAL.get() && bytes.contains(&b'\n') {
        flush();
    }
}

/// Writes formatted text to standard output.
pub fn print(text: fmt::Arguments<'_>) {
    _ = Stdout.write_fmt(text);
}

pub fn flush() {
    BUFFER.with(|buffer| {
        sys::write_all(sys::STDOUT, &buffer.bytes[..buffer.used]);
        buffer.used = 0;
    });
}

struct Stdout;

impl Write for Stdout {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        write(text.as_bytes());
        Ok(())
    }
}
