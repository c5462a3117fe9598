//! Calls of ordinary functions, which are known only by their contracts.

use gc0_frontend::ir::{Expr, FunctionId, Node, Type};
use gc0_frontend::plan::{Point, Site};

use super::Executor;
use super::context::{Context, Mode};
use super::explain::{Forgotten, Source};
use super::heap::{Chunk, Group};
use super::produce::Values;
use crate::logic::{Effort, Symbol, Term};
use crate::report::OriginKind;

/// A call whose arguments have been evaluated.
pub struct Call<'p> {
    pub expr: &'p Expr,
    pub function: FunctionId,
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
        let call = Call { expr, function, args, values: self.eval_all(cx, args) };
        match (self.program[function].pure, cx.is_code()) {
            _ if self.has_ended() => Term::ZERO,
            (true, _) => self.apply_pure(cx, &call),
            (false, true) => self.call(cx, &call),
            (false, false) => self.apply_ordinary(cx, &call),
        }
    }

    /// The context in which the precondition of a call in code is required.
    pub(super) fn at_call(&self, cx: &Context<'p>, call: &Call<'p>) -> Context<'p> {
        let (id, span) = (call.expr.id, call.expr.span);
        let cx = self.at_site(cx, Site::Call(id), OriginKind::Call, span, Some(Point::BeforeCall(id)));
        cx.in_callee(&self.program[call.function], call.args, &call.values)
    }

    fn call(&mut self, cx: &Context<'p>, call: &Call<'p>) -> Term {
        let callee = &self.program[call.function];
        let before = self.at_call(cx, call);
        let footprint = self.consume(&before, &callee.requires);
        self.observe();
        let olds = self.eval_all(&Context { point: None, ..before.in_mode(Mode::Assume) }, &callee.olds).into();
        let home = footprint.home().filter(|&home| home != Group::PRECISE);
        if self.overview.facts.has_precise_requires(call.function) {
            self.give_away(&before, footprint);
        } else {
            self.forget_heap();
        }
        let result = self.fresh(&callee.result);
        self.forgotten.push(Forgotten { value: result, source: Source::Call(call.function), at: call.expr.span });
        self.state.exact &= self.overview.facts.is_precise(Node::Formula(&callee.ensures));
        let after = Context { result, olds, point: Some(Point::AfterCall(call.expr.id)), ..before };
        let returned = self.produce(&after, &callee.ensures, false);
        // What comes back is apart from all that stayed, so it can join the group that it left.
        if let Some(group) = home.filter(|_| self.overview.facts.has_precise_requires(call.function)) {
            self.state.heap.chunks.extend(returned.into_iter().map(|chunk| Chunk { group, ..chunk }));
        }
        result
    }

    /// A call in a specification. The run makes it unless it is known to return.
    fn apply_ordinary(&mut self, cx: &Context<'p>, call: &Call<'p>) -> Term {
        let callee = &self.program[call.function];
        let effects = self.overview.facts.function_effects(call.function);
        let may_be_new = effects.allocates && matches!(callee.result, Type::Pointer(_) | Type::Array(_));
        let (value, returns) = if effects.world || may_be_new {
            (self.fresh(&callee.result), Term::FALSE)
        } else {
            let key = self.key_by_versions(call);
            self.application(call.function, &key)
        };
        if self.logic.knows(returns) {
            return value;
        }
        if cx.mode != Mode::Assume && !self.logic.proves(returns, Effort::Quick) {
            self.leave_call_to_run_time(cx, call, None);
        }
        if returns != Term::FALSE {
            self.logic.assume(returns);
        }
        self.assume_postcondition(cx, call, value);
        value
    }

    /// The versions of all that a call can read, and then its arguments.
    pub(super) fn key_by_versions(&self, call: &Call<'p>) -> Vec<Term> {
        let touched = self.overview.facts.function_effects(call.function).touches.listed();
        touched.iter().map(|&resource| self.state.versions.of(resource)).chain(call.values.iter().copied()).collect()
    }

    /// The value of a function at `key`, and the proposition that the call returns.
    pub(super) fn application(&mut self, function: FunctionId, key: &[Term]) -> (Term, Term) {
        let [value, returns] =
            [Symbol::Value, Symbol::Returns].map(|symbol| self.logic.terms.app(symbol(function), key));
        (self.typed(value, &self.program[function].result), self.logic.terms.truth(returns))
    }

    /// Assumes the postcondition of a call that has left the heap as it was.
    pub(super) fn assume_postcondition(&mut self, cx: &Context<'p>, call: &Call<'p>, result: Term) {
        if !self.expansion.begin_postcondition(call.function) {
            return;
        }
        let callee = &self.program[call.function];
        // What the callee could read, its caller owns afterwards.
        let grants = !callee.pure && self.is_imprecise();
        let origin = Some(cx.origin_or(OriginKind::Call, call.expr.span));
        let cx = cx.in_callee(callee, call.args, &call.values);
        let cx = Context { mode: Mode::Assume, origin, point: None, grants, result, ..cx };
        let cx = Context { olds: self.eval_all(&cx, &callee.olds).into(), ..cx };
        let group = (!callee.pure).then(|| self.new_group());
        self.produce_into(&cx, &callee.ensures, group, Values::Unknown);
        self.expansion.end_postcondition();
    }
}
