//! Statements.

use cranelift_codegen::ir::{Block, InstBuilder, Value};
use gc0_frontend::ir::{Expr, Formula, Instance, LocalId, Node, Stmt, StmtKind, Target};
use gc0_frontend::plan::{Point, Site};

use super::arithmetic::Operation;
use super::failure::{Demand, Reason};
use super::{Lowerer, Names};
use crate::analysis::{Scope, code_size};
use crate::layout::POINTER;

/// A guard of up to this many nodes is repeated after the body, which saves a jump an iteration.
const ROTATED_GUARD: usize = 24;

/// Whether control can reach the end of a statement. If not, the current block is full.
type FallsThrough = bool;

impl<'a> Lowerer<'a> {
    pub(super) fn block(&mut self, stmts: &'a [Stmt]) -> FallsThrough {
        stmts.iter().all(|stmt| self.stmt(stmt))
    }

    fn stmt(&mut self, stmt: &'a Stmt) -> FallsThrough {
        match &stmt.kind {
            StmtKind::Declare { local, value } => {
                let value = match value {
                    Some(value) => self.value(value),
                    None => self.default_value(&self.cx.program[self.frame.function].locals[local.index()].ty),
                };
                self.bind(local.index(), value);
            }
            StmtKind::Assign { target, op, value } => {
                let operation = op.map(|op| Operation { op, node: stmt.id, span: stmt.span, left: None, right: value });
                match target {
                    Target::Heap(place) => self.write(place, operation, value),
                    Target::Local(local) => self.assign(*local, operation, value),
                }
            }
            StmtKind::Eval(expr) => _ = self.value(expr),
            StmtKind::Block(stmts) => return self.block(stmts),
            StmtKind::If { condition, then, otherwise } => return self.branch_stmt(condition, then, otherwise),
            StmtKind::Loop { invariant, guard, body } => self.repeat(stmt, invariant, guard, body),
            StmtKind::Return(value) => {
                let result = value.as_ref().map(|value| self.value(value));
                self.leave(stmt, result);
                return false;
            }
            StmtKind::Assert(condition) => self.require(condition, condition.span, "the assertion is false"),
            StmtKind::Error(message) => {
                let message = self.value(message);
                self.call_runtime("gc0_error", &[message]);
                self.unreachable();
                return false;
            }
            _ if !self.cx.checks.has_specifications() => {}
            StmtKind::SpecAssert(formula) => self.ghost(stmt, Reason::Assert, |this| _ = this.check(formula, false)),
            StmtKind::Unfold(instance) => self.ghost(stmt, Reason::Unfold, |this| this.unfold(instance)),
            StmtKind::Fold(instance) => {
                self.ghost(stmt, Reason::Fold(instance.predicate), |this| this.fold(stmt, instance));
            }
            _ => unimplemented!("a construct of the extended language"),
        }
        true
    }

    fn assign(&mut self, local: LocalId, operation: Option<Operation<'a>>, value: &'a Expr) {
        let mut value = self.value(value);
        if let Some(operation) = operation {
            let old = self.local(local);
            value = self.arithmetic(operation, old, value);
        }
        self.bind(local.index(), value);
    }

    fn ghost(&mut self, stmt: &Stmt, reason: Reason, action: impl FnOnce(&mut Self)) {
        let duties = self.cx.checks.own(self.frame.function, Site::Statement(stmt.id));
        self.in_specification(duties, Demand::new(reason, stmt.span), action);
        self.save_flags(Point::AfterStatement(stmt.id));
    }

