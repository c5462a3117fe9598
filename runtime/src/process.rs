//! The start and the end of a program.

use core::ffi::{CStr, c_char, c_int};
use core::slice;

use crate::global::Global;
use crate::{heap, output, owners, sites, stack, sys};

static ARGUMENTS: Global<&[*const c_char]> = Global::new(&[]);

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
    stack::run(run)
}

extern "C" fn run(stack_top: usize) -> ! {
    heap::initialize(stack_top);
    owners::initialize();
    output::initialize();
    let result = sites::gc0_start();
    output::print(format_args!("{result}\n"));
    exit(0)
}

pub(crate) fn exit(status: c_int) -> ! {
    output::flush();
    sites::save_counts();
    sys::_exit(status)
}
