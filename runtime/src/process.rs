//! The start and the end of a program.

use core::ffi::{CStr, c_char, c_int};
use core::slice;

use crate::global::Global;
use crate::{output, sys};

static ARGUMENTS: Global<&[*const c_char]> = Global::new(&[]);

unsafe extern "C" {
    /// Generated: checks the precondition of C0's `main`, and calls it.
    safe fn gc0_start() -> i32;
}

/// The command line, with the program's name first.
pub fn arguments() -> impl ExactSizeIterator<Item = &'static [u8]> {
    // SAFETY: C's arguments are strings that last as long as the process.
    ARGUMENTS.get().iter().map(|&argument| unsafe { CStr::from_ptr(argument) }.to_bytes())
}

#[cfg_attr(embedded, unsafe(export_name = "main"))]
#[cfg_attr(not(embedded), expect(dead_code, reason = "only the embedded runtime has an entry point"))]
extern "C" fn enter(count: c_int, arguments: *const *const c_char) -> c_int {
    // SAFETY: C gives `main` an array of `count` arguments.
    ARGUMENTS.set(unsafe { slice::from_raw_parts(arguments, count as usize) });
    output::initialize();
    let result = gc0_start();
    output::print(format_args!("{result}\n"));
    output::flush();
    sys::_exit(0)
}
