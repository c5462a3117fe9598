//! Splitting a path in two, and joining the arms again.

use gc0_frontend::ir::Expr;

use super::Executor;
use super::context::{Context, Mode};
use crate::ledger::{Branch, Keeping};
use crate::logic::Term;
use crate::report::OriginKind;

impl<'p> Executor<'p> {
    /// Runs `arm` for each outcome of `condition`, and joins the states. Gives what the arms that
    /// reach their end returned, the true one first.
    ///
    /// `source` is the expression that was evaluated to the condition, if the program has one.
    pub(super) fn branch<T>(
        &mut self,
        cx: &Context<'p>,
        source: Option<&'p Expr>,
        condition: Term,
        mut arm: impl FnMut(&mut Self, bool) -> T,
    ) -> [Option<T>; 2] {
        let decided = if self.state.logic.is_contradictory() { Some(true) } else { self.state.logic.decide(condition) };
        if let Some(outcome) = decided {
            if cx.is_on_record() {
                // The other arm is gone through only so that its steps are excused.
                self.hypothetically(|this| {
                    this.state.assume(Term::FALSE);
                    arm(this, !outcome);
                });
            }
            let value = Some(arm(self, outcome));
            return if outcome { [value, None] } else { [None, value] };
        }
        let forgiving = self.state.imprecision() != Term::FALSE;
        let record = source.map(|source| self.record_branch(cx, source, condition));
        let before = self.state.store().clone();
        let [then, otherwise] = [(true, before.clone()), (false, before)].map(|(outcome, store)| {
            let (path, outer_fates) = (self.path_mark(), self.ledger.fates.begin_arm());
            let start = self.state.enter_arm(store, condition.with_sign(outcome));
            record.into_iter().for_each(|record| self.ledger.branches.enter(record, outcome));
            let value = arm(self, outcome);
            record.into_iter().for_each(|_| self.ledger.branches.leave());
            let left = self.state.leave_arm();
            if left.has_ended() {
                self.forget_path_since(path);
            }
            let fate = self.ledger.fates.end_arm(outer_fates, start, left.has_ended());
            ((!left.has_ended()).then_some(value), left, fate)
        });
        if cx.mode == Mode::Require {
            self.ledger.fates.branch(forgiving, [then.2, otherwise.2]);
        }
        self.state.join(condition, then.1, otherwise.1);
        self.bound_options(cx);
        [then.0, otherwise.0]
    }

    fn record_branch(&mut self, cx: &Context<'p>, source: &'p Expr, condition: Term) -> usize {
        let branches = &mut self.ledger.branches;
        let keeping = match cx.point {
            _ if self.state.is_quantifying() || cx.is_in_past() || cx.ghost => Keeping::Impossible,
            _ if cx.code && cx.mode == Mode::Require => Keeping::InCode,
            // A flag's test would keep alive the ghost code that it reads.
            Some(point) if !self.overview.has_ghost_variables(self.unit) => {
                Keeping::AtPoint { point, route: branches.route(cx.outer_branches) }
            }
            _ => Keeping::Impossible,
        };
        let (origin, reached) = (cx.origin_or(OriginKind::Branch, source.span), self.state.logic.branches_taken());
        branches.record(Branch { source, names: cx.names.clone(), origin, condition, reached, keeping })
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
            [Some(then), Some(otherwise)] => self.state.logic.join(condition, then, otherwise),
            [then, otherwise] => then.or(otherwise).unwrap_or(Term::ZERO),
        }
    }

    /// Runs `work` only where `condition` holds. No source expression stands for the condition.
    pub(super) fn when(&mut self, cx: &Context<'p>, condition: Term, mut work: impl FnMut(&mut Self)) {
        self.branch(cx, None, condition, |this, holds| {
            if holds {
                work(this);
            }
        });
    }
}