    fn fold(&mut self, stmt: &Stmt, instance: &'a Instance) {
        let body = &self.cx.program[instance.predicate].body;
        let duties = self.cx.checks.fold(self.frame.function, Site::Fold(stmt.id), instance.predicate);
        if let Some(args) = self.operands(&instance.args, duties.any_within(Node::Formula(body))) {
            self.frame.duties = duties;
            self.with_names(Names::of(&args), |this| this.check(body, false));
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

    fn repeat(&mut self, stmt: &'a Stmt, invariant: &'a Formula, guard: &'a Expr, body: &'a [Stmt]) {
        let transfers = &self.cx.transfers;
        let (outer_scope, outer_root) = (self.frame.scope, self.frame.root);
        let own_scope = Scope::Loop(self.frame.function, stmt.id);
        let (handover, renews) = (transfers.enter(outer_scope, own_scope), transfers.renews(own_scope));

        let mark = self.check_at(invariant, Site::LoopEntry(stmt.id), Reason::LoopEntry, stmt, handover.walk_in);
        let own_root = self.inner_root(handover, mark).filter(|_| handover.fresh_root).map(|first| {
            let variable = self.builder.declare_var(POINTER);
            self.builder.def_var(variable, first);
            variable
        });
        let reload_root =
            |this: &mut Self| this.frame.root = own_root.map(|own| this.builder.use_var(own)).or(outer_root);
        if transfers.has_scope(own_scope) {
            self.frame.scope = own_scope;
        }
        let was_in_loop = std::mem::replace(&mut self.frame.in_loop, true);

        let (iteration, exit) = (self.new_block(), self.new_block());
        let head = (code_size(Node::Expr(guard)) > ROTATED_GUARD).then(|| self.new_block());
        if let Some(head) = head {
            self.jump(head, &[]);
            self.builder.switch_to_block(head);
        }
        reload_root(self);
        self.guard(stmt, guard, iteration, exit);
        self.builder.switch_to_block(iteration);
        reload_root(self);
        let depth = self.frame.loop_roots.len();
        self.frame.loop_roots.extend(own_root.and(self.frame.root.zip(outer_root)));
        if self.block(body) {
            let mark = self.check_at(invariant, Site::LoopBack(stmt.id), Reason::LoopBack, stmt, renews);
            if let (true, Some(own_root), Some(mark)) = (renews, own_root, mark) {
                self.drop_root(self.root());
                self.forward(mark, mark);
                self.builder.def_var(own_root, mark);
                reload_root(self);
            }
            self.clear_flags_within(stmt);
            match head {
                Some(head) => self.jump(head, &[]),
                None => self.guard(stmt, guard, iteration, exit),
            }
        }
        head.into_iter().chain([iteration]).for_each(|block| self.builder.seal_block(block));
        self.frame.loop_roots.truncate(depth);

        self.resume(exit);
        reload_root(self);
        let inner_root = std::mem::replace(&mut self.frame.root, outer_root);
        (self.frame.scope, self.frame.in_loop) = (outer_scope, was_in_loop);
        self.take_back(handover, inner_root, invariant, stmt.span);
    }

    fn guard(&mut self, stmt: &Stmt, guard: &'a Expr, iteration: Block, exit: Block) {
        self.save_flags(Point::LoopHead(stmt.id));
        self.branch(guard, iteration, exit);
    }

    /// Checks one of the function's own formulas, and gives its mark.
    fn check_at(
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

    fn leave(&mut self, stmt: &Stmt, result: Option<Value>) {
        let id = self.frame.function;
        let inside = (self.frame.scope, self.frame.root);
        for (inner, outer) in self.frame.loop_roots.clone().into_iter().rev() {
            self.forward(inner, outer);
            self.frame.root = Some(outer);
        }
        self.frame.scope = Scope::Body(id);
        self.frame.names.result = result;

        let hands_back = self.cx.transfers.hands_back(id);
        let mark = self.check_at(&self.cx.program[id].ensures, Site::Return(stmt.id), Reason::Return, stmt, hands_back);
        if hands_back {
            self.drop_root(self.root());
        }
        let results: Vec<Value> = result.into_iter().chain(mark.filter(|_| hands_back)).collect();
        match self.frame.exit {
            Some(exit) => self.jump(exit, &results),
            None => _ = self.ins().return_(&results),
        }
        (self.frame.scope, self.frame.root) = inside;
    }
}
