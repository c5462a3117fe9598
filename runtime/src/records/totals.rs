//! What each block of a loop adds to a sum, in a form that gives the total of any range in a few loads.

use alloc::vec::Vec;
use core::iter;

use super::dirty::lengthen;

/// The parts of a node, which fills one line of the cache.
const WIDTH: usize = 16;

/// For each of its parts, the total of the parts before.
#[derive(Clone, Copy, Default)]
#[repr(align(16))]
struct Node([u32; WIDTH]);

/// For each part, a mask of those after it.
static AFTER: [Node; WIDTH] = {
    let (mut masks, mut at) = ([Node([0; WIDTH]); WIDTH], 0);
    while at < WIDTH * WIDTH {
        masks[at / WIDTH].0[at % WIDTH] = if at % WIDTH > at / WIDTH { u32::MAX } else { 0 };
        at += 1;
    }
    masks
};

/// A tree. The parts of the lowest level's nodes are blocks, and those of any other's are the nodes below.
#[derive(Default)]
pub struct Totals {
    levels: Vec<Vec<Node>>,
    /// Of the blocks before the one that is running.
    before_open: u32,
    /// The sum's own value at that point.
    sum_at_open: u32,
}

impl Totals {
    pub const BYTES_FOR_BLOCK: usize = size_of::<u32>();

    /// The same for `length` blocks, of which those from `known` on are new and add nothing.
    pub fn lengthened(&self, known: usize, length: usize) -> Option<Self> {
        let mut longer = Self { levels: Vec::new(), ..*self };
        for nodes in iter::successors(Some(length / WIDTH + 1), |&nodes| (nodes > 1).then(|| nodes.div_ceil(WIDTH))) {
            longer.levels.push(Vec::new());
            lengthen(longer.levels.last_mut()?, nodes, Node::default())?;
        }
        (0..known).for_each(|block| longer.add(block, self.of(block)));
        Some(longer)
    }

    /// Gives the sum before the block `next`, from its value before the block `first`. If the block before
    /// that `has_ended` well, this also notes what it added.
    #[inline(always)]
    pub fn skip(&mut self, sum: u32, has_ended: bool, first: usize, next: usize) -> u32 {
        let before_first = if has_ended {
            let added = sum.wrapping_sub(self.sum_at_open);
            self.add(first - 1, added.wrapping_sub(self.of(first - 1)));
            self.before_open.wrapping_add(added)
        } else {
            self.before(first)
        };
        self.before_open = if next == first { before_first } else { self.before(next) };
        self.sum_at_open = sum.wrapping_add(self.before_open).wrapping_sub(before_first);
        self.sum_at_open
    }

    #[inline(always)]
    fn before(&self, mut part: usize) -> u32 {
        let mut total = 0u32;
        for level in &self.levels {
            (total, part) = (total.wrapping_add(level[part / WIDTH].0[part % WIDTH]), part / WIDTH);
        }
        total
    }

    #[inline(always)]
    fn of(&self, block: usize) -> u32 {
        match &self.levels[0][block / WIDTH].0[block % WIDTH..] {
            [before, after, ..] => after.wrapping_sub(*before),
            _ => self.before(block + 1).wrapping_sub(self.before(block)),
        }
    }

    #[inline(always)]
    fn add(&mut self, mut part: usize, change: u32) {
        for level in self.levels.iter_mut().take_while(|_| change != 0) {
            for (total, mask) in iter::zip(&mut level[part / WIDTH].0, AFTER[part % WIDTH].0) {
                *total = total.wrapping_add(change & mask);
            }
            part /= WIDTH;
        }
    }
}
