//! Splitting a path in two, and joining the arms again.

use gc0_frontend::ir::Expr;

use super::Executor;
use super::context::{Context, Mode};
use super::fate::Arm;
use super::state::State;
use crate::logic::Term;

/// One arm, once it has been executed.
struct Outcome<T> {
    value: T,
    state: State,
    /// All that was assumed in it. False if it has ended.
    assumed: Term,
    fate: Arm,
}

impl<'p> Executor<'p> {
    /// Runs `arm` for each outcome of `condition` that is not plainly impossible, and joins the
    /// states. Gives what the arms that reach their end returned, the true one first.
    ///
    /// `source` is the expression that was evaluated to the condition, if the program has one.
    pub(super) fn branch<T>(
        &mut self,
        cx: &Context<'p>,
        source: Option<&'p Expr>,
        condition: Term,
        mut arm: impl FnMut(&mut Self, bool) -> T,
    ) -> [Option<T>; 2] {
        if let Some(outcome) = self.logic.decide(condition) {
            let value = Some(arm(self, outcome));
            return if outcome { [value, None] } else { [None, value] };
        }
        let forgiving = self.logic.decide(self.state.imprecise) != Some(false);
        let record = source.map(|source| self.branches.record(cx, source, condition, self.logic.branches_taken()));
        let before = self.state.clone();
        let then = self.run_arm(condition, record, true, before.clone(), &mut arm);
        let otherwise = self.run_arm(condition, record, false, before, &mut arm);
        if cx.mode == Mode::Require {
            self.fates.branch(forgiving, [then.fate, otherwise.fate]);
        }
        let alive = [then.assumed != Term::FALSE, otherwise.assumed != Term::FALSE];
        match alive {
            [true, true] => {
                for (taken, assumed) in [(condition, then.assumed), (!condition, otherwise.assumed)] {
                    let fact = self.logic.terms.implies(taken, assumed);
                    self.logic.assume(fact);
                }
                self.state = State::join(&mut self.logic, condition, then.state, otherwise.state);
                self.bound_options();
            }
            [true, false] => self.continue_with(condition, then.assumed, then.state),
            [false, _] => self.continue_with(!condition, otherwise.assumed, otherwise.state),
        }
        [alive[0].then_some(then.value), alive[1].then_some(otherwise.value)]
    }

    fn run_arm<T>(
        &mut self,
        condition: Term,
        record: Option<usize>,
        outcome: bool,
        state: State,
        arm: &mut impl FnMut(&mut Self, bool) -> T,
    ) -> Outcome<T> {
        let marks = (self.branches.mark(), self.expansion.mark(), self.departures.len());
        let outer_fates = self.fates.begin_arm();
        self.state = state;
        self.logic.enter(condition.with_sign(outcome));
        let start = self.logic.now();
        let feasible = !self.logic.is_contradictory();
        record.into_iter().for_each(|record| self.branches.enter(record, outcome));
        let value = arm(self, outcome);
        record.into_iter().for_each(|_| self.branches.leave());
        let assumed = self.logic.leave();
        let ended = assumed == Term::FALSE;
        if ended {
            self.branches.forget_since(marks.0);
            self.expansion.forget_since(marks.1);
            self.departures.truncate(marks.2);
        }
        let fate = self.fates.end_arm(outer_fates, feasible.then_some(start), ended);
        Outcome { value, state: self.state.clone(), assumed, fate }
    }

    fn continue_with(&mut self, taken: Term, assumed: Term, state: State) {
        self.logic.assume(taken);
        self.logic.assume(assumed);
        self.state = state;
    }

    /// A branch whose arms each give a value.
    pub(super) fn choose(
        &mut self,
        cx: &Context<'p>,
        source: Option<&'p Expr>,
        condition: Term,
        arm: impl FnMut(&mut Self, bool) -> Term,
    ) -> Term {
        match self.branch(cx, source, condition, arm) {
            [Some(then), Some(otherwise)] => self.logic.join(condition, then, otherwise),
            [then, otherwise] => then.or(otherwise).unwrap_or(Term::ZERO),
        }
    }

    /// Runs `work` on the side. Neither its changes to the state nor its assumptions last.
    pub(super) fn hypothetically<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let mut result = None;
        self.tentatively(|this| {
            result = Some(work(this));
            false
        });
        result.expect("the work has run")
    }

    /// Runs `work`, and undoes it unless it gives true.
    pub(super) fn tentatively(&mut self, work: impl FnOnce(&mut Self) -> bool) {
        let (state, branches, expansion) = (self.state.clone(), self.branches.mark(), self.expansion.mark());
        let (distant, arithmetic) = (self.distant.len(), self.logic.arithmetic_mark());
        self.logic.enter(Term::TRUE);
        let lasts = work(self);
        let assumed = self.logic.leave();
        if lasts {
            return self.logic.assume(assumed);
        }
        self.state = state;
        self.branches.forget_since(branches);
        self.expansion.forget_since(expansion);
        self.distant.truncate(distant);
        self.logic.forget_arithmetic_since(arithmetic);
    }
}
