//! Living under a limit on memory, such as `ulimit -v`.
//!
//! Stacks take a fixed share of the limit and the heap gets the rest, so a higher limit gives more
//! of both. Running out of either ends gc0 with a message and status 2.

use std::io::Write;
use std::{hint, panic};

use gc0_frontend::STACK_BYTES;

/// Each stack gets this part of the limit. One worker needs two, and the language server a third.
const STACK_SHARE: usize = 8;
/// Workers multiply the need for heap, so another starts only where no program should notice.
const BYTES_PER_WORKER: usize = 6 << 30;
const MEBIBYTE: usize = 1 << 20;

/// The lower of the limits on address space and on data, both of which count stacks.
pub fn limit() -> Option<usize> {
    let of = |resource| {
        let mut limits = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: this writes one `rlimit`, or fails and writes nothing.
        unsafe { libc::getrlimit(resource, &raw mut limits) };
        (limits.rlim_cur != libc::RLIM_INFINITY).then_some(limits.rlim_cur as usize)
    };
    [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().filter_map(of).min()
}

/// The stack for a thread that works on a program.
pub fn stack_bytes() -> usize {
    limit().map_or(STACK_BYTES, |limit| (limit / STACK_SHARE).clamp(MEBIBYTE, STACK_BYTES))
}

pub fn most_workers() -> usize {
    limit().map_or(usize::MAX, |limit| (limit / BYTES_PER_WORKER).max(1))
}

/// To be called before any thread starts.
pub fn prepare() {
    if limit().is_none() {
        return;
    }
    gc0_verifier::limit_stacks(stack_bytes());
    // glibc would reserve 64 MiB of heap for each thread, whenever the limit happened to allow it.
    #[cfg(target_env = "gnu")]
    // SAFETY: `mallopt` only sets a number in the allocator.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, most_workers().min(64) as libc::c_int);
    }
    let report_panic = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        // A thread that cannot map its signal stack panics. Then this allocation fails too.
        hint::black_box(Vec::<u8>::with_capacity(MEBIBYTE));
        report_panic(panic);
    }));
    if stack_bytes() < STACK_BYTES {
        // SAFETY: zeros are a valid `sigaction`, the handler does only what is safe in one, and
        // Rust gives each of its threads a signal stack.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = on_overflow as extern "C" fn(libc::c_int) as libc::sighandler_t;
            action.sa_flags = libc::SA_ONSTACK;
            libc::sigaction(libc::SIGSEGV, &raw const action, std::ptr::null_mut());
        }
    }
}

extern "C" fn on_overflow(_: libc::c_int) {
    give_up("stack for this program's nesting")
}

/// Ends gc0 if it was a lack of memory that kept a thread from starting.
pub fn require_room_for_stack() {
    hint::black_box(Vec::<u8>::with_capacity(stack_bytes()));
}

/// Allocates nothing, and takes no lock.
fn give_up(lacking: &str) -> ! {
    let mut line = std::io::Cursor::new([0; 200]);
    _ = write!(line, "error: gc0 ran out of {lacking}");
    if let Some(limit) = limit() {
        _ = write!(line, ", under a limit of {} KiB: raise `ulimit -v` or `ulimit -d`", limit >> 10);
    }
    _ = writeln!(line);
    // SAFETY: that many bytes of the line have been written.
    unsafe {
        libc::write(libc::STDERR_FILENO, line.get_ref().as_ptr().cast(), line.position() as usize);
        libc::_exit(2)
    }
}

/// These stand in front of glibc's allocator, for Z3 as well as for Rust. Left to itself, Z3 takes
/// a failed allocation for a question that it cannot answer, or crashes.
#[cfg(all(target_env = "gnu", not(target_feature = "crt-static")))]
mod allocator {
    use std::ffi::{c_int, c_void};

    unsafe extern "C" {
        safe fn __libc_malloc(size: usize) -> *mut c_void;
        safe fn __libc_calloc(count: usize, size: usize) -> *mut c_void;
        safe fn __libc_memalign(alignment: usize, size: usize) -> *mut c_void;
        fn __libc_realloc(memory: *mut c_void, size: usize) -> *mut c_void;
    }

    fn granted(memory: *mut c_void, size: usize) -> *mut c_void {
        if memory.is_null() && size > 0 { super::give_up("memory") } else { memory }
    }

    /// Rust maps a signal stack before `main`, and aborts if it cannot. This comes earlier, and says why.
    // SAFETY: the section holds pointers to functions that the loader calls, and this one only allocates.
    #[unsafe(link_section = ".init_array")]
    #[used]
    static REQUIRE_ROOM_TO_START: extern "C" fn() = {
        extern "C" fn require() {
            std::hint::black_box(Vec::<u8>::with_capacity(super::MEBIBYTE));
        }
        require
    };

    #[unsafe(no_mangle)]
    extern "C" fn malloc(size: usize) -> *mut c_void {
        granted(__libc_malloc(size), size)
    }

    #[unsafe(no_mangle)]
    extern "C" fn calloc(count: usize, size: usize) -> *mut c_void {
        granted(__libc_calloc(count, size), size)
    }

    #[unsafe(no_mangle)]
    unsafe extern "C" fn realloc(memory: *mut c_void, size: usize) -> *mut c_void {
        // SAFETY: the caller got `memory` from this allocator.
        granted(unsafe { __libc_realloc(memory, size) }, size)
    }

    #[unsafe(no_mangle)]
    unsafe extern "C" fn posix_memalign(memory: *mut *mut c_void, alignment: usize, size: usize) -> c_int {
        // SAFETY: the caller gives room for one pointer.
        unsafe { memory.write(granted(__libc_memalign(alignment, size), size)) };
        0
    }
}
