//! Reading a function that tests a range as a quantifier.
//!
//! Neither rule looks for a pattern in what the body tests. Each executes the body for any one value
//! of the counter, and says: there is a last step, and every step before it went on to the next.

use gc0_frontend::ir::LocalId;

use super::Executor;
use super::context::{Context, Inside};
use super::definitions::Application;
use super::loops::{Head, Loop};
use crate::logic::{Effort, Range, Term};
use crate::savings;
use crate::state::{Jump, Quantified, State};

/// That a counter which starts at `start` and moves by `step` may have come to `value`.
fn is_reached(state: &mut State<'_>, (start, step): (Term, i64), value: Term) -> Term {
    if step > 0 { state.logic.terms.at_most(start, value) } else { state.logic.terms.at_most(value, start) }
}

impl<'p> Executor<'p> {
    /// Gives the counter's value at the last step, and assumes `each` of the values before it.
    fn last_step(&mut self, (start, step): (Term, i64), body: &Quantified, each: Term) -> Term {
        let last = self.state.logic.fresh(Range::INT, 0);
        let reached = is_reached(&mut self.state, (start, step), last);
        self.state.assume(reached);
        let terms = &mut self.state.logic.terms;
        let before = if step > 0 { [start, last] } else { [last, start].map(|end| terms.offset(end, 1)) };
        let all = terms.for_all(body.variable, Some(before), each);
        self.state.assume(all.holds);
        last
    }

    /// For a loop that is known to end, and whose counter moves by one: assumes that every iteration
    /// before the last went round again, and gives the counter with its value in the last.
    pub(super) fn summarise_iterations(
        &mut self,
        cx: &Context<'p>,
        parts: Loop<'p>,
        head: &Head,
    ) -> Option<(LocalId, Term)> {
        let (counter, step) = savings::counter_of(parts.body)?;
        let course = (self.state.locals()[counter.index()], step);
        let inside = |state: &mut State<'p>, value| is_reached(state, course, value);
        let (body, moves_by_one) = self.for_any(cx, Range::INT, inside, |this, value, _| {
            this.enter_head(cx, parts, head, Some((counter, value)));
            let again = this.eval_test(cx, parts.guard);
            this.state.assume(again);
            this.exec_all(cx, parts.body);
            let left = this.state.has_jumped(&[Jump::Break, Jump::Return]);
            this.state.assume(!left);
            let (after, logic) = (this.state.locals()[counter.index()], &mut this.state.logic);
            let next = logic.terms.offset(value, step);
            let moved = logic.terms.equal(after, next);
            logic.proves(moved, Effort::Modest)
        });
        moves_by_one.then(|| (counter, self.last_step(course, &body, body.facts)))
    }

    /// For a test that calls itself with one parameter moved by one: follows it to the first call whose
    /// result is not simply that of the next. Tells whether the function is such a test.
    pub(super) fn summarise_recursion(&mut self, cx: &Context<'p>, application: &Application) -> bool {
        let id = application.function;
        let Some((param, step)) = self.overview.body(id).recursion_step.filter(|_| !cx.is_open(Inside::Body, id))
        else {
            return false;
        };
        let position = application.key.len() - self.program[id].param_count + param.index();
        let key_at = |value| [&application.key[..position], &[value], &application.key[position + 1..]].concat();
        let (course, earlier) = ((application.key[position], step), self.postponed.len());
        let inside = |state: &mut State<'p>, value| is_reached(state, course, value);
        let (body, (own, next, passes_on)) = self.for_any(cx, Range::INT, inside, |this, value, _| {
            let own = this.application(cx, id, key_at(value));
            this.state.assume(own.returns);
            let result = this.define(cx, &own);
            let Some(next) = this.postponed[earlier..].iter().find(|inner| inner.function == id).cloned() else {
                return (own.value, own.value, Term::FALSE);
            };
            let terms = &mut this.state.logic.terms;
            let expected = key_at(terms.offset(value, step));
            let mut passes_on: Vec<Term> =
                next.key.iter().zip(expected).map(|(&actual, expected)| terms.equal(actual, expected)).collect();
            for outcome in [Term::ZERO, Term::ONE] {
                let result = terms.substitute(result, &[(next.value, outcome)]);
                passes_on.push(terms.equal(result, outcome));
            }
            passes_on.push(next.returns);
            (own.value, next.value, terms.all(&passes_on))
        });
        // Every call up to the last has the same result.
        let terms = &mut self.state.logic.terms;
        let facts = terms.substitute(body.facts, &[(own, application.value)]);
        let each = terms.and(facts, passes_on);
        let each = terms.substitute(each, &[(next, application.value)]);
        let last = self.last_step(course, &body, each);
        let terms = &mut self.state.logic.terms;
        let ends = terms.and(facts, !passes_on);
        let ends = terms.substitute(ends, &[(body.variable, last)]);
        self.state.assume(ends);
        true
    }
}
