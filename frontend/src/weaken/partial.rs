//! The program at one point of a path.

use rustc_hash::FxHashSet;

use super::ghost::keeps_state;
use super::{Owner, Step, clauses, is_conjunct, is_proof_step, starts_unknown};
use crate::ir::{Expr, ExprKind, Formula, FormulaKind, Function, Node, NodeId, NodeMut, Program, StmtKind, Type};
use crate::source::Span;

/// `program` with the `missing` steps undone.
pub(super) fn without(program: &Program, missing: &FxHashSet<Step>) -> Program {
    let mut partial = program.clone();
    for (id, function) in program.function_ids().zip(&mut partial.functions) {
        let mut eraser = Eraser { owner: Owner::Function(id), missing, last_id: 0 };
        function.walk_all(&mut |node| eraser.reserve(node.id()));
        eraser.function(function);
    }
    for (id, predicate) in program.predicate_ids().zip(&mut partial.predicates) {
        let mut eraser = Eraser { owner: Owner::Predicate(id), missing, last_id: 0 };
        Node::Formula(&predicate.body).walk(&mut |node| eraser.reserve(node.id()));
        eraser.formula(&mut predicate.body);
    }
    partial
}

/// Weakens one declaration.
struct Eraser<'a> {
    owner: Owner,
    missing: &'a FxHashSet<Step>,
    last_id: u32,
}

impl Eraser<'_> {
    fn reserve(&mut self, id: NodeId) {
        self.last_id = self.last_id.max(id.0);
    }

    fn fresh_id(&mut self) -> NodeId {
        self.last_id += 1;
        NodeId(self.last_id)
    }

    fn node(&mut self, span: Span, kind: FormulaKind) -> Formula {
        Formula { id: self.fresh_id(), span, kind }
    }

    fn lacks(&self, id: NodeId) -> bool {
        self.missing.contains(&Step::Add(self.owner, id))
    }

    fn is_open(&self, formula: &Formula) -> bool {
        self.missing.contains(&Step::Close(self.owner, formula.id))
    }

    fn function(&mut self, function: &mut Function) {
        // Elsewhere an empty assertion stays, as `assert ?`: what follows may have relied on it.
        let all_imprecise = clauses(function).iter().all(|clause| self.is_open(clause) || starts_unknown(clause));
        self.formula(&mut function.requires);
        self.formula(&mut function.ensures);
        function.walk_mut(&mut |node| {
            let NodeMut::Stmt(stmt) = node else { return };
            let is_missing = (is_proof_step(stmt) && self.lacks(stmt.id))
                || (keeps_state(stmt) && self.missing.contains(&Step::AddGhostState(self.owner)));
            let gone = match &mut stmt.kind {
                StmtKind::SpecAssert(formula) => {
                    self.formula(formula) && all_imprecise && matches!(formula.kind, FormulaKind::Unknown { .. })
                }
                StmtKind::Loop { invariant, .. } => {
                    self.formula(invariant);
                    false
                }
                _ => is_missing,
            };
            if gone {
                stmt.kind = StmtKind::Block(Vec::new());
            }
        });
        // An `\old` operand is evaluated on entry, so it must go with what used it.
        function.redirect_olds(&Vec::from_iter(0..function.olds.len()));
    }

    /// Turns a formula that is not complete into `? && ...`, and tells whether it did.
    fn formula(&mut self, formula: &mut Formula) -> bool {
        if !self.is_open(formula) && !Node::Formula(formula).any(&mut |node| self.lacks(node.id())) {
            return false;
        }
        let mut conjuncts = vec![self.node(formula.span, FormulaKind::Unknown { written: true })];
        self.keep(formula, &mut conjuncts);
        *formula = self.join(formula.span, conjuncts);
        true
    }

    /// Appends what is left of `formula` to `kept`.
    fn keep(&mut self, formula: &Formula, kept: &mut Vec<Formula>) {
        match &formula.kind {
            FormulaKind::And(conjuncts) => conjuncts.iter().for_each(|conjunct| self.keep(conjunct, kept)),
            FormulaKind::If { condition, then, otherwise } => {
                let (mut if_true, mut if_false) = (Vec::new(), Vec::new());
                self.keep(then, &mut if_true);
                self.keep(otherwise, &mut if_false);
                if !if_true.is_empty() || !if_false.is_empty() {
                    let then = Box::new(self.join(then.span, if_true));
                    let otherwise = Box::new(self.join(otherwise.span, if_false));
                    let kind = FormulaKind::If { condition: condition.clone(), then, otherwise };
                    kept.push(Formula { id: formula.id, span: formula.span, kind });
                }
            }
            FormulaKind::Forall { binder, body } => {
                let mut inside = Vec::new();
                self.keep(body, &mut inside);
                if !inside.is_empty() {
                    let kind =
                        FormulaKind::Forall { binder: binder.clone(), body: Box::new(self.join(body.span, inside)) };
                    kept.push(Formula { id: formula.id, span: formula.span, kind });
                }
            }
            _ if is_conjunct(formula) && !self.lacks(formula.id) => kept.push(formula.clone()),
            _ => {}
        }
    }

    fn join(&mut self, span: Span, mut conjuncts: Vec<Formula>) -> Formula {
        match conjuncts.len() {
            0 => {
                let truth = Expr { id: self.fresh_id(), span, ty: Type::Bool, kind: ExprKind::Bool(true) };
                self.node(span, FormulaKind::Test(truth))
            }
            1 => conjuncts.remove(0),
            _ => self.node(span, FormulaKind::And(conjuncts)),
        }
    }
}
