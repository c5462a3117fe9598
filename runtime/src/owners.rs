//! The slow paths of permission tracking. `docs/runtime.md` describes the whole scheme.

use core::ptr;

use crate::global::Global;
use crate::heap;

/// What a tag points to. See [`crate::abi::CELL_HELD`].
#[repr(C)]
struct Cell {
    forward: *mut Cell,
    held: *mut Cell,
}

/// A tag that pointed to a suspended mark before it was overwritten.
#[derive(Clone, Copy)]
struct Displaced {
    /// The object rather than its tag's address, which would not keep it alive.
    object: *mut u8,
    offset: usize,
    mark: *mut Cell,
}

/// The root of all that is gone for good. No code ever runs with it.
static NOBODY: Global<Cell> = Global::new(Cell { forward: ptr::null_mut(), held: ptr::null_mut() });
/// Where a dropped root forwards to: `NOBODY`, except during a call from a specification.
#[unsafe(export_name = "gc0_graveyard")]
static GRAVEYARD: Global<*mut Cell> = Global::new(ptr::null_mut());

static LOG: Global<*mut Displaced> = Global::new(ptr::null_mut());
static LOG_CAPACITY: Global<usize> = Global::new(0);
#[unsafe(export_name = "gc0_log_height")]
static LOG_HEIGHT: Global<usize> = Global::new(0);

pub(crate) fn initialize() {
    NOBODY.with(|nobody| {
        nobody.forward = nobody;
        GRAVEYARD.set(nobody);
    });
}

/// Points a tag, and every cell on the way, straight at its root.
///
/// # Safety
/// `object` must have a tag at `offset`.
#[unsafe(no_mangle)]
unsafe extern "C" fn gc0_resolve(object: *mut u8, offset: usize) {
    // SAFETY: a tag points to a cell, and so does each cell. Nothing forwards to a suspended mark.
    unsafe {
        let tag = object.add(offset).cast::<*mut Cell>();
        let mut cell = *tag;
        if (*cell).forward.is_null() {
            log(Displaced { object, offset, mark: cell });
            cell = (*cell).held;
        }
        let mut root = cell;
        while (*root).forward != root {
            root = (*root).forward;
        }
        while cell != root {
            cell = ptr::replace(&raw mut (*cell).forward, root);
        }
        *tag = root;
    }
}

fn log(entry: Displaced) {
    let height = LOG_HEIGHT.get();
    if height == LOG_CAPACITY.get() {
        LOG_CAPACITY.set((2 * height).max(64));
        let larger = heap::allocate(LOG_CAPACITY.get() * size_of::<Displaced>()).cast::<Displaced>();
        if height > 0 {
            // SAFETY: the old log has `height` entries, and the new one is fresh and larger.
            unsafe { larger.copy_from_nonoverlapping(LOG.get(), height) };
        }
        LOG.set(larger);
    }
    // SAFETY: the height is below the capacity.
    unsafe { LOG.get().add(height).write(entry) };
    LOG_HEIGHT.set(height + 1);
}

/// Puts back the marks that were displaced since the log had `height` entries.
#[unsafe(no_mangle)]
extern "C" fn gc0_restore(height: usize) {
    for at in (height..LOG_HEIGHT.get()).rev() {
        // SAFETY: `log` wrote the entry, which has kept its object alive. Clearing it lets go.
        unsafe {
            let entry = LOG.get().add(at);
            let Displaced { object, offset, mark } = *entry;
            object.add(offset).cast::<*mut Cell>().write(mark);
            entry.write_bytes(0, 1);
        }
    }
    LOG_HEIGHT.set(height);
}
