//! Records of checks that have passed, so that the next one costs what has changed since.
//!
//! `docs/runtime.md` describes the scheme, and argues that it is exact.

mod blocks;
mod claims;
mod dirty;
mod kinds;
mod lookup;
mod readers;
mod reclaim;
mod store;

use alloc::vec::Vec;
use core::iter;

pub(crate) use claims::release;

use crate::global::Global;
use crate::owners::Cell;
use crate::record_abi::{ANSWERED, DECLINED, Exchange, FOOTPRINT_ONLY, Kind, PAYLOAD};
use crate::stack;
use claims::Destination;
use readers::Reader;
use store::{Record, State};

/// A frame that keeps a record is larger than a plain one, so only this much of the stack may have them.
const STACK_FOR_RECORDS: usize = 128 << 20;

#[unsafe(export_name = "gc0_exchange")]
static EXCHANGE: Global<Exchange> =
    Global::new(Exchange { payload: [0; PAYLOAD], cell: 0, reader: 0, stop: 0, session: 0 });
/// How often a root has been dropped. It is in the key of each record that depends on a permission.
#[unsafe(export_name = "gc0_drops")]
static DROPS: Global<u64> = Global::new(0);

/// The records being evaluated, outermost first, each with the low half of the weight before it began.
static RUNNING: Global<Vec<(Record, u32)>> = Global::new(Vec::new());
/// The length of that list, for generated code.
#[unsafe(export_name = "gc0_running")]
static DEPTH: Global<usize> = Global::new(0);

fn exchange() -> &'static mut Exchange {
    // SAFETY: there is one thread, and nothing that a collection runs uses the exchange.
    unsafe { &mut *EXCHANGE.with(core::ptr::from_mut) }
}

#[unsafe(no_mangle)]
extern "C" fn gc0_start_records(is_eager: usize) {
    kinds::IS_EAGER.set(is_eager != 0);
    reclaim::initialize(exchange());
}

#[unsafe(no_mangle)]
extern "C" fn gc0_declare_kind(word: u64) {
    let kind = Kind::from_word(word);
    store::make_room_for((kind.keys + kind.results).into());
    kinds::add(kind);
}

/// Looks up the key in the exchange. Gives [`ANSWERED`], [`DECLINED`], or else the reader with which
/// to evaluate the check until [`gc0_end_records`].
///
/// # Safety
/// An anchored kind needs its anchor's word, and one that claims needs cells as in [`Destination`].
#[unsafe(no_mangle)]
unsafe extern "C" fn gc0_begin_record(
    request: u64,
    user: Reader,
    anchor: Option<&mut u32>,
    root: *mut Cell,
    mark: *mut Cell,
    into: *mut Cell,
) -> u64 {
    let (number, to) = (request as u16, Destination { root, mark, into });
    let account = kinds::get(number);
    let (kind, is_outermost) = (account.kind, user.own() == 0);
    if is_outermost && !may_begin(account) {
        return DECLINED;
    }
    let (key, results) = exchange().payload.split_at_mut(kind.keys.into());
    let found = match anchor {
        Some(word) => lookup::anchored(word, number, kind, key),
        None => lookup::hashed(number, key),
    };
    let Some(record) = found else { return decline(user) };
    let wanted = completed(request);
    // SAFETY: the caller promises the cells.
    let claims = || !kind.is(Kind::CLAIMS) || unsafe { claims::claim_again(record, kind, to, wanted == State::Valid) };
    if record.state() < wanted || !claims() {
        return begin(record, kind, user, to);
    }
    copy_results(kind, results, &record.payload()[key.len()..]);
    let header = record.header();
    kinds::SAVED.with(|saved| *saved += u64::from(header.weight));
    if is_outermost {
        account.credit(header.weight);
    } else {
        readers::subscribe(&mut header.users, user);
        kinds::count(if saves_for(kind, user) { header.weight.into() } else { 1 }, 0);
    }
    ANSWERED
}

#[inline]
fn may_begin(account: &mut kinds::Account) -> bool {
    if account.is_paused() {
        return false;
    }
    reclaim::clear_if_due();
    true
}

/// A function that does without records still has those of the instances that it checks.
#[inline]
fn saves_for(kind: Kind, user: Reader) -> bool {
    let user = || Record::find(user.own()).and_then(|user| kinds::find(user.header().kind));
    !kind.is(Kind::PREDICATE) || user().is_none_or(|user| user.kind.is(Kind::PREDICATE))
}

fn completed(request: u64) -> State {
    if request & FOOTPRINT_ONLY == 0 { State::Valid } else { State::Moved }
}

#[inline]
fn copy_results(kind: Kind, to: &mut [u64], from: &[u64]) {
    for (at, (to, from)) in iter::zip(to, from).take(kind.results.into()).enumerate() {
        *to = if at < kind.sums.into() { to.wrapping_add(*from) } else { *from };
    }
}

/// What a plain check reads is not noted, so no record that it is a part of can be kept.
#[cold]
fn decline(user: Reader) -> u64 {
    readers::spoil_all(user.own());
    DECLINED
}

#[inline]
fn begin(record: Record, kind: Kind, user: Reader, to: Destination) -> u64 {
    let has_room = stack::depth() < STACK_FOR_RECORDS && RUNNING.with(|running| running.try_reserve(1).is_ok());
    if record.is_being_evaluated() || !has_room {
        return decline(user);
    }
    if user.own() == 0 {
        kinds::charge(record.header().kind);
        reclaim::note_check();
    }
    readers::spoil(record);
    record.header().state = State::Running;
    readers::subscribe(&mut record.header().users, user);
    RUNNING.with(|running| running.push((record, kinds::STEPS.get().weight as u32)));
    DEPTH.set(DEPTH.get() + 1);
    kinds::count(1, 1);
    // A sum's result is its value at the end, less that now.
    let results = iter::zip(record.payload(), &exchange().payload).skip(kind.keys.into());
    for (at, (result, now)) in results.take(kind.results.into()).enumerate() {
        *result = if at < kind.sums.into() { now.wrapping_neg() } else { 0 };
    }
    if kind.is(Kind::CLAIMS) {
        exchange().cell = claims::new_cell(record, kind, to) as u64;
    }
    Reader::new(record, record).0
}

/// Ends the records that began since `depth` were running. Those of the kind asked for get the
/// results in the exchange. Any others belong to a loop that was left early.
#[unsafe(no_mangle)]
extern "C" fn gc0_end_records(request: u64, depth: usize) {
    let (kind, weight) = (kinds::get(request as u16).kind, kinds::STEPS.get().weight as u32);
    RUNNING.with(|running| {
        for &(record, weight_before) in &running[depth..] {
            let header = record.header();
            header.weight = weight.wrapping_sub(weight_before);
            header.state = match header.state {
                State::Running if header.kind == request as u16 => completed(request),
                State::Running => State::Partial,
                _ => State::Spoilt,
            };
            if header.state >= State::Moved && !kind.is(Kind::CLAIMS) {
                let keys = usize::from(kind.keys);
                copy_results(kind, &mut record.payload()[keys..], &exchange().payload[keys..]);
            }
        }
        running.truncate(depth);
    });
    DEPTH.set(depth);
}
