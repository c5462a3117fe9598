//! The owners of an array's elements. While those differ, its tag points to a table of parts.

use core::ops::Range;
use core::ptr;

use crate::abi::{ARRAY_TAG, Claim, Refusal, Window};
use crate::global::Global;
use crate::list::List;
use crate::owners::{self, Cell, Location};
use crate::{heap, past, records};

/// A table is tidied when it has this many parts more than twice those that were left last time.
const SLACK: usize = 4;

#[repr(C)]
struct Table {
    window: Window,
    /// In order. The first starts at 0, and each ends where the next starts.
    parts: List<Part>,
    tidy_at: usize,
}

#[derive(Clone, Copy)]
struct Part {
    start: u32,
    cell: *mut Cell,
}

/// An array that has a tag, and at least one element.
#[derive(Clone, Copy)]
pub(crate) struct Array(*mut u8);

/// The answer of [`gc0_find_element`], which is called in a way that cannot return one.
#[unsafe(export_name = "gc0_element_is_owned")]
static IS_OWNED: Global<usize> = Global::new(0);

/// Finds out whether `root` owns an element, and makes its part the window.
///
/// # Safety
/// The array must have a tag, and that element.
#[unsafe(no_mangle)]
unsafe extern "C" fn gc0_find_element(array: *mut u8, index: u32, root: *mut Cell) {
    // SAFETY: the caller promises it.
    let array = unsafe { Array::new(array) };
    let at = array.position(index);
    IS_OWNED.set(array.settle(at, root, Claim::Owned).into());
    if let Some(table) = array.table() {
        let (range, cell) = array.part(at);
        table.window =
            Window { marker: Window::SPLIT, cell: cell as usize, start: range.start, length: range.len() as u32 };
    }
}

/// Tests the elements from `start` to `end` as `claim` asks, and gives them to `mark` unless that is
/// null. Gives 0, or a [`Refusal`] with the index that it is about in the upper half of the word.
///
/// # Safety
/// The array must have those elements, and a tag unless there are none.
#[unsafe(no_mangle)]
unsafe extern "C" fn gc0_claim_elements(
    array: *mut u8,
    start: u32,
    end: u32,
    claim: Claim,
    root: *mut Cell,
    mark: *mut Cell,
) -> u64 {
    if start == end {
        return 0;
    }
    // SAFETY: the caller promises it.
    let array = unsafe { Array::new(array) };
    if !mark.is_null() {
        array.tidy(mark);
    }
    let first = array.position(start);
    for at in first.. {
        let (range, cell) = array.part(at);
        let refuse = |refusal: Refusal| u64::from(range.start.max(start)) << 32 | refusal as u64;
        if claim == Claim::Separate && cell == mark {
            return refuse(Refusal::ClaimedTwice);
        }
        if !array.settle(at, root, claim) && claim != Claim::Known {
            return refuse(Refusal::NotOwned);
        }
        if range.end >= end {
            if !mark.is_null() {
                array.overwrite(first, at, start..end, mark);
            }
            break;
        }
    }
    0
}

impl Array {
    /// # Safety
    /// `array` must be as the type says.
    pub(crate) unsafe fn new(array: *mut u8) -> Self {
        // SAFETY: the caller promises a tag. A record may have claimed the whole array.
        unsafe { records::release(Self(array).tag()) };
        Self(array)
    }

    fn length(self) -> u32 {
        // SAFETY: an array starts with its length.
        unsafe { *self.0.cast() }
    }

