//! The readers of a counter that only compare it, as `2 * i < heap->size` does.
//!
//! Such a reader depends on whether the counter is at least some *threshold*. So a write spoils only
//! those whose thresholds it passes.

use alloc::vec::Vec;
use core::{mem, ptr};

use super::dirty::lengthen;
use super::readers::{self, Reader};
use super::{kinds, reclaim};
use crate::global::Global;

/// A counter gets a table once it has this many plain readers. Most have one, and are not worth it.
const FEWEST_READERS: u32 = 4;
/// A write that passes more thresholds than this empties the table, so that the next one is quick.
const LONGEST_STEP: usize = 64;

/// A list of readers for each threshold. The first and the last stand for all those beyond them too.
type Table = Vec<u32>;

/// An object names its table by a number from 1. One that is out of date names none, or a table that
/// its readers and its writes then share with another counter's.
static TABLES: Global<Vec<Table>> = Global::new(Vec::new());
static BYTES: Global<usize> = Global::new(0);

pub fn bytes_in_use() -> usize {
    BYTES.get()
}

pub fn clear() {
    TABLES.with(Vec::clear);
    BYTES.set(0);
}

fn find(number: u32) -> Option<&'static mut Table> {
    let table = TABLES.with(|tables| tables.get_mut((number as usize).wrapping_sub(1)).map(ptr::from_mut))?;
    // SAFETY: there is one thread, and no caller keeps the reference while a table is added.
    Some(unsafe { &mut *table })
}

fn place(table: &Table, threshold: i64) -> usize {
    threshold.clamp(0, table.len() as i64 - 1) as usize
}

/// Makes `reader` depend on whether a counter that has this `value` is at least `threshold`.
/// `list` has its plain readers, and `number` names its table.
#[unsafe(no_mangle)]
extern "C" fn gc0_compare(list: &mut u32, reader: Reader, class: u8, number: &mut u32, threshold: i64, value: i64) {
    // The usual case calls nothing, and so saves no registers.
    let inner = find(*number).and_then(|table| table.split_last_mut()?.1.get_mut(threshold as usize));
    match inner {
        Some(own) if *own == 0 || *own == reader.own() => *own = reader.own(),
        _ => compare_slowly(list, reader, class, number, threshold, value),
    }
}

#[inline(never)]
extern "C" fn compare_slowly(list: &mut u32, reader: Reader, class: u8, number: &mut u32, threshold: i64, value: i64) {
    if find(*number).is_none() && (readers::length(*list) >= FEWEST_READERS || kinds::IS_EAGER.get()) {
        *number = TABLES.with(|tables| {
            tables.push(Table::new());
            tables.len() as u32
        });
        BYTES.set(BYTES.get() + size_of::<Table>());
    }
    // Thresholds that are far off can share a list until the counter comes nearer.
    let farthest = threshold.min(value + value / 2 + LONGEST_STEP as i64).max(0) as usize;
    let table = find(*number).filter(|_| reader.own() != 0).and_then(|table| {
        if farthest + 1 >= table.len() {
            grow(table, farthest + farthest / 2 + 2);
        }
        (!table.is_empty()).then_some(table)
    });
    match table {
        Some(table) => {
            let at = place(table, threshold);
            readers::subscribe(&mut table[at], reader);
        }
        None => readers::subscribe_slowly(list, reader, class),
    }
}

#[cold]
fn grow(table: &mut Table, length: usize) {
    let more = length.saturating_sub(table.capacity()) * size_of::<u32>();
    if reclaim::is_in_proportion(BYTES.get() + more) {
        // The last list is about to stand for one threshold only.
        table.last_mut().map(mem::take).into_iter().for_each(|list| readers::spoil_all(list));
        BYTES.set(BYTES.get() + lengthen(table, length, 0).map_or(0, |()| more));
    }
}

/// Called at a write to a counter whose word for a table is not 0.
#[unsafe(no_mangle)]
extern "C" fn gc0_pass_thresholds(number: u32, old: i32, new: i32) {
    let Some(table) = find(number).filter(|table| old != new && !table.is_empty()) else { return };
    let (first, last) = (place(table, i64::from(old.min(new)) + 1), place(table, old.max(new).into()));
    if last - first < LONGEST_STEP {
        table[first..=last].iter_mut().map(mem::take).for_each(|list| readers::spoil_all(list));
    } else {
        table.drain(..).for_each(|list| readers::spoil_all(list));
    }
}
