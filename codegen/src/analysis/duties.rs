//! What is left to test at one site.

use gc0_frontend::ir::{BinaryOp, Expr, ExprKind, Formula, FormulaKind, FunctionId, Instance, Node, NodeId, SeqOp};
use gc0_frontend::plan::{Duty, Need, Site, UnitPlan};
use rustc_hash::FxHashSet;

use super::any_clause;
use super::framing::Redundant;

/// Which of a formula's own clauses are tested. The expressions inside them always go by the plan.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Clauses {
    Planned,
    /// As in a walk, which cannot know what else its caller claims.
    All,
    /// As planned, but the claims are known to hold and to be separate.
    Tests,
}

/// What the duties in an expression take, if nothing needs its value.
pub enum Work<'e> {
    /// The duties in these, in order.
    Operands(Vec<&'e Expr>),
    /// Its value after all.
    Value,
    /// The values of the arguments, and then the duties of the call.
    Call(FunctionId, &'e [Expr]),
    /// The value of a condition, and then the duties in the arm for true or in that for false.
    Arms(&'e Expr, [Option<&'e Expr>; 2]),
    /// The duties of an instance, and then those in an expression.
    Unfolding(&'e Instance, &'e Expr),
}

#[derive(Clone, Copy)]
pub struct Duties<'a> {
    /// `None` if there are no duties at all.
    plan: Option<&'a UnitPlan>,
    pub site: Site,
    /// Of the function or predicate whose nodes are evaluated here.
    redundant: &'a Redundant,
    clauses: Clauses,
    /// In code, the calls that have duties at sites of their own.
    checked_calls: Option<&'a FxHashSet<NodeId>>,
}

impl<'a> Duties<'a> {
    pub(super) fn new(plan: Option<&'a UnitPlan>, site: Site, redundant: &'a Redundant) -> Self {
        Self { plan, site, redundant, clauses: Clauses::Planned, checked_calls: None }
    }

    pub(super) fn with_checked_calls(self, checked_calls: Option<&'a FxHashSet<NodeId>>) -> Self {
        Self { checked_calls, ..self }
    }

    pub fn with(self, clauses: Clauses) -> Self {
        Self { clauses, ..self }
    }

    /// For evaluating what is known to hold.
    pub fn none(self) -> Self {
        Self { plan: None, clauses: Clauses::Planned, ..self }
    }

    pub(super) fn knows_claims_of(&self, call: NodeId) -> bool {
        self.redundant.knows_claims_of(call) && !self.is_pinned(call)
    }

    /// Whether the check of `node` stands in for earlier ones. What `--checks dynamic` has passed by
    /// then says nothing about it, since this run has left those tests out.
    fn is_pinned(&self, node: NodeId) -> bool {
        self.plan.is_some_and(|plan| plan.serves.contains_key(&(self.site, node)))
    }

    pub(super) fn pins_a_clause_of(&self, formula: &Formula) -> bool {
        any_clause(formula, &mut |clause| self.is_pinned(checked_node(clause)))
    }

    fn is_redundant(&self, node: NodeId, duty: Duty) -> bool {
        self.redundant.contains(node, duty) && !self.is_pinned(node)
    }

