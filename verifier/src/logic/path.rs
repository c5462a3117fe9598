//! The right to change the path condition.

use super::{Logic, Range, Term};

/// There is one for each [`Logic`], and only its holder can add a fact. The others can build terms
/// and ask questions.
pub struct Path(());

impl Path {
    pub(super) fn new() -> Self {
        Self(())
    }

    pub fn assume(&self, logic: &mut Logic, fact: Term) {
        logic.assume(fact);
    }

    pub fn assume_within(&self, logic: &mut Logic, value: Term, range: Range) {
        logic.assume_within(value, range);
    }

    /// Remembers a consequence of the path condition, which the solver need not be told.
    pub fn note(&self, logic: &mut Logic, consequence: Term) {
        logic.knowledge.learn(&logic.terms, consequence);
    }

    /// Starts supposing `condition`, until the matching [`leave`](Self::leave).
    pub fn enter(&self, logic: &mut Logic, condition: Term) {
        logic.enter(condition);
    }

    /// Ends the innermost supposition, and gives all that was assumed under it.
    pub fn leave(&self, logic: &mut Logic) -> Term {
        logic.leave()
    }

    /// Makes each new unknown depend on `variable`, until the matching [`unbind`](Self::unbind).
    pub fn bind(&self, logic: &mut Logic, variable: Term) {
        logic.binders.push(variable);
    }

    pub fn unbind(&self, logic: &mut Logic) {
        logic.binders.pop();
    }
}
