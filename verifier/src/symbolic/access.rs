//! Reading and writing the heap, and adding to it.

use gc0_frontend::facts::ResourceSet;
use gc0_frontend::ir::{Expr, NodeId, Place, Resource, ResourceId};
use gc0_frontend::source::Span;

use super::Executor;
use super::context::{Context, Mode};
use super::heap::{Chunk, Group, Kind, Location, Match};
use super::obligation::{Obligation, Subject, Use, Verdict};
use super::transfer::is_newer;
use crate::logic::{Effort, Logic, Range, Symbol, Term};

/// How many neighbours a new chunk is related to at once. Relating all would be quadratic.
const NEIGHBOURS: usize = 12;

/// A place whose parts have been evaluated.
pub struct Address<'p> {
    place: &'p Place,
    at: Location,
    index: Option<Term>,
}

/// A wish for one permission.
#[derive(Clone, Copy)]
pub struct Demand<'p> {
    pub at: Location,
    pub node: NodeId,
    pub span: Span,
    pub subject: Subject<'p>,
}

/// That `key` is none of the keys that were in its group when it was added.
pub struct Distinctness {
    key: Term,
    when: Term,
    /// Keys, with their guards.
    others: Vec<(Term, Term)>,
}

impl<'p> Executor<'p> {
    /// Evaluates the parts of a place, and tests an array's bounds.
    pub(super) fn address(&mut self, cx: &Context<'p>, place: &'p Place) -> Address<'p> {
        let key = self.eval(cx, &place.base);
        let index = place.index.as_deref().map(|source| {
            let (index, length) = (self.eval(cx, source), self.length(key));
            let inside = [self.logic.terms.at_most(Term::ZERO, index), self.logic.terms.less(index, length)];
            let (goal, subject) =
                (self.logic.terms.all(&inside), Subject::Bounds { array: &place.base, index: source });
            self.require(cx, Obligation { goal, node: place.id, span: place.span, subject });
            let nonempty = self.logic.terms.less(Term::ZERO, length);
            self.logic.note(nonempty);
            self.survey_read(index, Term::TRUE);
            index
        });
        Address { place, at: Location { kind: Kind::Resource(self.program[place.slot].resource), key }, index }
    }

    fn demand(&self, address: &Address<'p>, purpose: Use) -> Demand<'p> {
        let (place, at) = (address.place, address.at);
        let subject =
            Subject::Permission { resource: self.program[place.slot].resource, base: &place.base, at, purpose };
        Demand { at, node: place.id, span: place.span, subject }
    }

    /// Tests the pointer of an assignment's target, which C0 does before it evaluates the right
    /// side unless the target is a bare `*p`.
    pub(super) fn test_target(&mut self, cx: &Context<'p>, address: &Address<'p>) {
        if !self.program[address.place.slot].path.is_empty() {
            self.require_not_null(cx, &self.demand(address, Use::Write));
        }
    }

    pub(super) fn read(&mut self, cx: &Context<'p>, address: &Address<'p>) -> Term {
        let whole = self.obtain(cx, &self.demand(address, Use::Read));
        let slot = address.place.slot;
        let value = address.index.map_or(whole, |index| self.logic.terms.select(slot, whole, index));
        self.typed(value, &self.program[slot].ty)
    }

    pub(super) fn write(&mut self, cx: &Context<'p>, address: &Address<'p>, value: Term) {
        let (at, slot) = (address.at, address.place.slot);
        let old = self.obtain(cx, &self.demand(address, Use::Write));
        let value =
            address.index.map_or(value, |index| self.logic.terms.app(Symbol::Store(slot), &[old, index, value]));
        let (logic, heap) = (&mut self.logic, &mut self.state.heap);
        let matches = heap.matches(logic, at);
        let membership = heap.membership(logic, &matches);
        for found in matches {
            let chunk = &mut heap.chunks[found.index];
            let hit = logic.reduce(found.when);
            // One write that may have hit an optimistic chunk is worth following; a series is not.
            let tangled = chunk.group != Group::PRECISE && chunk.at != at && logic.terms.is_choice(chunk.value);
            chunk.value = match hit {
                Term::TRUE => value,
                _ if tangled => logic.fresh(Range::ANY, self.allocations),
                _ => logic.terms.ite(hit, value, chunk.value),
            };
        }
        let resource = self.program[slot].resource;
        let overview = self.overview;
        heap.restrict(logic, |logic, chunk| {
            let Kind::Instance(predicate) = chunk.at.kind else { return Term::TRUE };
            if !overview.depends_on(predicate).contains(resource) || is_newer(logic, at.key, chunk.born) {
                return Term::TRUE;
            }
            // An instance of an imprecise predicate can read what it does not own.
            if overview.facts.has_precise_body(predicate) { membership.of(chunk.group) } else { Term::FALSE }
        });
        self.state.exact &= self.logic.knows(membership.of(Group::PRECISE));
        self.state.versions.renew(&mut self.logic, &ResourceSet::from_iter([resource]), self.allocations);
    }

    /// Requires that a permission is owned, and gives the value that goes with it. A permission
    /// that had to be checked enters the optimistic heap.
    pub(super) fn obtain(&mut self, cx: &Context<'p>, demand: &Demand<'p>) -> Term {
        let remembered = self.can_remember(demand.at.kind);
        if let Some(chunk) = self.state.heap.certain(&self.logic, demand.at) {
            self.note_proved(cx, demand.span);
            return chunk.value;
        }
        let mut matches = self.state.heap.matches(&mut self.logic, demand.at);
        if self.is_imprecise() && cx.mode != Mode::Frame {
            // Only the likeliest few are worth the solver's time.
            matches.sort_by_key(|found| self.state.heap.chunks[found.index].at != demand.at);
            matches.truncate(NEIGHBOURS);
        }
        let held = self.logic.terms.any(matches.iter().map(|found| found.when));
        // A precise state is expected to hold it, and then NULL is no separate question.
        if cx.mode == Mode::Require && !self.is_imprecise() && self.logic.proves(held, Effort::Full) {
            self.logic.assume(held);
        }
        if !self.logic.knows(held) {
            self.require_not_null(cx, demand);
        }
        let Demand { at, node, span, subject } = *demand;
        let verdict = self.require(cx, Obligation { goal: held, node, span, subject });
        if verdict == Verdict::Checked && self.is_imprecise() {
            // Supposing it to be every chunk that it might be would slow each later question.
            let chunks = &self.state.heap.chunks;
            matches
                .retain(|found| chunks[found.index].at == at && !self.logic.terms.is_choice(chunks[found.index].value));
        }
        let fallback = (verdict != Verdict::Proved || matches.is_empty()).then(|| self.fresh_for(at.kind));
        let value = self.state.heap.value(&mut self.logic, &matches, fallback).unwrap_or(Term::ZERO);
        let group = match verdict {
            // After an error, going on as if it were held avoids a cascade of others.
            Verdict::Failed => Group::PRECISE,
            Verdict::Checked => self.new_group(),
            Verdict::Assumed if cx.grants => self.new_group(),
            Verdict::Assumed | Verdict::Proved => return value,
        };
        let learned = Chunk { at, value, guard: Term::TRUE, group, born: self.allocations };
        self.state.heap.chunks.extend(remembered.then_some(learned));
        if verdict == Verdict::Checked && remembered {
            self.add_opened_view(cx, &[learned]);
            self.state.heap.tidy(&self.logic);
        }
        value
    }

    /// An instance whose body consults the world may stop holding at any time.
    pub(super) fn can_remember(&self, kind: Kind) -> bool {
        !matches!(kind, Kind::Instance(predicate) if self.overview.facts.predicate_effects(predicate).world)
    }

    fn require_not_null(&mut self, cx: &Context<'p>, demand: &Demand<'p>) {
        let Subject::Permission { resource, base, at, purpose } = demand.subject else { return };
        if matches!(self.program[resource], Resource::Slot(_)) {
            let (goal, subject) = (self.logic.terms.truth(at.key), Subject::NotNull { resource, base, at, purpose });
            self.require(cx, Obligation { goal, node: demand.node, span: demand.span, subject });
        }
    }

    pub(super) fn fresh_for(&mut self, kind: Kind) -> Term {
        match self.slot_type(kind) {
            Some(ty) => self.fresh(ty),
            None => self.fresh_whole(),
        }
    }

    /// The type of a chunk's value, if it is a single C0 value.
    pub(super) fn slot_type(&self, kind: Kind) -> Option<&'p gc0_frontend::ir::Type> {
        let Kind::Resource(resource) = kind else { return None };
        let Resource::Slot(slot) = self.program[resource] else { return None };
        Some(&self.program[slot].ty)
    }

    pub(super) fn resource_at(&mut self, cx: &Context<'p>, resource: ResourceId, base: &'p Expr) -> (Location, Term) {
        let key = self.eval(cx, base);
        let is_array = matches!(self.program[resource], Resource::Elements(_));
        let matters = if is_array { self.is_nonempty(key) } else { Term::TRUE };
        (Location { kind: Kind::Resource(resource), key }, matters)
    }

    /// Adds a chunk that overlaps nothing in its group, and assumes what follows from that.
    pub(super) fn admit(&mut self, chunk: Chunk) {
        let remembered = self.can_remember(chunk.at.kind);
        if let Kind::Instance(predicate) = chunk.at.kind {
            // Such an instance may be forgotten while its footprint is still owned.
            self.state.exact &= remembered && self.overview.facts.has_precise_body(predicate);
        }
        if !remembered {
            return;
        }
        if let Kind::Resource(_) = chunk.at.kind {
            let not_null = self.logic.terms.truth(chunk.at.key);
            let fact = self.logic.terms.implies(chunk.guard, not_null);
            self.logic.assume(fact);
            self.assume_distinct(&chunk);
        }
        if self.state.heap.chunks.iter().any(|other| other.at.kind == chunk.at.kind && other.group != chunk.group) {
            self.assume_same_values(&chunk);
        }
        self.state.heap.chunks.push(chunk);
    }

    fn assume_distinct(&mut self, chunk: &Chunk) {
        let peers = self.state.heap.chunks.iter().rev();
        let mut peers = peers
            .filter(|other| other.at.kind == chunk.at.kind && other.group == chunk.group)
            .map(|other| (other.at.key, other.guard));
        for other in peers.by_ref().take(NEIGHBOURS) {
            assume_different(&mut self.logic, (chunk.at.key, chunk.guard), other);
        }
        let others: Vec<(Term, Term)> = peers.collect();
        if !others.is_empty() {
            let when = self.logic.terms.and(self.logic.branches_taken(), chunk.guard);
            self.distant.push(Distinctness { key: chunk.at.key, when, others });
        }
    }

    /// Assumes the disequalities, left out so far, between keys that `goal` or a branch around it mentions.
    pub(super) fn recall_distinctness(&mut self, goal: Term) {
        if self.distant.is_empty() {
            return;
        }
        let mentioned = self.logic.terms.parts(&[goal, self.logic.branches_taken()]);
        for fact in self.distant.iter().filter(|fact| mentioned.contains(&fact.key)) {
            for &other in fact.others.iter().filter(|(key, _)| mentioned.contains(key)) {
                assume_different(&mut self.logic, (fact.key, fact.when), other);
            }
        }
    }

    /// A location has one value, whichever group it is seen through. This is how what was known of
    /// a field carries into an instance that turns out to contain it.
    fn assume_same_values(&mut self, chunk: &Chunk) {
        let mut matches = self.state.heap.matches(&mut self.logic, chunk.at);
        matches.retain(|found| self.state.heap.chunks[found.index].group != chunk.group);
        for Match { index, when } in matches.into_iter().take(NEIGHBOURS) {
            let both = self.logic.terms.and(chunk.guard, when);
            let equal = self.logic.terms.equal(chunk.value, self.state.heap.chunks[index].value);
            let fact = self.logic.terms.implies(both, equal);
            self.logic.assume(fact);
        }
    }
}

/// Assumes that two keys differ, where both of their guards hold.
fn assume_different(logic: &mut Logic, (key, guard): (Term, Term), (other_key, other_guard): (Term, Term)) {
    let same = logic.same(key, other_key);
    let clash = logic.terms.all(&[guard, other_guard, same]);
    logic.assume(!clash);
}
