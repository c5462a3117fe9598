//! Assuming a formula: its tests become facts and its claims become chunks.

use gc0_frontend::ir::{Expr, ExprKind, Formula, FormulaKind, Instance, Node, PredicateId};

use super::Executor;
use super::context::{Context, Mode};
use super::heap::{Chunk, Group, Heap, Kind, Location};
use crate::logic::{Symbol, Term};
use crate::report::Unit;

/// Where the values of the claims come from.
#[derive(Clone, Copy)]
pub enum Values<'v> {
    Unknown,
    Snapshot(PredicateId, Term),
    /// One for each claim in the formula's text.
    Given(&'v [Term]),
}

struct Production<'v> {
    /// `None` if only the tests are wanted.
    group: Option<Group>,
    source: Values<'v>,
    /// For each claim so far in the formula's text, its value, or zero where it is not made.
    parts: Vec<Term>,
}

/// The number of `acc`s and instances in a formula's text.
pub fn claim_count(formula: &Formula) -> usize {
    match &formula.kind {
        FormulaKind::Unknown { .. } | FormulaKind::Test(_) => 0,
        FormulaKind::Acc { .. } | FormulaKind::Instance(_) => 1,
        FormulaKind::And(conjuncts) => conjuncts.iter().map(claim_count).sum(),
        FormulaKind::If { then, otherwise, .. } => claim_count(then) + claim_count(otherwise),
        _ => unimplemented!("a construct of the extended language"),
    }
}

impl<'p> Executor<'p> {
    /// Assumes a contract or an invariant, into the precise heap. With `verify_framing`, a precise
    /// one must also frame itself. Gives the chunks that it claims.
    pub(super) fn produce(&mut self, cx: &Context<'p>, formula: &'p Formula, verify_framing: bool) -> Vec<Chunk> {
        let precise = self.meet(Node::Formula(formula));
        let mode = if precise && verify_framing { Mode::Frame } else { Mode::Assume };
        let cx = Context { mode, grants: !precise, ..cx.clone() };
        let before = self.state.heap.precise().count();
        self.produce_into(&cx, formula, Some(Group::PRECISE), Values::Unknown);
        // A join keeps the order of the chunks that both arms have, so the new ones come last.
        let chunks: Vec<Chunk> = self.state.heap.precise().skip(before).copied().collect();
        self.add_opened_view(&cx, &chunks);
        chunks
    }

    /// Sees that a postcondition or an invariant frames itself, if it is precise. It gets no help
    /// from what is known here, which a `?` elsewhere could take away.
    pub(super) fn require_self_framing(&mut self, cx: &Context<'p>, formula: &'p Formula) {
        let Unit::Function(function) = self.unit else { return };
        let (function, root) = (&self.program[function], Node::Formula(formula));
        let reads = |node| {
            matches!(
                node,
                Node::Place(_) | Node::Expr(Expr { kind: ExprKind::Call { .. } | ExprKind::Unfolding { .. }, .. })
            )
        };
        if !self.overview.facts.is_precise(root) || !root.any(&mut |node| reads(node)) {
            return;
        }
        self.hypothetically(|this| {
            root.walk(&mut |node| {
                if let Node::Expr(Expr { kind: ExprKind::Local(local), ty, .. }) = node {
                    this.state.locals[local.index()] = this.fresh(ty);
                }
            });
            let (result, olds) =
                (this.fresh(&function.result), function.olds.iter().map(|old| this.fresh(&old.ty)).collect());
            this.state.heap = Heap::default();
            this.produce(&Context { result, olds, point: None, ..cx.clone() }, formula, true);
        });
    }

    /// Assumes a formula whose footprint overlaps nothing in `group`. Gives its claims' values.
    pub(super) fn produce_into(
        &mut self,
        cx: &Context<'p>,
        formula: &'p Formula,
        group: Option<Group>,
        source: Values<'_>,
    ) -> Vec<Term> {
        let mut production = Production { group, source, parts: vec![Term::ZERO; claim_count(formula)] };
        self.each_clause(cx, formula, (0, Term::TRUE), &mut |this, clause, claim, when| {
            this.produce_clause(cx, clause, &mut production, claim, when);
        });
        production.parts
    }

