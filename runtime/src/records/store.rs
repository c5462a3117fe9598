//! The memory of records. It lies outside the collected heap, so it keeps nothing alive.

use alloc::vec::Vec;
use core::{ptr, slice};

use crate::global::Global;
use crate::sys;

/// The words of a [`Header`].
const HEADER: usize = 2;
const FIRST_CAPACITY: usize = 1 << 12;
/// The top bit of a record's number has other uses.
const MOST_WORDS: usize = 1 << 31;

/// The states from `Running` on are *live*: a change to what the record has read must reach it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u8)]
pub enum State {
    Spoilt,
    /// Spoilt while its evaluation goes on.
    Doomed,
    Running,
    /// It gives no answer, but those that used it depend on what it has read.
    Partial,
    /// Its footprint is known, and its tests have not been made.
    Moved,
    Valid,
}

#[repr(C)]
pub struct Header {
    /// A list of readers: the records that have used this one.
    pub users: u32,
    /// The next record of the same anchor or bucket. For a block, the record of its loop.
    pub sibling: u32,
    /// The steps that a plain check would take. For a block its index, and for a loop its table's.
    pub weight: u32,
    pub kind: u16,
    pub state: State,
}

/// The kinds that are not the program's. Those count from 0.
pub const FREE: u16 = u16::MAX;
pub const BLOCK: u16 = u16::MAX - 1;

/// The offset of a record in the store, in words. No record is held across [`clear`].
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct Record(u32);

static WORDS: Global<*mut u64> = Global::new(ptr::null_mut());
static CAPACITY: Global<usize> = Global::new(0);
/// The number of the last record. None has the number 0.
static END: Global<usize> = Global::new(0);
/// All records of a program have one size, so a number that is out of date still names a record.
static STRIDE: Global<usize> = Global::new(HEADER);
static UNUSED: Global<Vec<Record>> = Global::new(Vec::new());

pub fn make_room_for(payload: usize) {
    STRIDE.set(STRIDE.get().max(HEADER + payload));
}

pub fn record_size() -> usize {
    STRIDE.get() * size_of::<u64>()
}

pub fn clear() {
    END.set(0);
    UNUSED.with(Vec::clear);
}

pub fn all() -> impl Iterator<Item = Record> {
    (STRIDE.get()..=END.get()).step_by(STRIDE.get()).map(|number| Record(number as u32))
}

impl Record {
    /// The record that has this number now, if any has. `number` must be 0, or have been a record's.
    #[inline]
    pub fn find(number: u32) -> Option<Self> {
        ((number as usize).wrapping_sub(1) < END.get()).then_some(Self(number))
    }

    /// A spoilt record, unless memory is short.
    #[inline]
    pub fn new(kind: u16) -> Option<Self> {
        let record = UNUSED.with(Vec::pop).or_else(Self::append)?;
        *record.header() = Header { users: 0, sibling: 0, weight: 0, kind, state: State::Spoilt };
        Some(record)
    }

    fn append() -> Option<Self> {
        let number = END.get() + STRIDE.get();
        if number + STRIDE.get() > CAPACITY.get() {
            let capacity = Some((CAPACITY.get() * 3 / 2).max(FIRST_CAPACITY)).filter(|&words| words <= MOST_WORDS)?;
            // SAFETY: the words are null or from `realloc`, and nobody keeps a reference across a new record.
            let words = unsafe { sys::realloc(WORDS.get().cast(), capacity * size_of::<u64>()) };
            WORDS.set(ptr::NonNull::new(words)?.as_ptr().cast());
            CAPACITY.set(capacity);
        }
        END.set(number);
        Some(Self(number as u32))
    }

    /// The record must be spoilt, and in no chain that a live record is in.
    pub fn free(self) {
        self.header().kind = FREE;
        UNUSED.with(|unused| unused.push(self));
    }

    #[inline]
    pub fn number(self) -> u32 {
        self.0
    }

    #[inline]
    pub fn header(self) -> &'static mut Header {
        // SAFETY: the record is in the store. There is one thread, and no caller keeps the reference.
        unsafe { &mut *WORDS.get().add(self.0 as usize).cast() }
    }

    /// The key, and then the results.
    #[inline]
    pub fn payload(self) -> &'static mut [u64] {
        // SAFETY: as for the header, which these words follow.
        unsafe { slice::from_raw_parts_mut(WORDS.get().add(self.0 as usize + HEADER), STRIDE.get() - HEADER) }
    }

    /// # Safety
    /// The record's kind must have a key of at least this many words.
    #[inline]
    pub unsafe fn key<const KEYS: usize>(self) -> [u64; KEYS] {
        // SAFETY: each record has room for the payload of any kind.
        unsafe { *self.payload().as_ptr().cast() }
    }

    #[inline]
    pub fn state(self) -> State {
        self.header().state
    }

    #[inline]
    pub fn is_live(self) -> bool {
        self.state() >= State::Running
    }

    #[inline]
    pub fn is_being_evaluated(self) -> bool {
        matches!(self.state(), State::Doomed | State::Running)
    }

    #[inline]
    pub fn sibling(self) -> Option<Self> {
        Self::find(self.header().sibling)
    }
}
