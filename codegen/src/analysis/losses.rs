//! The permissions that a return or the end of an iteration may drop for good.

use gc0_frontend::facts::ResourceSet;
use gc0_frontend::ir::{ExprKind, Formula, FormulaKind, FunctionId, LocalId, Node, ResourceId, Stmt};
use gc0_frontend::plan::Site;

use super::{Checks, any_clause, assigned_local};

impl Checks<'_> {
    /// What a sealed function may have at one of its `returns`, and not give back.
    pub(super) fn dropped_at_returns(&self, id: FunctionId, returns: &[Site]) -> ResourceSet {
        let function = &self.program[id];
        let mut planned = ResourceSet::default();
        returns.iter().for_each(|&site| _ = planned.add(&self.plan(id).loss(site)));
        if planned.is_empty() {
            return planned;
        }
        // A parameter that `ensures` names cannot be assigned.
        let mut droppable = self.not_claimed_again(&function.requires, &function.ensures, &|_| true);
        droppable.add(&self.facts.function_effects(id).grants);
        planned.intersection(&droppable)
    }

    /// What an iteration of a precise loop may drop. A ghost loop drops nothing for good, so the plan
    /// is silent on what its later iterations have to do without.
    pub(super) fn dropped_by_iteration(
        &self,
        function: FunctionId,
        stmt: &Stmt,
        invariant: &Formula,
        ghost: bool,
    ) -> ResourceSet {
        let planned = if ghost { ResourceSet::everything() } else { self.plan(function).loss(Site::LoopBack(stmt.id)) };
        if planned.is_empty() {
            return planned;
        }
        let is_constant = |local| !Node::Stmt(stmt).any(&mut |node| assigned_local(node) == Some(local));
        let mut droppable = self.not_claimed_again(invariant, invariant, &is_constant);
        droppable.add(&self.facts.effects(self.program, Node::Stmt(stmt)).grants);
        planned.intersection(&droppable)
    }

    /// The resources that `before` claims, but for `acc`s of constant locals that `after` repeats.
    fn not_claimed_again(
        &self,
        before: &Formula,
        after: &Formula,
        is_constant: &dyn Fn(LocalId) -> bool,
    ) -> ResourceSet {
        let repeated: Vec<_> = after.conjuncts().iter().filter_map(claim_of_local).collect();
        let mut resources = ResourceSet::default();
        any_clause(before, &mut |clause| {
            if !claim_of_local(clause).is_some_and(|claim| repeated.contains(&claim) && is_constant(claim.1)) {
                resources.add(&self.facts.claims(clause));
            }
            false
        });
        resources
    }
}

fn claim_of_local(clause: &Formula) -> Option<(ResourceId, LocalId)> {
    match &clause.kind {
        FormulaKind::Acc { resource, base } => match base.kind {
            ExprKind::Local(local) => Some((*resource, local)),
            _ => None,
        },
        _ => None,
    }
}
