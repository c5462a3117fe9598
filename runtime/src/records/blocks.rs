//! Records of counting loops: one for each block of iterations, so that only the spoilt ones run again.
//!
//! The loop has a record too, whose key is all that an iteration uses besides its index. It has the
//! users, and while it is valid its table says which blocks are.

use alloc::vec::Vec;
use core::ops::Range;
use core::{array, mem, ptr};

use super::block::{self, Block};
use super::dirty::{self, Dirty};
use super::readers::{self, Reader};
use super::store::{Record, State};
use super::totals::Totals;
use super::{begin_outermost, exchange, kinds, lookup, may_begin, reclaim};
use crate::global::Global;
use crate::record_abi::{Kind, NEVER, Request, SUMS};

const FIRST_BLOCKS: usize = 16;

/// The values of a loop's variables that are not sums.
type Carried = [u32; SUMS];

/// It grows as the loop gets further, since one that leaves early may have any bound.
#[derive(Default)]
struct Table {
    /// How many blocks it tells of.
    known: usize,
    /// The first block of each chunk, once any of those has run.
    chunks: Vec<Option<Block>>,
    dirty: Dirty,
    /// One for each sum.
    totals: Vec<Totals>,
    /// The loop's other variables before each block. One that is not dirty gives those of the next.
    carried: Vec<Carried>,
    /// Tells the run of the loop that is using the table. A recursive one takes it over.
    session: u32,
    /// The block that is running.
    open: Option<Block>,
}

static TABLES: Global<Vec<Table>> = Global::new(Vec::new());
static BYTES: Global<usize> = Global::new(0);
static SESSIONS: Global<u32> = Global::new(0);

pub fn bytes_in_use() -> usize {
    BYTES.get()
}

pub fn clear() {
    TABLES.with(Vec::clear);
    BYTES.set(0);
    block::clear();
}

#[inline(always)]
fn table_of(record: Record) -> Option<&'static mut Table> {
    let index = (record.header().weight as usize).wrapping_sub(1);
    let table = TABLES.with(|tables| tables.get_mut(index).map(ptr::from_mut))?;
    // SAFETY: there is one thread, and no caller keeps the reference while a table is added.
    Some(unsafe { &mut *table })
}

/// How many blocks a loop has.
pub fn count(owner: Record) -> usize {
    table_of(owner).map_or(0, |table| table.known)
}

/// Spoils a live block, and gives the users of its loop.
#[inline(always)]
pub fn give_up(block: Block) -> u32 {
    block.set_live(false);
    table_of(block.owner()).into_iter().for_each(|table| table.dirty.insert(block.index()));
    mem::take(&mut block.owner().header().users)
}

/// Called before the iteration `at` of a loop that goes on up to `end`: at first with no `session`,
/// and then at each stop. Gives the iteration to go on from, and leaves the rest in the exchange.
#[unsafe(no_mangle)]
extern "C" fn gc0_next_block(request: Request, user: Reader, session: u64, at: i64, end: i64) -> i64 {
    let (exchange, kind, bits) = (exchange(), request.kind(), request.kind().block_bits());
    (exchange.reader, exchange.stop, exchange.session) = (user.0, NEVER, session);
    let found = if session == 0 { start(request, user, at, end) } else { resume(request.number(), session) };
    let Some((owner, table)) = found else { return at };
    // The last iteration always runs, so that the loop ends by its own guard.
    let (first, last) = ((at >> bits) as usize, ((end - 1).max(0) >> bits) as usize);
    let has_ended = table.open.take().is_some_and(Block::is_live);
    if has_ended {
        table.dirty.remove(first - 1);
    }
    if kind.results > kind.sums {
        table.carry_into(kind, first, has_ended);
    }
    let next = table.dirty.first_from(first).min(last).max(first);
    if kind.sums > 0 {
        table.skip_sums(kind, has_ended, first..next);
    }
    if kind.results > kind.sums {
        put_results(kind, kind.sums..kind.results, table.carried[next]);
    }
    kinds::SAVED.with(|saved| *saved += ((next - first) << bits) as u64);
    kinds::count(((next - first + 1) << bits) as u64, 1 << (bits - 1));

    table.open = (next < last).then(|| table.block(kind, owner, next)).flatten();
    match table.open {
        Some(block) => {
            block.set_live(true);
            (exchange.reader, exchange.stop) = (Reader::of_block(block, owner).0, (next as i64 + 1) << bits);
        }
        None => exchange.reader = user.within(owner).0,
    }
    (next as i64) << bits
}

#[inline(always)]
fn results(kind: Kind, which: Range<u8>) -> &'static mut [u64] {
    &mut exchange().payload[usize::from(kind.keys + which.start)..usize::from(kind.keys + which.end)]
}

#[inline(always)]
fn get_results(kind: Kind, which: Range<u8>) -> Carried {
    let results = results(kind, which);
    array::from_fn(|at| results.get(at).map_or(0, |&result| result as u32))
}

#[inline(always)]
fn put_results(kind: Kind, which: Range<u8>, values: Carried) {
    results(kind, which).iter_mut().zip(values).for_each(|(result, value)| *result = value.into());
}

