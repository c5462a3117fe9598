//! Calls of pure functions.
//!
//! A precise one is a function of the values in its footprint and of its arguments, so its value
//! survives writes elsewhere. An imprecise one is a function of the versions of all it can read.

use gc0_frontend::ir::{FunctionId, Provenance, Resource};
use gc0_frontend::plan::Duty;

use super::Executor;
use super::calls::Call;
use super::consume::Footprint;
use super::context::{Context, Inside, Mode};
use super::produce::Values;
use crate::ledger::Entry;
use crate::logic::{Effort, Lane, Readable, Symbol, Term};
use crate::report::OriginKind;
use crate::savings;
use crate::state::{Extent, Kind};

/// How deep postconditions are followed into each other.
const POSTCONDITION_DEPTH: usize = 6;

impl<'p> Executor<'p> {
    pub(super) fn apply_pure(&mut self, cx: &Context<'p>, call: &Call<'p>) -> Term {
        let (id, precise) = (call.function, self.overview.has_footprint(call.function));
        cx.survey.iter().for_each(|survey| survey.note_call(self.overview, &mut self.state.logic, id, &call.values));
        if cx.is_open(Inside::Precondition, id) {
            // The precondition needs itself, so only the run can tell whether it holds.
            self.leave_whole_call(cx, call);
            self.ledger.enter(Entry::MayNotEnd);
            // Nor is it seen what that reads.
            if matches!(cx.mode, Mode::Frame | Mode::Walk) {
                self.ledger.enter(Entry::Unframed);
            }
            return self.state.fresh(&call.callee.result);
        }
        let footprint = self.require_precondition(cx, call);
        if self.has_ended(cx) {
            self.excuse(cx, call.expr.id, Duty::Evaluate);
            return Term::ZERO;
        }
        self.require_progress(cx, call, &footprint);
        if cx.code {
            self.observe(cx);
            // Its contract and its body may have calls that allocate.
            if self.overview.facts.function_effects(id).allocates {
                self.state.may_own_more();
            }
        }
        self.overview.vagueness(id).into_iter().for_each(|blame| self.state.become_imprecise(blame));

        let key = if precise { [&footprint.parts[..], &call.values].concat() } else { self.key_by_versions(call) };
        let application = self.application(cx, id, key);
        let (value, returns) = (application.value, application.returns);
        let is_known = self.state.logic.knows(returns);
        if precise && !is_known && self.overview.follows_memory && !self.state.is_quantifying() {
            self.note_readable(id, &application.key, &footprint);
        }
        // Real code makes the call in any case, and the standard library is trusted.
        let is_made = (cx.code && !cx.ghost && !cx.is_trial()) || call.callee.provenance == Provenance::Standard;
        let outgrows = cx.ghost && cx.mode == Mode::Require && !is_known && self.may_outgrow_strings(call);
        if outgrows || (self.overview.facts.function_effects(id).world && !is_made) {
            self.leave_call(cx, call, None);
        } else if is_known
            || is_made
            || cx.mode == Mode::Assume
            || (!precise && self.state.logic.proves(returns, Effort::Quick))
        {
            self.excuse(cx, call.expr.id, Duty::Evaluate);
        } else {
            self.leave_call(cx, call, Some(id));
        }
        if !is_known {
            self.state.assume(returns);
            self.assume_library_meaning(call, value);
            let unchanged = savings::unchanged_by_writes(self.overview, &mut self.state.logic, id, &application.key);
            self.state.assume(unchanged);
            self.assume_postcondition(cx, call, value);
        }
        if self.overview.has_definition(id) && !self.overview.recurse_together(id, id) {
            self.state.logic.note_spelt_out(Symbol::Value(id));
        }
        self.unroll_or_postpone(cx, application);
        self.state.logic.simplify(value)
    }

    /// Tells the logic which ranges of arrays an application can read, for when a contract says that those are unchanged.
    fn note_readable(&mut self, function: FunctionId, key: &[Term], footprint: &Footprint<'p>) {
        let mut ranges = Vec::new();
        // The pieces of an assembled instance are not its snapshot.
        for claim in footprint.claims.iter().filter(|claim| claim.taken.chunk.over.is_none() && !footprint.is_assembled)
        {
            let Kind::Resource(resource) = claim.demand.at.kind else { continue };
            let Resource::Elements(shape) = self.program[resource] else { continue };
            let ends = match claim.demand.extent {
                Extent::Range(ends) => ends,
                _ => [Term::ZERO, self.state.length(claim.demand.at.key)],
            };
            ranges.extend(self.program[shape].slots.iter().map(|&slot| Readable {
                position: claim.part,
                lane: Lane::Slot(slot),
                ends,
            }));
        }
        if !ranges.is_empty() {
            // The ends may have been simplified by what is known on this path, so they count only on it.
            let (value, noted) = (self.state.logic.terms.app(Symbol::Value(function), key), self.state.fresh_whole());
            let noted = self.state.logic.terms.truth(noted);
            self.state.assume(noted);
            self.state.logic.note_readable(value, noted, ranges);
        }
    }

    /// Assumes the postcondition of a call that has left the heap as it was.
    pub(super) fn assume_postcondition(&mut self, cx: &Context<'p>, call: &Call<'p>, result: Term) {
        if cx.is_open(Inside::Postcondition, call.function)
            || cx.open(Inside::Postcondition).count() >= POSTCONDITION_DEPTH
        {
            return;
        }
        let cx = cx.specifying(OriginKind::Call, call.expr.span).in_callee(call.callee, call.args, &call.values);
        let cx = self.at_postcondition(cx.assuming().entering(Inside::Postcondition, call.function), call);
        // What the callee could read, its caller owns afterwards.
        let cx = Context { grants: !call.callee.pure && self.state.is_imprecise(), result, ..cx };
        let group = (!call.callee.pure).then(|| self.state.new_group());
        self.produce_into(&cx, &call.callee.ensures, group, Values::Unknown);
    }
}
