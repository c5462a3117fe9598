//! Calls in code of functions that are not pure.

use gc0_frontend::facts::ResourceSet;
use gc0_frontend::ir::{Expr, Function, FunctionId, Node, Role};
use gc0_frontend::plan::{Duty, Point, Site};

use super::Executor;
use super::consume::Footprint;
use super::context::{Context, Inside, Mode};
use super::produce::Values;
use super::residual::Errand;
use crate::Saving;
use crate::explain::{Event, Forgotten, Source};
use crate::ledger;
use crate::logic::{Symbol, Term};
use crate::report::{CheckKind, OriginKind};
use crate::savings::{Reading, dropped_by};
use crate::state::{Changes, Chunk, Group};

/// How many helpers deep the bodies of helpers are read.
const INLINING_DEPTH: usize = 3;
/// None is read once there are this many terms, as in a `main` that makes call after call.
const INLINING_TERMS: usize = 15_000;

/// A call whose arguments have been evaluated.
pub struct Call<'p> {
    pub expr: &'p Expr,
    pub function: FunctionId,
    pub callee: &'p Function,
    pub args: &'p [Expr],
    pub values: Vec<Term>,
}

impl<'p> Executor<'p> {
    pub(super) fn eval_call(
        &mut self,
        cx: &Context<'p>,
        expr: &'p Expr,
        function: FunctionId,
        args: &'p [Expr],
    ) -> Term {
        let call = Call { expr, function, callee: &self.program[function], args, values: self.eval_all(cx, args) };
        if self.skips(cx, Node::Expr(expr)) {
            return Term::ZERO;
        }
        // In a body that is only read, a call is as good as one in a specification, which loses nothing.
        let is_defined = cx.mode != Mode::Require
            && self.overview.reading(function) == Reading::Definition
            && dropped_by(self.overview, function).is_empty();
        match call.callee {
            Function { pure: true, .. } => self.apply_pure(cx, &call),
            _ if !cx.code || cx.is_trial() || is_defined => self.apply_ordinary(cx, &call),
            Function { role: Role::Ghost, .. } => self.apply_lemma(cx, &call),
            _ => self.call(cx, &call),
        }
    }

