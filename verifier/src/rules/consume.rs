//! Requiring a formula: its tests are true, its claims are owned, and none is made twice.
//!
//! This removes nothing from the heap, since the whole formula reads the heap as it was. It gives
//! the footprint, and [`transfer`](super::transfer) or a fold does the removing.

use gc0_frontend::ir::{Formula, FormulaKind, Instance, Node};
use gc0_frontend::plan::Duty;

use super::Executor;
use super::access::Demand;
use super::context::{Context, Mode};
use super::obligation::Verdict;
use super::produce::claim_count;
use super::subject::{Obligation, Subject};
use crate::ledger::Residual;
use crate::logic::{Effort, Logic, Range, Term};
use crate::state::{Chunk, Extent, Group, Heap, Kind, Location, Membership, Taken};

#[derive(Clone)]
pub struct Claim<'p> {
    pub demand: Demand<'p>,
    /// Its number among the claims in the formula's text.
    pub part: usize,
    pub taken: Taken,
}

#[derive(Clone)]
pub struct Footprint<'p> {
    pub(super) claims: Vec<Claim<'p>>,
    /// For each claim in the formula's text, its value, or zero where it is not made.
    pub(super) parts: Vec<Term>,
    /// The same, with any value where it is not made.
    pub(super) values: Vec<Term>,
    /// The heap as it was before the formula, without the claims.
    pub(super) rest: Heap,
    /// Chunks in later groups were learned from the formula itself.
    pub(super) last_group: Group,
    /// Whether an instance that claims nothing may be in it more often than in the heap.
    pub(super) repeats: bool,
    /// Whether it has the claims of an instance's body in place of the instance.
    pub(super) is_assembled: bool,
}

impl Footprint<'_> {
    /// The one group that all the claims were taken from, if there is one.
    pub(super) fn home(&self) -> Option<Group> {
        let Some(first) = self.claims.first() else { return Some(Group::PRECISE) };
        let groups = first.taken.from.groups().map(|(group, _)| group);
        groups.filter(|&group| self.taken().all(|taken| taken.from.of(group) == Term::TRUE)).min()
    }

    /// Notes the value of a claim that is made where `when` holds.
    pub(super) fn set_part(&mut self, logic: &mut Logic, (part, when): (usize, Term), value: Term) {
        (self.parts[part], self.values[part]) = (logic.terms.ite(when, value, Term::ZERO), value);
    }

    pub(super) fn taken(&self) -> impl Iterator<Item = &Taken> {
        self.claims.iter().map(|claim| &claim.taken)
    }
}

impl Claim<'_> {
    /// This claim for another value of a quantifier's variable, where `when` holds.
    pub(super) fn renamed(&self, logic: &mut Logic, renaming: (Term, Term), when: Term) -> Self {
        let mut claim = self.clone();
        let chunk = &mut claim.taken.chunk;
        let inner =
            chunk.variables(logic).into_iter().map(|variable| (variable, logic.terms.generic_variable(Range::ANY, 0)));
        let pairs: Vec<(Term, Term)> = inner.chain([renaming]).collect();
        let guard = logic.terms.substitute(chunk.guard, &pairs);
        (chunk.at.key, chunk.guard) = (logic.terms.substitute(chunk.at.key, &pairs), logic.terms.and(when, guard));
        claim
    }
}