impl Table {
    /// Notes what the block before `skipped` has added, if it `has_ended` well, and adds what those would.
    #[inline(never)]
    fn skip_sums(&mut self, kind: Kind, has_ended: bool, skipped: Range<usize>) {
        for (sum, totals) in results(kind, 0..kind.sums).iter_mut().zip(&mut self.totals) {
            *sum = totals.skip(*sum as u32, has_ended, skipped.start, skipped.end).into();
        }
    }

    /// A block must run again if it starts with other values than last time.
    #[inline(never)]
    fn carry_into(&mut self, kind: Kind, block: usize, is_from_previous: bool) {
        let carried = get_results(kind, kind.sums..kind.results);
        if mem::replace(&mut self.carried[block], carried) != carried {
            self.dirty.insert(block);
            block.checked_sub(1).filter(|_| !is_from_previous).into_iter().for_each(|before| self.dirty.insert(before));
        }
    }

    /// Makes it tell of the block `index` and those before, unless memory is short.
    #[inline(never)]
    fn grow(&mut self, kind: Kind, index: usize) -> Option<()> {
        let length = (index + 1).max(2 * self.known).max(FIRST_BLOCKS);
        let carries = kind.results > kind.sums;
        let bytes = usize::from(kind.sums) * Totals::BYTES_FOR_BLOCK + usize::from(carries) * size_of::<Carried>() + 1;
        spend(length.saturating_sub(self.chunks.len() * block::IN_CHUNK) * bytes)?;
        dirty::lengthen(&mut self.chunks, length.div_ceil(block::IN_CHUNK), None)?;
        dirty::lengthen(&mut self.carried, if carries { length + 1 } else { 0 }, Carried::default())?;
        self.totals.resize_with(kind.sums.into(), Totals::default);
        for totals in &mut self.totals {
            *totals = totals.lengthened(self.known, length)?;
        }
        (self.dirty, self.known) = (self.dirty.lengthened(self.known, length)?, length);
        kinds::count(0, length as u64 / 8);
        Some(())
    }

    #[inline(always)]
    fn block(&mut self, kind: Kind, owner: Record, index: usize) -> Option<Block> {
        if index >= self.known {
            self.grow(kind, index)?;
        }
        let first = self.chunks[index / block::IN_CHUNK].or_else(|| self.new_chunk(owner, index / block::IN_CHUNK))?;
        Some(first.within_chunk(index))
    }

    #[inline(never)]
    fn new_chunk(&mut self, owner: Record, at: usize) -> Option<Block> {
        spend(Block::CHUNK_BYTES)?;
        self.chunks[at] = Block::new_chunk(owner, at * block::IN_CHUNK);
        self.chunks[at]
    }
}

fn spend(bytes: usize) -> Option<()> {
    reclaim::has_room_for_loops(BYTES.get(), bytes).then(|| BYTES.set(BYTES.get() + bytes))
}

/// Begins a session, unless the loop has no whole block. Gives its table if one starts right `at` this iteration.
#[inline(never)]
fn start(request: Request, user: Reader, at: i64, end: i64) -> Option<(Record, &'static mut Table)> {
    let bits = request.kind().block_bits();
    let (first, last) = ((at.max(0) + (1 << bits) - 1) >> bits, (end - 1) >> bits);
    let owner = (first < last).then(|| open(request, user, first as usize))??;
    let (table, exchange) = (table_of(owner)?, exchange());
    SESSIONS.set(SESSIONS.get().wrapping_add(1));
    (table.session, table.open) = (SESSIONS.get(), None);
    exchange.session = u64::from(table.session) << 32 | u64::from(owner.number());
    if at != first << bits {
        (exchange.reader, exchange.stop) = (user.within(owner).0, first << bits);
        return None;
    }
    Some((owner, table))
}

/// The loop's record, with a table that tells of the block `first`.
fn open(request: Request, user: Reader, first: usize) -> Option<Record> {
    let (number, kind) = (request.number(), request.kind());
    if user.own() == 0 {
        may_begin(number).then_some(())?;
        begin_outermost(number);
    }
    let owner = lookup::hashed(number, &exchange().payload[..kind.keys.into()], false)?;
    if table_of(owner).is_none() {
        spend(size_of::<Table>())?;
        TABLES.with(|tables| tables.push(Table::default()));
        owner.header().weight = TABLES.with(|tables| tables.len()) as u32;
    }
    let table = table_of(owner)?;
    if !owner.is_live() {
        table.known = 0;
    }
    if first >= table.known {
        table.grow(kind, first)?;
    }
    owner.header().state = State::Valid;
    readers::subscribe(&mut owner.header().users, user);
    Some(owner)
}

/// The loop's record, unless something in the last block has spoilt it or taken its table over.
#[inline(always)]
fn resume(number: u16, session: u64) -> Option<(Record, &'static mut Table)> {
    let owner = Record::find(session as u32).filter(|owner| owner.header().kind == number && owner.is_live())?;
    table_of(owner).filter(|table| table.session == (session >> 32) as u32).map(|table| (owner, table))
}