    /// The need for a duty of a statement, an expression, a place, or an instance that is unfolded.
    pub fn need(&self, node: NodeId, duty: Duty) -> Need<'a> {
        match self.plan {
            Some(plan) if !self.is_redundant(node, duty) => plan.need(self.site, node, duty),
            _ => Need::Never,
        }
    }

    /// The need for a duty of a test, an `acc` or an instance that is a clause of a formula.
    pub fn clause(&self, clause: &Formula, duty: Duty) -> Need<'a> {
        let (node, is_claim) = (checked_node(clause), !matches!(clause.kind, FormulaKind::Test(_)));
        match self.clauses {
            Clauses::Tests if is_claim => Need::Never,
            Clauses::All if duty == Duty::Separate => Need::Always,
            Clauses::All if !self.is_redundant(node, duty) => Need::Always,
            _ => self.need(node, duty),
        }
    }

    /// The need for a checking walk of an instance that is a clause of a formula.
    pub fn walk(&self, clause: &Formula) -> Need<'a> {
        match (self.clause(clause, Duty::Holds), self.clause(clause, Duty::Separate)) {
            (need, Need::Never) | (Need::Never, need) => need,
            (holds, separate) if holds == separate => holds,
            _ => Need::Always,
        }
    }

    /// Whether `node` itself has a duty.
    pub fn any_at(&self, node: Node<'_>) -> bool {
        let any = |duties: &[Duty]| duties.iter().any(|&duty| self.need(node.id(), duty) != Need::Never);
        match node {
            Node::Place(place) if place.index.is_some() => any(&[Duty::Safe, Duty::Owned]),
            Node::Place(_) => any(&[Duty::NotNull, Duty::Owned]),
            Node::Instance(_) => any(&[Duty::Holds]),
            Node::Expr(expr) => match expr.kind {
                ExprKind::Binary(BinaryOp::Div | BinaryOp::Rem | BinaryOp::Shl | BinaryOp::Shr, ..)
                | ExprKind::AllocArray(..)
                | ExprKind::Seq(SeqOp::Index | SeqOp::Slice, _)
                | ExprKind::Untag(_) => any(&[Duty::Safe]),
                ExprKind::Elements { ref bounds, .. } => {
                    any(&[Duty::Owned]) || (bounds.is_some() && any(&[Duty::Safe]))
                }
                ExprKind::Callee(_) => any(&[Duty::NotNull]),
                ExprKind::Call { .. } => {
                    any(&[Duty::Evaluate, Duty::Precondition])
                        || self.checked_calls.is_some_and(|calls| calls.contains(&expr.id))
                }
                _ => false,
            },
            Node::Formula(clause) => {
                let any = |duties: &[Duty]| duties.iter().any(|&duty| self.clause(clause, duty) != Need::Never);
                match clause.kind {
                    FormulaKind::Test(_) => any(&[Duty::Holds]),
                    FormulaKind::Acc { .. } => any(&[Duty::NotNull, Duty::Owned, Duty::Separate]),
                    FormulaKind::Part { .. } => any(&[Duty::Safe, Duty::Owned, Duty::Separate]),
                    FormulaKind::Instance(_) => any(&[Duty::Holds, Duty::Separate]),
                    _ => false,
                }
            }
            Node::Stmt(_) => false,
        }
    }

    /// Whether a part of a specification, or anything in it, has a duty.
    pub fn any_within(&self, node: Node<'_>) -> bool {
        if self.plan.is_none() {
            return false;
        }
        let mut found = self.any_at(node);
        // A clause answers for its instance, which must not be taken for one that is unfolded.
        let parent = match node {
            Node::Formula(Formula { kind: FormulaKind::Instance(instance), .. }) => Node::Instance(instance),
            _ => node,
        };
        parent.children(&mut |child| found = found || self.any_within(child));
        found
    }

    pub fn work<'e>(&self, expr: &'e Expr) -> Work<'e> {
        let has_duties = |expr: &Expr| self.any_within(Node::Expr(expr));
        let choice = |condition, arms: [Option<&'e Expr>; 2]| match arms.into_iter().flatten().any(has_duties) {
            true => Work::Arms(condition, arms),
            false => Work::Operands(vec![condition]),
        };
        let parent = match &expr.kind {
            _ if !has_duties(expr) => return Work::Operands(Vec::new()),
            ExprKind::And(left, right) => return choice(left, [Some(right), None]),
            ExprKind::Or(left, right) => return choice(left, [None, Some(right)]),
            ExprKind::Conditional { condition, then, otherwise } => {
                return choice(condition, [Some(then), Some(otherwise)]);
            }
            ExprKind::Unfolding { instance, body } => return Work::Unfolding(instance, body),
            // The body's values decide how far the range is followed.
            ExprKind::Quantified { body, .. } if has_duties(body) => return Work::Value,
            ExprKind::OnEntry(_) => return Work::Value,
            ExprKind::Call { function, args } if self.any_at(Node::Expr(expr)) => return Work::Call(*function, args),
            ExprKind::Read(place) => Node::Place(place),
            _ => Node::Expr(expr),
        };
        if self.any_at(parent) {
            return Work::Value;
        }
        let mut operands = Vec::new();
        parent.children(&mut |child| {
            if let Node::Expr(operand) = child {
                operands.push(operand);
            }
        });
        Work::Operands(operands)
    }

    /// Whether evaluating `expr` may test a permission, move one or grant one.
    pub fn may_use_permissions(&self, expr: &Expr) -> bool {
        Node::Expr(expr).any(&mut |node| match node {
            Node::Place(_) | Node::Expr(Expr { kind: ExprKind::Elements { .. }, .. }) => {
                self.need(node.id(), Duty::Owned) != Need::Never
            }
            Node::Instance(_) => self.any_at(node),
            Node::Expr(Expr {
                kind: ExprKind::Call { .. } | ExprKind::Alloc(_) | ExprKind::AllocArray(..), ..
            }) => true,
            _ => false,
        })
    }
}

/// The node by which a plan knows a clause.
fn checked_node(clause: &Formula) -> NodeId {
    match &clause.kind {
        FormulaKind::Instance(instance) => instance.id,
        _ => clause.id,
    }
}