impl<'p> Executor<'p> {
    pub fn consume(&mut self, cx: &Context<'p>, formula: &'p Formula) -> Footprint<'p> {
        self.meet(Node::Formula(formula));
        self.note_effects(cx, Node::Formula(formula));
        let mut footprint = self.empty_footprint(claim_count(formula));
        self.consume_clauses(cx, formula, &mut footprint, (0, Term::TRUE));
        // Each pair of claims has been proved apart by now, or both have been given the duty.
        if cx.is_on_record() && !footprint.parts.is_empty() {
            Node::Formula(formula).walk(&mut |node| match node {
                Node::Formula(Formula { kind: FormulaKind::Instance(Instance { id, .. }), .. })
                | Node::Formula(Formula { kind: FormulaKind::Acc { .. } | FormulaKind::Part { .. }, id, .. }) => {
                    self.excuse(cx, *id, Duty::Separate);
                }
                _ => {}
            });
        }
        footprint
    }

    /// Requires one instance, which is then the footprint's only claim. Gives nothing if there is
    /// nothing to open: the path has ended, or the heap has the instance's body already.
    pub fn consume_instance(&mut self, cx: &Context<'p>, instance: &'p Instance) -> Option<Footprint<'p>> {
        self.meet(Node::Instance(instance));
        self.note_effects(cx, Node::Instance(instance));
        let mut footprint = self.empty_footprint(1);
        let demand = self.instance_demand(cx, instance);
        if self.assemble(cx, (instance, &demand), &mut footprint, (0, Term::TRUE)).is_some() {
            return None;
        }
        self.claim(cx, demand, &mut footprint, (0, Term::TRUE));
        Some(footprint).filter(|footprint| !footprint.claims.is_empty())
    }

    fn empty_footprint(&self, claims: usize) -> Footprint<'p> {
        let rest = if claims == 0 { Heap::default() } else { self.state.heap().clone() };
        Footprint {
            claims: Vec::new(),
            parts: vec![Term::ZERO; claims],
            values: vec![Term::ZERO; claims],
            is_assembled: false,
            rest,
            last_group: self.state.last_group(),
            repeats: false,
        }
    }

    /// Adds the claims of `formula` to `footprint`.
    pub(super) fn consume_clauses(
        &mut self,
        cx: &Context<'p>,
        formula: &'p Formula,
        footprint: &mut Footprint<'p>,
        start: (usize, Term),
    ) {
        self.each_clause(cx, formula, start, &mut |this, cx, clause, place| {
            this.consume_clause(cx, clause, footprint, place)
        });
    }

    fn consume_clause(
        &mut self,
        cx: &Context<'p>,
        clause: &'p Formula,
        footprint: &mut Footprint<'p>,
        (first, when): (usize, Term),
    ) {
        match &clause.kind {
            // An assumed call has had its precondition tested, and there is little to learn from it.
            FormulaKind::Test(_) if cx.mode == Mode::Assume || cx.tests_hold => {
                self.excuse_all(cx, Node::Formula(clause));
                self.credit(cx, clause.span);
            }
            FormulaKind::Test(test) => {
                let cx = &Context { clause: Some(clause.span), ..cx.clone() };
                let goal = self.eval_test(cx, test);
                self.require(cx, Obligation { goal, node: clause.id, span: clause.span, subject: Subject::Test(test) });
            }
            FormulaKind::Forall { binder, body } => self.consume_forall(cx, (binder, body), footprint, (first, when)),
            FormulaKind::Instance(instance) => {
                let demand = self.instance_demand(cx, instance);
                match self.assemble(cx, (instance, &demand), footprint, (first, when)) {
                    Some(snapshot) => footprint.set_part(&mut self.state.logic, (first, when), snapshot),
                    None => self.claim(cx, demand, footprint, (first, when)),
                }
            }
            _ => {
                let (demand, matters) = self.eval_claim(cx, clause);
                let made = self.state.logic.terms.and(when, matters);
                if self.overview.is_divided(demand.at.kind) {
                    self.claim(cx, demand, footprint, (first, when));
                    footprint.parts[first] = self.state.logic.terms.ite(matters, footprint.parts[first], Term::ZERO);
                } else {
                    let demand = Demand { extent: Extent::Whole, ..demand };
                    self.when(cx, matters, |this| this.claim(cx, demand, footprint, (first, made)));
                }
            }
        }
    }

    fn claim(
        &mut self,
        cx: &Context<'p>,
        demand: Demand<'p>,
        footprint: &mut Footprint<'p>,
        (part, when): (usize, Term),
    ) {
        if self.has_ended(cx) {
            self.obtain(cx, &demand);
            return;
        }
        let at = demand.at;
        let born =
            self.state.heap().certain(&self.state.logic, at).map_or(self.state.allocations(), |chunk| chunk.born);
        let wanted = self.state.guard_of(at.kind, demand.extent);
        let guard = self.state.logic.terms.and(when, wanted);
        let whole = self.state.heap().has_family(at.kind).then(|| footprint.rest.clone());
        let mut from = footprint.rest.take(&mut self.state.logic, at, guard);
        let (imprecise, untaken) = (self.state.is_imprecise(), from.of(Group::PRECISE));
        if wanted != Term::TRUE || whole.is_some() {
            let effort = if imprecise || cx.mode == Mode::Assume { self.state.due_effort() } else { Effort::Full };
            from.settle(&mut self.state.logic, wanted, effort);
        // In a precise state one proof usually settles both that it is owned and that it is apart.
        } else if cx.mode != Mode::Assume && !imprecise && self.state.logic.proves(untaken, Effort::Full) {
            self.state.assume(untaken);
        }
        let (value, verdict) = self.obtain(cx, &demand);
        if verdict == Verdict::Failed {
            // The error is reported, so go on as if the claim had come from the precise heap.
            from = Membership::only(Group::PRECISE);
            // A family keeps the members that it merely might have been.
            whole.into_iter().for_each(|whole| footprint.rest = whole);
        }
        from.reduce(&self.state.logic);
        let chunk = Chunk { born, ..self.state.chunk(at, value, guard, Group::PRECISE) };
        let claim = Claim { demand, part, taken: Taken { chunk, from } };
        if cx.mode != Mode::Assume {
            self.require_separation(cx, &claim, &footprint.claims, Term::TRUE);
        }
        // A walk finds an overlap before it has tested the rest of the body, so only now is that known.
        if verdict == Verdict::Checked && matches!(at.kind, Kind::Instance(_)) && self.overview.can_remember(at.kind) {
            self.add_opened_view(cx, &[self.state.chunk(at, value, wanted, Group::PRECISE)]);
            self.state.tidy();
        }
        footprint.set_part(&mut self.state.logic, (part, when), value);
        footprint.claims.push(claim);
    }

    /// Claims from one group are apart where `taken_once` holds.
    pub(super) fn require_separation(
        &mut self,
        cx: &Context<'p>,
        claim: &Claim<'p>,
        earlier: &[Claim<'p>],
        taken_once: Term,
    ) {
        let (mut rivals, mut proofs) = (Vec::new(), Vec::new());
        for other in earlier {
            let apart = self.are_apart(&claim.taken, &other.taken, taken_once);
            if !self.state.logic.knows(apart) {
                rivals.push(other);
                proofs.push(apart);
            }
        }
        let Some(rival) = rivals.last() else { return };
        // Two fields are apart just when their objects differ. For anything else it is a guess.
        let terms = &mut self.state.logic.terms;
        let is_field = |Claim { taken: Taken { chunk, .. }, .. }: &Claim<'_>| {
            matches!(chunk.at.kind, Kind::Resource(_))
                && !terms.is_generic(chunk.guard)
                && !terms.is_generic(chunk.at.key)
        };
        let exact = is_field(claim) && rivals.iter().all(|rival| is_field(rival));
        let subject = Subject::Separation {
            later: claim.demand.subject.claimed(),
            earlier: rival.demand.subject.claimed(),
            exact,
        };
        let (Demand { node, span, .. }, goal) = (claim.demand, terms.all(&proofs));
        let verdict = self.require(cx, Obligation { goal, node, span, subject });
        if verdict == Verdict::Checked && cx.inside_call.is_none() {
            let unless = self.ledger.flags_of(cx.key(node, Duty::Separate));
            for rival in rivals {
                self.leave(Residual {
                    unless: unless.clone(),
                    ..Residual::unlisted(cx.key(rival.demand.node, Duty::Separate))
                });
            }
        }
    }

    /// A proposition from which it follows that `later` does not overlap `earlier`.
    fn are_apart(&mut self, later: &Taken, earlier: &Taken, taken_once: Term) -> Term {
        let (one, other): (Location, Location) = (later.chunk.at, earlier.chunk.at);
        let terms = &mut self.state.logic.terms;
        let mut reasons = vec![!earlier.chunk.guard];
        reasons.extend(terms.is_generic(later.chunk.guard).then_some(!later.chunk.guard));
        reasons.extend(
            later.from.groups().map(|(group, inside)| terms.all(&[inside, earlier.from.of(group), taken_once])),
        );
        if reasons.contains(&Term::TRUE) || !self.overview.may_overlap(one.kind, other.kind) {
            return Term::TRUE;
        }
        reasons.push(match (one.kind, other.kind) {
            (Kind::Resource(_), Kind::Resource(_)) => !self.state.logic.same(one.key, other.key),
            (Kind::Resource(_), _) => Term::from_bool(self.state.is_newer(one.key, earlier.chunk.born)),
            (_, Kind::Resource(_)) => Term::from_bool(self.state.is_newer(other.key, later.chunk.born)),
            _ => Term::FALSE,
        });
        self.state.logic.terms.any(reasons)
    }
}
