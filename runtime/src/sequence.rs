//! Sequences: immutable stretches of buffers that have room to grow at both ends.
//!
//! A sequence that reaches an end of what its buffer holds is extended there without a copy. So
//! building one value by value, from either end, takes linear time, and a slice takes constant time.

use alloc::vec::Vec;
use core::{ptr, slice};

use crate::abi::SEQUENCE_VALUES;
use crate::{failure, heap, past};

const MAX_LENGTH: usize = (1 << 30) - 1;
const WORD: usize = size_of::<usize>();

/// Of an empty one, only the length may be read.
#[repr(C)]
struct Header {
    length: u32,
    /// Of one value, in bytes.
    width: u32,
    values: *mut u8,
    buffer: *mut Buffer,
}

const _: () = assert!(core::mem::offset_of!(Header, values) == SEQUENCE_VALUES);

/// The room for values follows it. These are offsets in that.
#[repr(C)]
struct Buffer {
    used_from: usize,
    used_to: usize,
    capacity: usize,
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Sequence(*const Header);

impl Sequence {
    const EMPTY: Self = Self(ptr::from_ref::<u32>(&0).cast());

    /// Its values are yet to be written. The buffer has room for `spare` more at each end.
    fn new(length: usize, width: usize, spare: usize) -> Self {
        if length > MAX_LENGTH {
            failure::out_of_memory();
        }
        let (used_from, used_to, capacity) = (spare * width, (spare + length) * width, (length + 2 * spare) * width);
        let size = size_of::<Buffer>() + capacity;
        let buffer = if width == WORD { heap::allocate(size) } else { heap::allocate_bytes(size) }.cast::<Buffer>();
        // SAFETY: the memory is fresh, and has that capacity.
        unsafe {
            buffer.write(Buffer { used_from, used_to, capacity });
            Self::of(buffer, buffer.add(1).cast::<u8>().add(used_from), length, width)
        }
    }

    fn of(buffer: *mut Buffer, values: *mut u8, length: usize, width: usize) -> Self {
        let header = heap::allocate(size_of::<Header>()).cast::<Header>();
        // SAFETY: the memory is fresh.
        unsafe { header.write(Header { length: length as u32, width: width as u32, values, buffer }) };
        Self(header)
    }

    /// `None` if it is empty.
    fn header(self) -> Option<&'static Header> {
        // SAFETY: every sequence starts with its length, and one with values has all of a header.
        unsafe { (*self.0.cast::<u32>() > 0).then(|| &*self.0) }
    }

    pub(crate) fn length(self) -> usize {
        self.header().map_or(0, |header| header.length as usize)
    }

    fn bytes(self) -> &'static [u8] {
        // SAFETY: the header describes its values, which never change.
        let bytes =
            |header: &Header| unsafe { slice::from_raw_parts(header.values, self.length() * header.width as usize) };
        self.header().map_or(&[], bytes)
    }

    /// The bits of each value, with zeros above them.
    pub(crate) fn words(self) -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator + Clone {
        let width = self.header().map_or(1, |header| header.width as usize);
        self.bytes().chunks_exact(width).map(|value| match *value {
            [byte] => byte.into(),
            [a, b, c, d] => u32::from_ne_bytes([a, b, c, d]) as usize,
            _ => value.try_into().map_or(0, usize::from_ne_bytes),
        })
    }

    /// Writes values at an offset in a sequence that nobody has seen yet.
    fn fill(self, offset: usize, bytes: &[u8]) {
        assert!(offset + bytes.len() <= self.bytes().len());
        // SAFETY: the bytes fit, and no other sequence has that stretch of the buffer.
        unsafe { (*self.0).values.add(offset).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
    }
}

