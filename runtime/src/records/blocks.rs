//! Records of counting loops: one for each block of iterations, so that only the spoilt ones run again.
//!
//! The loop has a record too, whose key is all that an iteration uses besides its index. It has the
//! users, and while it is valid its table says which blocks are.

use alloc::vec::Vec;
use core::ops::Range;
use core::{array, mem, ptr};

use super::dirty::{self, Dirty, Sums, Totals};
use super::readers::{self, Reader};
use super::store::{self, BLOCK, Record, State};
use super::{begin_outermost, exchange, kinds, lookup, may_begin};
use crate::global::Global;
use crate::record_abi::{Kind, Request};

/// The logarithm of the iterations in a block, and the fewest blocks that are worth a table.
const USUAL_SIZES: (u32, i64) = (2, 16);
const SIZES_FOR_LARGE_RECORDS: (u32, i64) = (3, 8);
const LARGE_RECORD: usize = 56;
const EAGER_SIZES: (u32, i64) = (1, 1);

#[derive(Default)]
struct Table {
    /// The number of each block's record, or 0.
    blocks: Vec<u32>,
    dirty: Dirty,
    totals: Totals,
    /// Tells the run of the loop that is using the table. A recursive one takes it over.
    session: u32,
    /// The logarithm of the iterations in a block.
    shift: u32,
    /// The block that is running, and the sums before it.
    open: Option<Record>,
    sums_before: Sums,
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
}

#[inline(always)]
fn table_of(record: Record) -> Option<&'static mut Table> {
    let index = (record.header().weight as usize).wrapping_sub(1);
    let table = TABLES.with(|tables| tables.get_mut(index).map(ptr::from_mut))?;
    // SAFETY: there is one thread, and no caller keeps the reference while a table is added.
    Some(unsafe { &mut *table })
}

/// Notes that a block has been spoilt, and gives the users of its loop.
#[inline(always)]
pub fn give_up(block: Record) -> u32 {
    let Some(owner) = block.sibling() else { return 0 };
    table_of(owner).into_iter().for_each(|table| table.dirty.insert(block.header().weight as usize));
    mem::take(&mut owner.header().users)
}

/// Called before the iteration `at` of a loop that goes on up to `end`: at first with no `session`,
/// and then at each stop. Gives the index to go on from, and leaves the rest in the exchange.
#[unsafe(no_mangle)]
extern "C" fn gc0_next_block(request: Request, user: Reader, session: u64, at: i64, end: i64) -> i64 {
    let exchange = exchange();
    (exchange.reader, exchange.stop, exchange.session) = (user.0, i64::MAX, session);
    let found = if session == 0 { start(request, user, at, end) } else { resume(request.number(), session) };
    let Some((owner, table)) = found else { return at };
    // The last iteration always runs, so that the loop ends by its own guard.
    let shift = table.shift;
    let (first, last) = ((at >> shift) as usize, (((end - 1) >> shift) as usize).min(table.blocks.len()));
    let ended = table.open.take().filter(|block| block.is_live());
    if ended.is_some() {
        table.dirty.remove(first - 1);
    }
    let next = table.dirty.first_from(first).min(last).max(first);
    if request.kind().sums > 0 {
        skip_sums(request.kind(), table, ended.is_some(), first..next);
    }
    kinds::SAVED.with(|saved| *saved += ((next - first) << shift) as u64);
    kinds::count(((next - first + 1) << shift) as u64, 1 << (shift - 1));

    table.open = (next < last).then(|| block(owner, table, next)).flatten();
    match table.open {
        Some(block) => {
            block.header().state = State::Partial;
            (exchange.reader, exchange.stop) = (Reader::new(block, owner).0, (next as i64 + 1) << shift);
        }
        None => exchange.reader = user.within(owner).0,
    }
    (next as i64) << shift
}