    /// Assumes the body of an instance, with the values that its snapshot holds.
    pub(super) fn produce_body(&mut self, cx: &Context<'p>, instance: &'p Instance, opened: Chunk) {
        let args = self.logic.terms.arguments(opened.at.key).to_vec();
        self.produce_snapshot(&cx.in_predicate(&instance.args, &args), instance.predicate, opened);
    }

    /// As [`produce_body`](Self::produce_body), in a context that has the arguments already.
    pub(super) fn produce_snapshot(&mut self, cx: &Context<'p>, predicate: PredicateId, opened: Chunk) {
        let grants = !self.overview.facts.has_precise_body(predicate);
        let cx = Context { mode: Mode::Assume, grants, bodies: cx.bodies + 1, ..cx.clone() };
        let source = Values::Snapshot(predicate, opened.value);
        let parts = self.produce_into(&cx, &self.program[predicate].body, Some(opened.group), source);
        if self.overview.has_heap_functions {
            // Folding it again gives the same snapshot, and so every function the same value.
            let rebuilt = self.logic.terms.app(Symbol::Snapshot(predicate), &parts);
            let same = self.logic.terms.equal(opened.value, rebuilt);
            self.logic.assume(same);
        }
    }

    /// Visits the clauses of `formula` in order, each under its conditions. A visit gets the number
    /// of the clause's claim, counted from `first`, and those conditions joined to `when`.
    pub(super) fn each_clause(
        &mut self,
        cx: &Context<'p>,
        formula: &'p Formula,
        (mut first, when): (usize, Term),
        visit: &mut dyn FnMut(&mut Self, &'p Formula, usize, Term),
    ) {
        match &formula.kind {
            _ if self.has_ended() => {}
            FormulaKind::And(conjuncts) => {
                for conjunct in conjuncts {
                    self.each_clause(cx, conjunct, (first, when), visit);
                    first += claim_count(conjunct);
                }
            }
            FormulaKind::If { condition, then, otherwise } => {
                let test = self.eval_test(cx, condition);
                let test = self.logic.reduce(test);
                self.branch(cx, Some(condition), test, |this, outcome| {
                    let (arm, first) = if outcome { (then, first) } else { (otherwise, first + claim_count(then)) };
                    let when = this.logic.terms.and(when, test.with_sign(outcome));
                    this.each_clause(cx, arm, (first, when), visit);
                });
            }
            _ => visit(self, formula, first, when),
        }
    }

    fn produce_clause(
        &mut self,
        cx: &Context<'p>,
        formula: &'p Formula,
        production: &mut Production<'_>,
        first: usize,
        when: Term,
    ) {
        let (at, matters) = match &formula.kind {
            FormulaKind::Unknown { .. } | FormulaKind::And(_) | FormulaKind::If { .. } => return,
            FormulaKind::Test(test) => {
                let fact = self.eval_test(cx, test);
                return self.logic.assume(fact);
            }
            FormulaKind::Acc { resource, base } => self.resource_at(cx, *resource, base),
            FormulaKind::Instance(instance) => (self.instance_at(cx, instance), Term::TRUE),
            _ => unimplemented!("a construct of the extended language"),
        };
        let Some(group) = production.group else { return };
        let value = self.value_of_claim(at.kind, production.source, first);
        let made = self.logic.terms.and(when, matters);
        production.parts[first] = self.logic.terms.ite(made, value, Term::ZERO);
        self.admit(Chunk { at, value, guard: matters, group, born: self.allocations });
    }

    fn value_of_claim(&mut self, kind: Kind, source: Values<'_>, claim: usize) -> Term {
        let value = match source {
            Values::Unknown => return self.fresh_for(kind),
            Values::Snapshot(predicate, snapshot) => self.logic.terms.part(predicate, claim as u32, snapshot),
            Values::Given(parts) => parts[claim],
        };
        match self.slot_type(kind) {
            Some(ty) => self.typed(value, ty),
            None => self.logic.simplify(value),
        }
    }

    pub(super) fn instance_at(&mut self, cx: &Context<'p>, instance: &'p Instance) -> Location {
        let args = self.eval_all(cx, &instance.args);
        Location { kind: Kind::Instance(instance.predicate), key: self.logic.terms.app(Symbol::Tuple, &args) }
    }
}
