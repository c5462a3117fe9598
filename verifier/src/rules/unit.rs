//! Verifying one function or one predicate, from start to finish.

use std::time::Instant;

use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::ir::{Function, FunctionId, Local, Node, PredicateId, Role};
use gc0_frontend::plan::{Duty, Point, Site};
use gc0_frontend::source::Span;

use super::context::{Context, Mode};
use super::produce::Values;
use super::{Executor, Side};
use crate::ledger::Account;
use crate::logic::Term;
use crate::names::Names;
use crate::overview::Overview;
use crate::report::{Cause, Check, CheckKind, Origin, OriginKind, Unit, UnitSummary};
use crate::state::{Group, Insight};
use crate::{Options, explain};

/// One pass over a unit.
struct Pass {
    account: Account,
    insight: Insight,
    /// The reports of the paths whose doom is an error.
    fatal_dooms: Vec<Diagnostic>,
}

pub fn verify_unit(overview: &Overview<'_>, unit: Unit, options: &Options<'_>) -> (Account, UnitSummary) {
    let started = Instant::now();
    let mut summary =
        UnitSummary { unit, proved: Vec::new(), solver_queries: 0, time: started.elapsed(), smt: String::new() };
    let mut pass = |insight, forgiving| Executor::new(overview, unit, options, insight).pass(forgiving, &mut summary);
    let Pass { mut account, insight, fatal_dooms } = pass(Insight::Unused, false);
    let is_dispatcher = matches!(unit, Unit::Function(id) if overview.program[id].role == Role::Dispatcher);
    if account.has_errors() && is_dispatcher {
        // That a function fits the contract of its pointer's type is checked if it is not proved.
        account = pass(Insight::Unused, true).account;
    } else if account.has_errors() && insight == Insight::Used {
        // What the verifier knows without being told must not be what refuses a program.
        let mut plain = pass(Insight::Withheld, false).account;
        if !plain.has_errors() {
            fatal_dooms.into_iter().for_each(|doom| plain.report(explain::settle_doom(doom, false, false)));
            account = plain;
        }
    }
    (summary.proved, summary.time) = (std::mem::take(&mut account.proved), started.elapsed());
    (account, summary)
}

/// Lets `work` look into a function's body, from any state that its precondition allows.
pub fn on_the_side<'p, T>(
    overview: &'p Overview<'p>,
    id: FunctionId,
    options: &Options<'_>,
    work: impl FnOnce(&mut Side<'_, 'p>, &Context<'p>, Vec<Term>) -> T,
) -> Option<T> {
    let (mut executor, cx, parts) = enter_alone(overview, id, options, Mode::Assume);
    let result = executor.aside(|side| work(side, &cx, parts));
    (!executor.ledger.is_closed()).then_some(result)
}

/// Whether a precise precondition is seen to claim all that it reads.
pub fn frames_itself(overview: &Overview<'_>, id: FunctionId, options: &Options<'_>) -> bool {
    let (executor, ..) = enter_alone(overview, id, options, Mode::Frame);
    let account = executor.ledger.into_account(overview.program, Unit::Function(id));
    !account.conduct.unframed && !account.has_errors()
}

/// Assumes a function's precondition, outside any unit's verification. Gives the values of its claims too.
fn enter_alone<'p>(
    overview: &'p Overview<'p>,
    id: FunctionId,
    options: &Options<'_>,
    mode: Mode,
) -> (Executor<'p>, Context<'p>, Vec<Term>) {
    let (mut executor, function) =
        (Executor::new(overview, Unit::Function(id), options, Insight::Unused), &overview.program[id]);
    executor.steps_left = executor.steps_left.max(super::executor::STEPS_PER_UNIT);
    executor.declare(&function.locals, function.param_count);
    let cx = executor.at_site(&Context::code(function), Site::Code, OriginKind::Entry, function.name_span, None);
    let cx = Context { mode, ..cx };
    let (_, parts) = executor.produce(&cx, &function.requires, Values::Unknown);
    (executor, cx, parts)
}

impl<'p> Executor<'p> {
    fn pass(mut self, forgiving: bool, summary: &mut UnitSummary) -> Pass {
        let (program, unit) = (self.program, self.unit);
        let fatal_dooms = match unit {
            Unit::Predicate(id) => self.verify_predicate(id),
            Unit::Function(id) => self.verify_function(id, forgiving),
        };
        let (insight, stopped) = (self.state.insight(), self.ledger.is_closed());
        let (queries, smt) = self.state.logic.into_log();
        summary.solver_queries += queries;
        summary.smt += &smt;
        let mut account = self.ledger.into_account(program, unit);
        match unit {
            Unit::Function(id) if account.is_incomplete => {
                account.list(remaining_obligations(id, &program[id]));
                stopped.then(|| account.report(explain::function_over_budget(&program[id])));
            }
            Unit::Predicate(id) if stopped => account.report(explain::predicate_over_budget(&program[id])),
            _ => {}
        }
        Pass { account, insight, fatal_dooms }
    }

