//! That a recursive pure function ends.
//!
//! The measure is lexicographic: the size of the instances in the precondition's footprint, then
//! the `decreases` clause. A call whose footprint comes from the precise heap never raises the
//! first, and lowers it if an instance there has been unfolded.

use gc0_frontend::ir::{BinaryOp, Expr, ExprKind, FunctionId, UnaryOp};

use super::Executor;
use super::calls::Call;
use super::consume::Footprint;
use super::context::{Context, Mode, Names};
use super::heap::Group;
use super::obligation::Failure;
use super::wording;
use crate::logic::{Effort, Term};
use crate::report::{OriginKind, Unit};

impl<'p> Executor<'p> {
    pub(super) fn require_progress(&mut self, cx: &Context<'p>, call: &Call<'p>, footprint: &Footprint<'p>) {
        let Unit::Function(caller) = self.unit else { return };
        match cx.mode {
            _ if !self.overview.recurse_together(caller, call.function) => return,
            Mode::Assume | Mode::Frame | Mode::Try => return,
            // A measure that uses the recursion it is to bound could prove anything.
            Mode::Probe => return self.probe_failure = Some(self.unknown_call(cx, call.expr)),
            Mode::Require => {}
        }
        let no_larger = footprint.home() == Some(Group::PRECISE);
        let failure = match (no_larger, cx.descended) {
            (true, true) => None,
            (true, false) => self.hypothetically(|this| this.measure_falls(cx, caller, call)),
            (false, _) => Some(Failure::Possible),
        };
        if failure.is_none() || self.logic.proves(Term::FALSE, Effort::Full) {
            return;
        }
        // Every use of it is now evaluated at run time, so it cannot make a false proof pass.
        self.findings.may_not_end = true;
        // A `?` may stand for what would show progress, but only where there is an argument to make.
        let is_argued = cx.descended || self.program[caller].decreases.is_some();
        let is_vague = self.is_imprecise() || self.overview.vagueness(caller).is_some();
        if self.overview.facts.has_precise_requires(caller) && !(is_argued && is_vague) {
            let certain = failure == Some(Failure::Possible);
            self.findings.report(wording::may_not_end(&self.program[caller], call.expr.span, certain));
        }
    }

    fn measure_falls(&mut self, cx: &Context<'p>, caller: FunctionId, call: &Call<'p>) -> Option<Failure> {
        let (caller, callee) = (&self.program[caller], &self.program[call.function]);
        let (Some(before), Some(after), Some(entry)) = (&caller.decreases, &callee.decreases, self.entry.clone())
        else {
            return Some(Failure::Possible);
        };
        let origin = Some(cx.origin_or(OriginKind::Call, call.expr.span));
        let probing = Context { mode: Mode::Probe, origin, point: None, ..cx.clone() };
        self.probe_failure = None;
        let after = self.measure(&probing.in_callee(callee, call.args, &call.values), after);
        self.state = entry;
        let before = self.measure(&Context { values: None, names: Names::of(caller), ..probing }, before);
        if self.probe_failure.take().is_some() {
            return Some(Failure::Possible);
        }
        let falls = [self.logic.terms.at_most(Term::ZERO, before), self.logic.terms.less(after, before)];
        let goal = self.logic.terms.all(&falls);
        self.attempt_proof(cx, goal, Term::TRUE)
    }

    /// A measure's sums are taken without wrapping, since no run computes them.
    fn measure(&mut self, cx: &Context<'p>, expr: &'p Expr) -> Term {
        let addends = match &expr.kind {
            ExprKind::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right) => {
                vec![(self.measure(cx, left), 1), (self.measure(cx, right), if *op == BinaryOp::Add { 1 } else { -1 })]
            }
            ExprKind::Unary(UnaryOp::Negate, operand) => vec![(self.measure(cx, operand), -1)],
            _ => return self.eval(cx, expr),
        };
        self.logic.terms.sum(&addends, 0)
    }
}
