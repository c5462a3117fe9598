//! The counters of a counting build. Any other build gets no code from here.

use cranelift_codegen::ir::{InstBuilder, Value};
use gc0_frontend::source::Span;

use super::Lowerer;
use super::builder::Region;
use crate::analysis::Scope;
use crate::layout::{POINTER, WORD};
use crate::unit::Symbol;
use crate::{CountKind, Counter};

impl Lowerer<'_> {
    /// Runs `check`, counting that run and the locations that it visits. What a walk does counts
    /// for the clause that started it.
    pub(super) fn counted(&mut self, kind: CountKind, clause: Span, check: impl FnOnce(&mut Self)) {
        if !self.cx.count || matches!(self.frame.scope, Scope::Walk(_)) {
            return check(self);
        }
        let runs = self.tables.counters.len() as i32 * 2 * WORD;
        let site = self.frame.demand.map_or(clause, |demand| demand.at);
        self.tables.counters.push(Counter { function: self.frame.function, site, clause, kind });
        let one = self.word(1);
        self.add_to(Symbol::Counters(self.unit), runs, one);
        let before = self.visited();
        check(self);
        let after = self.visited();
        let locations = self.ins().isub(after, before);
        self.add_to(Symbol::Counters(self.unit), runs + WORD, locations);
    }

    pub(super) fn count_locations(&mut self, locations: usize) {
        if self.cx.count {
            let locations = self.word(locations as i64);
            self.add_to(Symbol::Visited, 0, locations);
        }
    }

    fn visited(&mut self) -> Value {
        let address = self.address_of(Symbol::Visited);
        self.load(Region::Runtime, POINTER, address, 0)
    }

    fn add_to(&mut self, symbol: Symbol, offset: i32, amount: Value) {
        let address = self.address_of(symbol);
        let count = self.load(Region::Runtime, POINTER, address, offset);
        let sum = self.ins().iadd(count, amount);
        self.store(Region::Runtime, address, offset, sum);
    }
}
