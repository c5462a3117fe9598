//! Requiring a formula: its tests are true, its claims are owned, and none is made twice.
//!
//! This removes nothing from the heap, since the whole formula reads the heap as it was. It gives
//! the footprint, and [`transfer`](super::transfer) or a fold does the removing.

use gc0_frontend::ir::{Formula, FormulaKind, Instance, Node};

use super::Executor;
use super::access::Demand;
use super::context::{Context, Mode};
use super::heap::{Chunk, Group, Heap, Kind, Location, Membership};
use super::obligation::{Obligation, Subject, Use, Verdict};
use super::produce::claim_count;
use super::transfer::is_newer;
use crate::logic::{Effort, Term};

#[derive(Clone)]
pub struct Claim<'p> {
    pub demand: Demand<'p>,
    /// The conditions in the formula under which it is made.
    pub when: Term,
    pub value: Term,
    /// The groups that it was taken from, where it is made.
    pub from: Membership,
    /// It contains nothing allocated after this many allocations.
    pub born: u32,
}

#[derive(Clone)]
pub struct Footprint<'p> {
    pub claims: Vec<Claim<'p>>,
    /// For each claim in the formula's text, its value, or zero where it is not made.
    pub parts: Vec<Term>,
    /// The heap as it was before the formula, without the claims.
    pub rest: Heap,
    /// Chunks in later groups were learned from the formula itself.
    pub last_group: Group,
}

impl Footprint<'_> {
    /// The one group that all the claims were taken from, if there is one.
    pub fn home(&self) -> Option<Group> {
        let Some(first) = self.claims.first() else { return Some(Group::PRECISE) };
        let groups = first.from.groups().map(|(group, _)| group);
        groups.filter(|&group| self.claims.iter().all(|claim| claim.from.of(group) == Term::TRUE)).min()
    }
}

