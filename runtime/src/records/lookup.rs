//! Finding the record for a key: in a short chain that hangs from an object, or in a hash table.

use alloc::vec::Vec;
use core::{array, iter, mem, ptr};

use super::store::{self, Record, State};
use super::{kinds, readers};
use crate::global::Global;
use crate::record_abi::Kind;

/// A search tree's node is checked with both of its bounds, either, or neither.
const RECORDS_OF_ANCHOR: usize = 4;
/// Set in an anchor's word while all of its records are spoilt, so that further writes pass it by.
const ALL_SPOILT: u32 = 1 << 31;
const FIRST_BUCKETS: usize = 64;
/// So many keys that differ only in a last number, as `2 * i` and `2 * i + 1` do, share a line of the cache.
const NEIGHBOURS: u64 = 16;

static BUCKETS: Global<Vec<u32>> = Global::new(Vec::new());
static HASHED: Global<usize> = Global::new(0);
/// The records that outermost checks made last, oldest first.
static RECENT: Global<[u32; 8]> = Global::new([0; 8]);

pub fn bytes_in_use() -> usize {
    HASHED.get() * store::record_size()
}

pub fn clear() {
    BUCKETS.with(Vec::clear);
    HASHED.set(0);
    RECENT.set([0; _]);
}

/// The words are compared singly, as they have just been stored so.
#[inline(always)]
fn has_key(record: Record, key: &[u64]) -> bool {
    iter::zip(key, record.payload()).all(|(wanted, found)| wanted == found)
}

/// Called at a write to something that an object's own records may have read.
#[unsafe(no_mangle)]
extern "C" fn gc0_spoil_anchored(word: &mut u32) {
    let first = Record::find(mem::replace(word, *word | ALL_SPOILT));
    iter::successors(first, |record| record.sibling()).take(RECORDS_OF_ANCHOR).for_each(readers::spoil);
}

/// The front of an anchor's chain, if it has this key.
#[inline(always)]
pub fn first_of_anchor(word: &mut u32, number: u16, key: &[u64]) -> Option<Record> {
    let first = Record::find(*word & !ALL_SPOILT).filter(|first| first.header().kind == number)?;
    has_key(first, key).then(|| *word = first.number()).map(|()| first)
}

/// The record for `key`, or else one without an answer that has been given it, at the front of the chain.
/// There is none if memory is short, or if the only choices are being evaluated.
#[inline(always)]
pub fn anchored(word: &mut u32, number: u16, kind: Kind, key: &[u64]) -> Option<Record> {
    // After the store has been cleared, the word may name somebody else's record.
    let first = Record::find(*word & !ALL_SPOILT).filter(|first| first.header().kind == number);
    let first = first.filter(|first| first.payload()[0] == key[0]);
    let record = search_chain(first, number, kind, key)?;
    *word = record.number();
    Some(record)
}

#[inline(always)]
fn search_chain(first: Option<Record>, number: u16, kind: Kind, key: &[u64]) -> Option<Record> {
    // Two records that claim the same locations cannot both be valid.
    let most = if kind.is(Kind::CLAIMS) { 1 } else { RECORDS_OF_ANCHOR };
    let (mut before, mut length, mut choice) = (None::<Record>, 0, None::<(Option<Record>, Record)>);
    let mut is_found = false;
    for record in iter::successors(first, |record| record.sibling()) {
        is_found = has_key(record, key);
        if is_found || (!record.is_being_evaluated() && choice.is_none_or(|(_, chosen)| chosen.is_live())) {
            choice = Some((before, record));
        }
        if is_found {
            break;
        }
        (before, length) = (Some(record), length + 1);
    }
    let (record, is_first) = match choice {
        Some((before, record)) if is_found || length == most || !record.is_live() => {
            before.into_iter().for_each(|before| before.header().sibling = record.header().sibling);
            (record, before.is_none())
        }
        _ if length == most => return None,
        _ => (Record::new(number)?, false),
    };
    if !is_first {
        record.header().sibling = first.map_or(0, Record::number);
    }
    if !is_found {
        // Those that have used it need not be spoilt: it goes on standing for all that it has read.
        match record.is_live() && !kind.is(Kind::CLAIMS) {
            true => record.header().state = State::Partial,
            false => readers::spoil(record),
        }
        set_key(record, key);
    }
    Some(record)
}

