//! Allocation from the Boehm collector.

use crate::failure;

unsafe extern "C" {
    safe fn GC_malloc(size: usize) -> *mut u8;
    safe fn GC_malloc_atomic(size: usize) -> *mut u8;
}

/// Zeroed memory that the collector scans for pointers. A pointer that is stored in the heap or in
/// a static keeps its target alive only if it is the address that was allocated.
pub fn allocate(size: usize) -> *mut u8 {
    granted(GC_malloc(size))
}

/// Zeroed memory that holds no pointers.
pub fn allocate_bytes(size: usize) -> *mut u8 {
    let memory = granted(GC_malloc_atomic(size));
    // SAFETY: the collector has just given `size` bytes.
    unsafe { memory.write_bytes(0, size) };
    memory
}

fn granted(memory: *mut u8) -> *mut u8 {
    if memory.is_null() { failure::out_of_memory() } else { memory }
}
