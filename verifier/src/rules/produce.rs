//! Assuming a formula: its tests become facts and its claims become chunks.

use gc0_frontend::facts::ResourceSet;
use gc0_frontend::ir::{Expr, ExprKind, Formula, FormulaKind, Instance, Node, PredicateId, Resource};

use super::Executor;
use super::access::Demand;
use super::context::{Context, Mode};
use super::subject::{Claimed, Subject, Use};
use crate::logic::{Effort, Lane, Logic, Symbol, Term};
use crate::overview::may_read;
use crate::state::{Chunk, Extent, Group, Heap, Kind, Location};

/// Where the values of the claims come from.
#[derive(Clone, Copy)]
pub enum Values<'v> {
    Unknown,
    Snapshot(PredicateId, Term),
    /// One for each claim in the formula's text.
    Given(&'v [Term]),
    /// From a heap of the past, since when nothing but these resources has been written.
    Recalled(&'v Heap, &'v ResourceSet),
}

pub struct Production<'v> {
    /// `None` if only the tests are wanted.
    pub group: Option<Group>,
    source: Values<'v>,
    /// Under a quantifier, the first of its claims, and the value that each has for its variable.
    members: Option<(usize, Vec<Term>)>,
    /// For each claim so far in the formula's text, its value, or zero where it is not made.
    pub parts: Vec<Term>,
}

/// A visit of one clause: with the number of its first claim, and the conditions around it.
type Visit<'v, 'p> = dyn FnMut(&mut Executor<'p>, &Context<'p>, &'p Formula, (usize, Term)) + 'v;

/// The number of `acc`s and instances in a formula's text.
pub fn claim_count(formula: &Formula) -> usize {
    match &formula.kind {
        FormulaKind::Unknown { .. } | FormulaKind::Test(_) => 0,
        FormulaKind::Acc { .. } | FormulaKind::Part { .. } | FormulaKind::Instance(_) => 1,
        FormulaKind::And(conjuncts) => conjuncts.iter().map(claim_count).sum(),
        FormulaKind::If { then, otherwise, .. } => claim_count(then) + claim_count(otherwise),
        FormulaKind::Forall { body, .. } | FormulaKind::Bind { body, .. } => claim_count(body),
    }
}

impl Production<'_> {
    fn given(&self, logic: &mut Logic, claim: usize) -> Option<Term> {
        match (&self.members, self.source) {
            (Some((first, members)), _) => Some(members[claim - first]),
            (None, Values::Snapshot(predicate, snapshot)) => Some(logic.terms.part(predicate, claim as u32, snapshot)),
            (None, Values::Given(parts)) => Some(parts[claim]),
            (None, Values::Unknown | Values::Recalled(..)) => None,
        }
    }

    /// The one value that stands for all that a claim under a quantifier has.
    pub fn whole(&self, executor: &mut Executor<'_>, claim: usize) -> Term {
        self.given(&mut executor.state.logic, claim).unwrap_or_else(|| executor.state.fresh_whole())
    }

    pub fn for_member(&self, logic: &mut Logic, first: usize, wholes: &[Term], variable: Term) -> Self {
        let members = wholes.iter().map(|&whole| logic.terms.select(Lane::Member, whole, variable)).collect();
        Self { members: Some((first, members)), parts: self.parts.clone(), ..*self }
    }
}

impl<'p> Executor<'p> {
    /// Assumes a contract or an invariant, into the precise heap. Gives the chunks that it claims,
    /// and the values of its claims.
    pub(super) fn produce(
        &mut self,
        cx: &Context<'p>,
        formula: &'p Formula,
        source: Values<'_>,
    ) -> (Vec<Chunk>, Vec<Term>) {
        let precise = self.meet(Node::Formula(formula));
        let mode = if precise && cx.mode == Mode::Frame { Mode::Frame } else { Mode::Assume };
        // A precise formula that relies on a `?` far away may read more than it hands over.
        let elsewhere = (precise && self.overview.is_vague(Node::Formula(formula))).then(|| self.state.fresh_whole());
        let cx = Context { mode, grants: !precise, ..cx.clone() };
        let (before, last_group) = (self.state.heap().precise().count(), self.state.last_group());
        let parts = self.produce_into(
            &Context { elsewhere: elsewhere.or(cx.elsewhere), ..cx.clone() },
            formula,
            Some(Group::PRECISE),
            source,
        );
        if elsewhere.is_some() {
            self.state.forget_groups_after(last_group);
        }
        // A join keeps the order of the chunks that both arms have, so the new ones come last.
        let added = self.state.heap().precise().skip(before);
        // A part of an array may have been joined to one that was there before.
        let chunks: Vec<Chunk> =
            added.filter(|chunk| before == 0 || !self.overview.is_divided(chunk.at.kind)).copied().collect();
        self.add_opened_view(&cx, &chunks);
        (chunks, parts)
    }

