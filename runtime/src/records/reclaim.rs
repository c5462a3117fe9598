//! Keeps records from outliving the objects that they name, and from growing without bound.

use core::ffi::{c_int, c_void};
use core::ptr;

use super::store::{self, Record, State};
use super::{DEPTH, blocks, kinds, lookup, readers, thresholds};
use crate::global::Global;
use crate::record_abi::{Exchange, Kind};

/// The collector's event at which all that is reachable has been marked, and nothing is reused yet.
const MARKING_ENDED: c_int = 2;
/// What only clearing can free may take this many bytes, or [`SHARE_OF_HEAP`] times the heap's.
const LEAST_LIMIT: usize = 2 << 20;
const SHARE_OF_HEAP: usize = 2;
/// It may also take this many times what one check has needed, so that clearing is rare.
const SHARE_OF_CHECK: usize = 4;
/// The records of loops never take more than so many bytes, and so many times the heap's besides.
const MOST_FOR_LOOPS: (usize, usize) = (16 << 20, 16);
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

/// Called as an outermost check starts to be evaluated, unless those before it were short.
pub fn look_at_size() {
    let bytes = readers::bytes_in_use() + lookup::bytes_in_use() + blocks::bytes_in_use() + thresholds::bytes_in_use();
    let needed = bytes - BYTES_BEFORE_CHECK.with(|before| core::mem::replace(before, bytes)).min(bytes);
    LIMIT.set(LIMIT.get().max(SHARE_OF_CHECK * needed));
    CHECKS.set(CHECKS.get() + 1);
    if bytes > LIMIT.get() {
        LIMIT.set(LIMIT.get().max(SHARE_OF_HEAP * GC_get_heap_size()));
    }
    IS_DUE.set(bytes > LIMIT.get() || (kinds::IS_EAGER.get() && CHECKS.get().is_multiple_of(EAGER_PERIOD)));
}

/// Whether the records of loops may take `more` bytes. If it is those `in_use` that are in the way,
/// the next check starts afresh.
pub fn has_room_for_loops(in_use: usize, more: usize) -> bool {
    let most = MOST_FOR_LOOPS.0 + MOST_FOR_LOOPS.1 * GC_get_heap_size();
    let has_room = in_use + more <= most;
    IS_DUE.set(IS_DUE.get() || (!has_room && more <= most / 2));
    has_room
}

/// Whether a table that no check needs may take so many bytes.
pub fn is_in_proportion(bytes: usize) -> bool {
    bytes <= LEAST_LIMIT + SHARE_OF_HEAP * GC_get_heap_size()
}

#[inline]
pub fn is_due() -> bool {
    IS_DUE.get()
}

/// Forgets every record. The numbers that are left in objects and cells do no harm.
#[inline]
pub fn clear_if_due() {
    if IS_DUE.get() && DEPTH.get() == 0 {
        IS_DUE.set(false);
        BYTES_BEFORE_CHECK.set(0);
        store::clear();
        readers::clear();
        lookup::clear();
        blocks::clear();
        thresholds::clear();
    }
}

/// An address may be given to a new object after this, so no record may answer for it any more.
extern "C" fn on_collection(event: c_int) {
    if event == MARKING_ENDED {
        for record in store::all() {
            spoil_if_dead(record);
        }
    }
}

fn spoil_if_dead(record: Record) {
    let Some(&mut kinds::Account { kind, .. }) = kinds::find(record.header().kind) else { return };
    // SAFETY: these are starts of objects that were alive at the last collection, or are newer.
    let is_dead = |object: *const c_void| !object.is_null() && unsafe { GC_is_marked(object) } == 0;
    let (payload, is_anchored) = (record.payload(), kind.is(Kind::ANCHORED));
    let is_orphan = is_anchored && (payload[0] == ORPHAN || is_dead(payload[0] as *const c_void));
    let (is_complete, results) = (record.state() > State::Partial, usize::from(kind.keys));
    if kind.is(Kind::CLAIMS) && record.is_live() && is_dead(payload[results] as *const c_void) {
        // No tag leads through its cell, so it claims nothing. One that is running may yet need the cell.
        if is_complete { payload[results] = 0 } else { readers::spoil(record) }
    }
    // Results that are still to come are left over from earlier, and may be no addresses at all.
    let words = if is_complete && !kind.is(Kind::CLAIMS) { kind.keys + kind.results } else { kind.keys };
    let mut others = kind.pointers & ((1 << words) - 1) & !u32::from(is_anchored);
    while others != 0 && record.is_live() {
        if is_dead(GC_base(payload[others.trailing_zeros() as usize] as usize)) {
            readers::spoil(record);
        }
        others &= others - 1;
    }
    if is_orphan {
        readers::spoil(record);
        match record.is_being_evaluated() {
            true => record.payload()[0] = ORPHAN,
            false => record.free(),
        }
    }
}
