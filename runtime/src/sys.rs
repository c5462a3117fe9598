//! The parts of libc that the core of the runtime uses, as Linux lays them out.

use core::ffi::{CStr, c_char, c_int, c_void};

pub const STDOUT: c_int = 1;
pub const STDERR: c_int = 2;
pub const EINTR: c_int = 4;
pub const SIGABRT: c_int = 6;
pub const SIGFPE: c_int = 8;
pub const SIGSEGV: c_int = 11;
pub const SIG_DFL: usize = 0;
pub const SIG_SETMASK: c_int = 2;
pub const SA_SIGINFO: c_int = 4;
pub const SA_ONSTACK: c_int = 0x0800_0000;
pub const PROT_NONE: c_int = 0;
pub const PROT_READ_WRITE: c_int = 3;
pub const MAP_PRIVATE_ANONYMOUS_NORESERVE: c_int = 0x4022;
pub const MADV_HUGEPAGE: c_int = 14;
pub const MAP_FAILED: usize = usize::MAX;

/// `struct sigaction`.
#[repr(C)]
pub struct Action {
    pub handler: extern "C" fn(c_int, &SignalInfo, *mut c_void),
    pub mask: [u64; 16],
    pub flags: c_int,
    pub restorer: usize,
}

/// The start of a fault's `siginfo_t`.
#[repr(C)]
pub struct SignalInfo {
    codes: [c_int; 3],
    pub address: usize,
}

/// `stack_t`.
#[repr(C)]
pub struct SignalStack {
    pub start: usize,
    pub flags: c_int,
    pub size: usize,
}

unsafe extern "C" {
    pub safe fn malloc(size: usize) -> *mut u8;
    pub fn free(memory: *mut u8);
    pub fn write(file: c_int, bytes: *const c_void, count: usize) -> isize;
    pub safe fn isatty(file: c_int) -> c_int;
    pub safe fn _exit(status: c_int) -> !;
    pub safe fn raise(signal: c_int) -> c_int;
    pub fn signal(signal: c_int, handler: usize) -> usize;
    pub fn sigaction(signal: c_int, action: *const Action, old: *mut Action) -> c_int;
    pub fn sigaltstack(stack: *const SignalStack, old: *mut SignalStack) -> c_int;
    pub fn sigprocmask(how: c_int, mask: *const [u64; 16], old: *mut [u64; 16]) -> c_int;
    pub fn mmap(at: usize, size: usize, protection: c_int, flags: c_int, file: c_int, offset: i64) -> usize;
    pub fn mprotect(at: usize, size: usize, protection: c_int) -> c_int;
    pub fn madvise(at: usize, size: usize, advice: c_int) -> c_int;
    pub fn creat(path: *const c_char, mode: u32) -> c_int;
    pub fn getenv(name: *const c_char) -> *const c_char;
    safe fn __errno_location() -> *mut c_int;
}

pub fn errno() -> c_int {
    // SAFETY: libc gives the address of this thread's `errno`.
    unsafe { *__errno_location() }
}

/// The environment variable `name`, which is short.
pub fn variable(name: &str) -> Option<&'static CStr> {
    let mut terminated = [0; 32];
    terminated[..31][..name.len()].copy_from_slice(name.as_bytes());
    // SAFETY: the name ends with a NUL, and nothing changes the environment.
    unsafe { getenv(terminated.as_ptr().cast()).as_ref().map(|value| CStr::from_ptr(value)) }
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
