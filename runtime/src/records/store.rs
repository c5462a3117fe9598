//! The memory of records. It lies outside the collected heap, so it keeps nothing alive.

use alloc::vec::Vec;
use core::ptr;

use crate::global::Global;
pub use crate::record_abi::State;
use crate::record_abi::{Header, PAYLOAD};
use crate::sys;

/// The words of a [`Header`].
const HEADER: usize = size_of::<Header>() / size_of::<u64>();
const FIRST_CAPACITY: usize = 1 << 12;
/// The top two bits of a record's number have other uses.
pub const MOST_WORDS: usize = 1 << 30;

/// The kind of a record that is not in use. The program's count from 0.
const FREE: u16 = u16::MAX;

/// The offset of a record in the store, in words. No record is held across [`clear`].
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct Record(u32);

#[unsafe(export_name = "gc0_records")]
static WORDS: Global<*mut u64> = Global::new(ptr::null_mut());
static CAPACITY: Global<usize> = Global::new(0);
/// The number of the last record. None has the number 0.
#[unsafe(export_name = "gc0_last_record")]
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

pub fn count() -> usize {
    END.get() / STRIDE.get()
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
        *record.header() = Header { users: 0, sibling: 0, weight: 0, kind, state: State::Spoilt, padding: 0 };
        Some(record)
    }

    fn append() -> Option<Self> {
        let number = END.get() + STRIDE.get();
        if number + HEADER + PAYLOAD > CAPACITY.get() {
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

    /// The key, and then the results. Words past those of its kind may be another record's.
    #[inline]
    pub fn payload(self) -> &'static mut [u64; PAYLOAD] {
        // SAFETY: as for the header. The store has room for so many words after each.
        unsafe { &mut *WORDS.get().add(self.0 as usize + HEADER).cast() }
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
