//! Execution of statements. It serves a function's own verification and the reading of a callee's body alike.

use gc0_frontend::facts::ResourceSet;
use gc0_frontend::ir::{BinaryOp, Expr, Formula, Node, Stmt, StmtKind, Target, Type};
use gc0_frontend::plan::{Duty, Site};

use super::Executor;
use super::context::{Context, Mode};
use super::eval::Operation;
use super::loops::Loop;
use super::produce::Values;
use super::residual::Errand;
use crate::logic::{Effort, Term};
use crate::report::{CheckKind, OriginKind, Unit};
use crate::state::Jump;

const JUMPS: [Jump; 3] = [Jump::Continue, Jump::Break, Jump::Return];

impl<'p> Executor<'p> {
    pub(super) fn exec_all(&mut self, cx: &Context<'p>, stmts: &'p [Stmt]) {
        for (position, stmt) in stmts.iter().enumerate() {
            if self.state.has_jumped(&JUMPS) != Term::FALSE {
                return self.unless_jumped(cx, &JUMPS, |this| this.exec_all(cx, &stmts[position..]));
            }
            if !self.skips(cx, Node::Stmt(stmt)) {
                self.exec(cx, stmt);
                self.state.tidy();
            }
        }
    }

    /// Runs `work` on the paths that have made none of these jumps.
    pub(super) fn unless_jumped(&mut self, cx: &Context<'p>, jumps: &[Jump], mut work: impl FnMut(&mut Self)) {
        let jumped = self.state.has_jumped(jumps);
        if jumped == Term::FALSE {
            return work(self);
        }
        self.when(cx, !jumped, |this| {
            this.state.land(jumps);
            work(this);
        });
    }

    fn exec(&mut self, cx: &Context<'p>, stmt: &'p Stmt) {
        match &stmt.kind {
            StmtKind::Declare { value: None, .. } | StmtKind::Measure(_) => {}
            StmtKind::Declare { local, value: Some(value) } => {
                let value = self.eval(cx, value);
                self.state.set_local(*local, value);
            }
            StmtKind::Assign { target, op, value } => self.assign(cx, stmt, target, *op, value),
            StmtKind::Eval(expr) => _ = self.eval(cx, expr),
            StmtKind::Block(stmts) => self.exec_all(cx, stmts),
            StmtKind::If { condition, then, otherwise } => {
                let test = self.eval_test(cx, condition);
                self.branch(cx, Some(condition), test, |this, taken| {
                    this.exec_all(cx, if taken { then } else { otherwise })
                });
            }
            StmtKind::Loop { invariant, guard, body } => self.exec_loop(cx, Loop { stmt, invariant, guard, body }),
            StmtKind::Break => self.state.jump(Jump::Break),
            StmtKind::Continue => self.state.jump(Jump::Continue),
            StmtKind::Return(value) => self.exec_return(cx, stmt, value.as_ref()),
            StmtKind::Assert(test) => {
                let fact = self.eval_test(cx, test);
                self.stop_unless(cx, stmt, test, fact);
            }
            StmtKind::Error(message) => {
                self.eval(cx, message);
                self.stop_unless(cx, stmt, message, Term::FALSE);
            }
            StmtKind::SpecAssert(formula) => self.assert(cx, stmt, formula),
            StmtKind::Fold(instance) => self.fold(cx, stmt, instance),
            StmtKind::Unfold(instance) => self.unfold(cx, stmt, instance),
            StmtKind::Ghost(inner) => {
                self.observe(cx);
                self.exec(&Context { ghost: true, ..cx.clone() }, inner);
            }
        }
    }

