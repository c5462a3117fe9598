//! Lists of readers, which lead from a location or a record to the records that depend on it.
//!
//! A list may name too many: a record that has since read other things, or a number that has been
//! reused. That costs a needless evaluation. It never names too few, because whatever removes a
//! live reader from a list spoils it first.

use alloc::vec::Vec;
use core::{iter, mem};

use super::block::{self, Block};
use super::store::{self, Record, State};
use super::{blocks, kinds};
use crate::global::Global;
use crate::record_abi::USERS;

/// A list is 0, the number of a record or a block, or this bit and the index of a [`Link`].
const LINK: u32 = 1 << 31;
/// A reader is added to a longer list without a search, perhaps for the second time.
const LONGEST_SEARCHED: usize = 32;
/// So many of a list's first entries give their place to a new reader if they are spoilt.
const REPLACED: usize = 2;
/// A list gives way when it is as long as this share of all records, or of a loop's blocks.
const SHARE_OF_READERS: usize = 4;
const FEWEST_FOR_LOOP: usize = 8;

#[derive(Clone, Copy)]
struct Link {
    /// 0 in a link that is not in use. `rest` is then the next of those.
    first: u32,
    rest: u32,
    /// Of the list that starts here. It only steers choices, so it need not be right.
    length: u32,
}

static LINKS: Global<Vec<Link>> = Global::new(Vec::new());
static UNUSED: Global<u32> = Global::new(0);
/// A list from this one up stands for all records, and its low byte is its class. When all records have
/// been spoilt this rises, which leaves those lists empty.
#[unsafe(export_name = "gc0_everyone")]
static EVERYONE: Global<u32> = Global::new(LINK | LINK >> 1);
/// For each class of lists, whether a write has found one that stands for all records.
static IS_WRITTEN: Global<[bool; 256]> = Global::new([false; 256]);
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

    pub fn of_block(own: Block, owner: Record) -> Self {
        Self(u64::from(owner.number()) << 32 | u64::from(own.number()))
    }

    /// The same reader in a loop that it uses, which can therefore stand in for it.
    pub fn within(self, owner: Record) -> Self {
        Self(if self.own() == 0 { 0 } else { u64::from(owner.number()) << 32 | u64::from(self.own()) })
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
    EVERYONE.set(EVERYONE.get().checked_add(1 << u8::BITS).unwrap_or(EVERYONE.get()));
}

fn link(list: u32) -> Option<&'static mut Link> {
    let link = LINKS.with(|links| links.get_mut((list ^ LINK) as usize).map(core::ptr::from_mut))?;
    // SAFETY: there is one thread, and no caller keeps the reference while a link is added.
    Some(unsafe { &mut *link }).filter(|link| link.first != 0)
}

fn is_live(number: u32) -> bool {
    Record::find(number).is_some_and(Record::is_live) || Block::find(number).is_some_and(Block::is_live)
}

/// Makes `reader` depend on whatever has this list.
#[unsafe(export_name = "gc0_subscribe")]
#[inline(never)]
pub extern "C" fn subscribe_slowly(list: &mut u32, reader: Reader, class: u8) {
    // A reader that is listed is mostly among the first two.
    let is_listed = |number| number == reader.own() || number == reader.stand_in();
    match link(*list) {
        Some(&mut Link { first, rest, .. })
            if is_listed(first) || is_listed(link(rest).map_or(rest, |second| second.first)) => {}
        _ if *list >= EVERYONE.get() || reader.own() == 0 => {}
        _ => add_reader(list, reader, class),
    }
}

