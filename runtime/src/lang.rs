//! What Rust asks of a program without `std`.

use core::alloc::{GlobalAlloc, Layout};

use crate::{failure, sys};

struct Malloc;

#[global_allocator]
static ALLOCATOR: Malloc = Malloc;

// SAFETY: `malloc` aligns to 16 bytes, and nothing in the runtime asks for more.
unsafe impl GlobalAlloc for Malloc {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let memory = sys::malloc(layout.size());
        if memory.is_null() { failure::out_of_memory() } else { memory }
    }

    unsafe fn dealloc(&self, memory: *mut u8, _: Layout) {
        // SAFETY: the caller got `memory` from `alloc`.
        unsafe { sys::free(memory) }
    }
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo<'_>) -> ! {
    failure::abort(format_args!("fault in gc0's runtime: {info}"))
}

/// The precompiled `core` names this, though nothing unwinds.
#[unsafe(no_mangle)]
extern "C" fn rust_eh_personality() {}

// So do `alloc` and the collector. Defining it keeps executables from needing `libgcc_s`. It is
// weak, because a static libc brings the real one along.
core::arch::global_asm!(
    ".weak _Unwind_Resume",
    ".type _Unwind_Resume, %function",
    "_Unwind_Resume:",
    #[cfg(target_arch = "x86_64")]
    "jmp {0}",
    #[cfg(target_arch = "aarch64")]
    "b {0}",
    sym refuse_to_unwind,
);

extern "C" fn refuse_to_unwind() -> ! {
    failure::abort(format_args!("fault in gc0's runtime: something tried to unwind"))
}
