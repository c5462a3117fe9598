//! The heap as it was when a function was entered, for an `\old` that is evaluated later.
//!
//! Such a function keeps a *watch*. While any does, the first write to a location since the latest
//! watch began logs the old value. A *view* hides a stretch of that log: reads then get the value
//! that was logged first in it.

use core::{iter, ptr, slice};

use crate::abi::View;
use crate::global::Global;
use crate::list::List;
use crate::owners::{self, Cell};

const FIRST_BUCKETS: usize = 64;

#[derive(Clone, Copy)]
struct Entry {
    /// Keeps the address from going to another object.
    _object: *mut u8,
    /// The address that was written, or the complement of the one that was allocated.
    key: usize,
    value: usize,
    /// The entry before it in its bucket. Entries are numbered from 1.
    earlier: usize,
}

/// A hash table that is also a stack.
struct Log {
    entries: List<Entry>,
    /// The latest entry of each.
    buckets: List<usize>,
}

static LOG: Global<Log> = Global::new(Log { entries: List::EMPTY, buckets: List::EMPTY });
/// The number of the innermost watch's first entry, or 0 if there is no watch.
#[unsafe(export_name = "gc0_watch")]
static WATCH: Global<usize> = Global::new(0);
#[unsafe(export_name = "gc0_view")]
static VIEW: Global<*mut View> = Global::new(ptr::null_mut());

impl Log {
    fn bucket(&self, key: usize) -> usize {
        key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (usize::BITS - self.buckets.len().ilog2())
    }

    /// The numbers of the entries for `key`, from the latest back to `first`.
    fn numbers(&self, key: usize, first: usize) -> impl Iterator<Item = usize> {
        let latest = (self.entries.len() >= first).then(|| self.buckets[self.bucket(key)]);
        let is_recent = move |number: &usize| *number >= first;
        iter::successors(latest.filter(is_recent), move |number| {
            Some(self.entries[number - 1].earlier).filter(is_recent)
        })
        .filter(move |number| self.entries[number - 1].key == key)
    }

    /// Adds an entry, unless the innermost watch has one for its key.
    fn add(&mut self, entry: Entry) {
        if self.numbers(entry.key, WATCH.get()).next().is_some() {
            return;
        }
        if self.entries.len() == self.buckets.len() {
            self.buckets.fill(0);
            (0..self.buckets.len().max(FIRST_BUCKETS)).for_each(|_| self.buckets.push(0));
            (1..=self.entries.len()).for_each(|number| self.link(number));
        }
        self.entries.push(entry);
        self.link(self.entries.len());
    }

    fn link(&mut self, number: usize) {
        let bucket = self.bucket(self.entries[number - 1].key);
        self.entries[number - 1].earlier = core::mem::replace(&mut self.buckets[bucket], number);
    }

    /// Ends the watch that began at `first`. The one outside keeps the entries that it lacks.
    fn hand_over(&mut self, first: usize, outer: usize) {
        for at in (first - 1..self.entries.len()).rev() {
            let bucket = self.bucket(self.entries[at].key);
            self.buckets[bucket] = self.entries[at].earlier;
        }
        let mut kept = first - 1;
        for at in (first - 1..self.entries.len()).take_while(|_| outer > 0) {
            let entry = self.entries[at];
            if self.numbers(entry.key, outer).next().is_none() {
                self.entries[kept] = entry;
                kept += 1;
                self.link(kept);
            }
        }
        self.entries.truncate(kept);
    }
}

/// Gives what [`gc0_end_watch`] needs.
#[unsafe(no_mangle)]
extern "C" fn gc0_start_watch() -> usize {
    WATCH.with(|watch| core::mem::replace(watch, LOG.with(|log| log.entries.len() + 1)))
}

#[unsafe(no_mangle)]
extern "C" fn gc0_end_watch(outer: usize) {
    LOG.with(|log| log.hand_over(WATCH.get(), outer));
    WATCH.set(outer);
}

#[unsafe(no_mangle)]
extern "C" fn gc0_remember(object: *mut u8, address: usize, value: usize) {
    LOG.with(|log| log.add(Entry { _object: object, key: address, value, earlier: 0 }));
}

#[unsafe(no_mangle)]
extern "C" fn gc0_remember_allocation(object: *mut u8) {
    gc0_remember(object, !(object as usize), 0);
}

/// Goes back to the start of the innermost watch.
///
/// # Safety
/// The view's root and owners must be filled in, and it must last until [`gc0_leave_past`].
#[unsafe(no_mangle)]
unsafe extern "C" fn gc0_enter_past(view: *mut View) {
    // SAFETY: the caller promises it.
    unsafe {
        (*view).outer = VIEW.get();
        (*view).hidden = WATCH.get()..LOG.with(|log| log.entries.len() + 1);
        (*view).height = owners::LOG_HEIGHT.get();
    }
    VIEW.set(view);
}

#[unsafe(no_mangle)]
extern "C" fn gc0_leave_past() {
    let Some(view) = views().next() else { return };
    if view.height < owners::LOG_HEIGHT.get() {
        owners::restore(view.height);
    }
    VIEW.set(view.outer);
}

pub(crate) fn is_visited() -> bool {
    !VIEW.get().is_null()
}

/// Innermost first. A function that is called in the past may have a past of its own.
fn views() -> impl Iterator<Item = &'static View> {
    // SAFETY: a view lasts until it is left.
    iter::successors(unsafe { VIEW.get().as_ref() }, |view| unsafe { view.outer.as_ref() })
}

/// The first entry for `key` that a view hides.
fn hidden(key: usize) -> Option<*const Entry> {
    let first = views().last()?.hidden.start;
    LOG.with(|log| {
        let number =
            log.numbers(key, first).filter(|number| views().any(|view| view.hidden.contains(number))).last()?;
        Some(ptr::from_ref(&log.entries[number - 1]))
    })
}

/// Where to read the value that `address` had. The answer is good until the next write.
#[unsafe(export_name = "gc0_recall")]
pub(crate) extern "C" fn recall(address: *const u8) -> *const u8 {
    // A narrow value is at the start of its word, on the little-endian processors that gc0 supports.
    hidden(address as usize)
        .map_or(address, |entry| entry.wrapping_byte_add(core::mem::offset_of!(Entry, value)).cast())
}

/// Who owns, in the past, a location of `object` that `root` owns now. Nobody does if it is newer.
pub(crate) fn owner_then(object: *mut u8, root: *mut Cell) -> Option<*mut Cell> {
    fn through(view: *const View, root: *mut Cell) -> *mut Cell {
        // SAFETY: a view lasts until it is left, and its owners follow it.
        unsafe {
            let Some(&View { outer, root: own, owners, .. }) = view.as_ref() else { return root };
            let root = through(outer, root);
            if slice::from_raw_parts(view.add(1).cast(), owners).contains(&root) { own as *mut Cell } else { root }
        }
    }
    hidden(!(object as usize)).is_none().then(|| through(VIEW.get(), root))
}
