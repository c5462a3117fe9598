//! Suppositions: the arms of a branch, attempts, and the bodies of quantifiers.

use super::State;
use super::heap::{Group, Heap};
use super::store::{Store, Versions};
use crate::logic::{Moment, Range, Term};

/// One arm of a branch, once it has been executed.
pub struct Arm {
    store: Store,
    /// All that was assumed in it. False if it has ended.
    assumed: Term,
}

impl Arm {
    pub fn has_ended(&self) -> bool {
        self.assumed == Term::FALSE
    }
}

/// What to go back to if an attempt fails.
pub struct Attempt {
    store: Store,
    distant: usize,
    arithmetic: usize,
}

/// The body of a quantifier, as it is being evaluated for any one value.
pub struct Body {
    pub variable: Term,
    /// That the variable is in its range.
    pub inside: Term,
    before: Attempt,
}

/// What came of evaluating a quantifier's body.
pub struct Quantified {
    pub variable: Term,
    pub inside: Term,
    /// What is true for each value that the run evaluates the body for.
    pub facts: Term,
    /// That none of its arithmetic overflows.
    pub fits: Term,
    /// The heap that it left.
    pub(super) heap: Heap,
}

/// The heap of the present, while one of the past is looked at.
pub struct Present(Heap, Versions, bool);

impl State<'_> {
    /// Starts an arm from `store`. Gives the moment at which it starts, unless it is plainly infeasible.
    pub fn enter_arm(&mut self, store: Store, condition: Term) -> Option<Moment> {
        self.now = store;
        self.path.enter(&mut self.logic, condition);
        (!self.logic.is_contradictory()).then(|| self.logic.now())
    }

    /// Goes back to an earlier store, for asking what an expression's value was.
    pub fn resume(&mut self, store: Store) {
        self.now = store;
    }

    pub fn leave_arm(&mut self) -> Arm {
        Arm { assumed: self.path.leave(&mut self.logic), store: self.now.clone() }
    }

    /// Goes on with the arms that have not ended.
    pub fn join(&mut self, condition: Term, then: Arm, otherwise: Arm) {
        if then.has_ended() || otherwise.has_ended() {
            let (taken, arm) = if then.has_ended() { (!condition, otherwise) } else { (condition, then) };
            self.assume(taken);
            self.assume(arm.assumed);
            self.now = arm.store;
            return;
        }
        self.assume_if(condition, then.assumed);
        self.assume_if(!condition, otherwise.assumed);
        self.now = Store::join(&mut self.logic, condition, then.store, otherwise.store);
    }

    pub fn begin_attempt(&mut self) -> Attempt {
        self.path.enter(&mut self.logic, Term::TRUE);
        self.mark()
    }

    fn mark(&self) -> Attempt {
        Attempt { store: self.now.clone(), distant: self.distant.len(), arithmetic: self.logic.arithmetic_mark() }
    }

    pub fn commit(&mut self, _: Attempt) {
        let assumed = self.path.leave(&mut self.logic);
        self.assume(assumed);
    }

    /// Leaves nothing of an attempt but the terms that it built.
    pub fn abandon(&mut self, attempt: Attempt) {
        self.path.leave(&mut self.logic);
        self.now = attempt.store;
        self.distant.truncate(attempt.distant);
        self.logic.take_arithmetic_since(attempt.arithmetic);
    }

    /// Starts on a quantifier's body, with a variable of this range of which `inside` gives the bounds.
    pub fn begin_body(&mut self, range: Range, inside: impl FnOnce(&mut Self, Term) -> Term) -> Body {
        let variable = self.logic.terms.generic_variable(range, self.allocations);
        let (before, inside) = (self.mark(), inside(self, variable));
        self.path.enter(&mut self.logic, inside);
        self.path.assume_within(&mut self.logic, variable, range);
        // The bounds are the quantifier's to state, so they stay out of the body's facts.
        self.path.enter(&mut self.logic, Term::TRUE);
        self.path.bind(&mut self.logic, variable);
        Body { variable, inside, before }
    }

    /// Ends the body. Of all that it did to the store, only imprecision lasts.
    pub fn end_body(&mut self, Body { variable, inside, before }: Body) -> Quantified {
        self.path.unbind(&mut self.logic);
        let facts = self.path.leave(&mut self.logic);
        self.path.leave(&mut self.logic);
        self.distant.truncate(before.distant);
        let fits = self.logic.take_arithmetic_since(before.arithmetic);
        let after = std::mem::replace(&mut self.now, before.store);
        if after.imprecise != self.now.imprecise {
            self.become_imprecise(after.blame);
        }
        self.now.exact &= after.exact;
        Quantified { variable, inside, facts, fits, heap: after.heap }
    }

    /// Looks at the heap of an earlier store, until [`back_to`](Self::back_to).
    pub fn look_back(&mut self, past: &Store) -> Present {
        let heap = std::mem::replace(&mut self.now.heap, past.heap.clone());
        Present(heap, std::mem::replace(&mut self.now.versions, past.versions.clone()), self.now.exact)
    }

    /// Remembers the heap as it is, for coming [`back_to`](Self::back_to) it after what changes no memory.
    pub fn present(&self) -> Present {
        Present(self.now.heap.clone(), self.now.versions.clone(), self.now.exact)
    }

    pub fn back_to(&mut self, Present(heap, versions, exact): Present) {
        (self.now.heap, self.now.versions, self.now.exact) = (heap, versions, exact);
    }

    /// As [`back_to`](Self::back_to), keeping what the groups after `last_group` tell of other locations.
    pub fn back_with_lessons(&mut self, present: Present, last_group: Group) {
        let mut learned = std::mem::take(&mut self.now.heap.chunks);
        self.back_to(present);
        let known = &self.now.heap.chunks;
        learned.retain(|chunk| {
            chunk.group > last_group && !known.iter().any(|old| (old.at, old.guard) == (chunk.at, chunk.guard))
        });
        self.now.heap.chunks.extend(learned);
    }

    /// Puts back a heap that has only been seen in another way since. With `learned_after`, the
    /// chunks in groups later than that one stay.
    pub fn restore_view(&mut self, outside: Heap, learned_after: Option<Group>) {
        let inside = std::mem::replace(&mut self.now.heap, outside);
        let learned = inside.chunks.into_iter().filter(|chunk| learned_after.is_some_and(|last| chunk.group > last));
        self.now.heap.chunks.extend(learned);
    }

    /// Starts afresh, owning nothing and precise, as a formula does that must stand on its own.
    pub fn start_over(&mut self) {
        self.forget_heap();
        self.now.imprecise = Term::FALSE;
    }
}
