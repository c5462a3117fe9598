//! Calls of ordinary functions in specifications. The run makes one unless it is shown to return.

use gc0_frontend::plan::Duty;

use super::Executor;
use super::calls::Call;
use super::context::{Context, Inside, Mode};
use super::definitions::Application;
use crate::Saving;
use crate::ledger::Residual;
use crate::logic::{Effort, Term};
use crate::report::OriginKind;
use crate::savings::Reading;

/// How many bodies deep a call is followed to show that it returns.
const TRIAL_DEPTH: usize = 6;
/// How many of those may be of one function: enough for a new leaf and its empty children.
const RECURSION_DEPTH: usize = 2;

impl<'p> Executor<'p> {
    pub(super) fn apply_ordinary(&mut self, cx: &Context<'p>, call: &Call<'p>) -> Term {
        if !self.overview.is_repeatable(call.function) {
            self.leave_whole_call(cx, call);
            let value = self.state.fresh(&call.callee.result);
            self.assume_postcondition(cx, call, value);
            return value;
        }
        let application = self.application(cx, call.function, self.key_by_versions(call));
        let (value, returns) = (application.value, application.returns);
        let (is_known, blame) = (self.state.logic.knows(returns), self.state.blame());
        let is_read = self.overview.reading(call.function) == Reading::Definition && self.infers(Saving::Bodies);
        if is_read {
            self.state.logic.be_thorough();
        }
        let is_sure = is_known
            || matches!(cx.mode, Mode::Assume | Mode::Frame)
            || (is_read && self.is_shown_to_return(cx, call, &application))
            || self.state.logic.proves(returns, Effort::Quick);
        if is_sure {
            [Duty::Precondition, Duty::Evaluate].into_iter().for_each(|duty| self.excuse(cx, call.expr.id, duty));
        } else {
            self.leave_whole_call(cx, call);
        }
        self.state.assume(returns);
        if !is_known {
            self.assume_postcondition(cx, call, value);
        }
        if is_read {
            self.unroll_or_postpone(cx, application);
            // A `?` inside the callee is not what its caller would mend.
            self.state.become_imprecise(blame);
        }
        value
    }

    /// Has the run check a call's precondition, and make the call.
    pub(super) fn leave_whole_call(&mut self, cx: &Context<'p>, call: &Call<'p>) {
        if matches!(cx.mode, Mode::Require | Mode::Walk) {
            self.leave(Residual::unlisted(cx.key(call.expr.id, Duty::Precondition)));
        }
        self.leave_call(cx, call, None);
    }

    /// Whether the precondition holds and the body can neither fail nor go on for ever. Of a function
    /// that always returns that is known already; any other is followed on this heap.
    fn is_shown_to_return(&mut self, cx: &Context<'p>, call: &Call<'p>, application: &Application) -> bool {
        let id = call.function;
        let descent =
            cx.trial.as_ref().and_then(|trial| trial.descent.clone()).filter(|descent| descent.function == id);
        let is_total = self.overview.is_total(id) || descent.is_some();
        let is_followed = !self.overview.facts.has_precise_requires(id)
            && cx.open(Inside::Body).count() < TRIAL_DEPTH
            && cx.open(Inside::Body).filter(|&open| open == id).count() < RECURSION_DEPTH;
        if !(is_total || is_followed) || cx.is_open(Inside::Precondition, id) {
            return false;
        }
        let cx = Context { grants: false, ..cx.specifying(OriginKind::Call, call.expr.span) };
        let shown = self.surely(&cx, |this, cx| {
            this.require_precondition(cx, call);
            if !is_total {
                this.define(cx, application);
            }
            descent.is_none_or(|descent| descent.falls(&mut this.state.logic, &call.values)).then_some(())
        });
        shown.is_some()
    }
}
