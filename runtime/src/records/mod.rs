//! Records of checks that have passed, so that the next one costs what has changed since.
//!
//! `docs/runtime.md` describes the scheme, and argues that it is exact.

mod block;
mod blocks;
mod claims;
mod dirty;
mod kinds;
mod lookup;
mod prefetch;
mod ranges;
mod readers;
mod reclaim;
mod store;
mod thresholds;
mod totals;

use alloc::vec::Vec;

pub(crate) use claims::release;

use crate::global::Global;
use crate::owners::Cell;
use crate::record_abi::{ANSWERED, DECLINED, Exchange, Kind, PAYLOAD, Request};
use crate::stack;
use claims::Destination;
use readers::Reader;
use store::{Record, State};

/// A frame that keeps a record is larger than a plain one, so only this much of the stack may have them.
const STACK_FOR_RECORDS: usize = 128 << 20;

#[unsafe(export_name = "gc0_exchange")]
static EXCHANGE: Global<Exchange> =
    Global::new(Exchange { payload: [0; PAYLOAD], cell: 0, reader: 0, stop: 0, session: 0, root: 0, mark: 0 });
/// How often a root has been dropped. It is in the key of each record that depends on a permission.
#[unsafe(export_name = "gc0_drops")]
static DROPS: Global<u64> = Global::new(0);

/// The records being evaluated, outermost first.
static RUNNING: Global<Vec<Record>> = Global::new(Vec::new());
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
/// to evaluate the check until [`gc0_end_records`]. `KEYS` is the key's length, or 0 for any.
///
/// # Safety
/// An anchored kind needs its anchor's word, and one that claims needs cells as in [`Destination`].
#[inline(never)]
unsafe extern "C" fn begin_record<const KEYS: usize>(
    request: Request,
    user: Reader,
    anchor: Option<&mut u32>,
    root: *mut Cell,
    mark: *mut Cell,
    into: *mut Cell,
) -> u64 {
    if user.own() == 0 && !may_begin(request.number()) {
        return DECLINED;
    }
    let key = &exchange().payload[..if KEYS == 0 { request.kind().keys.into() } else { KEYS }];
    let found = match anchor {
        Some(word) => lookup::anchored(word, request.number(), request.kind(), key),
        None => lookup::hashed(request.number(), key, user.own() == 0),
    };
    // SAFETY: the caller promises the cells.
    found.map_or_else(|| decline(user), |record| unsafe { use_record(request, user, record, root, mark, into) })
}

/// Exports [`begin_record`] for keys of each length, with a short way to the first record of an anchor.
macro_rules! export_begin_record {
    ($($name:ident: $keys:literal),*) => {$(
        /// # Safety
        /// As for [`begin_record`].
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name(
            request: Request,
            user: Reader,
            mut anchor: Option<&mut u32>,
            root: *mut Cell,
            mark: *mut Cell,
            into: *mut Cell,
        ) -> u64 {
            let is_usual = user.own() != 0 || (kinds::get(request.number()).is_active() && !reclaim::is_due());
            let word = anchor.as_deref_mut().filter(|_| $keys > 0 && is_usual);
            // SAFETY: the caller promises it.
            unsafe {
                match word.and_then(|word| lookup::first_of_anchor(word, request.number(), &exchange().payload[..$keys])) {
                    Some(record) => use_record(request, user, record, root, mark, into),
                    None => begin_record::<$keys>(request, user, anchor, root, mark, into),
                }
            }
        }
    )*};
}
export_begin_record!(
    gc0_begin_record: 0, gc0_begin_record_1: 1, gc0_begin_record_2: 2, gc0_begin_record_3: 3, gc0_begin_record_4: 4
);

/// # Safety
/// As for [`begin_record`].
#[inline(always)]
unsafe fn use_record(
    request: Request,
    user: Reader,
    record: Record,
    root: *mut Cell,
    mark: *mut Cell,
    into: *mut Cell,
) -> u64 {
    if record.state() < completed(request) {
        begin(request, user, record, if into.is_null() { mark } else { into })
    } else if !request.kind().is(Kind::CLAIMS) || (into.is_null() && request.kind().is(Kind::ALWAYS_OWNED)) {
        answer(request, user, record)
    } else {
        // SAFETY: the caller promises it.
        unsafe { claim_and_answer(request, user, record, root, mark, into) }
    }
}

/// # Safety
/// As for [`begin_record`].
#[inline(never)]
unsafe extern "C" fn claim_and_answer(
    request: Request,
    user: Reader,
    record: Record,
    root: *mut Cell,
    mark: *mut Cell,
    into: *mut Cell,
) -> u64 {
    let to = Destination { root, mark, into };
    // SAFETY: the caller promises the cells.
    match unsafe { claims::claim_again(record, request.kind(), to, !request.is_footprint_only()) } {
        true => answer(request, user, record),
        false => begin(request, user, record, if into.is_null() { mark } else { into }),
    }
}

#[inline(always)]
fn answer(request: Request, user: Reader, record: Record) -> u64 {
    let (kind, header) = (request.kind(), record.header());
    if !kind.is(Kind::PREDICATE) {
        copy_results(kind, &mut exchange().payload, record.payload());
    }
    kinds::SAVED.with(|saved| *saved += u64::from(header.weight));
    if user.own() == 0 {
        kinds::credit(request.number(), header.weight);
        return ANSWERED;
    }
    // A function that does without records still has those of the instances that it checks.
    kinds::count(if kind.is(Kind::PREDICATE) && is_function(user, request) { 1 } else { header.weight.into() }, 0);
    readers::subscribe(&mut header.users, user);
    ANSWERED
}