/// Notes what the block before `skipped` has added, if it `has_ended` well, and adds what those would.
#[inline(never)]
fn skip_sums(kind: Kind, table: &mut Table, has_ended: bool, skipped: Range<usize>) {
    let results = &mut exchange().payload[kind.keys.into()..][..kind.sums.into()];
    let sums: Sums = array::from_fn(|at| results.get(at).map_or(0, |&sum| sum as u32));
    if has_ended {
        table.totals.set(skipped.start - 1, dirty::subtract(sums, table.sums_before));
    }
    table.sums_before = dirty::add(sums, table.totals.between(skipped.start, skipped.end));
    results.iter_mut().zip(table.sums_before).for_each(|(result, sum)| *result = sum.into());
}

/// Begins a session, unless the loop is short. Gives its table if a block starts right `at` this index.
#[inline(never)]
fn start(request: Request, user: Reader, at: i64, end: i64) -> Option<(Record, &'static mut Table)> {
    let (shift, fewest) = match store::record_size() {
        _ if kinds::IS_EAGER.get() => EAGER_SIZES,
        LARGE_RECORD.. => SIZES_FOR_LARGE_RECORDS,
        _ => USUAL_SIZES,
    };
    let (first, last) = ((at.max(0) + (1 << shift) - 1) >> shift, (end - 1) >> shift);
    let owner = (last - first >= fewest).then(|| open(request, user, last as usize))??;
    let (table, exchange) = (table_of(owner)?, exchange());
    SESSIONS.set(SESSIONS.get().wrapping_add(1));
    (table.session, table.open, table.shift) = (SESSIONS.get(), None, shift);
    exchange.session = u64::from(table.session) << 32 | u64::from(owner.number());
    if at != first << shift {
        (exchange.reader, exchange.stop) = (user.within(owner).0, first << shift);
        return None;
    }
    Some((owner, table))
}

/// The loop's record, with a table of at least so many blocks.
fn open(request: Request, user: Reader, blocks: usize) -> Option<Record> {
    let (number, kind) = (request.number(), request.kind());
    if user.own() == 0 {
        may_begin(number).then_some(())?;
        begin_outermost(number);
    }
    let owner = lookup::hashed(number, &exchange().payload[..kind.keys.into()])?;
    if table_of(owner).is_none() {
        TABLES.with(|tables| tables.push(Table::default()));
        owner.header().weight = TABLES.with(|tables| tables.len()) as u32;
    }
    let table = table_of(owner)?;
    if !owner.is_live() || table.blocks.len() < blocks {
        readers::spoil(owner);
        let length = if blocks > table.blocks.len() { blocks.max(2 * table.blocks.len()) } else { table.blocks.len() };
        let added = length - table.blocks.len();
        table.blocks.try_reserve_exact(added).ok()?;
        table.dirty = Dirty::all(length)?;
        table.totals = Totals::zero(if kind.sums > 0 { length } else { 0 })?;
        table.blocks.resize(length, 0);
        BYTES.set(BYTES.get() + added * size_of::<(u32, Sums)>());
        kinds::count(0, length as u64 / 8);
        owner.header().state = State::Valid;
    }
    readers::subscribe(&mut owner.header().users, user);
    Some(owner)
}

/// The loop's record, unless something in the last block has spoilt it or taken its table over.
#[inline(always)]
fn resume(number: u16, session: u64) -> Option<(Record, &'static mut Table)> {
    let owner = Record::find(session as u32).filter(|owner| owner.header().kind == number && owner.is_live())?;
    table_of(owner).filter(|table| table.session == (session >> 32) as u32).map(|table| (owner, table))
}

#[inline(always)]
fn block(owner: Record, table: &mut Table, index: usize) -> Option<Record> {
    #[inline(never)]
    fn create(owner: Record, table: &mut Table, index: usize) -> Option<Record> {
        let block = Record::new(BLOCK)?;
        (block.header().sibling, block.header().weight) = (owner.number(), index as u32);
        table.blocks[index] = block.number();
        BYTES.set(BYTES.get() + store::record_size());
        Some(block)
    }
    Record::find(table.blocks[index]).or_else(|| create(owner, table, index))
}