    /// The context of the precondition of a call.
    pub(super) fn at_precondition(&self, cx: &Context<'p>, call: &Call<'p>) -> Context<'p> {
        let (id, span) = (call.expr.id, call.expr.span);
        let cx = match cx.code {
            true => self.at_site(cx, Site::Call(id), OriginKind::Call, span, Some(Point::BeforeCall(id))),
            false => Context { inside_call: cx.inside_call.or(Some((id, span))), point: None, ..cx.clone() },
        };
        cx.in_callee(call.callee, call.args, &call.values)
    }

    /// Requires a call's precondition. If it has held before, on the same heap, its tests are not
    /// gone through again: with calls in them that could take exponential time.
    pub(super) fn require_precondition(&mut self, cx: &Context<'p>, call: &Call<'p>) -> Footprint<'p> {
        let before = self.at_precondition(cx, call).entering(Inside::Precondition, call.function);
        let admitted = self.overview.has_calls_in_precondition(call.function).then(|| {
            let key = self.key_by_versions(call);
            self.passes(cx, Symbol::Admitted(call.function), &key)
        });
        let tests_hold = admitted.is_some_and(|admitted| self.state.logic.knows(admitted));
        let footprint = self.consume(&Context { tests_hold, ..before }, &call.callee.requires);
        // Where a precondition is assumed its tests are passed over, and a later call's claims may need them.
        if let Some(admitted) = admitted.filter(|_| cx.mode != Mode::Assume) {
            self.state.assume(admitted);
        }
        if !cx.code {
            self.excuse(cx, call.expr.id, Duty::Precondition);
        }
        footprint
    }

    /// The context of a callee's postcondition, with what it knew on entry.
    pub(super) fn at_postcondition(&mut self, before: Context<'p>, call: &Call<'p>) -> Context<'p> {
        call.callee.olds.iter().for_each(|old| _ = self.meet(Node::Expr(old)));
        let olds = self.eval_all(&Context { grants: false, ..before.assuming() }, &call.callee.olds).into();
        let entry = self.overview.looks_back(call.function).then(|| self.entry_here(Vec::new()));
        Context { olds, entry, past: None, ..before }
    }

    fn call(&mut self, cx: &Context<'p>, call: &Call<'p>) -> Term {
        let footprint = self.require_precondition(cx, call);
        self.observe(cx);
        let before = self.at_precondition(cx, call);
        let after = self.at_postcondition(before.clone(), call);
        let precise = self.overview.facts.has_precise_requires(call.function);
        let home = footprint.home().filter(|&home| home != Group::PRECISE && precise);
        let known = if precise {
            self.give_away(&before, footprint);
            None
        } else {
            self.lend_everything(cx, call)
        };
        let result = known.unwrap_or_else(|| self.state.fresh(&call.callee.result));
        self.trace.push(Event::Forgotten(Forgotten {
            value: result,
            source: Source::Call(call.function),
            at: call.expr.span,
        }));
        if !self.overview.may_drop(call.function) {
            self.state.may_own_more();
        }
        let after = Context { result, point: before.point.and(Some(Point::AfterCall(call.expr.id))), ..after };
        let (stayed, nothing) = (if precise { None } else { Some(self.state.heap().clone()) }, ResourceSet::default());
        let source = stayed.as_ref().map_or(Values::Unknown, |heap| Values::Recalled(heap, &nothing));
        let (returned, _) = self.produce(&after, &call.callee.ensures, source);
        // What comes back is apart from all that stayed, so it can join the group that it left.
        if let Some(group) = home {
            returned.into_iter().for_each(|chunk| self.state.add_view(Chunk { group, ..chunk }));
        }
        result
    }

    /// Does to the heap what a callee that gets every permission may. Gives its result, if its body tells.
    fn lend_everything(&mut self, cx: &Context<'p>, call: &Call<'p>) -> Option<Term> {
        let reading = self.overview.reading(call.function);
        let has_room =
            cx.open(Inside::Body).count() < INLINING_DEPTH && self.state.logic.terms.count() < INLINING_TERMS;
        let is_wanted = self.overview.has_tests(self.unit) && has_room;
        let result = match reading {
            Reading::Definition if is_wanted && self.infers(Saving::Bodies) => {
                let application = self.application(cx, call.function, self.key_by_versions(call));
                let value = application.value;
                self.state.assume(application.returns);
                self.unroll_or_postpone(cx, application);
                Some(value)
            }
            Reading::Helper if is_wanted && self.infers(Saving::Bodies) => {
                Some(self.read_body(&cx.assuming(), call.function, &call.values, None, &[]))
            }
            _ => None,
        };
        match result {
            Some(_) => self.state.havoc(&Changes::default(), &[]),
            None if self.infers(Saving::Changes) => self.state.havoc(self.overview.changes(call.function), &[]),
            None => self.state.forget_heap(),
        }
        result
    }

    /// A lemma exchanges one view of the permissions for another, and changes neither them nor a value.
    fn apply_lemma(&mut self, cx: &Context<'p>, call: &Call<'p>) -> Term {
        let footprint = self.require_precondition(cx, call);
        self.require_progress(cx, call, &footprint);
        self.leave_call(cx, call, Some(call.function));
        let before = self.at_precondition(cx, call);
        let (after, past) = (self.at_postcondition(before.clone(), call), self.state.heap().clone());
        let group = match self.overview.facts.has_precise_requires(call.function) {
            true => self.make_room(&before, footprint),
            false => self.state.new_group(),
        };
        if !self.overview.may_drop(call.function) {
            self.state.may_own_more();
        }
        self.ledger.enter(ledger::Entry::Applies(call.function));
        let (result, grants) = (self.state.fresh(&call.callee.result), !self.meet(Node::Formula(&call.callee.ensures)));
        self.trace.push(Event::Forgotten(Forgotten {
            value: result,
            source: Source::Call(call.function),
            at: call.expr.span,
        }));
        let after = Context { result, grants, ..after.assuming() };
        self.produce_into(&after, &call.callee.ensures, Some(group), Values::Recalled(&past, &ResourceSet::default()));
        result
    }

    /// Has the run make a call that it could leave out: always, or if `if_fallible` turns out to be able to fail.
    pub(super) fn leave_call(&mut self, cx: &Context<'p>, call: &Call<'p>, if_fallible: Option<FunctionId>) {
        let errand = Errand {
            node: call.expr.id,
            duty: Duty::Evaluate,
            kind: CheckKind::Expression,
            span: call.expr.span,
            if_fallible,
        };
        self.leave_errand(cx, errand, |this| cx.names.text(this.program, call.expr));
    }

    /// The versions of all that a call can read, and then its arguments.
    pub(super) fn key_by_versions(&self, call: &Call<'p>) -> Vec<Term> {
        let touched = self.overview.facts.function_effects(call.function).touches.listed();
        [&self.state.versions_seen_from(touched, &call.values)[..], &call.values].concat()
    }
}
