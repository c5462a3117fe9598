//! The start and the end of a program.

use core::ffi::{CStr, c_char, c_int};
use core::slice;

use crate::global::Global;
use crate::{heap, output, owners, signals, sites, stack, sys};

/// The collector's settings that change only how much memory it takes, or what it logs. Others,
/// such as `GC_ALL_INTERIOR_POINTERS`, would break what generated code supposes of the heap.
const HARMLESS_SETTINGS: [&str; 5] =
    ["GC_MAXIMUM_HEAP_SIZE=", "GC_INITIAL_HEAP_SIZE=", "GC_FREE_SPACE_DIVISOR=", "GC_DONT_GC=", "GC_PRINT_STATS="];

static ARGUMENTS: Global<&[*const c_char]> = Global::new(&[]);

/// The command line, with the program's name first.
pub fn arguments() -> impl ExactSizeIterator<Item = &'static [u8]> {
    // SAFETY: C's arguments are strings that last as long as the process.
    ARGUMENTS.get().iter().map(|&argument| unsafe { CStr::from_ptr(argument) }.to_bytes())
}

#[cfg_attr(embedded, unsafe(export_name = "__wrap_main"))]
#[cfg_attr(not(embedded), expect(dead_code, reason = "only the embedded runtime has an entry point"))]
extern "C" fn enter(count: c_int, arguments: *const *const c_char) -> c_int {
    // SAFETY: C gives `main` an array of `count` arguments.
    ARGUMENTS.set(unsafe { slice::from_raw_parts(arguments, count as usize) });
    hide_collector_settings();
    stack::run(run)
}

/// Removes every `GC_` variable from the environment, but for the harmless ones.
fn hide_collector_settings() {
    let is_harmless = |entry: &[u8]| HARMLESS_SETTINGS.iter().any(|setting| entry.starts_with(setting.as_bytes()));
    // SAFETY: at the start of a process, `environ` is a writable array of strings that ends with null.
    unsafe {
        let (mut next, mut kept) = (sys::environ, sys::environ);
        while !(*next).is_null() {
            let entry = CStr::from_ptr(*next).to_bytes();
            if !entry.starts_with(b"GC_") || is_harmless(entry) {
                *kept = *next;
                kept = kept.add(1);
            }
            next = next.add(1);
        }
        *kept = *next;
    }
}

extern "C" fn run(stack_top: usize) -> ! {
    heap::initialize(stack_top);
    owners::initialize();
    output::initialize();
    signals::initialize();
    let result = sites::gc0_start();
    output::print(format_args!("{result}\n"));
    exit(0)
}

pub(crate) fn exit(status: c_int) -> ! {
    output::flush();
    sites::save_counts();
    sys::_exit(status)
}