    /// Sees that a postcondition or an invariant frames itself, if it is precise. It gets no help
    /// from what is known here, which a `?` elsewhere could take away.
    pub(super) fn require_self_framing(&mut self, cx: &Context<'p>, formula: &'p Formula) {
        let (Some(function), root) = (cx.function.filter(|_| cx.mode == Mode::Require), Node::Formula(formula)) else {
            return;
        };
        if self.has_ended(cx) || !self.overview.facts.is_precise(root) || !may_read(root) {
            return;
        }
        self.hypothetically(|this| {
            this.state.start_over();
            root.walk(&mut |node| {
                if let Node::Expr(Expr { kind: ExprKind::Local(local), ty, .. }) = node {
                    let value = this.state.fresh(ty);
                    this.state.set_local(*local, value);
                }
            });
            let (result, olds) = (
                this.state.fresh(&function.result),
                function.olds.iter().map(|old| this.state.fresh(&old.ty)).collect(),
            );
            // What was read on entry is unknown too, but has one value wherever it is named.
            let entry = cx.entry.as_ref().map(|_| this.unknown_entry());
            this.produce(
                &Context { mode: Mode::Frame, result, olds, entry, point: None, ..cx.clone() },
                formula,
                Values::Unknown,
            );
        });
    }

    /// Assumes a formula whose footprint overlaps nothing in `group`. Gives its claims' values.
    pub fn produce_into(
        &mut self,
        cx: &Context<'p>,
        formula: &'p Formula,
        group: Option<Group>,
        source: Values<'_>,
    ) -> Vec<Term> {
        let mut production = Production { group, source, members: None, parts: vec![Term::ZERO; claim_count(formula)] };
        self.produce_clauses(cx, formula, &mut production, (0, Term::TRUE));
        production.parts
    }

    pub(super) fn produce_clauses(
        &mut self,
        cx: &Context<'p>,
        formula: &'p Formula,
        production: &mut Production<'_>,
        start: (usize, Term),
    ) {
        self.each_clause(cx, formula, start, &mut |this, cx, clause, place| {
            this.produce_clause(cx, clause, production, place)
        });
    }

    /// Assumes the body of an instance, with the values that its snapshot holds.
    pub(super) fn produce_body(&mut self, cx: &Context<'p>, instance: &'p Instance, opened: Chunk) {
        let args = self.state.logic.terms.arguments(opened.at.key).to_vec();
        self.produce_snapshot(&cx.in_predicate(self.program, instance, &args), instance.predicate, opened);
    }

    /// As [`produce_body`](Self::produce_body), in a context that has the arguments already.
    pub(super) fn produce_snapshot(&mut self, cx: &Context<'p>, predicate: PredicateId, opened: Chunk) {
        let grants = !self.overview.facts.has_precise_body(predicate);
        // Each definition that looks into an instance would otherwise assume its tests anew.
        let marker = |depth: u8| {
            let terms = &mut self.state.logic.terms;
            let key = [&[terms.int(depth.into()), opened.value], terms.arguments(opened.at.key)].concat();
            let marker = terms.app(Symbol::Opened(predicate), &key);
            terms.truth(marker)
        };
        let markers: Vec<Term> =
            (0..=cx.bodies).filter(|_| !grants && self.overview.has_heap_functions).map(marker).collect();
        let tests_hold = markers.iter().any(|&marker| self.state.logic.knows(marker));
        markers.last().into_iter().for_each(|&marker| self.state.assume(marker));
        let cx = Context { mode: Mode::Assume, grants, tests_hold, bodies: cx.bodies + 1, survey: None, ..cx.clone() };
        let source = Values::Snapshot(predicate, opened.value);
        let parts = self.produce_into(&cx, &self.program[predicate].body, Some(opened.group), source);
        if self.overview.has_heap_functions && !self.has_ended(&cx) {
            // Folding it again gives the same snapshot, and so every function the same value.
            let rebuilt = self.state.logic.terms.snapshot(predicate, &parts, opened.at.key);
            self.state.assume_equal(opened.value, rebuilt);
        }
    }

    /// Visits the clauses of `formula` in order, each under its conditions. A visit gets the number
    /// of the clause's claim, counted from `first`, and those conditions joined to `when`.
    pub(super) fn each_clause(
        &mut self,
        cx: &Context<'p>,
        formula: &'p Formula,
        (mut first, when): (usize, Term),
        visit: &mut Visit<'_, 'p>,
    ) {
        match &formula.kind {
            _ if self.skips(cx, Node::Formula(formula)) => {}
            FormulaKind::Unknown { .. } => {}
            FormulaKind::And(conjuncts) => {
                for conjunct in conjuncts {
                    self.each_clause(cx, conjunct, (first, when), visit);
                    first += claim_count(conjunct);
                }
            }
            FormulaKind::If { condition, then, otherwise } => {
                let test = self.eval_test(cx, condition);
                let test = self.state.logic.reduce(test);
                self.branch(cx, Some(condition), test, |this, outcome| {
                    let (arm, first) = if outcome { (then, first) } else { (otherwise, first + claim_count(then)) };
                    let when = this.state.logic.terms.and(when, test.with_sign(outcome));
                    this.each_clause(cx, arm, (first, when), visit);
                });
            }
            FormulaKind::Bind { local, value, body } => {
                let value = self.eval(cx, value);
                let cx = self.binding(cx, *local, value);
                self.each_clause(&cx, body, (first, when), visit);
            }
            _ => visit(self, cx, formula, (first, when)),
        }
    }

