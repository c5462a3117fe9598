//! What an iteration of a loop or a quantifier does with the variables from outside it.

use gc0_frontend::ir::{Expr, ExprKind, Formula, FormulaKind, FunctionId, LocalId, Node, NodeId};
use gc0_frontend::ir::{SlotId, Stmt, StmtKind, Target, Type};
use rustc_hash::FxHashSet;

use super::count::terms_added;
use super::evaluated;
use super::key::{Input, Inputs, Width};
use crate::analysis::Checks;

#[derive(Default)]
pub struct Uses {
    pub inner: FxHashSet<LocalId>,
    pub read: Inputs,
    /// Once for each assignment.
    pub assigned: Vec<LocalId>,
    /// Those that are assigned other than by adding to them.
    pub replaced: FxHashSet<LocalId>,
    pub reads_heap: bool,
    pub has_loop: bool,
    /// The slots of arrays that it reads.
    pub elements: Vec<SlotId>,
    /// The `return`s that a record can answer with. An iteration that takes any other leaves no answer,
    /// so what it uses on the way out is no input.
    pub kept_returns: Vec<NodeId>,
}

/// The function whose code is being gone through. There is none in a specification.
pub type Code<'c> = Option<(&'c Checks<'c>, FunctionId)>;

impl Uses {
    pub fn note(&mut self, code: Code<'_>, node: Node<'_>) {
        match node {
            Node::Stmt(Stmt { kind: StmtKind::Declare { local, .. }, .. })
            | Node::Formula(Formula { kind: FormulaKind::Bind { local, .. }, .. }) => _ = self.inner.insert(*local),
            Node::Formula(Formula { kind: FormulaKind::Forall { binder, .. }, .. })
            | Node::Expr(Expr { kind: ExprKind::Quantified { binder, .. }, .. }) => {
                _ = self.inner.insert(binder.variable)
            }
            Node::Stmt(stmt @ Stmt { kind: StmtKind::Assign { target: Target::Local(local), op, .. }, .. })
                if !self.inner.contains(local) =>
            {
                self.assigned.push(*local);
                if let Some(terms) = terms_added(stmt) {
                    return terms.into_iter().for_each(|(_, term)| self.note(code, Node::Expr(term)));
                }
                self.replaced.insert(*local);
                if op.is_some() {
                    self.input(Input::Local(*local), &Type::Int);
                }
            }
            Node::Stmt(Stmt { kind: StmtKind::Return(_), id, .. }) if !self.kept_returns.contains(id) => return,
            Node::Stmt(Stmt { kind: StmtKind::If { condition, then, otherwise }, .. }) => {
                self.note(code, Node::Expr(condition));
                for arm in [then, otherwise] {
                    if !self.leaves_no_answer(arm) {
                        arm.iter().for_each(|stmt| self.note(code, Node::Stmt(stmt)));
                    }
                }
                return;
            }
            Node::Stmt(Stmt { kind: StmtKind::Loop { .. }, .. }) => self.has_loop = true,
            Node::Place(place) => {
                self.reads_heap = true;
                self.elements.extend(place.index.as_ref().map(|_| place.slot));
            }
            Node::Instance(_) => self.reads_heap = true,
            Node::Expr(expr) => match expr.kind {
                ExprKind::Local(local) if !self.inner.contains(&local) => self.input(Input::Local(local), &expr.ty),
                ExprKind::Old(index) => self.input(Input::Old(index), &expr.ty),
                ExprKind::Result => self.input(Input::Result, &expr.ty),
                ExprKind::Call { function, ref args } => return self.note_call(code, expr.id, function, args),
                _ => {}
            },
            _ => {}
        }
        let is_specification = matches!(
            node,
            Node::Instance(_) | Node::Expr(Expr { kind: ExprKind::Quantified { .. } | ExprKind::OnEntry(_), .. })
        );
        node.children(&mut |child| match (node, child, code) {
            (Node::Stmt(stmt), Node::Formula(formula), Some((checks, function))) => {
                let clauses = evaluated::of_statement(checks, function, stmt, formula);
                clauses.into_iter().for_each(|clause| self.note(None, Node::Formula(clause)));
            }
            _ => self.note(code.filter(|_| !is_specification), child),
        });
    }

    fn note_call(&mut self, code: Code<'_>, call: NodeId, callee: FunctionId, args: &[Expr]) {
        self.reads_heap |= args.iter().any(|arg| matches!(arg.ty, Type::Pointer(_) | Type::Array(_)));
        for (param, arg) in (0..).map(LocalId).zip(args) {
            let is_ignored = matches!(arg.kind, ExprKind::Local(_))
                && code.is_some_and(|(checks, caller)| evaluated::ignores(checks, caller, call, callee, param));
            if !is_ignored {
                self.note(code, Node::Expr(arg));
            }
        }
    }

    /// Whether every way through these statements ends the function, and by no kept `return`.
    fn leaves_no_answer(&self, stmts: &[Stmt]) -> bool {
        let mut may_answer = |node| match node {
            Node::Stmt(stmt) => {
                matches!(stmt.kind, StmtKind::Break | StmtKind::Continue) || self.kept_returns.contains(&stmt.id)
            }
            _ => false,
        };
        ends_function(stmts) && !stmts.iter().any(|stmt| Node::Stmt(stmt).any(&mut may_answer))
    }

    pub fn input(&mut self, input: Input, ty: &Type) {
        if !self.reads(input) {
            self.read.push((input, Width::of(ty)));
        }
    }

    fn reads(&self, input: Input) -> bool {
        self.read.iter().any(|&(other, _)| other == input)
    }

    pub fn is_sum(&self, local: LocalId) -> bool {
        !self.replaced.contains(&local) && !self.reads(Input::Local(local))
    }

    /// The variables that it changes, sums first.
    pub fn outputs(&self) -> Vec<LocalId> {
        let mut outputs = self.assigned.clone();
        outputs.sort_by_key(|&local| (!self.is_sum(local), local));
        outputs.dedup();
        outputs
    }
}

fn ends_function(stmts: &[Stmt]) -> bool {
    stmts.last().is_some_and(|last| match &last.kind {
        StmtKind::Block(inner) => ends_function(inner),
        kind => matches!(kind, StmtKind::Return(_) | StmtKind::Error(_)),
    })
}
