//! Calls of pure functions.
//!
//! A precise one is a function of the values in its footprint and of its arguments, so its value
//! survives writes elsewhere. An imprecise one is a function of the versions of all it can read.

use gc0_frontend::ir::Provenance;

use super::Executor;
use super::calls::Call;
use super::context::{Context, Mode};
use super::definitions::Application;
use crate::logic::{Effort, Term};

impl<'p> Executor<'p> {
    pub(super) fn apply_pure(&mut self, cx: &Context<'p>, call: &Call<'p>) -> Term {
        let (id, callee) = (call.function, &self.program[call.function]);
        let precise = self.overview.facts.has_precise_requires(id);
        if !self.expansion.begin_precondition(id) {
            // The precondition needs itself, so only the run can tell whether it holds.
            if cx.mode != Mode::Assume {
                self.leave_call_to_run_time(cx, call, None);
            }
            self.findings.may_not_end = true;
            self.survey_call(call);
            return self.fresh(&callee.result);
        }
        let footprint = self.consume(&self.at_precondition(cx, call), &callee.requires);
        self.expansion.end_precondition();
        if self.has_ended() {
            return Term::ZERO;
        }
        self.require_progress(cx, call, &footprint);
        if cx.is_code() {
            self.observe();
        }
        if let Some(blame) = self.overview.vagueness(id) {
            self.become_imprecise(blame);
        }

        self.survey_call(call);

        let key = if precise { [&footprint.parts[..], &call.values].concat() } else { self.key_by_versions(call) };
        let (value, returns) = self.application(id, &key);
        let application = Application { function: id, key, value, when: self.logic.branches_taken() };
        if !self.logic.knows(returns) {
            if cx.mode == Mode::Try && callee.provenance != Provenance::Standard {
                self.attempt.callees.push(id);
            }
            let may_fail = !cx.is_code() && cx.mode == Mode::Require && callee.provenance != Provenance::Standard;
            if may_fail && (precise || !self.logic.proves(returns, Effort::Quick)) {
                self.leave_call_to_run_time(cx, call, Some(id));
            }
            self.logic.assume(returns);
            self.assume_library_meaning(call, value);
            self.assume_unchanged_by_writes(&application);
            self.assume_postcondition(cx, call, value);
        }
        self.unroll_or_postpone(cx, application);
        self.logic.simplify(value)
    }

    fn at_precondition(&self, cx: &Context<'p>, call: &Call<'p>) -> Context<'p> {
        if cx.is_code() {
            return self.at_call(cx, call);
        }
        let inside_call = cx.inside_call.or(Some((call.expr.id, call.expr.span)));
        Context { inside_call, point: None, ..cx.in_callee(&self.program[call.function], call.args, &call.values) }
    }
}
