//! The pass over statements.

use gc0_frontend::ir::{Expr, ExprKind, Formula, LocalId, Node, Stmt, StmtKind, Target};

use super::knowledge::TermId;
use super::{Mode, Pass};
use crate::analysis::assigned_local;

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
            StmtKind::Break | StmtKind::Continue => {
                self.breaks |= matches!(stmt.kind, StmtKind::Break);
                return false;
            }
            StmtKind::Measure(_) => {}
            _ if !self.specifications => {}
            StmtKind::SpecAssert(formula) => self.check(formula),
            StmtKind::Fold(instance) => self.in_mode(Mode::Specification, |pass| pass.fold(instance)),
            StmtKind::Unfold(instance) => self.in_mode(Mode::Specification, |pass| pass.unfold(instance)),
            StmtKind::Ghost(stmt) => return self.stmt(stmt),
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
        self.skip_iterations(stmt);
        if self.specifications {
            self.enter(invariant);
        }
        let guard = self.expr(guard);
        let (head, kept) = (self.time, self.assignments.len());
        let outer_breaks = std::mem::take(&mut self.breaks);
        self.assuming(guard, true, |pass| pass.block(body));
        self.undo_assignments(kept);
        self.time = head;
        match std::mem::replace(&mut self.breaks, outer_breaks) {
            true => self.skip_iterations(stmt),
            false => self.known.assume(guard, false),
        }
    }

    /// Forgets all that the loop `stmt` may change.
    fn skip_iterations(&mut self, stmt: &Stmt) {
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
    }
}
