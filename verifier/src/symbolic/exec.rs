//! Execution of statements.

use gc0_frontend::ir::{BinaryOp, Expr, Formula, Node, Stmt, StmtKind, Target};
use gc0_frontend::plan::Site;

use super::Executor;
use super::context::Context;
use super::eval::Operation;
use super::loops::Loop;
use crate::logic::Term;
use crate::report::{OriginKind, Unit};

impl<'p> Executor<'p> {
    pub(super) fn exec_all(&mut self, cx: &Context<'p>, stmts: &'p [Stmt]) {
        for stmt in stmts {
            if self.has_ended() {
                return;
            }
            self.exec(cx, stmt);
            self.state.heap.tidy(&self.logic);
        }
    }

    fn exec(&mut self, cx: &Context<'p>, stmt: &'p Stmt) {
        match &stmt.kind {
            StmtKind::Declare { value: None, .. } => {}
            StmtKind::Declare { local, value: Some(value) } => self.state.locals[local.index()] = self.eval(cx, value),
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
            StmtKind::Return(value) => self.exec_return(cx, stmt, value.as_ref()),
            StmtKind::Assert(test) => {
                let fact = self.eval_test(cx, test);
                self.observe();
                self.logic.assume(fact);
            }
            StmtKind::Error(message) => {
                self.eval(cx, message);
                self.end_path();
            }
            StmtKind::SpecAssert(formula) => self.assert(cx, stmt, formula),
            StmtKind::Fold(instance) => self.fold(cx, stmt, instance),
            StmtKind::Unfold(instance) => self.unfold(cx, stmt, instance),
            _ => unimplemented!("a construct of the extended language"),
        }
    }

    pub(super) fn end_path(&mut self) {
        self.observe();
        self.logic.assume(Term::FALSE);
    }

    fn assign(&mut self, cx: &Context<'p>, stmt: &'p Stmt, target: &'p Target, op: Option<BinaryOp>, right: &'p Expr) {
        let operation = op.map(|op| Operation { op, node: stmt.id, span: stmt.span, right });
        match target {
            Target::Local(local) => {
                let mut value = self.eval(cx, right);
                if let Some(operation) = operation {
                    let old = self.logic.simplify(self.state.locals[local.index()]);
                    value = self.operate(cx, &operation, (old, value));
                }
                self.state.locals[local.index()] = value;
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
        let footprint = self.consume(&cx, formula);
        if self.is_imprecise() && footprint.claims.len() > 1 && footprint.home().is_none() {
            self.remember(&footprint);
        }
    }

    fn exec_return(&mut self, cx: &Context<'p>, stmt: &'p Stmt, value: Option<&'p Expr>) {
        let Unit::Function(id) = self.unit else { unreachable!("a predicate has no statements") };
        let (function, site) = (&self.program[id], Site::Return(stmt.id));
        let result = value.map_or(Term::ZERO, |value| self.eval(cx, value));
        for kept in self.kept_back.clone().into_iter().rev() {
            self.rejoin(&kept);
        }
        let cx = Context { result, ..self.at_site(cx, site, OriginKind::Return, stmt.span, None) };
        let footprint = self.consume(&cx, &function.ensures);
        let facts = &self.overview.facts;
        if !function.pure && facts.has_precise_requires(id) && facts.is_precise(Node::Formula(&function.ensures)) {
            self.note_losses(&cx, site, footprint);
        }
        self.end_path();
    }
}