#[inline(never)]
fn add_reader(list: &mut u32, reader: Reader, class: u8) {
    // Much of what many records read is never written, and is best not listed at all. Otherwise
    // a list gives way to a coarser one once it has cost about as much as a write then would.
    let length = length(*list) as usize;
    let seems_constant = class != USERS && !IS_WRITTEN.with(|classes| classes[usize::from(class)]);
    if (seems_constant && (length > 1 || is_live(*list)))
        || (length > LONGEST_SEARCHED && length > (store::count() + block::count()) / SHARE_OF_READERS)
    {
        *list = EVERYONE.get() | u32::from(class);
        return;
    }
    let owner =
        Record::find(reader.stand_in()).filter(|_| length >= FEWEST_FOR_LOOP && reader.own() != reader.stand_in());
    if let Some(owner) = owner.filter(|&owner| length >= blocks::count(owner) / SHARE_OF_READERS) {
        return leave_to_loop(list, owner);
    }
    let mut rest = &raw mut *list;
    for searched in 0..if length > LONGEST_SEARCHED { REPLACED } else { length } {
        // SAFETY: the pointer is to `list` or into a link, and no link is added meanwhile.
        let (entry, next) = match link(unsafe { *rest }) {
            Some(Link { first, rest, .. }) => (first, Some(&raw mut *rest)),
            None => (unsafe { &mut *rest }, None),
        };
        if *entry == reader.own() || (searched < REPLACED && !is_live(*entry)) {
            *entry = reader.own();
            return;
        }
        let Some(next) = next else { break };
        rest = next;
    }
    prepend(list, reader.own());
}

/// What many blocks of a loop read, all of them are likely to. The loop's record then stands in for
/// them, and for its own user.
fn leave_to_loop(list: &mut u32, owner: Record) {
    let is_covered = |number| {
        let is_own_block = Block::find(number).is_some_and(|block| block.owner() == owner);
        !is_live(number) || is_own_block || number == owner.number() || number == owner.header().users
    };
    let mut entries = entries(*list);
    match entries.by_ref().take(LONGEST_SEARCHED).all(is_covered) && entries.next().is_none() {
        true => *list = owner.number(),
        false => prepend(list, owner.number()),
    }
}

pub fn length(list: u32) -> u32 {
    link(list).map_or(1, |link| link.length)
}

fn entries(mut list: u32) -> impl Iterator<Item = u32> {
    iter::from_fn(move || {
        let (first, rest) = link(list).map_or((list, 0), |link| (link.first, link.rest));
        (mem::replace(&mut list, rest) != 0).then_some(first)
    })
}

#[inline(always)]
pub fn subscribe(list: &mut u32, reader: Reader) {
    match *list {
        0 => *list = reader.own(),
        first if first == reader.own() => {}
        _ => subscribe_slowly(list, reader, USERS),
    }
}

fn prepend(list: &mut u32, first: u32) {
    let new = Link { first, rest: *list, length: length(*list).saturating_add(1) };
    *list = LINKS.with(|links| match links.get_mut((UNUSED.get() ^ LINK) as usize) {
        Some(unused) => UNUSED.with(|next| mem::replace(next, mem::replace(unused, new).rest)),
        None => {
            links.push(new);
            LINK | (links.len() - 1) as u32
        }
    });
}

/// Called at a write, or when something happens that no record can stand for.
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
    loop {
        while let Some(record) = Record::find(list).filter(|record| record.is_live()) {
            list = give_up(record);
        }
        let Some(block) = Block::find(list).filter(|block| block.is_live()) else { return list };
        list = blocks::give_up(block);
    }
}

#[inline(never)]
fn spoil_linked(mut list: u32) {
    loop {
        list = spoil_single_readers(list);
        if list >= EVERYONE.get() {
            if !IS_WRITTEN.with(|classes| mem::replace(&mut classes[usize::from(list as u8)], true)) {
                kinds::forgive();
            }
            return spoil_everyone();
        } else if let Some(link) = link(list) {
            let Link { first, rest, .. } = mem::replace(link, Link { first: 0, rest: UNUSED.get(), length: 0 });
            UNUSED.set(list);
            PENDING.with(|pending| pending.extend(is_live(first).then_some(first)));
            list = rest;
        } else {
            let Some(next) = PENDING.with(Vec::pop) else { return };
            list = next;
        }
    }
}

#[cold]
fn spoil_everyone() {
    store::all().filter(|record| record.is_live()).for_each(|record| _ = give_up(record));
    PENDING.with(Vec::clear);
    clear();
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
    mem::take(&mut header.users)
}
