//! The counters of a counting build. Any other build gets no code from here.

use cranelift_codegen::ir::{InstBuilder, Value};
use gc0_frontend::source::Span;

use super::Lowerer;
use super::builder::Region;
use crate::analysis::Scope;
use crate::counts::COUNTER_WORDS;
use crate::layout::{POINTER, WORD};
use crate::unit::Symbol;
use crate::{CountKind, Counter};

impl Lowerer<'_> {
    /// Runs `check`, counting that run and the work that it takes. What a walk does counts
    /// for the clause that started it.
    pub(super) fn counted(&mut self, kind: CountKind, clause: Span, check: impl FnOnce(&mut Self)) {
        if !self.cx.count || matches!(self.frame.scope, Scope::Walk(_)) {
            return check(self);
        }
        let runs = self.tables.counters.len() as i32 * COUNTER_WORDS as i32 * WORD;
        let site = self.frame.demand.map_or(clause, |demand| demand.at);
        self.tables.counters.push(Counter { function: self.frame.function, site, clause, kind });
        let one = self.word(1);
        self.add_to(Symbol::Counters(self.unit), runs, one);
        let before = self.totals();
        check(self);
        for ((at, before), after) in (1..).zip(before).zip(self.totals()) {
            let amount = self.ins().isub(after, before);
            self.add_to(Symbol::Counters(self.unit), runs + at * WORD, amount);
        }
    }

    pub(super) fn count_locations(&mut self, locations: usize) {
        if self.cx.count {
            let locations = self.word(locations as i64);
            self.add_to(Symbol::Visited, 0, locations);
        }
    }

    /// Counts a call or an iteration.
    pub(super) fn count_step(&mut self) {
        if self.cx.count {
            let one = self.word(1);
            self.add_to(Symbol::Visited, WORD, one);
        }
    }

    /// The locations visited so far, the steps taken, and the steps that records have saved.
    fn totals(&mut self) -> [Value; COUNTER_WORDS - 1] {
        let address = self.address_of(Symbol::Visited);
        let [locations, steps] = [0, WORD].map(|offset| self.load(Region::Runtime, POINTER, address, offset));
        [locations, steps, self.load_runtime("gc0_steps_saved")]
    }

    pub(super) fn add_to(&mut self, symbol: Symbol, offset: i32, amount: Value) {
        let address = self.address_of(symbol);
        let count = self.load(Region::Runtime, POINTER, address, offset);
        let sum = self.ins().iadd(count, amount);
        self.store(Region::Runtime, address, offset, sum);
    }
}
