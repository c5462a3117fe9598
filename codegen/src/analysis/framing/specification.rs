//! The pass over formulas: checking them, opening instances, and matching preconditions.

use gc0_frontend::facts::ResourceSet;
use gc0_frontend::ir::{Expr, ExprKind, Formula, FormulaKind, Instance, Node, Resource, ResourceId};
use gc0_frontend::plan::Duty;
use rustc_hash::FxHashMap;

use super::knowledge::{Origin, Record, Term, TermId};
use super::{Mode, Pass};
use crate::analysis::{any_clause, has_claims};

/// A claim of a precondition, and the established claim that it is.
type Match = (ResourceSet, Origin);

impl Pass<'_> {
    /// Evaluates a formula of this unit, which holds from then on.
    pub(super) fn check(&mut self, formula: &Formula) {
        self.excuse_lone_claims(formula);
        let origin = self.known.origin();
        self.in_mode(Mode::Specification, |pass| pass.evaluate(formula, &origin));
    }

    /// An `acc` cannot overlap anything if no other clause claims its resource, and it is made once.
    fn excuse_lone_claims(&mut self, formula: &Formula) {
        let (mut claimants, mut repeated) = (FxHashMap::default(), ResourceSet::default());
        Node::Formula(formula).walk(&mut |node| {
            if let Node::Formula(Formula { kind: FormulaKind::Forall { body, .. }, .. }) = node {
                repeated.add(&self.facts.claims(body));
            }
        });
        any_clause(formula, &mut |clause| {
            match &clause.kind {
                FormulaKind::Acc { resource, .. } | FormulaKind::Part { resource, .. } => {
                    claimants.entry(*resource).or_insert(Vec::new()).push(clause.id)
                }
                FormulaKind::Instance(instance) => _ = repeated.add(self.facts.predicate_claims(instance.predicate)),
                _ => {}
            }
            false
        });
        for (resource, clauses) in claimants {
            if let ([alone], false) = (&clauses[..], repeated.contains(resource)) {
                self.redundant.duties.insert((*alone, Duty::Separate));
            }
        }
    }

    fn evaluate(&mut self, formula: &Formula, origin: &Origin) {
        match &formula.kind {
            FormulaKind::Unknown { .. } => {}
            FormulaKind::Test(Expr { kind: ExprKind::Bool(true), .. }) => {
                self.redundant.duties.insert((formula.id, Duty::Holds));
            }
            FormulaKind::Test(test) => {
                let test = self.expr(test);
                self.known.assume(test, true);
            }
            FormulaKind::Acc { resource, base } => {
                let base = self.expr(base);
                if self.is_array(*resource) {
                    self.redundant.duties.insert((formula.id, Duty::NotNull));
                } else {
                    let not_null = self.known.not_null(base);
                    self.test(formula.id, Duty::NotNull, not_null);
                }
                let owned = self.owned(Some(*resource), base);
                self.known.record(owned, Record { guards: Vec::new(), origin: origin.clause(formula.id) });
            }
            FormulaKind::Instance(instance) => {
                let (holds, _) = self.instance(instance);
                self.known.record(holds, Record { guards: Vec::new(), origin: origin.clause(formula.id) });
            }
            FormulaKind::And(conjuncts) => conjuncts.iter().for_each(|conjunct| self.evaluate(conjunct, origin)),
            FormulaKind::If { condition, then, otherwise } => {
                let condition = self.expr(condition);
                for (arm, value) in [(then, true), (otherwise, false)] {
                    self.assuming(condition, value, |pass| pass.evaluate(arm, origin));
                    self.in_mode(Mode::Quoting, |pass| pass.learn(arm, origin, &mut vec![(condition, value)]));
                }
            }
            FormulaKind::Part { resource, base, from, to } => {
                let owned = self.part(*resource, base, from, to.as_ref());
                self.known.record(owned, Record { guards: Vec::new(), origin: origin.clause(formula.id) });
            }
            FormulaKind::Forall { binder, body } => self.for_any(binder, |pass| pass.evaluate(body, origin)),
            FormulaKind::Bind { local, value, body } => {
                let value = self.expr(value);
                self.bind(*local, value);
                self.evaluate(body, origin);
            }
        }
    }

    /// Records the claims of a formula that is known to hold wherever `guards` do.
    fn learn(&mut self, formula: &Formula, origin: &Origin, guards: &mut Vec<(TermId, bool)>) {
        let claim = match &formula.kind {
            FormulaKind::Unknown { .. } => return,
            FormulaKind::Test(test) => {
                if guards.is_empty() {
                    let test = self.expr(test);
                    self.known.assume(test, true);
                }
                return;
            }
            FormulaKind::Acc { resource, base } => {
                let base = self.expr(base);
                if guards.is_empty() && !self.is_array(*resource) {
                    let not_null = self.known.not_null(base);
                    self.known.assume(not_null, true);
                }
                self.owned(Some(*resource), base)
            }
            FormulaKind::Instance(instance) => self.instance(instance).0,
            FormulaKind::And(conjuncts) => return conjuncts.iter().for_each(|part| self.learn(part, origin, guards)),
            FormulaKind::If { condition, then, otherwise } => {
                let condition = self.expr(condition);
                if let Some(value) = self.known.decide(condition) {
                    return self.learn(if value { then } else { otherwise }, origin, guards);
                }
                for (arm, value) in [(then, true), (otherwise, false)] {
                    guards.push((condition, value));
                    self.learn(arm, origin, guards);
                    guards.pop();
                }
                return;
            }
            FormulaKind::Part { resource, base, from, to } => self.part(*resource, base, from, to.as_ref()),
            FormulaKind::Forall { .. } => return,
            FormulaKind::Bind { local, value, body } => {
                let value = self.expr(value);
                self.bind(*local, value);
                return self.learn(body, origin, guards);
            }
        };
        self.known.record(claim, Record { guards: guards.clone(), origin: origin.clause(formula.id) });
    }

    /// The term that says that a part of an array is within its bounds, and owned now.
    fn part(&mut self, resource: ResourceId, base: &Expr, from: &Expr, to: Option<&Expr>) -> TermId {
        let (base, from, to) = (self.expr(base), self.expr(from), to.map(|to| self.expr(to)));
        self.owned_part(resource, base, from, to)
    }

    fn is_array(&self, resource: ResourceId) -> bool {
        matches!(self.program[resource], Resource::Elements(_))
    }

    /// The term that says that `instance` holds now, and its arguments.
    fn instance(&mut self, instance: &Instance) -> (TermId, Vec<TermId>) {
        let args: Vec<TermId> = instance.args.iter().map(|arg| self.expr(arg)).collect();
        (self.known.term(Term::Holds(instance.predicate, args.clone(), self.time.heap)), args)
    }

    pub(super) fn fold(&mut self, instance: &Instance) {
        let (holds, _) = self.instance(instance);
        let origin = self.known.origin();
        self.known.record(holds, Record { guards: Vec::new(), origin });
    }

    /// An `unfold` or an `unfolding`: the instance must hold, and so does its body.
    pub(super) fn unfold(&mut self, instance: &Instance) {
        let (holds, args) = self.instance(instance);
        let is_silent = !self.facts.predicate_effects(instance.predicate).world;
        let body = &self.program[instance.predicate].body;
        // A predicate that is still only `?` always holds.
        let is_empty = body.conjuncts().iter().all(|clause| matches!(clause.kind, FormulaKind::Unknown { .. }));
        let origin = match self.known.established(holds).cloned().or_else(|| is_empty.then(|| self.known.origin())) {
            Some(origin) if is_silent => {
                self.redundant.duties.insert((instance.id, Duty::Holds));
                origin
            }
            _ => {
                self.strays = true;
                let origin = self.known.origin();
                self.known.record(holds, Record { guards: Vec::new(), origin: origin.clone() });
                origin
            }
        };
        self.quoting(args, |pass| pass.learn(body, &origin, &mut Vec::new()));
    }

    fn quoting<R>(&mut self, args: Vec<TermId>, action: impl FnOnce(&mut Self) -> R) -> R {
        let own = std::mem::replace(&mut self.names, args);
        let result = self.in_mode(Mode::Quoting, action);
        self.names = own;
        result
    }

    /// Whether all that `requires` claims is established here, with no two claims overlapping.
    pub(super) fn claims_are_established(&mut self, requires: &Formula, args: &[TermId]) -> bool {
        self.quoting(args.to_vec(), |pass| pass.match_claims(requires, &mut Vec::new()))
    }

    /// A precondition that has just been checked need not be walked for the next call.
    pub(super) fn learn_precondition(&mut self, requires: &Formula, args: &[TermId]) {
        let origin = self.known.origin();
        self.quoting(args.to_vec(), |pass| pass.learn(requires, &origin, &mut Vec::new()));
    }

    /// Whether nothing is left of a precondition whose claims are established. Without this,
    /// preconditions that call one another would take exponential time.
    pub(super) fn tests_have_passed(&mut self, requires: &Formula, args: &[TermId]) -> bool {
        let is_name = |expr: &Expr| matches!(expr.kind, ExprKind::Local(_));
        self.quoting(args.to_vec(), |pass| {
            requires.conjuncts().iter().all(|clause| match &clause.kind {
                FormulaKind::Unknown { .. } => true,
                FormulaKind::Acc { base, .. } => is_name(base),
                FormulaKind::Instance(instance) => instance.args.iter().all(is_name),
                // A term does not show the instances that were unfolded for it.
                FormulaKind::Test(test) if !Node::Expr(test).any(&mut |node| matches!(node, Node::Instance(_))) => {
                    let test = pass.expr(test);
                    pass.known.has_passed(test)
                }
                _ => false,
            })
        })
    }

    /// The claims of this precondition are known already, with the origins that keep them separate.
    pub(super) fn learn_tests(&mut self, requires: &Formula, args: &[TermId]) {
        let origin = self.known.origin();
        let tests = requires.conjuncts().iter().filter(|clause| matches!(clause.kind, FormulaKind::Test(_)));
        self.quoting(args.to_vec(), |pass| tests.for_each(|test| pass.learn(test, &origin, &mut Vec::new())));
    }

    fn match_claims(&mut self, formula: &Formula, matches: &mut Vec<Match>) -> bool {
        let (resources, claim) = match &formula.kind {
            FormulaKind::Unknown { .. } | FormulaKind::Test(_) => return true,
            FormulaKind::Acc { resource, base } => {
                let base = self.expr(base);
                (ResourceSet::from_iter([*resource]), self.owned(Some(*resource), base))
            }
            FormulaKind::Instance(instance) => {
                (self.facts.predicate_claims(instance.predicate).clone(), self.instance(instance).0)
            }
            FormulaKind::And(conjuncts) => return conjuncts.iter().all(|part| self.match_claims(part, matches)),
            FormulaKind::If { condition, then, otherwise } => {
                let condition = self.expr(condition);
                if let Some(value) = self.known.decide(condition) {
                    return self.match_claims(if value { then } else { otherwise }, matches);
                }
                let (earlier, mut other_matches) = (matches.len(), matches.clone());
                let found = self.assuming(condition, true, |pass| pass.match_claims(then, matches))
                    && self.assuming(condition, false, |pass| pass.match_claims(otherwise, &mut other_matches));
                matches.extend(other_matches.drain(earlier..));
                return found;
            }
            FormulaKind::Part { resource, base, from, to } => {
                (ResourceSet::from_iter([*resource]), self.part(*resource, base, from, to.as_ref()))
            }
            FormulaKind::Forall { body, .. } => return !has_claims(body),
            FormulaKind::Bind { local, value, body } => {
                let value = self.expr(value);
                self.bind(*local, value);
                return self.match_claims(body, matches);
            }
        };
        let Some(origin) = self.known.established(claim) else { return false };
        let separate =
            matches.iter().all(|(other, from)| !resources.intersects(other) || origin.is_separate_from(from));
        matches.push((resources, origin.clone()));
        separate
    }
}
