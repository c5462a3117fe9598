//! C0's strings.

use core::{ptr, slice};

use crate::abi::STRING_BYTES;
use crate::{failure, heap};

/// An immutable string: null for `""`, or the address of a length, the bytes and a NUL.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Str(*const u32);

impl Str {
    pub const EMPTY: Self = Self(ptr::null());
    /// The postcondition of `string_length` promises this bound.
    pub const MAX_LENGTH: usize = (1 << 30) - 1;

    pub fn new(bytes: &[u8]) -> Self {
        Self::build(bytes.len(), |room| room.copy_from_slice(bytes))
    }

    /// A string of `length` bytes, all of which `fill` must write.
    pub fn build(length: usize, fill: impl FnOnce(&mut [u8])) -> Self {
        if length == 0 {
            return Self::EMPTY;
        }
        if length > Self::MAX_LENGTH {
            failure::out_of_memory();
        }
        let memory = heap::allocate_bytes(STRING_BYTES + length + 1);
        // SAFETY: the memory is fresh, aligned, and has room for the length, the bytes and the NUL.
        unsafe {
            memory.cast::<u32>().write(length as u32);
            fill(slice::from_raw_parts_mut(memory.add(STRING_BYTES), length));
        }
        Self(memory.cast())
    }

    /// The bytes, without the NUL. On the stack, the slice keeps the string alive.
    pub fn bytes(self) -> &'static [u8] {
        if self.0.is_null() {
            return &[];
        }
        // SAFETY: a string that is not null is a literal or comes from `build`.
        unsafe { slice::from_raw_parts(self.0.cast::<u8>().add(STRING_BYTES), *self.0 as usize) }
    }

    /// The same text as C wants it.
    pub fn as_c(self) -> *const core::ffi::c_char {
        if self.0.is_null() { c"".as_ptr() } else { self.bytes().as_ptr().cast() }
    }
}
