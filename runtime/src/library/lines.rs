//! Buffered reading of lines, for standard input and files.

use alloc::vec::Vec;
use core::ffi::{c_char, c_int, c_void};

use crate::string::Str;
use crate::{failure, output, sys};

const CHUNK_BYTES: usize = 1 << 14;
const STDIN: c_int = 0;
const READ_ONLY: c_int = 0;

unsafe extern "C" {
    fn open(path: *const c_char, flags: c_int, ...) -> c_int;
    fn read(file: c_int, bytes: *mut c_void, count: usize) -> isize;
    safe fn close(file: c_int) -> c_int;
}

pub struct Lines {
    file: c_int,
    chunk: Vec<u8>,
    consumed: usize,
    met_end: bool,
}

impl Lines {
    pub const fn standard_input() -> Self {
        Self::of(STDIN)
    }

    const fn of(file: c_int) -> Self {
        Self { file, chunk: Vec::new(), consumed: 0, met_end: false }
    }

    /// `None` for whatever cannot be read, a directory included.
    pub fn open(path: Str) -> Option<Self> {
        // SAFETY: `as_c` gives a string that ends with a NUL.
        let file = unsafe { open(path.as_c(), READ_ONLY) };
        if file < 0 {
            return None;
        }
        let mut lines = Self::of(file);
        if lines.refill().is_err() {
            lines.close();
            return None;
        }
        Some(lines)
    }

    pub fn close(&mut self) {
        close(self.file);
        self.chunk = Vec::new();
    }

    /// Whether a read has already run into the end.
    pub fn met_end(&self) -> bool {
        self.met_end
    }

    /// Whether nothing is left, which may take a read to find out.
    pub fn is_exhausted(&mut self) -> bool {
        self.unread().is_empty()
    }

    /// The text up to the next newline or the end, without carriage returns and NULs.
    pub fn next_line(&mut self) -> Str {
        let mut line = Vec::new();
        loop {
            let unread = self.unread();
            let newline = unread.iter().position(|&byte| byte == b'\n');
            let text = &unread[..newline.unwrap_or(unread.len())];
            line.extend(text.iter().filter(|byte| !matches!(byte, b'\r' | b'\0')));
            if line.len() > Str::MAX_LENGTH {
                failure::out_of_memory();
            }
            self.consumed += text.len() + usize::from(newline.is_some());
            if newline.is_some() || self.met_end {
                return Str::new(&line);
            }
        }
    }

    fn unread(&mut self) -> &[u8] {
        if self.consumed == self.chunk.len()
            && !self.met_end
            && let Err(code) = self.refill()
        {
            failure::abort(format_args!("cannot read a line: {}", sys::describe(code)));
        }
        &self.chunk[self.consumed..]
    }

    fn refill(&mut self) -> Result<(), c_int> {
        if self.file == STDIN {
            // A prompt must show before the program waits for the answer.
            output::flush();
        }
        self.chunk.resize(CHUNK_BYTES, 0);
        let count = loop {
            // SAFETY: the pointer and the length come from one vector.
            match unsafe { read(self.file, self.chunk.as_mut_ptr().cast(), self.chunk.len()) } {
                count @ 0.. => break count as usize,
                _ => sys::prepare_retry(self.file, sys::POLLIN)?,
            }
        };
        self.chunk.truncate(count);
        self.consumed = 0;
        self.met_end = count == 0;
        Ok(())
    }
}
