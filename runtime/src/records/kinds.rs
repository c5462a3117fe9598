//! The kinds of record that a program has, and for each the decision whether records are worth keeping.

use alloc::vec::Vec;

use crate::global::Global;
use crate::record_abi::Kind;

/// A step with a record costs about as much as this many without.
const COST: i64 = 6;
/// A check that is made only a few times is not worth its records.
const FIRST_PAUSE: u64 = 48;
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
    /// The steps that records have saved, less what they have cost.
    balance: i64,
    /// The most steps that one check has evaluated.
    largest: i64,
    /// The checks since the balance was last positive, and the steps that plain ones would have taken.
    checks: u64,
    weight: u64,
}

/// Steps are calls and iterations.
#[derive(Clone, Copy)]
pub struct Steps {
    /// Those that plain checks would have taken.
    pub weight: u64,
    /// Those that were taken.
    pub evaluated: u64,
}

/// The latest outermost checks that had to be evaluated, which are of one kind and settled together.
#[derive(Clone, Copy)]
struct Batch {
    kind: u16,
    start: Steps,
    checks: u64,
}

static ACCOUNTS: Global<Vec<Account>> = Global::new(Vec::new());
pub static STEPS: Global<Steps> = Global::new(Steps { weight: 0, evaluated: 0 });
static BATCH: Global<Batch> = Global::new(Batch { kind: 0, start: Steps { weight: 0, evaluated: 0 }, checks: 0 });
/// For a counting build: the steps that records have answered for.
#[unsafe(export_name = "gc0_steps_saved")]
pub static SAVED: Global<u64> = Global::new(0);
/// For testing: records are kept from the first check on, whatever they cost.
pub static IS_EAGER: Global<bool> = Global::new(false);

pub fn add(kind: Kind) {
    let pause = if IS_EAGER.get() { 0 } else { FIRST_PAUSE };
    let account = Account { kind, pause, patience: PATIENCE.0, balance: 0, largest: 0, checks: 0, weight: 0 };
    ACCOUNTS.with(|accounts| accounts.push(account));
}

/// There is none for a block, or for a record that is not in use.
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

/// Charges the steps from now on to this kind. Tells whether those so far have been settled.
#[inline(always)]
pub fn charge(number: u16) -> bool {
    #[inline(never)]
    fn start_batch(number: u16) {
        let (now, Batch { kind, start, checks }) = (STEPS.get(), BATCH.get());
        BATCH.set(Batch { kind: number, start: now, checks: 1 });
        get(kind).settle(checks, now.weight - start.weight, (now.evaluated - start.evaluated) as i64);
    }
    let Batch { kind, start, checks } = BATCH.get();
    let is_over = kind != number || STEPS.get().evaluated - start.evaluated >= STEPS_IN_BATCH || IS_EAGER.get();
    if is_over {
        start_batch(number)
    } else {
        BATCH.with(|batch| batch.checks = checks + 1)
    }
    is_over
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

    /// An outermost check has been answered at once.
    #[inline]
    pub fn credit(&mut self, weight: u32) {
        self.balance = self.balance.wrapping_add(weight.into());
    }

    fn settle(&mut self, checks: u64, weight: u64, evaluated: i64) {
        self.largest = self.largest.max(evaluated);
        // Building all records once is an investment. Doing it again and again is a loss.
        let allowance = COST * self.largest * 3 / 2 + SLACK;
        self.balance = self.balance.min(2 * allowance) + weight as i64 - COST * evaluated;
        (self.checks, self.weight) =
            if self.balance < 0 { (self.checks + checks, self.weight + weight) } else { (0, 0) };
        if self.balance < -allowance && !IS_EAGER.get() {
            self.pause = self.patience * self.balance.unsigned_abs() / (self.weight / self.checks.max(1)).max(1);
            self.patience = (2 * self.patience).min(PATIENCE.1);
            (self.balance, self.largest, self.checks, self.weight) = (0, 0, 0, 0);
        }
    }
}
