//! What is left to test at one site.

use gc0_frontend::ir::{BinaryOp, ExprKind, Formula, FormulaKind, Node, NodeId};
use gc0_frontend::plan::{Duty, Need, Site, UnitPlan};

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

#[derive(Clone, Copy)]
pub struct Duties<'a> {
    /// `None` if there are no duties at all.
    plan: Option<&'a UnitPlan>,
    pub site: Site,
    /// Of the function or predicate whose nodes are evaluated here.
    redundant: &'a Redundant,
    clauses: Clauses,
}

impl<'a> Duties<'a> {
    pub(super) fn new(plan: Option<&'a UnitPlan>, site: Site, redundant: &'a Redundant) -> Self {
        Self { plan, site, redundant, clauses: Clauses::Planned }
    }

    pub fn with(self, clauses: Clauses) -> Self {
        Self { clauses, ..self }
    }

    /// For evaluating what is known to hold.
    pub fn none(self) -> Self {
        Self { plan: None, clauses: Clauses::Planned, ..self }
    }

    pub(super) fn knows_claims_of(&self, call: NodeId) -> bool {
        self.redundant.knows_claims_of(call)
    }

    /// The need for a duty of a statement, an expression, a place, or an instance that is unfolded.
    pub fn need(&self, node: NodeId, duty: Duty) -> Need<'a> {
        match self.plan {
            Some(plan) if !self.redundant.contains(node, duty) => plan.need(self.site, node, duty),
            _ => Need::Never,
        }
    }

    /// The need for a duty of a test, an `acc` or an instance that is a clause of a formula.
    pub fn clause(&self, clause: &Formula, duty: Duty) -> Need<'a> {
        let (node, is_claim) = match &clause.kind {
            FormulaKind::Instance(instance) => (instance.id, true),
            kind => (clause.id, matches!(kind, FormulaKind::Acc { .. })),
        };
        match self.clauses {
            Clauses::Tests if is_claim => Need::Never,
            Clauses::All if duty == Duty::Separate => Need::Always,
            Clauses::All if !self.redundant.contains(node, duty) => Need::Always,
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
                | ExprKind::AllocArray(..) => any(&[Duty::Safe]),
                ExprKind::Call { .. } => any(&[Duty::Evaluate, Duty::Precondition]),
                _ => false,
            },
            Node::Formula(clause) => {
                let any = |duties: &[Duty]| duties.iter().any(|&duty| self.clause(clause, duty) != Need::Never);
                match clause.kind {
                    FormulaKind::Test(_) => any(&[Duty::Holds]),
                    FormulaKind::Acc { .. } => any(&[Duty::NotNull, Duty::Owned, Duty::Separate]),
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
}