    /// C0's `assert` and `error`. They are no obligations, since real code always runs them. Code
    /// that may be left out must be run for their sake, unless they are shown to pass.
    fn stop_unless(&mut self, cx: &Context<'p>, stmt: &'p Stmt, source: &'p Expr, fact: Term) {
        self.observe(cx);
        if (cx.ghost && cx.mode == Mode::Require) || cx.is_trial() {
            if self.state.logic.proves(fact, if self.state.is_imprecise() { Effort::Modest } else { Effort::Full }) {
                self.excuse(cx, stmt.id, Duty::Holds);
            } else {
                let test = Errand {
                    node: stmt.id,
                    duty: Duty::Holds,
                    kind: CheckKind::Expression,
                    span: stmt.span,
                    if_fallible: None,
                };
                self.leave_errand(cx, test, |this| cx.names.text(this.program, source));
            }
        }
        self.state.assume(fact);
    }

    fn assign(&mut self, cx: &Context<'p>, stmt: &'p Stmt, target: &'p Target, op: Option<BinaryOp>, right: &'p Expr) {
        let operation = op.map(|op| Operation { op, node: stmt.id, span: stmt.span, right });
        match target {
            Target::Local(local) => {
                let mut value = self.eval(cx, right);
                if let Some(operation) = operation {
                    let old = self.state.logic.simplify(self.state.locals()[local.index()]);
                    value = self.operate(cx, &operation, (old, value));
                }
                self.state.set_local(*local, value);
            }
            Target::Heap(place) => {
                let address = self.address(cx, place);
                self.test_target(cx, &address);
                let mut value = self.eval(cx, right);
                if let Some(operation) = operation {
                    let old = self.read(cx, &address);
                    value = self.operate(cx, &operation, (old, value));
                }
                self.write(cx, &address, value);
            }
        }
    }

    fn assert(&mut self, cx: &Context<'p>, stmt: &'p Stmt, formula: &'p Formula) {
        let cx = self.at_statement(cx, stmt, OriginKind::Assert);
        if cx.mode == Mode::Assume {
            self.produce_into(&cx, formula, None, Values::Unknown);
            return;
        }
        let footprint = self.consume(&cx, formula);
        if self.state.is_imprecise() && footprint.claims.len() > 1 && footprint.home().is_none() {
            self.state.remember(footprint.taken(), footprint.last_group);
        }
    }

    fn exec_return(&mut self, cx: &Context<'p>, stmt: &'p Stmt, value: Option<&'p Expr>) {
        let result = value.map_or(Term::ZERO, |value| self.eval(cx, value));
        if cx.mode == Mode::Require {
            self.require_postcondition(cx, stmt, result);
            return self.end_path(cx);
        }
        if let Some((defined, value)) = cx.defines.zip(value) {
            self.assume_same(defined, result, &value.ty);
        }
        if cx.is_trial() {
            self.hypothetically(|this| this.require_postcondition(cx, stmt, result));
        }
        self.state.jump_out_with(result);
    }

    /// Assumes that two values of a type are equal, in the form that is best seen at a glance.
    pub(super) fn assume_same(&mut self, left: Term, right: Term, ty: &Type) {
        if *ty == Type::Bool {
            let [left, right] = [left, right].map(|value| self.state.logic.terms.truth(value));
            self.state.assume_if(left, right);
            return self.state.assume_if(right, left);
        }
        let equal = self.equal(left, right, ty);
        self.state.assume(equal);
    }

    fn require_postcondition(&mut self, cx: &Context<'p>, stmt: &'p Stmt, result: Term) {
        let (function, site) = (cx.function.expect("only a function has statements"), Site::Return(stmt.id));
        cx.loops.iter().rev().for_each(|enclosing| self.rejoin(cx, &enclosing.kept));
        let cx = Context { result, ..self.at_site(cx, site, OriginKind::Return, stmt.span, None) };
        let footprint = self.consume(&cx, &function.ensures);
        if let (Mode::Require, Unit::Function(id)) = (cx.mode, self.unit) {
            let lost = if self.overview.may_drop(id) { self.left_over(&cx, footprint) } else { ResourceSet::default() };
            self.note_losses(&cx, site, lost);
        }
    }
}
