//! Verifying one function or one predicate, from start to finish.

use std::rc::Rc;
use std::time::Instant;

use gc0_frontend::diagnostic::Diagnostic;
use gc0_frontend::ir::{Body, Function, FunctionId, Local, Node, PredicateId};
use gc0_frontend::plan::{Duty, Point, Site, UnitPlan};
use gc0_frontend::source::Span;

use super::context::{Context, Mode, Names};
use super::heap::Group;
use super::produce::Values;
use super::residual::{Findings, Residual, Standing};
use super::state::State;
use super::{Executor, wording};
use crate::Options;
use crate::logic::{Logic, Term};
use crate::overview::Overview;
use crate::report::{Cause, Check, CheckKind, Origin, OriginKind, Unit, UnitSummary};

pub fn verify_unit(overview: &Overview<'_>, unit: Unit, options: &Options<'_>) -> (Findings, UnitSummary) {
    let started = Instant::now();
    let mut executor = Executor::new(overview, unit, Logic::new(options.budget, options.record_smt));
    match unit {
        Unit::Predicate(id) => executor.verify_predicate(id),
        Unit::Function(id) => executor.verify_function(id),
    }
    let Executor { mut findings, logic, branches, .. } = executor;
    findings.plan.flags = branches.flags;
    let (solver_queries, smt) = logic.into_log();
    let proved = std::mem::take(&mut findings.proved);
    (findings, UnitSummary { unit, proved, solver_queries, time: started.elapsed(), smt })
}

impl<'p> Executor<'p> {
    pub(super) fn new(overview: &'p Overview<'p>, unit: Unit, mut logic: Logic) -> Self {
        let state = State::new(&mut logic, Vec::new(), Span::default());
        Self {
            program: overview.program,
            overview,
            unit,
            logic,
            state,
            entry: None,
            kept_back: Vec::new(),
            branches: Default::default(),
            fates: Default::default(),
            expansion: Default::default(),
            survey: None,
            guessing: 0,
            attempt: Default::default(),
            strings: Default::default(),
            distant: Vec::new(),
            departures: Vec::new(),
            forgotten: Vec::new(),
            probe_failure: None,
            probe_depth: 0,
            findings: Findings::default(),
            allocations: 0,
            groups: 0,
        }
    }

    pub(super) fn declare(&mut self, locals: &[Local], params: usize) {
        let mut values: Vec<Term> = locals[..params].iter().map(|param| self.fresh(&param.ty)).collect();
        values.resize(locals.len(), Term::ZERO);
        self.state.locals = values;
    }

    /// Sees that a precise body frames itself, and finds what a walk must test beyond its conjuncts.
    fn verify_predicate(&mut self, id: PredicateId) {
        let predicate = &self.program[id];
        self.declare(&predicate.params, predicate.params.len());
        let precise = self.meet(Node::Formula(&predicate.body));
        let cx = Context::code(Rc::new(Names::Own { locals: &predicate.params, olds: &[] }));
        let cx = self.at_site(&cx, Site::Code, OriginKind::Entry, predicate.name_span, None);
        let cx = Context { mode: Mode::Frame, grants: !precise, ..cx };
        self.produce_into(&cx, &predicate.body, Some(Group::PRECISE), Values::Unknown);
        if self.logic.is_over_budget() && precise {
            self.findings.report(wording::predicate_over_budget(predicate));
        }
        if self.logic.is_over_budget() || self.overview.facts.predicate_effects(id).world {
            self.findings.plan = UnitPlan::everything();
        }
    }

    fn verify_function(&mut self, id: FunctionId) {
        let function = &self.program[id];
        self.declare(&function.locals, function.param_count);
        let code = Context::code(Names::of(function));
        let head = head_of(function);
        if self.program.main == Some(id) {
            self.hypothetically(|this| this.start_program(&code, function));
            self.conclude_dooms();
        }
        self.produce(
            &self.at_site(&code, Site::Code, OriginKind::Entry, head, Some(Point::Entry)),
            &function.requires,
            true,
        );
        self.entry = function.decreases.is_some().then(|| self.state.clone());
        let on_entry = self.at_site(&code, Site::Olds, OriginKind::Entry, head, None);
        function.olds.iter().for_each(|old| _ = self.meet(Node::Expr(old)));
        function.olds.iter().for_each(|old| self.note_effects(&on_entry, Node::Expr(old)));
        let code = Context { olds: self.eval_all(&on_entry, &function.olds).into(), ..code };
        // A pure function keeps its precondition's permissions, which frame its postcondition.
        if !function.pure {
            let cx = self.at_site(&code, Site::Code, OriginKind::Return, function.ensures.span, None);
            self.require_self_framing(&cx, &function.ensures);
        }
        if let Body::Code(stmts) = &function.body {
            self.exec_all(&code, stmts);
        }
        if self.logic.is_over_budget() {
            self.check_everything(id);
        } else {
            self.conclude_dooms();
        }
    }

    /// Nothing calls `main`, so its precondition is required of a heap that is empty.
    fn start_program(&mut self, code: &Context<'p>, main: &'p Function) {
        self.become_imprecise(main.name_span);
        self.consume(&self.at_site(code, Site::Start, OriginKind::Entry, head_of(main), None), &main.requires);
    }

    fn conclude_dooms(&mut self) {
        let (dooms, no_way_through) = self.fates.conclude(&mut self.logic);
        let settle = |doom: Diagnostic| wording::settle_doom(doom, no_way_through, self.program.classic);
        for doom in dooms.into_iter().map(settle).collect::<Vec<_>>() {
            self.findings.report(doom);
        }
    }

    /// Gives a function that exceeded the budget all of its checks.
    fn check_everything(&mut self, id: FunctionId) {
        let function = &self.program[id];
        self.findings.diagnostics.retain(Diagnostic::is_error);
        self.findings.report(wording::function_over_budget(function));
        let check = Check {
            function: id,
            kind: CheckKind::Expression,
            formula: format!("every obligation of {}", function.name),
            clause: function.name_span,
            origin: Origin { kind: OriginKind::Entry, span: head_of(function) },
            conditions: Vec::new(),
            cause: Cause::Budget,
            key: (Site::Code, function.requires.id, Duty::Holds),
        };
        self.findings.residuals =
            vec![Residual { check, excuses: Vec::new(), standing: Standing::Listed, conjunct: None }];
        self.findings.proved.clear();
        self.findings.plan = UnitPlan::everything();
        self.findings.may_not_end = true;
    }
}

/// From the start of a function's definition to the end of its name.
fn head_of(function: &Function) -> Span {
    Span { end: function.name_span.end, ..function.span }
}