impl Header {
    /// Claims `before` or `after` more bytes of the buffer, if they are next to these values and free.
    fn extended(&self, before: usize, after: usize) -> Option<Sequence> {
        let (length, width) = (self.length as usize, self.width as usize);
        // SAFETY: the header keeps its buffer alive, and its values are in that.
        let (buffer, from) =
            unsafe { (&mut *self.buffer, self.values.offset_from_unsigned(self.buffer.add(1).cast())) };
        let to = from + length * width;
        let fits = (before == 0 || (from == buffer.used_from && before <= from))
            && (after == 0 || (to == buffer.used_to && to + after <= buffer.capacity));
        fits.then(|| {
            (buffer.used_from, buffer.used_to) = (buffer.used_from - before, buffer.used_to + after);
            Sequence::of(self.buffer, self.values.wrapping_sub(before), length + (before + after) / width, width)
        })
    }
}

/// Generated code writes the values.
#[unsafe(no_mangle)]
extern "C" fn gc0_new_sequence(length: usize, width: usize) -> Sequence {
    Sequence::new(length, width, 0)
}

/// # Safety
/// `first` must be the first element of an array that has those from `start` to `end`.
#[unsafe(no_mangle)]
unsafe extern "C" fn gc0_copy_elements(first: *const u8, start: usize, end: usize, width: usize) -> Sequence {
    if start == end {
        return Sequence::EMPTY;
    }
    let copy = Sequence::new(end - start, width, 0);
    // SAFETY: the caller promises the elements, and `recall` gives another place of such a value.
    unsafe {
        let first = first.add(start * width);
        if past::is_visited() {
            for offset in (0..copy.bytes().len()).step_by(width) {
                copy.fill(offset, slice::from_raw_parts(past::recall(first.add(offset)), width));
            }
        } else {
            copy.fill(0, slice::from_raw_parts(first, copy.bytes().len()));
        }
    }
    copy
}

#[unsafe(no_mangle)]
extern "C" fn gc0_concatenate(first: Sequence, second: Sequence) -> Sequence {
    let (Some(front), Some(back)) = (first.header(), second.header()) else {
        return if first.length() == 0 { second } else { first };
    };
    let (length, cut) = (first.length() + second.length(), first.bytes().len());
    if length > MAX_LENGTH {
        failure::out_of_memory();
    }
    let (extended, offset, added) = match front.length >= back.length {
        true => (front.extended(0, second.bytes().len()), cut, second),
        false => (back.extended(cut, 0), 0, first),
    };
    if let Some(extended) = extended {
        extended.fill(offset, added.bytes());
        return extended;
    }
    // Spare room is for a sequence that grows by a little at a time.
    let spare = if added.length() * 4 < length { length / 2 } else { 0 };
    let joined = Sequence::new(length, front.width as usize, spare);
    joined.fill(0, first.bytes());
    joined.fill(cut, second.bytes());
    joined
}

#[unsafe(no_mangle)]
extern "C" fn gc0_subsequence(whole: Sequence, start: usize, end: usize) -> Sequence {
    let Some(header) = whole.header().filter(|_| start < end) else { return Sequence::EMPTY };
    let width = header.width as usize;
    Sequence::of(header.buffer, header.values.wrapping_add(start * width), end - start, width)
}

#[unsafe(no_mangle)]
extern "C" fn gc0_equal_sequences(first: Sequence, second: Sequence) -> bool {
    ptr::eq(first.bytes(), second.bytes()) || first.bytes() == second.bytes()
}

#[unsafe(no_mangle)]
extern "C" fn gc0_contains(sequence: Sequence, value: usize) -> bool {
    sequence.words().any(|member| member == value)
}

#[unsafe(no_mangle)]
extern "C" fn gc0_is_permutation(first: Sequence, second: Sequence) -> bool {
    // Values that are in the same place in both cancel out, and in a sort most are.
    let moved = first.words().zip(second.words()).filter(|(a, b)| a != b);
    let (mut left, mut right): (Vec<usize>, Vec<usize>) = moved.unzip();
    left.sort_unstable();
    right.sort_unstable();
    first.length() == second.length() && left == right
}
