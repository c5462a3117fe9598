//! Keeps records from outliving the objects that they name, and from growing without bound.

use core::ffi::{c_int, c_void};
use core::ptr;

use super::store::{self, Record};
use super::{DEPTH, blocks, kinds, lookup, readers};
use crate::global::Global;
use crate::record_abi::{Exchange, Kind};

/// The collector's event at which all that is reachable has been marked, and nothing is reused yet.
const MARKING_ENDED: c_int = 2;
/// What only clearing can free may take this many bytes, or [`SHARE_OF_HEAP`] times the heap's.
const LEAST_LIMIT: usize = 2 << 20;
const SHARE_OF_HEAP: usize = 2;
/// It may also take this many times what one check has needed, so that clearing is rare.
const SHARE_OF_CHECK: usize = 4;
/// With eager records, so that tests meet it, the store is cleared after this many evaluated checks.
const EAGER_PERIOD: usize = 61;

/// The anchor of a record that lost its own while it was being evaluated. The next collection frees it.
const ORPHAN: u64 = 0;

unsafe extern "C" {
    safe fn GC_set_on_collection_event(handler: extern "C" fn(c_int));
    safe fn GC_exclude_static_roots(start: *const c_void, end: *const c_void);
    safe fn GC_get_heap_size() -> usize;
    safe fn GC_base(pointer: usize) -> *const c_void;
    fn GC_is_marked(object: *const c_void) -> c_int;
}

static LIMIT: Global<usize> = Global::new(LEAST_LIMIT);
static BYTES_BEFORE_CHECK: Global<usize> = Global::new(0);
static CHECKS: Global<usize> = Global::new(0);
static IS_DUE: Global<bool> = Global::new(false);

pub fn initialize(exchange: &Exchange) {
    let exchange = ptr::from_ref(exchange);
    GC_exclude_static_roots(exchange.cast(), exchange.wrapping_add(1).cast());
    GC_set_on_collection_event(on_collection);
}

/// Called as an outermost check starts to be evaluated.
pub fn note_check() {
    let bytes = readers::bytes_in_use() + lookup::bytes_in_use() + blocks::bytes_in_use();
    let needed = bytes - BYTES_BEFORE_CHECK.with(|before| core::mem::replace(before, bytes)).min(bytes);
    LIMIT.set(LIMIT.get().max(SHARE_OF_CHECK * needed));
    CHECKS.set(CHECKS.get() + 1);
    if bytes > LIMIT.get() {
        LIMIT.set(LIMIT.get().max(SHARE_OF_HEAP * GC_get_heap_size()));
    }
    IS_DUE.set(bytes > LIMIT.get() || (kinds::IS_EAGER.get() && CHECKS.get().is_multiple_of(EAGER_PERIOD)));
}

/// Forgets every record. The numbers that are left in objects and cells do no harm.
#[inline]
pub fn clear_if_due() {
    if IS_DUE.get() && DEPTH.get() == 0 {
        IS_DUE.set(false);
        store::clear();
        readers::clear();
        lookup::clear();
        blocks::clear();
    }
}

/// An address may be given to a new object after this, so no record may answer for it any more.
extern "C" fn on_collection(event: c_int) {
    if event == MARKING_ENDED {
        store::all().for_each(spoil_if_dead);
    }
}

fn spoil_if_dead(record: Record) {
    let Some(&mut kinds::Account { kind, .. }) = kinds::find(record.header().kind) else { return };
    let is_dead = |at: usize| {
        let object = GC_base(record.payload()[at] as usize);
        // SAFETY: that is the start of an object in the heap.
        !object.is_null() && unsafe { GC_is_marked(object) } == 0
    };
    let is_orphan = kind.is(Kind::ANCHORED) && (record.payload()[0] == ORPHAN || is_dead(0));
    let others = usize::from(kind.is(Kind::ANCHORED))..usize::from(kind.keys + kind.results);
    if is_orphan || (record.is_live() && others.filter(|at| kind.pointers >> at & 1 != 0).any(is_dead)) {
        readers::spoil(record);
    }
    if is_orphan {
        match record.is_being_evaluated() {
            true => record.payload()[0] = ORPHAN,
            false => record.free(),
        }
    }
}