    fn tag(self) -> &'static mut *mut Cell {
        // SAFETY: this array has a tag. There is one thread, and no caller keeps the reference.
        unsafe { &mut *self.0.add(ARRAY_TAG).cast() }
    }

    fn table(self) -> Option<&'static mut Table> {
        let cell = *self.tag();
        // SAFETY: a tag points to a cell or a table, and their first words tell them apart.
        unsafe { ((*cell).forward as usize == Window::SPLIT).then(|| &mut *cell.cast()) }
    }

    /// The number of the part that has the element `index`.
    fn position(self, index: u32) -> usize {
        self.table().map_or(0, |table| table.parts.partition_point(|part| part.start <= index) - 1)
    }

    fn part(self, at: usize) -> (Range<u32>, *mut Cell) {
        let Some(Table { parts, .. }) = self.table() else { return (0..self.length(), *self.tag()) };
        (parts[at].start..parts.get(at + 1).map_or(self.length(), |next| next.start), parts[at].cell)
    }

    /// Brings a part within one step of its root, and tells whether that is `root`. A part that is
    /// there already is left alone, since its cell may be a mark.
    fn settle(self, at: usize, root: *mut Cell, claim: Claim) -> bool {
        let (range, cell) = self.part(at);
        let wanted = if claim == Claim::Known { ptr::null_mut() } else { root };
        // SAFETY: that is the part's cell.
        let owner = unsafe {
            if (*cell).forward == root {
                return true;
            }
            owners::resolve(self.0, Location::Elements(range.start, range.end), cell, wanted)
        };
        match self.table() {
            Some(table) => (table.parts[at].cell, table.window.length) = (owner, 0),
            None => *self.tag() = owner,
        }
        owner == root
    }

    pub(crate) fn assign(self, range: Range<u32>, cell: *mut Cell) {
        self.overwrite(self.position(range.start), self.position(range.end - 1), range, cell);
    }

    /// Gives `range`, which starts in the part `first` and ends in the part `last`, to `cell`.
    #[inline]
    fn overwrite(self, first: usize, last: usize, range: Range<u32>, cell: *mut Cell) {
        if range == (0..self.length()) {
            *self.tag() = cell;
            return;
        }
        let (last_range, last_cell) = self.part(last);
        let table = self.table().unwrap_or_else(|| self.split());
        let parts = &mut table.parts;
        let kept = first + usize::from(parts[first].start < range.start);
        let after = match range.end < last_range.end {
            true => Some((Part { start: range.end, cell: last_cell }, last + 1)),
            false => parts.get(last + 1).map(|&next| (next, last + 2)),
        };
        // Neighbours with one cell are joined, so a claim of many elements in a row makes one part.
        let own = Part { start: range.start, cell };
        let new = [own, after.map_or(own, |(part, _)| part)];
        let skipped = usize::from(kept > 0 && parts[kept - 1].cell == cell);
        let end = after.map_or(last + 1, |(_, end)| end);
        parts.replace(kept..end, &new[skipped..if new[1].cell == cell { 1 } else { 2 }]);
        table.window.length = 0;
    }

    fn split(self) -> &'static mut Table {
        let window = Window { marker: Window::SPLIT, cell: 0, start: 0, length: 0 };
        let memory = heap::allocate(size_of::<Table>()).cast::<Table>();
        // SAFETY: the memory is fresh, and the tag will keep it alive.
        let table = unsafe {
            memory.write(Table { window, parts: List::EMPTY, tidy_at: SLACK });
            &mut *memory
        };
        table.parts.push(Part { start: 0, cell: *self.tag() });
        *self.tag() = memory.cast();
        table
    }

    /// Joins neighbours whose cells have come to lead to one root. While `mark` is being handed out,
    /// every other mark that still matters is suspended.
    fn tidy(self, mark: *mut Cell) {
        let Some(table) = self.table().filter(|table| table.parts.len() > table.tidy_at && !past::is_visited()) else {
            return;
        };
        let (mut kept, mut previous) = (0, None);
        for at in 0..table.parts.len() {
            let Part { start, cell } = table.parts[at];
            // SAFETY: these are cells, and a suspended one is not followed.
            let (cell, identity) = unsafe {
                if cell == mark || (*cell).forward.is_null() {
                    (cell, (cell, ptr::null()))
                } else {
                    // What is not owned keeps the note that says why.
                    let root = owners::root_of(cell);
                    let cell = if root == (*mark).forward { root } else { owners::last_with_note(cell) };
                    (cell, (root, owners::note(cell).as_c()))
                }
            };
            if previous.replace(identity) != Some(identity) {
                table.parts[kept] = Part { start, cell };
                kept += 1;
            }
        }
        table.parts.truncate(kept);
        (table.tidy_at, table.window.length) = (2 * kept + SLACK, 0);
    }
}
