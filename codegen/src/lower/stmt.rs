//! Statements.

use cranelift_codegen::ir::{InstBuilder, Value};
use gc0_frontend::ir::{Expr, Formula, Instance, LocalId, Node, Stmt, StmtKind, Target};
use gc0_frontend::plan::{Point, Site};

use super::arithmetic::Operation;
use super::failure::{Demand, Reason};
use super::tags::Parting;
use super::{Binding, Lowerer, Names};
use crate::analysis::Scope;

/// Whether control can reach the end of a statement. If not, the current block is full.
type FallsThrough = bool;

impl<'a> Lowerer<'a> {
    pub(super) fn block(&mut self, stmts: &'a [Stmt]) -> FallsThrough {
        self.in_block(stmts, |this| this.statements(stmts))
    }

    pub(super) fn statements(&mut self, stmts: &'a [Stmt]) -> FallsThrough {
        stmts.iter().all(|stmt| self.stmt(stmt))
    }

    fn stmt(&mut self, stmt: &'a Stmt) -> FallsThrough {
        self.note_step(stmt.span);
        match &stmt.kind {
            StmtKind::Block(stmts) => return self.block(stmts),
            StmtKind::Measure(_) => {}
            StmtKind::SpecAssert(_) | StmtKind::Unfold(_) | StmtKind::Fold(_) | StmtKind::Ghost(_)
                if !self.cx.checks.has_specifications() => {}
            StmtKind::SpecAssert(formula) => {
                self.annotation(stmt, Reason::Assert, |this| _ = this.check(formula, false))
            }
            StmtKind::Unfold(instance) => self.annotation(stmt, Reason::Unfold, |this| this.unfold(instance)),
            StmtKind::Fold(instance) => {
                self.annotation(stmt, Reason::Fold(instance.predicate), |this| this.fold(stmt, instance));
            }
            StmtKind::Ghost(inner) => {
                let was_ghost = std::mem::replace(&mut self.frame.is_ghost, true);
                let falls_through = self.stmt(inner);
                self.frame.is_ghost = was_ghost;
                return falls_through;
            }
            _ if self.frame.is_ghost && !self.cx.slices.of(self.frame.function).statements.contains(&stmt.id) => {
                self.discharge_stmt(stmt);
            }
            StmtKind::Declare { local, value } => {
                let value = match value {
                    Some(value) => self.value(value),
                    None => self.default_value(&self.cx.program[self.frame.function].locals[local.index()].ty),
                };
                self.bind(local.index(), value);
                self.note_declaration(*local);
            }
            StmtKind::Assign { target, op, value } => {
                let operation = op.map(|op| Operation { op, node: stmt.id, span: stmt.span, left: None, right: value });
                match target {
                    Target::Heap(place) => self.write(place, operation, value),
                    Target::Local(local) => self.assign(*local, operation, value),
                }
            }
            StmtKind::Eval(expr) => _ = self.value(expr),
            StmtKind::If { condition, then, otherwise } => return self.branch_stmt(condition, then, otherwise),
            StmtKind::Loop { invariant, guard, body } => self.repeat(stmt, invariant, guard, body),
            StmtKind::Return(value) => {
                let result = value.as_ref().map(|value| self.value(value));
                self.return_from(stmt, result);
                return false;
            }
            StmtKind::Assert(condition) => self.require(condition, condition.span, "the assertion is false"),
            StmtKind::Error(message) => {
                let message = self.value(message);
                self.call_runtime("gc0_error", &[message]);
                self.unreachable();
                return false;
            }
            StmtKind::Break => {
                self.break_loop();
                return false;
            }
            StmtKind::Continue => {
                self.continue_loop();
                return false;
            }
        }
        true
    }

    /// Does the duties of a ghost statement that no check needs.
    fn discharge_stmt(&mut self, stmt: &'a Stmt) {
        if let StmtKind::Declare { local, .. } = stmt.kind {
            self.frame.names.locals[local.index()] = Binding::Undeclared;
        }
        Node::Stmt(stmt).children(&mut |child| {
            if let Node::Expr(expr) = child {
                self.discharge(expr);
            }
        });
    }

    fn assign(&mut self, local: LocalId, operation: Option<Operation<'a>>, value: &'a Expr) {
        let mut value = self.value(value);
        if let Some(operation) = operation {
            let old = self.local(local);
            value = self.arithmetic(operation, old, value);
        }
        self.bind(local.index(), value);
    }

    fn annotation(&mut self, stmt: &Stmt, reason: Reason, action: impl FnOnce(&mut Self)) {
        let duties = self.cx.checks.own(self.frame.function, Site::Statement(stmt.id));
        self.in_specification(duties, Demand::new(reason, stmt.span), action);
        self.save_flags(Point::AfterStatement(stmt.id));
    }

    fn fold(&mut self, stmt: &Stmt, instance: &'a Instance) {
        let body = &self.cx.program[instance.predicate].body;
        let duties = self.cx.checks.fold(self.frame.function, Site::Fold(stmt.id), instance.predicate);
        if let Some(args) = self.operands(&instance.args, duties.any_within(Node::Formula(body))) {
            self.frame.duties = duties;
            self.with_names(Names::of_predicate(&self.cx.program[instance.predicate], &args), |this| {
                this.check(body, false)
            });
        }
    }

    fn branch_stmt(&mut self, condition: &'a Expr, then: &'a [Stmt], otherwise: &'a [Stmt]) -> FallsThrough {
        let (yes, no) = (self.new_block(), self.new_block());
        self.branch(condition, yes, no);
        let mut join = otherwise.is_empty().then_some(no);
        for (block, stmts) in [(yes, then), (no, otherwise)] {
            if join == Some(block) {
                break;
            }
            self.resume(block);
            if self.block(stmts) {
                let join = *join.get_or_insert_with(|| self.new_block());
                self.jump(join, &[]);
            }
        }
        join.inspect(|&join| self.resume(join)).is_some()
    }

    /// Checks one of the function's own formulas, and gives its mark.
    pub(super) fn check_at(
        &mut self,
        formula: &'a Formula,
        site: Site,
        reason: Reason,
        stmt: &Stmt,
        moves: bool,
    ) -> Option<Value> {
        if !self.cx.checks.has_specifications() {
            return None;
        }
        let duties = self.cx.checks.own(self.frame.function, site);
        self.in_specification(duties, Demand::new(reason, stmt.span), |this| this.check(formula, moves))
    }

    pub(super) fn leave(&mut self, stmt: &Stmt, result: Option<Value>) {
        let id = self.frame.function;
        let inside = (self.frame.scope, self.frame.root);
        let loop_roots = std::mem::take(&mut self.frame.loop_roots);
        for &(inner, outer) in loop_roots.iter().rev() {
            self.forward(inner, outer);
            self.frame.root = Some(outer);
        }
        self.frame.scope = Scope::Body(id);
        self.frame.names.result = result;

        let hands_back = self.cx.transfers.hands_back(id);
        let mark = self.check_at(&self.cx.program[id].ensures, Site::Return(stmt.id), Reason::Return, stmt, hands_back);
        if hands_back {
            self.drop_root(self.root(), Parting::Return(stmt.span));
        }
        self.end_watch();
        let results: Vec<Value> = result.into_iter().chain(mark.filter(|_| hands_back)).collect();
        match self.frame.exit {
            Some(exit) => self.jump(exit, &results),
            None => _ = self.ins().return_(&results),
        }
        (self.frame.scope, self.frame.root) = inside;
        self.frame.loop_roots = loop_roots;
    }
}
