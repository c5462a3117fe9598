//! A block of a loop's iterations, as a reader. It takes one bit, so those of a long loop stay in the cache.

use alloc::vec::Vec;
use core::ptr;

use super::store::{MOST_WORDS, Record};
use crate::global::Global;

/// The blocks that share a [`Chunk`].
pub const IN_CHUNK: usize = u64::BITS as usize;
/// The numbers of blocks follow those of records, and there are as many.
const FIRST: u32 = MOST_WORDS as u32;

/// Consecutive blocks of one loop.
struct Chunk {
    /// A bit for each that has run since it was last spoilt.
    live: u64,
    owner: Record,
    /// The index of the first in its loop.
    start: u32,
}

static CHUNKS: Global<Vec<Chunk>> = Global::new(Vec::new());

#[derive(Clone, Copy)]
pub struct Block(u32);

pub fn count() -> usize {
    CHUNKS.with(|chunks| chunks.len()) * IN_CHUNK
}

pub fn clear() {
    CHUNKS.with(Vec::clear);
}

impl Block {
    /// The bytes that each call of [`Self::new_chunk`] takes.
    pub const CHUNK_BYTES: usize = size_of::<Chunk>();

    /// The block that has this number now, if any has.
    #[inline(always)]
    pub fn find(number: u32) -> Option<Self> {
        ((number.wrapping_sub(FIRST) as usize) < count()).then_some(Self(number))
    }

    /// Makes spoilt blocks for a loop, from the index `start` on, and gives the first.
    pub fn new_chunk(owner: Record, start: usize) -> Option<Self> {
        let offset = Some(count()).filter(|&offset| offset + IN_CHUNK <= MOST_WORDS)?;
        CHUNKS.with(|chunks| {
            chunks.try_reserve(1).ok()?;
            chunks.push(Chunk { live: 0, owner, start: start as u32 });
            Some(Self(FIRST + offset as u32))
        })
    }

    /// The block with this `index` in the loop, given the first of its chunk.
    #[inline(always)]
    pub fn within_chunk(self, index: usize) -> Self {
        Self(self.0 + (index % IN_CHUNK) as u32)
    }

    #[inline(always)]
    pub fn number(self) -> u32 {
        self.0
    }

    #[inline(always)]
    fn chunk(self) -> &'static mut Chunk {
        let chunk = CHUNKS.with(|chunks| ptr::from_mut(&mut chunks[(self.0 - FIRST) as usize / IN_CHUNK]));
        // SAFETY: there is one thread, and no caller keeps the reference.
        unsafe { &mut *chunk }
    }

    #[inline(always)]
    fn place(self) -> usize {
        self.0 as usize % IN_CHUNK
    }

    /// The record of its loop.
    #[inline(always)]
    pub fn owner(self) -> Record {
        self.chunk().owner
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        self.chunk().start as usize + self.place()
    }

    #[inline(always)]
    pub fn is_live(self) -> bool {
        self.chunk().live >> self.place() & 1 != 0
    }

    #[inline(always)]
    pub fn set_live(self, is_live: bool) {
        let others = self.chunk().live & !(1 << self.place());
        self.chunk().live = others | u64::from(is_live) << self.place();
    }
}