#[inline(always)]
fn is_function(user: Reader, request: Request) -> bool {
    let other = Record::find(user.own()).map(|user| user.header().kind).filter(|&kind| kind != request.number());
    other.and_then(kinds::find).is_some_and(|account| !account.kind.is(Kind::PREDICATE))
}

/// Whether an outermost check of this kind may use records.
#[inline]
fn may_begin(number: u16) -> bool {
    if kinds::get(number).sit_out() {
        return false;
    }
    reclaim::clear_if_due();
    true
}

#[inline(always)]
fn completed(request: Request) -> State {
    if request.is_footprint_only() { State::Moved } else { State::Valid }
}

/// From one payload to another. Sums are added.
#[inline(always)]
fn copy_results(kind: Kind, to: &mut [u64; PAYLOAD], from: &[u64; PAYLOAD]) {
    #[inline(never)]
    fn copy_several(kind: Kind, to: &mut [u64], from: &[u64]) {
        for at in usize::from(kind.keys)..usize::from(kind.keys + kind.results) {
            to[at] = if at < usize::from(kind.keys + kind.sums) { to[at].wrapping_add(from[at]) } else { from[at] };
        }
    }
    match (kind.results, kind.sums) {
        (1, 0) => to[usize::from(kind.keys)] = from[usize::from(kind.keys)],
        _ => copy_several(kind, to, from),
    }
}

/// What a plain check reads is not noted, so no record that it is a part of can be kept.
#[cold]
fn decline(user: Reader) -> u64 {
    readers::spoil_all(user.own());
    DECLINED
}

/// Starts the evaluation of a record. If it claims, its cell forwards to `owner`.
#[inline(always)]
fn begin(request: Request, user: Reader, record: Record, owner: *mut Cell) -> u64 {
    let has_room = RUNNING.with(|running| running.len() < running.capacity());
    let is_ready = record.state() == State::Spoilt && has_room && stack::depth() < STACK_FOR_RECORDS;
    // The usual case calls nothing, and so saves no registers.
    let is_usual = is_ready && request.kind().sums == 0 && record.header().users == 0;
    if is_usual && (user.own() != 0 || kinds::charge_within_batch(request.number())) {
        record.header().users = user.own();
        return run(request, record, owner);
    }
    begin_slowly(request, user, record, owner)
}

#[inline(never)]
fn begin_slowly(request: Request, user: Reader, record: Record, owner: *mut Cell) -> u64 {
    let (kind, header) = (request.kind(), record.header());
    let has_room = stack::depth() < STACK_FOR_RECORDS && RUNNING.with(|running| running.try_reserve(1).is_ok());
    if record.is_being_evaluated() || !has_room {
        return decline(user);
    }
    if user.own() == 0 {
        begin_outermost(request.number());
    }
    // One that gave no answer goes on standing for what it read then.
    if record.state() != State::Partial {
        readers::spoil(record);
    }
    readers::subscribe(&mut header.users, user);
    // A sum's result is its value at the end, less that now.
    for at in usize::from(kind.keys)..usize::from(kind.keys + kind.sums) {
        record.payload()[at] = exchange().payload[at].wrapping_neg();
    }
    run(request, record, owner)
}

/// [`RUNNING`] has room for the record.
#[inline(always)]
fn run(request: Request, record: Record, owner: *mut Cell) -> u64 {
    (record.header().state, record.header().weight) = (State::Running, kinds::STEPS.get().weight as u32);
    RUNNING.with(|running| {
        // SAFETY: both callers have seen that there is room for one more.
        unsafe {
            running.as_mut_ptr().add(running.len()).write(record);
            running.set_len(running.len() + 1);
        }
        DEPTH.set(running.len());
    });
    kinds::count(1, if request.kind().is(Kind::PREDICATE) { 1 } else { kinds::STEPS_FOR_CALL });
    match request.kind().is(Kind::CLAIMS) {
        true => claims::renew_cell(record, request.kind(), owner),
        false => Reader::new(record, record).0,
    }
}

#[inline(always)]
fn begin_outermost(number: u16) {
    if !kinds::charge_within_batch(number) {
        kinds::settle_and_charge(number);
        reclaim::look_at_size();
    }
}

/// Ends the records that began since `depth` were running. Those of the kind asked for get the
/// results in the exchange. Any others belong to a loop that was left early.
#[unsafe(no_mangle)]
extern "C" fn gc0_end_records(request: Request, depth: usize) {
    #[inline(never)]
    fn end_with_results(request: Request, depth: usize) {
        end_records(request, depth, |record| copy_results(request.kind(), record.payload(), &exchange().payload));
    }
    match request.kind() {
        kind if kind.is(Kind::PREDICATE) => end_records(request, depth, |_| {}),
        Kind { keys, results: 1, sums: 0, .. } if usize::from(keys) < PAYLOAD => {
            let at = usize::from(keys);
            end_records(request, depth, |record| record.payload()[at] = exchange().payload[at]);
        }
        _ => end_with_results(request, depth),
    }
}

#[inline(always)]
fn end_records(request: Request, depth: usize, keep_results: impl Fn(Record)) {
    let weight = kinds::STEPS.get().weight as u32;
    RUNNING.with(|running| {
        while let Some(record) = (running.len() > depth).then(|| running.pop()).flatten() {
            let header = record.header();
            header.weight = weight.wrapping_sub(header.weight);
            header.state = match header.state {
                State::Running if header.kind == request.number() => {
                    keep_results(record);
                    completed(request)
                }
                State::Running => State::Partial,
                _ => State::Spoilt,
            };
        }
    });
    DEPTH.set(depth);
}
