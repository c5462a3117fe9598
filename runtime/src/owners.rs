//! The slow paths of permission tracking. `docs/runtime.md` describes the whole scheme.

use core::ptr;

use crate::global::Global;
use crate::list::List;
use crate::string::Str;
use crate::{parts, past, records};

/// What a tag points to. See [`crate::abi::CELL_HELD`].
#[repr(C)]
pub(crate) struct Cell {
    pub forward: *mut Cell,
    second: Second,
}

#[repr(C)]
#[derive(Clone, Copy)]
union Second {
    /// Of a suspended mark.
    held: *mut Cell,
    /// Of a cell that is or was a root.
    note: Str,
}

/// Which of an object's permissions is meant.
#[derive(Clone, Copy)]
pub(crate) enum Location {
    /// The offset of a tag.
    Tag(usize),
    /// The start and the end of a part of an array.
    Elements(u32, u32),
}

/// An owner that has been overwritten for a while: a suspended mark, or any owner in the past.
#[derive(Clone, Copy)]
struct Displaced {
    /// The object rather than its tag's address, which would not keep it alive.
    object: *mut u8,
    location: Location,
    cell: *mut Cell,
}

/// The root of all that is gone for good. No code ever runs with it.
static NOBODY: Global<Cell> = Global::new(Cell { forward: ptr::null_mut(), second: Second { note: Str::EMPTY } });
/// Where a dropped root forwards to: `NOBODY`, unless something that is running has opened another.
#[unsafe(export_name = "gc0_graveyard")]
static GRAVEYARD: Global<*mut Cell> = Global::new(ptr::null_mut());

static LOG: Global<List<Displaced>> = Global::new(List::EMPTY);
/// The length of the log, for generated code.
#[unsafe(export_name = "gc0_log_height")]
pub(crate) static LOG_HEIGHT: Global<usize> = Global::new(0);

/// Where the permission that was last found missing was lost or withheld.
pub(crate) static WHEREABOUTS: Global<Str> = Global::new(Str::EMPTY);

pub(crate) fn initialize() {
    NOBODY.with(|nobody| {
        nobody.forward = nobody;
        GRAVEYARD.set(nobody);
    });
}

/// Points a tag straight at its root.
///
/// # Safety
/// `object` must have a tag at `offset`.
#[unsafe(no_mangle)]
unsafe extern "C" fn gc0_resolve(object: *mut u8, offset: usize, wanted: *mut Cell) {
    // SAFETY: a tag points to a cell.
    unsafe {
        let tag = object.add(offset).cast::<*mut Cell>();
        *tag = resolve(object, Location::Tag(offset), *tag, wanted);
    }
}

/// Gives the root to put in the place of `cell`, and points every cell on the way straight at it.
/// If that is not the `wanted` root, and one is wanted, notes why.
///
/// # Safety
/// `cell` must be the one that `object` has at `location`.
#[inline]
pub(crate) unsafe fn resolve(object: *mut u8, location: Location, cell: *mut Cell, wanted: *mut Cell) -> *mut Cell {
    // SAFETY: each cell points to a cell. Nothing forwards to a suspended mark.
    unsafe {
        if (*cell).forward.is_null() || past::is_visited() {
            return resolve_displacing(Displaced { object, location, cell }, wanted);
        }
        let root = root_of(cell);
        if root != wanted {
            explain(cell, wanted);
        }
        shorten(cell, root);
        root
    }
}

/// [`resolve`], for an owner that must be put back later.
#[cold]
unsafe fn resolve_displacing(entry: Displaced, wanted: *mut Cell) -> *mut Cell {
    LOG.with(|log| log.push(entry));
    LOG_HEIGHT.set(LOG_HEIGHT.get() + 1);
    // SAFETY: as in `resolve`.
    unsafe {
        let cell = if (*entry.cell).forward.is_null() { held(entry.cell) } else { entry.cell };
        let root = root_of(cell);
        let owner = past::owner_then(entry.object, root).unwrap_or(NOBODY.with(ptr::from_mut));
        if owner != wanted {
            explain(if owner == root { cell } else { owner }, wanted);
        }
        // What was owned in the past may have been lost since, so its note must stay on the way.
        shorten(cell, last_with_note(cell));
        owner
    }
}

#[cold]
unsafe fn explain(cell: *mut Cell, wanted: *mut Cell) {
    if !wanted.is_null() {
        // SAFETY: the callers pass a cell that is not suspended.
        WHEREABOUTS.set(unsafe { note(last_with_note(cell)) });
    }
}

/// Points each cell from `cell` up to `target`, which is on its way, straight at that.
unsafe fn shorten(mut cell: *mut Cell, target: *mut Cell) {
    while cell != target {
        // SAFETY: each cell points to a cell.
        cell = unsafe { ptr::replace(&raw mut (*cell).forward, target) };
    }
}

/// # Safety
/// `cell` must be a cell, and not suspended. So it is for the next two functions.
pub(crate) unsafe fn root_of(mut cell: *mut Cell) -> *mut Cell {
    // SAFETY: nothing forwards to a suspended mark.
    unsafe {
        while (*cell).forward != cell {
            cell = (*cell).forward;
        }
    }
    cell
}

/// The last cell on the way to the root that has a note, or else the root. An earlier note tells
/// of a time before its locations were given back.
pub(crate) unsafe fn last_with_note(mut cell: *mut Cell) -> *mut Cell {
    let mut last = None;
    // SAFETY: as in `root_of`.
    unsafe {
        loop {
            if !note(cell).bytes().is_empty() {
                last = Some(cell);
            }
            if (*cell).forward == cell {
                return last.unwrap_or(cell);
            }
            cell = (*cell).forward;
        }
    }
}

/// The root of a mark that is suspended.
pub(crate) unsafe fn held(mark: *mut Cell) -> *mut Cell {
    // SAFETY: that is what the second word of such a mark is.
    unsafe { (*mark).second.held }
}

pub(crate) unsafe fn note(cell: *mut Cell) -> Str {
    // SAFETY: the second word of a cell that is not suspended is null or a literal.
    unsafe { (*cell).second.note }
}

/// Puts back the owners that were displaced since the log had `height` entries.
#[unsafe(export_name = "gc0_restore")]
pub(crate) extern "C" fn restore(height: usize) {
    LOG.with(|log| {
        for &Displaced { object, location, cell } in log[height..].iter().rev() {
            // SAFETY: `resolve` was given that location of the object, which the log has kept alive.
            unsafe {
                match location {
                    Location::Tag(offset) => {
                        let tag = &mut *object.add(offset).cast();
                        records::release(tag);
                        *tag = cell;
                    }
                    Location::Elements(start, end) => parts::Array::new(object).assign(start..end, cell),
                }
            }
        }
        log.truncate(height);
    });
    LOG_HEIGHT.set(height);
}
