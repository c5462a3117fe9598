//! Records as the owner cells of what they claim.
//!
//! A record's cell is a short way of writing, in every tag that leads through it, the first *plain*
//! cell that it leads to. All else in the runtime sees only plain cells, after [`release`].

use core::{mem, ptr};

use super::readers::{self, Reader};
use super::store::{Record, State};
use super::{exchange, kinds};
use crate::owners::{self, Cell};
use crate::record_abi::{Kind, RECORD_CELL};
use crate::{heap, past};

/// How many records' cells a test follows before it would rather spoil them, and shorten the way.
const LONGEST_CLIMB: usize = 8;

#[repr(C)]
struct RecordCell {
    forward: *mut Cell,
    marker: usize,
}

/// Where the claims of an instance are to go.
#[derive(Clone, Copy)]
pub struct Destination {
    pub root: *mut Cell,
    pub mark: *mut Cell,
    /// The mark, or the cell of the record whose clause this is. Null if the formula has no other
    /// claim and nothing changes hands, so that they may stay where they are.
    pub into: *mut Cell,
}

/// # Safety
/// `cell` must be a cell. So it is for every cell that this module is given.
#[inline]
unsafe fn as_record_cell(cell: *mut Cell) -> Option<&'static mut RecordCell> {
    // SAFETY: a cell has two words, and the second is even in a plain one.
    Some(unsafe { &mut *cell.cast::<RecordCell>() }).filter(|cell| cell.marker & RECORD_CELL != 0)
}

impl RecordCell {
    /// The record whose footprint is all that leads through this cell, if that is still so.
    #[inline]
    fn record(&mut self) -> Option<Record> {
        let record = Record::find((self.marker >> 1) as u32).filter(|record| record.is_live())?;
        let kind = kinds::find(record.header().kind)?.kind;
        (kind.is(Kind::CLAIMS) && cell_of(record, kind) == ptr::from_mut(self).cast()).then_some(record)
    }
}

/// It is null if a collection has found that the record claims nothing.
#[inline]
pub fn cell_of(record: Record, kind: Kind) -> *mut Cell {
    record.payload()[usize::from(kind.keys)] as *mut Cell
}

/// Gives a record that has just begun a cell with no locations, and puts that in the exchange. Its
/// old one keeps those left behind. Gives the record's reader.
#[inline(never)]
pub fn renew_cell(record: Record, kind: Kind, forward: *mut Cell) -> u64 {
    // A collection must not take the old cell for this record's.
    record.payload()[usize::from(kind.keys)] = 0;
    let cell = heap::allocate_cell().cast::<RecordCell>();
    // SAFETY: the memory is fresh, and has two words.
    unsafe { cell.write(RecordCell { forward, marker: (record.number() as usize) << 1 | RECORD_CELL }) };
    (record.payload()[usize::from(kind.keys)], exchange().cell) = (cell as u64, cell as u64);
    Reader::new(record, record).0
}

/// Points a tag, or a cell's first word, at its plain cell. The records on the way have then lost
/// a part of their footprints, and are spoilt.
///
/// # Safety
/// `tag` must point to a cell.
#[inline(always)]
pub unsafe fn release(tag: &mut *mut Cell) -> *mut Cell {
    // SAFETY: the caller promises it.
    unsafe { if as_record_cell(*tag).is_some() { gc0_release(tag, ptr::null_mut(), ptr::null_mut()) } else { *tag } }
}

/// As [`release`], while `mark` is being handed out by code that runs on `root`, unless both are null.
/// If the locations are free to be claimed, the cells on the way become plain ones of that root. So
/// the claims of their other locations, which are likely to follow, take no call.
///
/// # Safety
/// `tag` must point to a cell.
#[unsafe(no_mangle)]
unsafe extern "C" fn gc0_release(tag: &mut *mut Cell, root: *mut Cell, mark: *mut Cell) -> *mut Cell {
    let mut plain = *tag;
    // SAFETY: a record's cell points to a cell.
    unsafe {
        while let Some(cell) = as_record_cell(plain) {
            cell.record().into_iter().for_each(readers::spoil);
            plain = cell.forward;
        }
        let is_free = !root.is_null() && plain != mark && !(*plain).forward.is_null() && leads_to(plain, root);
        let (forward, marker) = if is_free { (root, 0) } else { (plain, RECORD_CELL) };
        let mut next = mem::replace(tag, plain);
        while next != plain {
            next = next.cast::<RecordCell>().replace(RecordCell { forward, marker }).forward;
        }
    }
    plain
}

/// Whether a plain cell's locations belong to `root`. A suspended mark's do if its root is that.
#[inline]
unsafe fn leads_to(plain: *mut Cell, root: *mut Cell) -> bool {
    // SAFETY: nothing but a record's cell forwards to a suspended mark.
    unsafe {
        if (*plain).forward == root {
            return true;
        }
        if (*plain).forward.is_null() {
            return owners::root_of(owners::held(plain)) == root;
        }
        let is_owned = owners::root_of(plain) == root;
        if is_owned {
            (*plain).forward = root;
        }
        is_owned
    }
}

/// Whether `root` owns what has this tag. If it does, records are left as they are where that is cheap.
unsafe fn is_owned(tag: &mut *mut Cell, root: *mut Cell) -> bool {
    let mut next = *tag;
    // SAFETY: a record's cell points to a cell.
    unsafe {
        for _ in 0..LONGEST_CLIMB {
            let Some(cell) = as_record_cell(next) else { return leads_to(next, root) };
            // It has been tested in this very check, since which no permission has changed hands.
            if cell.record().is_some_and(|record| record.state() == State::Running) {
                return true;
            }
            next = cell.forward;
        }
        leads_to(release(tag), root)
    }
}

/// The slow path of a test. If this gives 0, the tag is plain, and the test goes on as without records.
///
/// # Safety
/// `tag` must point to a cell, and `root` be one.
#[unsafe(no_mangle)]
unsafe extern "C" fn gc0_owns_through_records(tag: &mut *mut Cell, root: *mut Cell) -> usize {
    // SAFETY: the caller promises it.
    unsafe {
        let is_known = as_record_cell(*tag).is_some() && !past::is_visited() && is_owned(tag, root);
        usize::from(is_known || (*release(tag)).forward == root)
    }
}

/// Does what a walk of a valid record would do to its claims, unless that might fail or need the log.
///
/// # Safety
/// The record must be live and of this kind, and the destination's cells be cells.
#[inline]
pub unsafe fn claim_again(record: Record, kind: Kind, to: Destination, is_tested: bool) -> bool {
    // SAFETY: a record whose cell has been collected has none.
    unsafe {
        let Some(Cell { forward, .. }) = cell_of(record, kind).as_mut() else { return true };
        if to.into.is_null() {
            return is_owned(forward, to.root) && record.is_live();
        }
        let plain = if as_record_cell(*forward).is_some() { gc0_release(forward, to.root, to.mark) } else { *forward };
        let is_free = !(*plain).forward.is_null() && (!is_tested || (plain != to.mark && leads_to(plain, to.root)));
        let joins = is_free && record.is_live();
        if joins {
            *forward = to.into;
        }
        joins
    }
}
