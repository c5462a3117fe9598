//! The ways in which a program fails.

use core::ffi::c_int;
use core::fmt::{self, Write};

use crate::abi::Fault;
use crate::global::Global;
use crate::stack::Frame;
use crate::string::Str;
use crate::{output, process, report, signals, sites, sys};

/// Ends the program as a failed check does: the message, the C0 call stack, then SIGABRT.
pub fn abort(message: fmt::Arguments<'_>) -> ! {
    stop(sys::SIGABRT, message, Frame::innermost())
}

/// Ends the program as a memory error does: the message, the C0 call stack, then SIGSEGV.
pub fn memory_error(message: fmt::Arguments<'_>) -> ! {
    stop(sys::SIGSEGV, message, Frame::innermost())
}

pub fn out_of_memory() -> ! {
    memory_error(format_args!("out of memory"))
}

/// Ends the program with status 2, which gc0 too gives for a fault of the surroundings.
pub(crate) fn cannot_write(code: c_int) -> ! {
    _ = writeln!(Stderr, "error: cannot write to standard output: {}", sys::describe(code));
    process::exit(2)
}

/// `cramped` if it is a limit on memory that keeps the stack from growing.
pub(crate) fn stack_overflow(cramped: bool) -> ! {
    // The fault may be in libc or the collector, which keep no frame pointers. So look for the
    // deepest words that start a chain of calls in generated code.
    let starts_chain = |frame: &Frame| frame.outwards().take(4).map_while(sites::find).count() == 4;
    let frame = Frame::deepest_candidates().find(starts_chain).or_else(Frame::innermost);
    let limit = if cramped { " for the limit on memory" } else { "" };
    stop(sys::SIGSEGV, format_args!("stack overflow, from recursion that is endless or too deep{limit}"), frame)
}

/// Ends the program as C0's `error(message)` does.
pub fn user_error(message: &[u8]) -> ! {
    output::flush_before_failure();
    [b"Error: ", message, b"\n"].into_iter().for_each(|part| sys::write_all(sys::STDERR, part));
    process::exit(1)
}

#[unsafe(no_mangle)]
extern "C" fn gc0_error(message: Str) -> ! {
    user_error(message.bytes())
}

/// [`abort`], for the natives of `<img>`.
///
/// # Safety
/// The message must be that many bytes of UTF-8.
#[unsafe(no_mangle)]
unsafe extern "C" fn gc0_abort(message: *const u8, length: usize) -> ! {
    // SAFETY: the caller promises it.
    abort(format_args!("{}", unsafe { str::from_utf8_unchecked(core::slice::from_raw_parts(message, length)) }))
}

/// Called when a test in generated code fails. The return address tells which.
#[unsafe(no_mangle)]
extern "C" fn gc0_fail() -> ! {
    let frame = Frame::innermost();
    let site = sites::above(frame).next();
    let signal = match site.map(|site| site.fault) {
        Some(Fault::Arithmetic) => sys::SIGFPE,
        Some(Fault::Memory) => sys::SIGSEGV,
        _ => sys::SIGABRT,
    };
    stop(signal, format_args!("{}", site.map_or("check failed", |site| sites::text(site.problem))), frame)
}

fn stop(signal: c_int, problem: fmt::Arguments<'_>, frame: Option<Frame>) -> ! {
    // A report that itself runs out of stack comes back here, on the signal stack.
    static FLUSHED: Global<bool> = Global::new(false);
    if !FLUSHED.with(|flushed| core::mem::replace(flushed, true)) {
        output::flush_before_failure();
    }
    _ = report::write(&mut Stderr, problem, frame);
    signals::end_by(signal)
}

/// Unbuffered, because a report must not need memory.
struct Stderr;

impl Write for Stderr {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        sys::write_all(sys::STDERR, text.as_bytes());
        Ok(())
    }
}
