//! Allocation from the Boehm collector.

use core::ffi::{c_int, c_uint, c_void};
use core::ptr;

use crate::abi::{FREE_LISTS, GRANULE, Scan, TAGGED_HEADER};
use crate::global::Global;
use crate::{failure, sys};

/// As in cc0, an array may take 1 GiB unless `C0_MAX_ARRAYSIZE` gives another number of bytes.
const DEFAULT_ARRAY_LIMIT: usize = 1 << 30;
/// Without a floor, a program with little live data would spend its time starting collections.
const BYTES_BETWEEN_COLLECTIONS: usize = 1 << 20;
/// The collector's kind for objects that it scans from end to end.
const NORMAL_KIND: c_int = 1;

unsafe extern "C" {
    fn GC_set_stackbottom(thread: *mut c_void, base: *const [usize; 2]);
    safe fn GC_set_all_interior_pointers(on: c_int);
    safe fn GC_set_markers_count(count: c_uint);
    safe fn GC_set_min_bytes_allocd(bytes: usize);
    safe fn GC_set_warn_proc(handler: extern "C" fn(*const u8, usize));
    safe fn GC_init();
    safe fn GC_new_free_list() -> *mut c_void;
    fn GC_new_kind(free_list: *mut c_void, descriptor: usize, add_size: c_int, clear: c_int) -> c_int;
    safe fn GC_malloc(size: usize) -> *mut u8;
    safe fn GC_malloc_atomic(size: usize) -> *mut u8;
    fn GC_generic_malloc(size: usize, kind: c_int) -> *mut u8;
    fn GC_generic_malloc_many(size: usize, kind: c_int, list: *mut *mut u8);
}

/// Generated code pops small objects from these lists.
#[unsafe(export_name = "gc0_free_lists")]
static FREE: Global<[*mut u8; FREE_LISTS]> = Global::new([ptr::null_mut(); FREE_LISTS]);
/// The kind of arrays whose only pointer is the tag.
static HEADER_KIND: Global<c_int> = Global::new(NORMAL_KIND);
static ARRAY_LIMIT: Global<usize> = Global::new(DEFAULT_ARRAY_LIMIT);

/// Starts the collector. The caller must be running on the stack that ends at `stack_top`.
pub(crate) fn initialize(stack_top: usize) {
    extern "C" fn ignore_warning(_: *const u8, _: usize) {}

    // SAFETY: before `GC_init`, a null thread means the only one, and the base is only read.
    unsafe { GC_set_stackbottom(ptr::null_mut(), &[stack_top, 0]) };
    // C0 cannot point into an object. The addresses that compiled code derives stay in registers
    // and on the stack, where the collector always honours them. This saves it padding each object.
    GC_set_all_interior_pointers(0);
    GC_set_markers_count(1);
    GC_set_warn_proc(ignore_warning);
    GC_init();
    GC_set_min_bytes_allocd(BYTES_BETWEEN_COLLECTIONS);
    // SAFETY: the list is fresh, and a descriptor that is a multiple of 4 is a length to scan.
    HEADER_KIND.set(unsafe { GC_new_kind(GC_new_free_list(), TAGGED_HEADER, 0, 1) });
    if let Some(limit) = sys::variable("C0_MAX_ARRAYSIZE").and_then(|text| text.to_str().ok()?.parse().ok()) {
        ARRAY_LIMIT.set(limit);
    }
}

/// Zeroed memory that the collector scans for pointers. A pointer that is stored in the heap or in
/// a static keeps its target alive only if it is the address that was allocated.
#[unsafe(export_name = "gc0_allocate")]
pub extern "C" fn allocate(size: usize) -> *mut u8 {
    granted(GC_malloc(size))
}

/// Zeroed memory that holds no pointers.
pub fn allocate_bytes(size: usize) -> *mut u8 {
    let memory = granted(GC_malloc_atomic(size));
    // SAFETY: the collector has just given `size` bytes.
    unsafe { memory.write_bytes(0, size) };
    memory
}

/// One granule, which is zeroed but for its first word.
#[inline]
pub(crate) fn allocate_cell() -> *mut u8 {
    if FREE.with(|lists| lists[1].is_null()) {
        gc0_refill(1);
    }
    // SAFETY: the first word of a free object leads to the next.
    FREE.with(|lists| unsafe { ptr::replace(&raw mut lists[1], *lists[1].cast()) })
}

/// Fills the empty free list of objects of `granules`.
#[unsafe(no_mangle)]
extern "C" fn gc0_refill(granules: usize) {
    let list = FREE.with(|lists| &raw mut lists[granules]);
    // SAFETY: the list is in a static, where the collector sees it while it is being built.
    unsafe {
        GC_generic_malloc_many(granules * GRANULE, NORMAL_KIND, list);
        granted(*list);
    }
}

#[unsafe(no_mangle)]
extern "C" fn gc0_allocate_array(length: u32, stride: usize, header: usize, scan: Scan) -> *mut u8 {
    let bytes = (length as usize).saturating_mul(stride);
    // The tag is left out of the count, so that every mode has the same limit.
    if bytes.saturating_add(8) > ARRAY_LIMIT.get() {
        failure::memory_error(format_args!("an array of {length} elements is larger than C0_MAX_ARRAYSIZE allows"));
    }
    let array = match scan {
        Scan::Nothing => allocate_bytes(header + bytes),
        // SAFETY: the kind was registered by `initialize`.
        Scan::Header => granted(unsafe { GC_generic_malloc(header + bytes, HEADER_KIND.get()) }),
        Scan::Everything => allocate(header + bytes),
    };
    // SAFETY: every header starts with room for the length.
    unsafe { array.cast::<u32>().write(length) };
    array
}

fn granted(memory: *mut u8) -> *mut u8 {
    if memory.is_null() { failure::out_of_memory() } else { memory }
}
