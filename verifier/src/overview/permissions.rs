//! What kinds of permission have to do with one another.

use gc0_frontend::facts::ResourceSet;
use gc0_frontend::ir::{
    BinaryOp, Expr, ExprKind, Formula, FormulaKind, Node, Predicate, PredicateId, Program, Provenance, Resource,
    ResourceId, Stmt, StmtKind,
};

use super::Overview;
use crate::state::Kind;

/// The fields of its parameters that a predicate claims, unconditionally or unless that parameter is NULL.
pub fn sure_fields(program: &Program, predicate: &Predicate) -> Vec<(ResourceId, usize)> {
    fn collect(formula: &Formula, fields: &mut Vec<(ResourceId, usize)>) {
        match &formula.kind {
            FormulaKind::Acc { resource, base: Expr { kind: ExprKind::Local(param), .. } } => {
                fields.push((*resource, param.index()))
            }
            FormulaKind::And(conjuncts) => conjuncts.iter().for_each(|conjunct| collect(conjunct, fields)),
            FormulaKind::If { condition: Expr { kind: ExprKind::Binary(op, left, right), .. }, then, otherwise } => {
                let ((ExprKind::Local(tested), ExprKind::Null) | (ExprKind::Null, ExprKind::Local(tested))) =
                    (&left.kind, &right.kind)
                else {
                    return;
                };
                let mut inner = Vec::new();
                collect(if *op == BinaryOp::NotEqual { then } else { otherwise }, &mut inner);
                fields.extend(inner.into_iter().filter(|&(_, param)| param == tested.index()));
            }
            _ => {}
        }
    }

    let mut fields = Vec::new();
    collect(&predicate.body, &mut fields);
    fields.retain(|&(resource, _)| matches!(program[resource], Resource::Slot(_)));
    fields
}

impl Overview<'_> {
    pub fn sure_fields(&self, predicate: PredicateId) -> &[(ResourceId, usize)] {
        &self.sure_fields[predicate.index()]
    }

    /// Whether permissions of two kinds can have a location in common.
    pub fn may_overlap(&self, one: Kind, other: Kind) -> bool {
        match (one, other) {
            (Kind::Resource(one), Kind::Resource(other)) => one == other,
            (Kind::Resource(resource), Kind::Instance(predicate))
            | (Kind::Instance(predicate), Kind::Resource(resource)) => {
                self.facts.predicate_claims(predicate).contains(resource)
            }
            (Kind::Instance(one), Kind::Instance(other)) => {
                self.facts.predicate_claims(one).intersects(self.facts.predicate_claims(other))
            }
        }
    }

    pub fn resources(&self, kind: Kind) -> ResourceSet {
        match kind {
            Kind::Resource(resource) => ResourceSet::from_iter([resource]),
            Kind::Instance(predicate) => self.facts.predicate_claims(predicate).clone(),
        }
    }

    /// The resources that an instance's truth can depend on.
    pub fn depends_on(&self, predicate: PredicateId) -> &ResourceSet {
        match self.facts.has_precise_body(predicate) {
            true => self.facts.predicate_claims(predicate),
            false => &self.facts.predicate_effects(predicate).touches,
        }
    }

    /// The resources that a chunk's value can depend on.
    pub fn dependencies(&self, kind: Kind) -> ResourceSet {
        if let Kind::Instance(predicate) = kind { self.depends_on(predicate).clone() } else { self.resources(kind) }
    }

    /// An instance may stop holding at any time if its body consults the world, or reads what a
    /// precise contract would not hand over with it.
    pub fn can_remember(&self, kind: Kind) -> bool {
        !matches!(kind, Kind::Instance(id) if self.facts.predicate_effects(id).world || self.unframed[id.index()])
    }

    pub fn is_divided(&self, kind: Kind) -> bool {
        matches!(kind, Kind::Resource(resource) if self.divided.contains(resource))
    }

    /// Whether no run can be without a permission of this kind.
    pub fn is_always_owned(&self, kind: Kind) -> bool {
        matches!((kind, &self.droppable), (Kind::Resource(resource), Some(droppable)) if !droppable.contains(resource))
    }

    /// Under `--classic` no contract or invariant of the program's is precise, so nothing is ever
    /// withheld from its code, and only the standard library can drop a permission.
    pub(super) fn find_droppable(&self) -> Option<ResourceSet> {
        let (program, facts, mut droppable) = (self.program, &self.facts, ResourceSet::default());
        if !program.classic {
            return None;
        }
        for id in program.function_ids() {
            let function = &program[id];
            let is_precise_loop = |node| matches!(node, Node::Stmt(Stmt { kind: StmtKind::Loop { invariant, .. }, .. }) if facts.is_precise(Node::Formula(invariant)));
            let has_precise_loop =
                function.stmts().iter().any(|stmt| Node::Stmt(stmt).any(&mut |node| is_precise_loop(node)));
            if has_precise_loop || (function.provenance != Provenance::Standard && facts.has_precise_requires(id)) {
                return None;
            }
            // What runs inside an `\old` has only the permissions of the entry.
            function.walk(&mut |node| {
                if let Node::Expr(Expr { kind: ExprKind::OnEntry(_), .. }) = node {
                    droppable.add(&facts.effects(program, node).touches);
                }
            });
            if self.may_drop(id) {
                let (promised, had) =
                    (facts.claims(&function.ensures), [facts.requires_claims(id), &facts.function_effects(id).grants]);
                let had = had.into_iter().flat_map(|set| set.listed());
                had.filter(|&&resource| !promised.contains(resource)).for_each(|&resource| droppable.insert(resource));
            }
        }
        Some(droppable)
    }
}