    fn declare(&mut self, locals: &[Local], params: usize) {
        let mut values: Vec<Term> = locals[..params].iter().map(|param| self.state.fresh(&param.ty)).collect();
        values.resize(locals.len(), Term::ZERO);
        self.state.begin_frame(values);
    }

    /// Sees that a precise body frames itself, and finds what a walk need not test beyond its conjuncts.
    fn verify_predicate(&mut self, id: PredicateId) -> Vec<Diagnostic> {
        let predicate = &self.program[id];
        self.declare(&[&predicate.params[..], &predicate.bound].concat(), predicate.params.len());
        let precise = self.meet(Node::Formula(&predicate.body));
        let cx = self.at_site(
            &Context::new(Names::of_predicate(predicate)),
            Site::Code,
            OriginKind::Entry,
            predicate.name_span,
            None,
        );
        let cx = Context { mode: Mode::Walk, grants: !precise, ..cx };
        self.note_effects(&cx, Node::Formula(&predicate.body));
        self.produce_into(&cx, &predicate.body, Some(Group::PRECISE), Values::Unknown);
        Vec::new()
    }

    /// Gives the dooms that are errors. With `forgiving`, whatever is not proved is checked.
    fn verify_function(&mut self, id: FunctionId, forgiving: bool) -> Vec<Diagnostic> {
        let function = &self.program[id];
        self.declare(&function.locals, function.param_count);
        let (code, head, mut dooms) = (Context::code(function), head_of(function), Vec::new());
        if self.program.main == Some(id) {
            self.hypothetically(|this| this.start_program(&code, function));
            dooms = self.conclude_dooms(forgiving);
        }
        let on_entry = self.at_site(&code, Site::Code, OriginKind::Entry, head, Some(Point::Entry));
        let (_, parts) = self.produce(&Context { mode: Mode::Frame, ..on_entry }, &function.requires, Values::Unknown);
        if forgiving {
            self.state.become_imprecise(function.name_span);
        }
        let on_entry = self.at_site(&code, Site::Olds, OriginKind::Entry, head, None);
        for old in &function.olds {
            self.meet(Node::Expr(old));
            self.note_effects(&on_entry, Node::Expr(old));
        }
        let olds = self.eval_all(&on_entry, &function.olds).into();
        let code = Context { olds, entry: Some(self.entry_here(parts)), ..code };
        // A pure function keeps its precondition's permissions, which frame its postcondition.
        if !function.pure {
            let cx = self.at_site(&code, Site::Code, OriginKind::Return, function.ensures.span, None);
            self.require_self_framing(&cx, &function.ensures);
        }
        self.exec_all(&code, function.stmts());
        dooms.extend(self.conclude_dooms(forgiving));
        dooms
    }

    /// Nothing calls `main`, so its precondition is required of a heap that is empty.
    fn start_program(&mut self, code: &Context<'p>, main: &'p Function) {
        self.state.become_imprecise(main.name_span);
        self.consume(&self.at_site(code, Site::Start, OriginKind::Entry, head_of(main), None), &main.requires);
    }

    fn conclude_dooms(&mut self, forgiving: bool) -> Vec<Diagnostic> {
        let (dooms, no_way_through) = self.ledger.fates.conclude(&mut self.state.logic);
        let is_fatal = no_way_through && !forgiving;
        for doom in &dooms {
            self.ledger.report(explain::settle_doom(doom.clone(), is_fatal, self.program.classic), None);
        }
        if is_fatal { dooms } else { Vec::new() }
    }
}

/// What the user is told of the steps that have no verdict.
fn remaining_obligations(id: FunctionId, function: &Function) -> Check {
    Check {
        function: id,
        kind: CheckKind::Expression,
        formula: format!("every remaining obligation of {}", function.name),
        clause: function.name_span,
        origin: Origin { kind: OriginKind::Entry, span: head_of(function) },
        conditions: Vec::new(),
        cause: Cause::Budget,
        key: (Site::Code, function.requires.id, Duty::Holds),
    }
}

/// From the start of a function's definition to the end of its name.
fn head_of(function: &Function) -> Span {
    Span { end: function.name_span.end, ..function.span }
}
