//! The parts of libc that the core of the runtime uses, as Linux lays them out.

use core::ffi::{c_char, c_int, c_void};

pub const STDOUT: c_int = 1;
pub const STDERR: c_int = 2;
pub const EINTR: c_int = 4;
pub const SIGABRT: c_int = 6;
pub const SIGFPE: c_int = 8;
pub const SIGSEGV: c_int = 11;
pub const SIG_DFL: usize = 0;

unsafe extern "C" {
    pub safe fn malloc(size: usize) -> *mut u8;
    pub fn free(memory: *mut u8);
    pub fn write(file: c_int, bytes: *const c_void, count: usize) -> isize;
    pub safe fn isatty(file: c_int) -> c_int;
    pub safe fn _exit(status: c_int) -> !;
    pub safe fn raise(signal: c_int) -> c_int;
    pub fn signal(signal: c_int, handler: usize) -> usize;
    pub fn getenv(name: *const c_char) -> *const c_char;
    safe fn __errno_location() -> *mut c_int;
}

pub fn errno() -> c_int {
    // SAFETY: libc gives the address of this thread's `errno`.
    unsafe { *__errno_location() }
}

/// Writes all of `bytes`, or as much as the file takes.
pub fn write_all(file: c_int, mut bytes: &[u8]) {
    while !bytes.is_empty() {
        // SAFETY: the pointer and the length come from one slice.
        match unsafe { write(file, bytes.as_ptr().cast(), bytes.len()) } {
            written @ 1.. => bytes = &bytes[written as usize..],
            -1 if errno() == EINTR => {}
            _ => return,
        }
    }
}
