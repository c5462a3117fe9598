//! The pass over statements and expressions.

use gc0_frontend::ir::{Expr, ExprKind, Formula, FunctionId, LocalId, Node, Place, ResourceId, Stmt, StmtKind};
use gc0_frontend::ir::{Target, UnaryOp};
use gc0_frontend::plan::Duty;

use super::knowledge::{Record, Term, TermId};
use super::{Mode, Pass};
use crate::analysis::{assigned_local, has_claims};

/// Whether control can reach the end of a statement.
type FallsThrough = bool;

impl Pass<'_> {
    pub(super) fn block(&mut self, stmts: &[Stmt]) -> FallsThrough {
        stmts.iter().all(|stmt| self.stmt(stmt))
    }

    fn stmt(&mut self, stmt: &Stmt) -> FallsThrough {
        match &stmt.kind {
            StmtKind::Declare { local, value } => {
                let value = value.as_ref().map(|value| self.expr(value));
                self.assign(*local, value);
            }
            StmtKind::Assign { target: Target::Local(local), op, value } => {
                let value = self.expr(value);
                self.assign(*local, op.is_none().then_some(value));
            }
            StmtKind::Assign { target: Target::Heap(place), value, .. } => self.write(place, value),
            StmtKind::Eval(expr) => _ = self.expr(expr),
            StmtKind::Block(stmts) => return self.block(stmts),
            StmtKind::If { condition, then, otherwise } => return self.branch(condition, then, otherwise),
            StmtKind::Loop { invariant, guard, body } => self.repeat(stmt, invariant, guard, body),
            StmtKind::Return(None) => return false,
            StmtKind::Return(Some(expr)) | StmtKind::Error(expr) => {
                self.expr(expr);
                return false;
            }
            StmtKind::Assert(condition) => {
                let condition = self.expr(condition);
                self.known.assume(condition, true);
            }
            _ if !self.specifications => {}
            StmtKind::SpecAssert(formula) => self.check(formula),
            StmtKind::Fold(instance) => self.in_mode(Mode::Specification, |pass| pass.fold(instance)),
            StmtKind::Unfold(instance) => self.in_mode(Mode::Specification, |pass| pass.unfold(instance)),
            _ => unimplemented!("a construct of the extended language"),
        }
        true
    }

    fn assign(&mut self, local: LocalId, value: Option<TermId>) {
        let value = value.unwrap_or_else(|| self.known.unknown());
        self.assignments.push((local, std::mem::replace(&mut self.names[local.index()], value)));
    }

    /// Undoes the assignments after the first `kept`, and names their targets.
    fn undo_assignments(&mut self, kept: usize) -> Vec<LocalId> {
        let undone = self.assignments.split_off(kept);
        undone.iter().rev().for_each(|&(local, before)| self.names[local.index()] = before);
        undone.into_iter().map(|(local, _)| local).collect()
    }

    fn branch(&mut self, condition: &Expr, then: &[Stmt], otherwise: &[Stmt]) -> FallsThrough {
        let condition = self.expr(condition);
        let (start, kept) = (self.time, self.assignments.len());
        let then_continues = self.assuming(condition, true, |pass| pass.block(then));
        let after_then = std::mem::replace(&mut self.time, start);
        let mut assigned = self.undo_assignments(kept);
        if !then_continues {
            self.known.assume(condition, false);
            return self.block(otherwise);
        }
        if !self.assuming(condition, false, |pass| pass.block(otherwise)) {
            self.known.assume(condition, true);
        }
        assigned.extend(self.undo_assignments(kept));
        assigned.sort_unstable();
        assigned.dedup();
        assigned.into_iter().for_each(|local| self.assign(local, None));
        if self.time.permissions != after_then.permissions {
            self.lose_permissions();
        } else if self.time.heap != after_then.heap {
            self.time.heap = self.known.unknown();
        }
        true
    }

    fn repeat(&mut self, stmt: &Stmt, invariant: &Formula, guard: &Expr, body: &[Stmt]) {
        let mut changes_permissions = false;
        Node::Stmt(stmt).walk(&mut |node| {
            assigned_local(node).into_iter().for_each(|local| self.assign(local, None));
            changes_permissions |= match node {
                Node::Stmt(Stmt { kind: StmtKind::Loop { invariant, .. }, .. }) => {
                    self.facts.is_precise(Node::Formula(invariant))
                }
                Node::Expr(Expr { kind: ExprKind::Call { function, .. }, .. }) => self.may_take_permissions(*function),
                _ => false,
            };
        });
        if changes_permissions {
            self.lose_permissions();
        }
        self.time.heap = self.known.unknown();
        if self.specifications {
            self.enter(invariant);
        }
        let guard = self.expr(guard);
        let (head, kept) = (self.time, self.assignments.len());
        self.assuming(guard, true, |pass| pass.block(body));
        self.undo_assignments(kept);
        self.time = head;
        self.known.assume(guard, false);
    }

    fn write(&mut self, place: &Place, value: &Expr) {
        let (base, index) = self.locate(place);
        let tested_last = index.is_none() && self.program[place.slot].path.is_empty();
        if !tested_last {
            self.reach(place, base, index);
        }
        self.expr(value);
        if tested_last {
            self.reach(place, base, index);
        }
        self.access(place, base);
        self.time.heap = self.known.unknown();
    }

    fn locate(&mut self, place: &Place) -> (TermId, Option<TermId>) {
        (self.expr(&place.base), place.index.as_deref().map(|index| self.expr(index)))
    }

    fn reach(&mut self, place: &Place, base: TermId, index: Option<TermId>) {
        let (duty, condition) = match index {
            Some(index) => (Duty::Safe, self.known.term(Term::InBounds(base, index))),
            None => (Duty::NotNull, self.known.not_null(base)),
        };
        self.test(place.id, duty, condition);
    }

    fn access(&mut self, place: &Place, base: TermId) {
        let resource = self.program[place.slot].resource;
        if self.owns(resource, base) {
            self.redundant.duties.insert((place.id, Duty::Owned));
            return;
        }
        self.strays = true;
        let (owned, origin) = (self.owned(Some(resource), base), self.known.origin());
        self.known.record(owned, Record { guards: Vec::new(), origin });
    }

    pub(super) fn owned(&mut self, resource: Option<ResourceId>, base: TermId) -> TermId {
        self.known.term(Term::Owned(resource, base, self.time.permissions))
    }

    fn owns(&mut self, resource: ResourceId, base: TermId) -> bool {
        [Some(resource), None].into_iter().any(|resource| {
            let owned = self.owned(resource, base);
            self.known.established(owned).is_some()
        })
    }

    pub(super) fn expr(&mut self, expr: &Expr) -> TermId {
        let term = match &expr.kind {
            ExprKind::Int(value) => Term::Constant(*value),
            ExprKind::Bool(value) => Term::Constant((*value).into()),
            ExprKind::Char(value) => Term::Constant((*value).into()),
            ExprKind::Null => Term::Constant(0),
            ExprKind::String(_) | ExprKind::Old(_) => return self.known.unknown(),
            ExprKind::Local(local) => return self.names[local.index()],
            ExprKind::Result => return self.result,
            ExprKind::Read(place) => {
                let (base, index) = self.locate(place);
                if self.mode != Mode::Quoting {
                    self.reach(place, base, index);
                    self.access(place, base);
                }
                Term::Read(place.slot, base, index, self.time.heap)
            }
            ExprKind::Length(array) => Term::Length(self.expr(array)),
            ExprKind::Unary(op, operand) => match (op, self.expr(operand)) {
                (UnaryOp::Not, operand) => return self.known.not(operand),
                (op, operand) => Term::Unary(*op, operand),
            },
            ExprKind::Binary(op, left, right) => {
                let (left, right) = (self.expr(left), self.expr(right));
                return self.known.binary(*op, left, right);
            }
            ExprKind::And(left, right) => {
                let left = self.expr(left);
                Term::And(left, self.assuming(left, true, |pass| pass.expr(right)))
            }
            ExprKind::Or(left, right) => {
                let left = self.expr(left);
                let right = self.assuming(left, false, |pass| pass.expr(right));
                return self.known.or(left, right);
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                let condition = self.expr(condition);
                let then = self.assuming(condition, true, |pass| pass.expr(then));
                Term::Conditional(condition, then, self.assuming(condition, false, |pass| pass.expr(otherwise)))
            }
            ExprKind::Call { function, args } => return self.call(expr, *function, args),
            ExprKind::Alloc(_) => return self.allocate(true),
            ExprKind::AllocArray(_, length) => {
                self.expr(length);
                return self.allocate(false);
            }
            ExprKind::Unfolding { instance, body } => {
                if self.specifications && self.mode != Mode::Quoting {
                    self.unfold(instance);
                }
                return self.expr(body);
            }
            _ => unimplemented!("a construct of the extended language"),
        };
        self.known.term(term)
    }

    fn allocate(&mut self, is_pointer: bool) -> TermId {
        let object = self.known.unknown();
        if is_pointer {
            let not_null = self.known.not_null(object);
            self.known.assume(not_null, true);
        }
        let (owned, origin) = (self.owned(None, object), self.known.origin());
        self.known.record(owned, Record { guards: Vec::new(), origin });
        object
    }

    fn may_take_permissions(&self, callee: FunctionId) -> bool {
        !self.program[callee].pure && !self.facts.function_effects(callee).touches.is_empty()
    }

    fn call(&mut self, call: &Expr, callee: FunctionId, args: &[Expr]) -> TermId {
        let args: Vec<TermId> = args.iter().map(|arg| self.expr(arg)).collect();
        let (function, effects) = (&self.program[callee], self.facts.function_effects(callee));
        if self.specifications && self.mode != Mode::Quoting {
            // A claim that prints must still be walked.
            if !effects.world && self.claims_are_established(&function.requires, &args) {
                self.redundant.calls.insert(call.id);
            } else {
                self.strays |= has_claims(&function.requires);
                self.learn_precondition(&function.requires, &args);
            }
        }
        // A call from a specification writes no older memory, and takes no permission.
        if self.mode == Mode::Code && self.may_take_permissions(callee) {
            self.lose_permissions();
        }
        match function.pure && !effects.allocates && !effects.world {
            true => self.known.term(Term::Call(callee, args, self.time.heap)),
            false => self.known.unknown(),
        }
    }
}
