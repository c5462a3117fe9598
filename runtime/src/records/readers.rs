//! Lists of readers, which lead from a location or a record to the records that depend on it.
//!
//! A list may name too many: a record that has since read other things, or a number that has been
//! reused. That costs a needless evaluation. It never names too few, because whatever removes a
//! live reader from a list spoils it first.

use alloc::vec::Vec;
use core::{iter, mem};

use super::blocks;
use super::store::{BLOCK, Record, State};
use crate::global::Global;

/// A list is 0, a record's number, or this bit and the index of a [`Link`].
const LINK: u32 = 1 << 31;
/// How far a list is searched before a reader is added to it, perhaps for the second time.
const SEARCHED: usize = 8;

#[derive(Clone, Copy)]
struct Link {
    /// 0 in a link that is not in use. `rest` is then the next of those.
    first: u32,
    rest: u32,
}

static LINKS: Global<Vec<Link>> = Global::new(Vec::new());
static UNUSED: Global<u32> = Global::new(0);
/// Lists that [`spoil_all`] has yet to go through.
static PENDING: Global<Vec<u32>> = Global::new(Vec::new());

/// The record on whose behalf generated code is reading, or 0. In a counting loop, the upper half
/// is the loop's record, which may stand in for it. Otherwise the halves are equal.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Reader(pub u64);

impl Reader {
    pub fn new(own: Record, stand_in: Record) -> Self {
        Self(u64::from(stand_in.number()) << 32 | u64::from(own.number()))
    }

    /// The same reader in a loop that it uses, which can therefore stand in for it.
    pub fn within(self, owner: Record) -> Self {
        Record::find(self.own()).map_or(Self(0), |own| Self::new(own, owner))
    }

    pub fn own(self) -> u32 {
        self.0 as u32
    }

    fn stand_in(self) -> u32 {
        (self.0 >> 32) as u32
    }
}

pub fn bytes_in_use() -> usize {
    LINKS.with(|links| mem::size_of_val(&links[..]))
}

pub fn clear() {
    LINKS.with(Vec::clear);
    UNUSED.set(0);
}

fn link(list: u32) -> Option<&'static mut Link> {
    let link = LINKS.with(|links| links.get_mut((list ^ LINK) as usize).map(core::ptr::from_mut))?;
    // SAFETY: there is one thread, and no caller keeps the reference while a link is added.
    Some(unsafe { &mut *link }).filter(|link| link.first != 0)
}

fn is_live(number: u32) -> bool {
    Record::find(number).is_some_and(Record::is_live)
}

/// Makes `reader` depend on whatever has this list.
#[unsafe(export_name = "gc0_subscribe")]
#[inline(never)]
pub extern "C" fn subscribe_slowly(list: &mut u32, reader: Reader) {
    if let Some(&mut Link { first, rest }) = link(*list) {
        // A reader that is listed is mostly among the first two.
        let is_listed = |number| number == reader.own() || number == reader.stand_in();
        if is_listed(first) || is_listed(link(rest).map_or(rest, |second| second.first)) {
            return;
        }
    }
    add_reader(list, reader);
}

#[inline(never)]
fn add_reader(list: &mut u32, reader: Reader) {
    if reader.own() == 0 || (reader.own() != reader.stand_in() && *list & LINK != 0 && leave_to_loop(list, reader)) {
        return;
    }
    let mut rest = &raw mut *list;
    for searched in 0..SEARCHED {
        // SAFETY: the pointer is to `list` or into a link, and no link is added meanwhile.
        let (entry, next) = match link(unsafe { *rest }) {
            Some(Link { first, rest }) => (first, Some(&raw mut *rest)),
            None => (unsafe { &mut *rest }, None),
        };
        if *entry == reader.own() || (searched < 2 && !is_live(*entry)) {
            *entry = reader.own();
            return;
        }
        let Some(next) = next else { break };
        rest = next;
    }
    prepend(list, reader.own());
}

/// What many blocks of a loop read, all of them are likely to. The loop's record then stands in for
/// them, and for its own user. Tells whether the list needs no entry for `reader` now.
fn leave_to_loop(list: &mut u32, reader: Reader) -> bool {
    let Some(owner) = Record::find(reader.stand_in()) else { return false };
    let (mut blocks, mut has_others) = (0, false);
    let mut entries = entries(*list);
    for number in entries.by_ref().take(2 * SEARCHED) {
        if number == owner.number() || number == reader.own() {
            return true;
        }
        match Record::find(number).filter(|entry| entry.is_live()) {
            Some(entry) if entry.header().kind == BLOCK && entry.sibling() == Some(owner) => blocks += 1,
            Some(_) => has_others |= number != owner.header().users,
            None => {}
        }
    }
    if blocks < SEARCHED {
        return false;
    }
    match has_others || entries.next().is_some() {
        true => prepend(list, owner.number()),
        false => *list = owner.number(),
    }
    true
}

fn entries(mut list: u32) -> impl Iterator<Item = u32> {
    iter::from_fn(move || {
        let Link { first, rest } = link(list).map_or(Link { first: list, rest: 0 }, |link| *link);
        (mem::replace(&mut list, rest) != 0).then_some(first)
    })
}

#[inline(always)]
pub fn subscribe(list: &mut u32, reader: Reader) {
    match *list {
        0 => *list = reader.own(),
        first if first == reader.own() => {}
        _ => subscribe_slowly(list, reader),
    }
}

fn prepend(list: &mut u32, first: u32) {
    let new = Link { first, rest: *list };
    *list = LINKS.with(|links| match links.get_mut((UNUSED.get() ^ LINK) as usize) {
        Some(unused) => UNUSED.with(|next| mem::replace(next, mem::replace(unused, new).rest)),
        None => {
            links.push(new);
            LINK | (links.len() - 1) as u32
        }
    });
}

/// Called after a write, or when something happens that no record can stand for.
#[unsafe(export_name = "gc0_spoil")]
#[inline(never)]
pub extern "C" fn spoil_all(list: u32) {
    let rest = spoil_single_readers(list);
    if rest & LINK != 0 {
        spoil_linked(rest);
    }
}

/// Goes up for as long as each list has one reader, and gives the list at which that ends.
#[inline(always)]
fn spoil_single_readers(mut list: u32) -> u32 {
    while let Some(record) = Record::find(list).filter(|record| record.is_live()) {
        list = give_up(record);
    }
    list
}

#[inline(never)]
fn spoil_linked(mut list: u32) {
    loop {
        list = spoil_single_readers(list);
        if let Some(link) = link(list) {
            let Link { first, rest } = mem::replace(link, Link { first: 0, rest: UNUSED.get() });
            UNUSED.set(list);
            PENDING.with(|pending| pending.extend(is_live(first).then_some(first)));
            list = rest;
        } else {
            let Some(next) = PENDING.with(Vec::pop) else { return };
            list = next;
        }
    }
}

#[inline]
pub fn spoil(record: Record) {
    if record.is_live() {
        spoil_all(record.number());
    }
}

/// Spoils one live record, and gives the list of those that depended on it.
#[inline]
fn give_up(record: Record) -> u32 {
    let header = record.header();
    header.state = if header.state == State::Running { State::Doomed } else { State::Spoilt };
    if header.kind == BLOCK { blocks::give_up(record) } else { mem::take(&mut header.users) }
}