#[inline(always)]
fn set_key(record: Record, key: &[u64]) {
    iter::zip(record.payload(), key).for_each(|(word, new)| *word = *new);
}

/// As [`anchored`], for a key that has no object of its own.
#[inline(always)]
pub fn hashed(number: u16, key: &[u64], is_outermost: bool) -> Option<Record> {
    let buckets = BUCKETS.with(|buckets| {
        if HASHED.get() >= buckets.len() {
            grow(buckets)?;
        }
        Some(ptr::from_mut(&mut buckets[..]))
    })?;
    // SAFETY: there is one thread, and nothing below uses the table.
    let buckets = unsafe { &mut *buckets };
    let (mut next, mut spare) = (Record::find(*bucket(buckets, number, key)), None);
    while let Some(record) = next {
        if record.header().kind == number {
            if has_key(record, key) {
                return Some(record);
            }
            spare = spare.or((record.state() == State::Spoilt).then_some(record));
        }
        next = record.sibling();
    }
    let record = spare.or_else(|| {
        let reused = if is_outermost { outdated(buckets, number, key) } else { None };
        let new = reused.or_else(|| Record::new(number).inspect(|_| HASHED.set(HASHED.get() + 1)))?;
        new.header().sibling = mem::replace(bucket(buckets, number, key), new.number());
        if is_outermost {
            RECENT.with(|recent| *recent = array::from_fn(|at| recent.get(at + 1).copied().unwrap_or(new.number())));
        }
        Some(new)
    })?;
    set_key(record, key);
    Some(record)
}

/// Takes out of the table a record that an outermost check of this kind made some time ago, and that nothing
/// uses. Otherwise `is_sorted(A, n)` would leave one behind for each `n`.
#[inline(never)]
fn outdated(buckets: &mut [u32], number: u16, key: &[u64]) -> Option<Record> {
    let old = Record::find(RECENT.with(|recent| recent[0])).filter(|old| old.header().kind == number)?;
    if old.header().users != 0 || old.is_being_evaluated() {
        return None;
    }
    let mut link = bucket(buckets, number, &old.payload()[..key.len()]);
    while *link != old.number() {
        link = &mut Record::find(*link)?.header().sibling;
    }
    *link = old.header().sibling;
    readers::spoil(old);
    Some(old)
}

#[inline(always)]
fn bucket<'a>(buckets: &'a mut [u32], number: u16, key: &[u64]) -> &'a mut u32 {
    let mix = |hash: u64, &word: &u64| (hash.rotate_left(29) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let (last, others) = key.split_last().unwrap_or((&0, &[]));
    let hash = mix(others.iter().fold(u64::from(number), mix), &(last / NEIGHBOURS));
    &mut buckets[((hash >> (64 - buckets.len().ilog2())) ^ (last % NEIGHBOURS)) as usize]
}

#[cold]
fn grow(buckets: &mut Vec<u32>) -> Option<()> {
    let (mut larger, length) = (Vec::new(), (2 * buckets.len()).max(FIRST_BUCKETS));
    larger.try_reserve_exact(length).ok()?;
    larger.resize(length, 0);
    for first in mem::replace(buckets, larger) {
        let mut next = Record::find(first);
        while let Some(record) = next {
            next = record.sibling();
            let number = record.header().kind;
            let key = &record.payload()[..kinds::get(number).kind.keys.into()];
            record.header().sibling = mem::replace(bucket(buckets, number, key), record.number());
        }
    }
    Some(())
}
