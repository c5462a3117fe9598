//! What a loop keeps about all of its blocks, in forms that answer in logarithmic time.

use alloc::vec::Vec;
use core::{array, iter};

use crate::record_abi::SUMS;

pub type Sums = [u32; SUMS];

pub fn add(a: Sums, b: Sums) -> Sums {
    array::from_fn(|at| a[at].wrapping_add(b[at]))
}

pub fn subtract(a: Sums, b: Sums) -> Sums {
    array::from_fn(|at| a[at].wrapping_sub(b[at]))
}

/// Adds copies of `item` until there are `length`, unless memory is short.
pub fn lengthen<T: Clone>(items: &mut Vec<T>, length: usize, item: T) -> Option<()> {
    items.try_reserve_exact(length.saturating_sub(items.len())).ok()?;
    items.resize(length.max(items.len()), item);
    Some(())
}

/// The blocks that must be run again. A bit of one level tells whether a word of the one below has any.
#[derive(Default)]
pub struct Dirty {
    levels: Vec<Vec<u64>>,
}

impl Dirty {
    /// The same for `length` blocks, of which those from `known` on are new. One more ends every search.
    pub fn lengthened(&self, known: usize, length: usize) -> Option<Self> {
        let mut longer = Self::default();
        for words in iter::successors(Some(length / 64 + 1), |&words| (words > 1).then(|| words.div_ceil(64))) {
            longer.levels.push(Vec::new());
            lengthen(longer.levels.last_mut()?, words, u64::MAX)?;
        }
        (0..known).filter(|at| self.levels[0][at / 64] >> (at % 64) & 1 == 0).for_each(|at| longer.remove(at));
        Some(longer)
    }

    #[inline(always)]
    pub fn insert(&mut self, mut at: usize) {
        for level in &mut self.levels {
            let Some(word) = level.get_mut(at / 64) else { return };
            if core::mem::replace(word, *word | 1 << (at % 64)) != 0 {
                return;
            }
            at /= 64;
        }
    }

    #[inline(always)]
    pub fn remove(&mut self, mut at: usize) {
        for level in &mut self.levels {
            level[at / 64] &= !(1 << (at % 64));
            if level[at / 64] != 0 {
                return;
            }
            at /= 64;
        }
    }

    #[inline(always)]
    pub fn first_from(&self, mut at: usize) -> usize {
        let mut height = 0;
        loop {
            match self.levels[height][at / 64] >> (at % 64) {
                0 => (at, height) = (at / 64 + 1, height + 1),
                later => break at += later.trailing_zeros() as usize,
            }
        }
        self.levels[..height].iter().rev().fold(at, |word, level| word * 64 + level[word].trailing_zeros() as usize)
    }
}

/// What each block adds to the loop's sums, as a Fenwick tree.
#[derive(Default)]
pub struct Totals {
    tree: Vec<Sums>,
}

impl Totals {
    pub fn clear(&mut self) {
        self.tree.clear();
    }

    /// The new blocks add nothing.
    pub fn lengthen(&mut self, length: usize) -> Option<()> {
        let known = self.tree.len();
        lengthen(&mut self.tree, length, Sums::default())?;
        (known..length).for_each(|at| self.tree[at] = self.between(at & (at + 1), at));
        Some(())
    }

    /// Of the blocks from `start` up to but without `end`.
    pub fn between(&self, mut start: usize, mut end: usize) -> Sums {
        let mut total = Sums::default();
        while start != end {
            if end > start {
                (total, end) = (add(total, self.tree[end - 1]), end & (end - 1));
            } else {
                (total, start) = (subtract(total, self.tree[start - 1]), start & (start - 1));
            }
        }
        total
    }

    pub fn set(&mut self, block: usize, sums: Sums) {
        let (change, mut at) = (subtract(sums, self.between(block, block + 1)), block);
        while let Some(entry) = self.tree.get_mut(at).filter(|_| change != Sums::default()) {
            (*entry, at) = (add(*entry, change), at | (at + 1));
        }
    }
}
