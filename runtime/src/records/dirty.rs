//! The blocks of a loop that must run again, in a form that finds the next one in logarithmic time.

use alloc::vec::Vec;
use core::iter;

/// Adds copies of `item` until there are `length`, unless memory is short.
pub fn lengthen<T: Clone>(items: &mut Vec<T>, length: usize, item: T) -> Option<()> {
    items.try_reserve_exact(length.saturating_sub(items.len())).ok()?;
    items.resize(length.max(items.len()), item);
    Some(())
}

/// A bit of one level tells whether a word of the one below has any.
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
