//! A growable array in collected memory, where the collector sees the pointers in its items.

use core::ops::{Deref, DerefMut, Range};
use core::{ptr, slice};

use crate::heap;

const FIRST_CAPACITY: usize = 4;

/// It must lie in a static, on the stack or in collected memory.
pub struct List<T> {
    items: *mut T,
    length: usize,
    capacity: usize,
}

impl<T: Copy> List<T> {
    pub const EMPTY: Self = Self { items: ptr::dangling_mut(), length: 0, capacity: 0 };

    pub fn push(&mut self, item: T) {
        if self.length == self.capacity {
            return self.replace(self.length..self.length, &[item]);
        }
        // SAFETY: there is room for one more.
        unsafe { self.items.add(self.length).write(item) };
        self.length += 1;
    }

    pub fn truncate(&mut self, length: usize) {
        self.replace(length..self.length, &[]);
    }

    /// Puts `new` in the place of the items in `range`.
    pub fn replace(&mut self, range: Range<usize>, new: &[T]) {
        assert!(range.start <= range.end && range.end <= self.length);
        if range.len() == new.len() {
            return self[range].iter_mut().zip(new).for_each(|(item, new)| *item = *new);
        }
        let length = self.length - range.len() + new.len();
        // SAFETY: the range is within the items, and there is room for `length` of them.
        unsafe {
            if length > self.capacity {
                self.capacity = (2 * self.capacity).max(length).max(FIRST_CAPACITY);
                let larger = heap::allocate(self.capacity * size_of::<T>()).cast::<T>();
                larger.copy_from_nonoverlapping(self.items, self.length);
                self.items = larger;
            }
            let start = self.items.add(range.start);
            start.add(new.len()).copy_from(self.items.add(range.end), self.length - range.end);
            start.copy_from_nonoverlapping(new.as_ptr(), new.len());
            // What is left over must keep nothing alive.
            if length < self.length {
                self.items.add(length).write_bytes(0, self.length - length);
            }
        }
        self.length = length;
    }
}

impl<T> Deref for List<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        // SAFETY: `replace` has written that many items.
        unsafe { slice::from_raw_parts(self.items, self.length) }
    }
}

impl<T> DerefMut for List<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: the same, and no other list has these items.
        unsafe { slice::from_raw_parts_mut(self.items, self.length) }
    }
}
