//! The kinds of record that a program has, and for each the decision whether records are worth keeping.

use alloc::vec::Vec;
use core::mem;

use crate::global::Global;
use crate::record_abi::{Kind, MOST_KINDS};

/// A step with a record costs about as much as this many without.
const COST: i64 = 6;
/// A function's plain steps claim nothing, and are cheaper still. So its records count as this many steps.
pub const STEPS_FOR_CALL: u64 = 3;
/// A check that is made only a few times is not worth its records.
const FIRST_PAUSE: u64 = 32;
/// The loss, in steps, that is never held against a kind.
const SLACK: i64 = 1 << 12;
/// A pause lasts for plain checks that cost this many times what was lost. It doubles up to the second.
const PATIENCE: (u64, u64) = (4, 32);
const STEPS_IN_BATCH: u64 = 128;

pub struct Account {
    pub kind: Kind,
    /// How many more checks are to be made without records.
    pause: u64,
    patience: u64,
    /// How many losses are still not to be held against it.
    pardons: u64,
    /// The steps that records have saved, less what they have cost.
    balance: i64,
    /// The most steps that one check has evaluated.
    largest: i64,
    /// The checks since the balance was last positive, and the steps that plain ones would have taken.
    checks: u64,
    weight: u64,
    /// The latest checks, which are settled together.
    batch: Steps,
    checks_in_batch: u64,
}

/// Steps are calls and iterations. Generated code adds to the first word.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Steps {
    /// Those that plain checks would have taken.
    pub weight: u64,
    /// Those that were taken.
    pub evaluated: u64,
}

impl Steps {
    const NONE: Self = Self { weight: 0, evaluated: 0 };
}

static ACCOUNTS: Global<Vec<Account>> = Global::new(Vec::new());
#[unsafe(export_name = "gc0_steps")]
pub static STEPS: Global<Steps> = Global::new(Steps::NONE);
/// For each kind, the steps of the outermost checks that were answered at once, and are not settled yet.
#[unsafe(export_name = "gc0_credits")]
static CREDITS: Global<[u64; MOST_KINDS]> = Global::new([0; MOST_KINDS]);
/// The kind of the latest outermost check that had to be evaluated, and the steps before that.
static LATEST: Global<(u16, Steps)> = Global::new((0, Steps::NONE));
/// For a counting build: the steps that records have answered for.
#[unsafe(export_name = "gc0_steps_saved")]
pub static SAVED: Global<u64> = Global::new(0);
/// For testing: records are kept from the first check on, whatever they cost.
pub static IS_EAGER: Global<bool> = Global::new(false);

pub fn add(kind: Kind) {
    let pause = if IS_EAGER.get() { 0 } else { FIRST_PAUSE };
    let (patience, batch) = (PATIENCE.0, Steps::NONE);
    let account = Account {
        kind,
        pause,
        patience,
        pardons: 0,
        balance: 0,
        largest: 0,
        checks: 0,
        weight: 0,
        batch,
        checks_in_batch: 0,
    };
    ACCOUNTS.with(|accounts| accounts.push(account));
}

/// There is none for a record that is not in use.
#[inline]
pub fn find(number: u16) -> Option<&'static mut Account> {
    let account = ACCOUNTS.with(|accounts| accounts.get_mut(usize::from(number)).map(core::ptr::from_mut))?;
    // SAFETY: all kinds are added before the first check, and there is one thread.
    Some(unsafe { &mut *account })
}

#[inline]
pub fn get(number: u16) -> &'static mut Account {
    find(number).expect("each kind is declared at the start")
}

#[inline]
pub fn count(weight: u64, evaluated: u64) {
    STEPS.with(|steps| *steps = Steps { weight: steps.weight + weight, evaluated: steps.evaluated + evaluated });
}

/// An outermost check has been answered at once.
#[inline]
pub fn credit(number: u16, weight: u32) {
    CREDITS.with(|credits| credits[usize::from(number) % MOST_KINDS] += u64::from(weight));
}

/// Charges the steps from now on to this kind, unless those so far must first be settled.
#[inline(always)]
pub fn charge_within_batch(number: u16) -> bool {
    let (latest, start) = LATEST.get();
    let (batch_end, now) = (start.evaluated + STEPS_IN_BATCH, STEPS.get().evaluated);
    let account = find(latest).filter(|account| now + account.batch.evaluated < batch_end && !IS_EAGER.get());
    account.map(|account| account.hand_over(number)).is_some()
}

pub fn settle_and_charge(number: u16) {
    let latest = LATEST.get().0;
    get(latest).hand_over(number);
    get(latest).settle(latest);
}

/// All records are lost for a reason that will not recur, so building them again is not held against any kind.
#[cold]
pub fn forgive() {
    ACCOUNTS.with(|accounts| accounts.iter_mut().for_each(|account| account.pardons += 1));
}

impl Account {
    #[inline]
    pub fn is_active(&self) -> bool {
        self.pause == 0
    }

    /// Whether the outermost check that is beginning must do without records.
    #[inline]
    pub fn sit_out(&mut self) -> bool {
        self.pause.checked_sub(1).inspect(|&rest| self.pause = rest).is_some()
    }

    /// Adds the latest check to the batch, as one of the kind `next` begins.
    #[inline(always)]
    fn hand_over(&mut self, next: u16) {
        let now = STEPS.get();
        let (_, start) = LATEST.with(|latest| mem::replace(latest, (next, now)));
        self.batch.weight += now.weight - start.weight;
        self.batch.evaluated += now.evaluated - start.evaluated;
        self.checks_in_batch += 1;
    }

    #[inline(never)]
    fn settle(&mut self, number: u16) {
        let (Steps { weight, evaluated }, checks) =
            (mem::replace(&mut self.batch, Steps::NONE), mem::take(&mut self.checks_in_batch));
        let (evaluated, credit) =
            (evaluated as i64, CREDITS.with(|credits| mem::take(&mut credits[usize::from(number)])));
        self.balance = self.balance.saturating_add_unsigned(credit);
        self.largest = self.largest.max(evaluated);
        // Building all records once is an investment. Doing it again and again is a loss.
        let allowance = COST * self.largest * 3 / 2 + SLACK;
        self.balance = self.balance.min(2 * allowance) + weight as i64 - COST * evaluated;
        (self.checks, self.weight) =
            if self.balance < 0 { (self.checks + checks, self.weight + weight) } else { (0, 0) };
        if self.balance < -allowance && self.pardons > 0 {
            (self.balance, self.pardons) = (0, self.pardons - 1);
        } else if self.balance < -allowance && !IS_EAGER.get() {
            self.pause = self.patience * self.balance.unsigned_abs() / (self.weight / self.checks.max(1)).max(1);
            self.patience = (2 * self.patience).min(PATIENCE.1);
            (self.balance, self.largest, self.checks, self.weight) = (0, 0, 0, 0);
        }
    }
}
