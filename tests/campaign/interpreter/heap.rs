//! Objects, and sets of permissions for their parts.

use std::ops::Range;

use gc0_frontend::ir::{Program, ShapeId};

use super::{Step, Stop, Value};

const MAX_CELLS: usize = 20_000;
/// A longer array has a length and no cells. It serves to make the collector run.
const MAX_MODELLED_LENGTH: usize = 1000;
const MAX_LENGTH: usize = 1 << 20;

#[derive(Clone, Copy)]
struct Object {
    first_cell: usize,
    /// 1 for what `alloc` makes.
    length: usize,
    /// The cells of one element.
    width: usize,
}

#[derive(Default)]
pub struct Heap {
    objects: Vec<Object>,
    pub cells: Vec<Value>,
}

impl Heap {
    /// Gives the object and its cells.
    pub fn allocate(&mut self, program: &Program, shape: ShapeId, length: usize) -> Step<(usize, Range<usize>)> {
        if length > MAX_LENGTH || self.cells.len() + self.objects.len() > MAX_CELLS {
            return Err(Stop::GaveUp);
        }
        let mut element: Vec<Value> = program[shape].slots.iter().map(|&slot| Value::zero(&program[slot].ty)).collect();
        // An element with no fields has a permission all the same.
        element.resize(element.len().max(1), Value::Int(0));
        let first_cell = self.cells.len();
        self.objects.push(Object { first_cell, length, width: element.len() });
        if length <= MAX_MODELLED_LENGTH {
            (0..length).for_each(|_| self.cells.extend_from_slice(&element));
        }
        Ok((self.objects.len() - 1, first_cell..self.cells.len()))
    }

    pub fn length(&self, array: &Value) -> usize {
        array.object().map_or(0, |object| self.objects[object].length)
    }

    /// The first cell of an element, if there is such an element.
    pub fn element(&self, base: &Value, index: i64) -> Step<Option<usize>> {
        let Some(object) = base.object() else { return Ok(None) };
        let Object { first_cell, length, width } = self.objects[object];
        if length > MAX_MODELLED_LENGTH {
            return Err(Stop::GaveUp);
        }
        Ok(usize::try_from(index).ok().filter(|&index| index < length).map(|index| first_cell + index * width))
    }
}

/// A set of cells. The permission for an array's element is that for its first cell.
#[derive(Clone, Default)]
pub struct Permissions {
    words: Vec<u64>,
}

impl Permissions {
    pub fn contains(&self, cell: usize) -> bool {
        self.words.get(cell / 64).is_some_and(|word| word >> (cell % 64) & 1 == 1)
    }

    pub fn is_empty(&self) -> bool {
        self.words.iter().all(|&word| word == 0)
    }

    /// Tells whether `cell` is new to the set.
    pub fn insert(&mut self, cell: usize) -> bool {
        let is_new = !self.contains(cell);
        self.words.resize(self.words.len().max(cell / 64 + 1), 0);
        self.words[cell / 64] |= 1 << (cell % 64);
        is_new
    }

    pub fn add(&mut self, other: &Self) {
        self.words.resize(self.words.len().max(other.words.len()), 0);
        self.words.iter_mut().zip(&other.words).for_each(|(word, other)| *word |= other);
    }

    pub fn remove(&mut self, other: &Self) {
        self.words.iter_mut().zip(&other.words).for_each(|(word, other)| *word &= !other);
    }
}
