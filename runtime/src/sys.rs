//! The parts of libc that the core of the runtime uses, as Linux lays them out.

use core::ffi::{CStr, c_char, c_int, c_void};

pub const STDOUT: c_int = 1;
pub const STDERR: c_int = 2;
pub const EINTR: c_int = 4;
pub const EAGAIN: c_int = 11;
pub const SIGHUP: c_int = 1;
pub const SIGINT: c_int = 2;
pub const SIGQUIT: c_int = 3;
pub const SIGABRT: c_int = 6;
pub const SIGFPE: c_int = 8;
pub const SIGSEGV: c_int = 11;
pub const SIGPIPE: c_int = 13;
pub const SIGALRM: c_int = 14;
pub const SIGTERM: c_int = 15;
pub const SIGXCPU: c_int = 24;
pub const SIG_DFL: usize = 0;
pub const SIG_IGN: usize = 1;
pub const SIG_SETMASK: c_int = 2;
pub const SA_SIGINFO: c_int = 4;
pub const SA_ONSTACK: c_int = 0x0800_0000;
pub const PROT_NONE: c_int = 0;
pub const PROT_READ_WRITE: c_int = 3;
pub const MAP_PRIVATE_ANONYMOUS_NORESERVE: c_int = 0x4022;
pub const MADV_HUGEPAGE: c_int = 14;
pub const MAP_FAILED: usize = usize::MAX;
pub const POLLIN: i16 = 1;
pub const POLLOUT: i16 = 4;
pub const RLIMIT_DATA: c_int = 2;
pub const RLIMIT_AS: c_int = 9;

/// `struct sigaction`.
#[repr(C)]
pub struct Action {
    pub handler: usize,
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

/// `struct pollfd`.
#[repr(C)]
struct Poll {
    file: c_int,
    wanted: i16,
    found: i16,
}

unsafe extern "C" {
    pub static mut environ: *mut *const c_char;
    pub safe fn malloc(size: usize) -> *mut u8;
    pub fn realloc(memory: *mut u8, size: usize) -> *mut u8;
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
    pub safe fn alarm(seconds: u32) -> u32;
    safe fn getrlimit(resource: c_int, limits: &mut [u64; 2]) -> c_int;
    fn poll(files: *mut Poll, count: usize, milliseconds: c_int) -> c_int;
    safe fn strerror(code: c_int) -> *const c_char;
    safe fn __errno_location() -> *mut c_int;
}

pub fn errno() -> c_int {
    // SAFETY: libc gives the address of this thread's `errno`.
    unsafe { *__errno_location() }
}

pub fn set_errno(code: c_int) {
    // SAFETY: as in `errno`.
    unsafe { *__errno_location() = code }
}

/// What a value of `errno` means.
pub fn describe(code: c_int) -> &'static str {
    // SAFETY: `strerror` gives a string that ends with a NUL, for any code.
    unsafe { CStr::from_ptr(strerror(code)) }.to_str().unwrap_or_default()
}

pub fn is_limited(resource: c_int) -> bool {
    let mut limits = [u64::MAX; 2];
    getrlimit(resource, &mut limits);
    limits[0] != u64::MAX
}

/// After a read or a write has failed: waits until it is worth trying again, or gives `errno`.
pub fn prepare_retry(file: c_int, wanted: i16) -> Result<(), c_int> {
    match errno() {
        EINTR => {}
        // SAFETY: the pointer is to one `pollfd`.
        EAGAIN => _ = unsafe { poll(&mut Poll { file, wanted, found: 0 }, 1, -1) },
        code => return Err(code),
    }
    Ok(())
}

/// The environment variable `name`, which is short.
pub fn variable(name: &str) -> Option<&'static CStr> {
    let mut terminated = [0; 32];
    terminated[..31][..name.len()].copy_from_slice(name.as_bytes());
    // SAFETY: the name ends with a NUL, and nothing changes the environment.
    unsafe { getenv(terminated.as_ptr().cast()).as_ref().map(|value| CStr::from_ptr(value)) }
}

/// Writes all of `bytes`, or as much as the file takes.
pub fn write_all(file: c_int, bytes: &[u8]) {
    _ = try_write_all(file, bytes);
}

/// Writes all of `bytes`, even to a file that does not block, or gives `errno`.
pub fn try_write_all(file: c_int, mut bytes: &[u8]) -> Result<(), c_int> {
    while !bytes.is_empty() {
        // SAFETY: the pointer and the length come from one slice.
        match unsafe { write(file, bytes.as_ptr().cast(), bytes.len()) } {
            written @ 0.. => bytes = &bytes[written as usize..],
            _ => prepare_retry(file, POLLOUT)?,
        }
    }
    Ok(())
}
