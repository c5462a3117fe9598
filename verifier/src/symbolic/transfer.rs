//! Giving permissions away, and finding which are dropped.

use gc0_frontend::facts::ResourceSet;
use gc0_frontend::ir::{Formula, FormulaKind, PredicateId};
use gc0_frontend::plan::Site;

use super::Executor;
use super::consume::{Claim, Footprint};
use super::context::{Context, Mode};
use super::explain::Departure;
use super::heap::{Chunk, Group, Heap, Kind};
use super::state::Versions;
use crate::logic::{Effort, Logic, Range, Term};
use crate::overview::Overview;
use crate::report::Origin;

/// Whether `pointer` is to something allocated after the first `allocations`.
pub fn is_newer(logic: &mut Logic, pointer: Term, allocations: u32) -> bool {
    logic.range(pointer).is_within(Range::at_most(-i64::from(allocations) - 1))
}

impl Overview<'_> {
    /// Whether permissions of two kinds can have a location in common.
    pub(super) fn may_overlap(&self, one: Kind, other: Kind) -> bool {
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

    fn resources(&self, kind: Kind) -> ResourceSet {
        match kind {
            Kind::Resource(resource) => ResourceSet::from_iter([resource]),
            Kind::Instance(predicate) => self.facts.predicate_claims(predicate).clone(),
        }
    }

    /// A proposition under which `chunk` stays valid when `claim` is given away.
    fn survives(&self, logic: &mut Logic, chunk: &Chunk, claim: &Claim<'_>) -> Term {
        let lost = claim.demand.at;
        let (affected, same_group) = match chunk.at.kind {
            // An instance of an imprecise predicate can read what it does not own.
            Kind::Instance(predicate) if !self.facts.has_precise_body(predicate) => {
                (self.depends_on(predicate).intersects(&self.resources(lost.kind)), Term::FALSE)
            }
            kind => (self.may_overlap(kind, lost.kind), claim.from.of(chunk.group)),
        };
        if !affected || same_group == Term::TRUE {
            return Term::TRUE;
        }
        let elsewhere = match (chunk.at.kind, lost.kind) {
            (Kind::Resource(_), Kind::Resource(_)) => !logic.same(chunk.at.key, lost.key),
            (Kind::Resource(_), _) => Term::from_bool(is_newer(logic, chunk.at.key, claim.born)),
            (_, Kind::Resource(_)) => Term::from_bool(is_newer(logic, lost.key, chunk.born)),
            _ => Term::FALSE,
        };
        logic.terms.any([!claim.when, same_group, elsewhere])
    }
}

impl<'p> Executor<'p> {
    /// Removes a footprint from the heap, with all that it may overlap.
    pub(super) fn remove(&mut self, cx: &Context<'p>, footprint: Footprint<'p>) {
        if footprint.claims.is_empty() {
            return;
        }
        self.state.exact &= footprint.home() == Some(Group::PRECISE);
        self.note_departures(cx.origin, &footprint.claims);
        let learned = self.state.heap.chunks.iter().filter(|chunk| chunk.group > footprint.last_group);
        let mut heap = Heap { chunks: footprint.rest.chunks.iter().chain(learned).copied().collect() };
        let overview = self.overview;
        for claim in &footprint.claims {
            heap.restrict(&mut self.logic, |logic, chunk| overview.survives(logic, chunk, claim));
        }
        self.state.heap = heap;
    }

    pub(super) fn note_departures(&mut self, origin: Option<Origin>, claims: &[Claim<'p>]) {
        let terms = self.logic.terms.count();
        let departure = |claim: &Claim<'p>| {
            Some(Departure { at: claim.demand.at, clause: claim.demand.span, origin: origin?, terms })
        };
        self.departures.extend(claims.iter().filter_map(departure));
    }

    /// Hands the footprint of a precise formula to a callee or a loop, which may write to it.
    pub(super) fn give_away(&mut self, cx: &Context<'p>, footprint: Footprint<'p>) {
        let mut resources = ResourceSet::default();
        footprint.claims.iter().for_each(|claim| _ = resources.add(&self.overview.resources(claim.demand.at.kind)));
        self.state.versions.renew(&mut self.logic, &resources, self.allocations);
        self.remove(cx, footprint);
    }

    /// A callee or a loop with an imprecise formula gets every permission, and may do anything.
    pub(super) fn forget_heap(&mut self) {
        self.state.heap = Heap::default();
        self.state.versions = Versions::new(&mut self.logic, self.allocations);
        self.state.exact = false;
    }

    /// Records what is gone for good at a return or at the end of an iteration, where only
    /// `footprint` is passed on. If nothing is, the run needs no walk to find out.
    pub(super) fn note_losses(&mut self, cx: &Context<'p>, site: Site, footprint: Footprint<'p>) {
        if self.has_ended() {
            return;
        }
        if !self.state.exact || footprint.home() != Some(Group::PRECISE) {
            self.findings.plan.losses.insert(site, ResourceSet::everything());
            return;
        }
        let left_over = if footprint.parts.is_empty() { self.state.heap.clone() } else { footprint.rest };
        let mut lost = ResourceSet::default();
        for chunk in left_over.precise() {
            let resources = self.overview.resources(chunk.at.kind);
            if resources.listed().iter().any(|&resource| !lost.contains(resource)) && !self.is_nothing(cx, chunk) {
                lost.add(&resources);
            }
        }
        if !lost.is_empty() {
            self.findings.plan.losses.insert(site, lost);
        }
    }

    /// Whether a chunk is absent, or an instance with an empty footprint.
    fn is_nothing(&mut self, cx: &Context<'p>, chunk: &Chunk) -> bool {
        self.hypothetically(|this| {
            this.logic.assume(chunk.guard);
            let occupied = match chunk.at.kind {
                Kind::Resource(_) => Term::TRUE,
                Kind::Instance(predicate) => this.may_claim(cx, predicate, chunk),
            };
            // Asked in this form, the question is related to the facts that can refute it.
            let question = this.logic.terms.and(chunk.guard, occupied);
            this.logic.proves(!question, if chunk.guard == Term::TRUE { Effort::Quick } else { Effort::Full })
        })
    }

    /// That the body of an instance makes a claim, as far as its arguments tell.
    fn may_claim(&mut self, cx: &Context<'p>, predicate: PredicateId, chunk: &Chunk) -> Term {
        let values = Some(self.logic.terms.arguments(chunk.at.key).into());
        let cx = Context { mode: Mode::Assume, values, point: None, grants: false, ..cx.clone() };
        self.makes_claim(&cx, &self.program[predicate].body)
    }

    fn makes_claim(&mut self, cx: &Context<'p>, formula: &'p Formula) -> Term {
        match &formula.kind {
            FormulaKind::Unknown { .. } | FormulaKind::Test(_) => Term::FALSE,
            FormulaKind::And(conjuncts) => {
                let claims: Vec<Term> = conjuncts.iter().map(|conjunct| self.makes_claim(cx, conjunct)).collect();
                self.logic.terms.any(claims)
            }
            FormulaKind::If { condition, then, otherwise } if super::options::is_plain(condition) => {
                let test = self.eval_test(cx, condition);
                let (then, otherwise) = (self.makes_claim(cx, then), self.makes_claim(cx, otherwise));
                self.logic.terms.either(test, then, otherwise)
            }
            FormulaKind::If { .. } | FormulaKind::Acc { .. } | FormulaKind::Instance(_) => Term::TRUE,
            _ => unimplemented!("a construct of the extended language"),
        }
    }
}