    /// Evaluates what a clause claims. Also gives the proposition that this is more than nothing.
    pub(super) fn eval_claim(&mut self, cx: &Context<'p>, clause: &'p Formula) -> (Demand<'p>, Term) {
        let (node, span) = (clause.id, clause.span);
        let (resource, base) = match &clause.kind {
            FormulaKind::Instance(instance) => return (self.instance_demand(cx, instance), Term::TRUE),
            FormulaKind::Acc { resource, base } | FormulaKind::Part { resource, base, .. } => (*resource, base),
            _ => unreachable!("only these clauses claim anything"),
        };
        let at = Location { kind: Kind::Resource(resource), key: self.eval(cx, base) };
        let length = matches!(self.program[resource], Resource::Elements(_)).then(|| self.state.length(at.key));
        let (ends, claimed) = match (&clause.kind, length) {
            (FormulaKind::Part { from, to: Some(to), .. }, Some(length)) => (
                Some(self.eval_range(cx, (node, span), (base, length), [from, to])),
                Claimed::Part(base, from, Some(to)),
            ),
            (FormulaKind::Part { from, .. }, Some(length)) => {
                let index = self.eval(cx, from);
                self.require_index(cx, (node, span), (base, length), (from, index));
                (Some([index, self.state.logic.terms.offset(index, 1)]), Claimed::Part(base, from, None))
            }
            _ => (length.map(|length| [Term::ZERO, length]), Claimed::Resource(resource, base)),
        };
        let matters = ends.map_or(Term::TRUE, |[from, to]| self.state.logic.terms.less(from, to));
        let subject = Subject::Permission { claimed, at, purpose: Use::Claim };
        (
            Demand { at, extent: ends.map_or(Extent::Whole, Extent::Range), node, span, subject },
            self.state.logic.reduce(matters),
        )
    }

    fn produce_clause(
        &mut self,
        cx: &Context<'p>,
        clause: &'p Formula,
        production: &mut Production<'_>,
        (first, when): (usize, Term),
    ) {
        let (demand, matters) = match &clause.kind {
            FormulaKind::Test(_) if cx.tests_hold => return,
            FormulaKind::Test(test) => {
                let fact = self.eval_test(cx, test);
                return self.state.assume(fact);
            }
            FormulaKind::Forall { binder, body } => {
                return self.produce_forall(cx, (binder, body), production, (first, when));
            }
            _ => self.eval_claim(cx, clause),
        };
        let Some(group) = production.group.filter(|_| !self.has_ended(cx)) else { return };
        let value = self.value_of_claim(&demand, production, first);
        let made = self.state.logic.terms.and(when, matters);
        production.parts[first] = self.state.logic.terms.ite(made, value, Term::ZERO);
        let guard = self.state.guard_of(demand.at.kind, demand.extent);
        self.state.admit(self.state.chunk(demand.at, value, guard, group));
    }

    fn value_of_claim(&mut self, demand: &Demand<'p>, production: &Production<'_>, claim: usize) -> Term {
        let at = demand.at;
        if let Values::Recalled(past, written) = production.source
            && !past.chunks().is_empty()
            && !self.overview.dependencies(at.kind).intersects(written)
        {
            let lookup = self.state.look_up_in(past, at, demand.extent);
            if lookup.held != Term::FALSE && self.state.use_insight() {
                let effort =
                    if self.state.is_imprecise() || lookup.is_long_shot() { Effort::Quick } else { Effort::Careful };
                let is_held = self.state.logic.proves_directly(lookup.held, effort);
                let value = self.state.value_of(&lookup, is_held);
                return self.state.typed_as(value, at.kind);
            }
        }
        let is_known =
            matches!(production.source, Values::Snapshot(..) | Values::Given(_)) || !self.state.follows_memory();
        match production
            .given(&mut self.state.logic, claim)
            .filter(|_| is_known || matches!(at.kind, Kind::Instance(_)))
        {
            Some(value) => self.state.typed_as(value, at.kind),
            None => self.state.unknown_value(at),
        }
    }

    pub(super) fn instance_demand(&mut self, cx: &Context<'p>, instance: &'p Instance) -> Demand<'p> {
        let at = self.instance_at(cx, instance);
        Demand {
            at,
            extent: Extent::Whole,
            node: instance.id,
            span: instance.span,
            subject: Subject::Instance { instance, at },
        }
    }

    pub(super) fn instance_at(&mut self, cx: &Context<'p>, instance: &'p Instance) -> Location {
        let args = self.eval_all(cx, &instance.args);
        if let Some(blame) =
            self.overview.predicate_vagueness(instance.predicate).filter(|_| !self.state.is_imprecise())
        {
            self.state.become_imprecise(blame);
        }
        Location { kind: Kind::Instance(instance.predicate), key: self.state.logic.terms.app(Symbol::Tuple, &args) }
    }
}