impl<'p> Executor<'p> {
    pub(super) fn consume(&mut self, cx: &Context<'p>, formula: &'p Formula) -> Footprint<'p> {
        self.meet(Node::Formula(formula));
        self.note_effects(cx, Node::Formula(formula));
        let mut footprint = self.empty_footprint(claim_count(formula));
        self.consume_into(cx, formula, &mut footprint, Term::TRUE);
        footprint
    }

    /// Requires one instance, which is then the footprint's only claim. Gives nothing if there is
    /// nothing to open: the path has ended, or the heap has the instance's body already.
    pub(super) fn consume_instance(&mut self, cx: &Context<'p>, instance: &'p Instance) -> Option<Footprint<'p>> {
        self.meet(Node::Instance(instance));
        self.note_effects(cx, Node::Instance(instance));
        let mut footprint = self.empty_footprint(1);
        let demand = self.instance_demand(cx, instance);
        if self.assemble(cx, (instance, &demand), &mut footprint, Term::TRUE).is_some() {
            return None;
        }
        self.claim(cx, demand, &mut footprint, 0, Term::TRUE);
        Some(footprint).filter(|footprint| !footprint.claims.is_empty())
    }

    fn empty_footprint(&self, claims: usize) -> Footprint<'p> {
        let rest = if claims == 0 { Heap::default() } else { self.state.heap.clone() };
        Footprint { claims: Vec::new(), parts: vec![Term::ZERO; claims], rest, last_group: Group(self.groups) }
    }

    fn instance_demand(&mut self, cx: &Context<'p>, instance: &'p Instance) -> Demand<'p> {
        let at = self.instance_at(cx, instance);
        Demand { at, node: instance.id, span: instance.span, subject: Subject::Instance { instance, at } }
    }

    /// Adds the claims of `formula`, which is required where `when` holds, to `footprint`.
    pub(super) fn consume_into(
        &mut self,
        cx: &Context<'p>,
        formula: &'p Formula,
        footprint: &mut Footprint<'p>,
        when: Term,
    ) {
        self.each_clause(cx, formula, (0, when), &mut |this, clause, claim, when| {
            this.consume_clause(cx, clause, footprint, claim, when);
        });
    }

    fn consume_clause(
        &mut self,
        cx: &Context<'p>,
        formula: &'p Formula,
        footprint: &mut Footprint<'p>,
        first: usize,
        when: Term,
    ) {
        let (node, span) = (formula.id, formula.span);
        match &formula.kind {
            FormulaKind::Unknown { .. } | FormulaKind::And(_) | FormulaKind::If { .. } => {}
            // An assumed call has had its precondition tested, and there is little to learn from it.
            FormulaKind::Test(_) if cx.mode == Mode::Assume => {}
            FormulaKind::Test(test) => {
                let cx = &Context { clause: Some(span), ..cx.clone() };
                let goal = self.eval_test(cx, test);
                self.require(cx, Obligation { goal, node, span, subject: Subject::Test(test) });
            }
            FormulaKind::Acc { resource, base } => {
                let (at, matters) = self.resource_at(cx, *resource, base);
                let subject = Subject::Permission { resource: *resource, base, at, purpose: Use::Claim };
                let when = self.logic.terms.and(when, matters);
                self.branch(cx, None, matters, |this, nonempty| {
                    if nonempty {
                        this.claim(cx, Demand { at, node, span, subject }, footprint, first, when);
                    }
                });
            }
            FormulaKind::Instance(instance) => {
                let demand = self.instance_demand(cx, instance);
                match self.assemble(cx, (instance, &demand), footprint, when) {
                    Some(snapshot) => footprint.parts[first] = self.logic.terms.ite(when, snapshot, Term::ZERO),
                    None => self.claim(cx, demand, footprint, first, when),
                }
            }
            _ => unimplemented!("a construct of the extended language"),
        }
    }

    fn claim(&mut self, cx: &Context<'p>, demand: Demand<'p>, footprint: &mut Footprint<'p>, part: usize, when: Term) {
        if self.has_ended() {
            return;
        }
        let born = self.state.heap.certain(&self.logic, demand.at).map_or(self.allocations, |chunk| chunk.born);
        let mut from = footprint.rest.take(&mut self.logic, demand.at, when);
        // In a precise state one proof usually settles both that it is owned and that it is apart.
        let untaken = from.of(Group::PRECISE);
        if cx.mode != Mode::Assume && !self.is_imprecise() && self.logic.proves(untaken, Effort::Full) {
            self.logic.assume(untaken);
        }
        let errors = self.findings.error_count();
        let value = self.obtain(cx, &demand);
        if self.findings.error_count() > errors {
            // The error is reported, so go on as if the claim had come from the precise heap.
            let made_up = Chunk { at: demand.at, value, guard: Term::TRUE, group: Group::PRECISE, born };
            from = Heap { chunks: vec![made_up] }.take(&mut self.logic, demand.at, Term::TRUE);
        }
        from.reduce(&self.logic);
        let claim = Claim { demand, when, value, from, born };
        if cx.mode != Mode::Assume {
            self.require_separation(cx, &claim, &footprint.claims);
        }
        footprint.parts[part] = self.logic.terms.ite(when, value, Term::ZERO);
        footprint.claims.push(claim);
    }

    fn require_separation(&mut self, cx: &Context<'p>, claim: &Claim<'p>, earlier: &[Claim<'p>]) {
        let mut rivals = Vec::new();
        let mut proofs = Vec::new();
        for other in earlier {
            let apart = self.are_apart(claim, other);
            if !self.logic.knows(apart) {
                rivals.push(other);
                proofs.push(apart);
            }
        }
        let Some(rival) = rivals.last() else { return };
        // Two fields are apart just when their objects differ. For instances it is a guess.
        let is_field = |claim: &Claim<'_>| matches!(claim.demand.at.kind, Kind::Resource(_));
        let exact = is_field(claim) && rivals.iter().all(|rival| is_field(rival));
        let subject = Subject::Separation {
            later: claim.demand.subject.claimed(),
            earlier: rival.demand.subject.claimed(),
            exact,
        };
        let Demand { node, span, .. } = claim.demand;
        let goal = self.logic.terms.all(&proofs);
        if self.require(cx, Obligation { goal, node, span, subject }) == Verdict::Checked && cx.inside_call.is_none() {
            self.findings.share_last_duty(rivals.iter().map(|rival| rival.demand.node));
        }
    }

    /// A proposition from which it follows that `later` does not overlap `earlier`.
    fn are_apart(&mut self, later: &Claim<'p>, earlier: &Claim<'p>) -> Term {
        let (one, other): (Location, Location) = (later.demand.at, earlier.demand.at);
        let mut reasons = vec![!earlier.when];
        for (group, inside) in later.from.groups() {
            reasons.push(self.logic.terms.and(inside, earlier.from.of(group)));
        }
        if reasons.contains(&Term::TRUE) || !self.overview.may_overlap(one.kind, other.kind) {
            return Term::TRUE;
        }
        reasons.push(match (one.kind, other.kind) {
            (Kind::Resource(_), Kind::Resource(_)) => !self.logic.same(one.key, other.key),
            (Kind::Resource(_), _) => Term::from_bool(is_newer(&mut self.logic, one.key, earlier.born)),
            (_, Kind::Resource(_)) => Term::from_bool(is_newer(&mut self.logic, other.key, later.born)),
            _ => Term::FALSE,
        });
        self.logic.terms.any(reasons)
    }
}
