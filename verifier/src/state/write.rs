//! Writing to a location.

use gc0_frontend::facts::ResourceSet;
use gc0_frontend::ir::SlotId;

use super::State;
use super::heap::{Group, Kind, Location};
use crate::logic::{Lane, Logic, Range, Term};

impl State<'_> {
    /// Whether `pointer` is to something allocated after the first `allocations`.
    pub fn is_newer(&self, pointer: Term, allocations: u32) -> bool {
        is_newer(&self.logic, pointer, allocations)
    }

    /// Writes `value` to an owned field, or to an `element` of an array whose contents were `old`.
    pub fn write(&mut self, at: Location, slot: SlotId, element: Option<Term>, old: Term, value: Term) {
        let (overview, resource, follows_memory) = (self.overview, self.program[slot].resource, self.follows_memory());
        let (logic, heap) = (&mut self.logic, &mut self.now.heap);
        // The contents of a part say nothing of the elements outside it, so each keeps its own.
        let is_divided = overview.is_divided(at.kind);
        let updated = |logic: &mut Logic, own| {
            element.map_or(value, |index| {
                logic.terms.store(Lane::Slot(slot), if is_divided { own } else { old }, index, value)
            })
        };
        let matches = heap.matches(logic, at, element);
        let membership = heap.membership(logic, &matches);
        for found in matches {
            let chunk = &mut heap.chunks[found.index];
            let hit = if is_divided && found.is_literal && chunk.over.is_none() {
                Term::TRUE
            } else {
                logic.reduce(found.when)
            };
            let (hit, new) = (logic.terms.and(hit, found.member), updated(logic, chunk.value));
            // One write that may have hit an optimistic chunk is worth following; a series is not.
            let is_plain = chunk.group == Group::PRECISE || chunk.at == at || chunk.over.is_some() || follows_memory;
            chunk.value = match hit {
                Term::TRUE => new,
                _ if !is_plain && logic.terms.is_choice(chunk.value) => logic.fresh(Range::ANY, self.allocations),
                _ => logic.terms.ite(hit, new, chunk.value),
            };
        }
        // A family may have the location as a member that was not thought of.
        for family in heap.chunks.iter_mut().filter(|chunk| chunk.over.is_some() && chunk.at.kind == at.kind) {
            let (same, new) = (logic.same(family.at.key, at.key), updated(logic, family.value));
            let hit = logic.terms.and(logic.reduce(!membership.of(family.group)), same);
            family.value = logic.terms.ite(hit, new, family.value);
        }
        heap.restrict(logic, |logic, chunk| {
            let Kind::Instance(predicate) = chunk.at.kind else { return Term::TRUE };
            if !overview.depends_on(predicate).contains(resource) || is_newer(logic, at.key, chunk.born) {
                return Term::TRUE;
            }
            // An instance of an imprecise predicate can read what it does not own.
            if overview.facts.has_precise_body(predicate) { membership.of(chunk.group) } else { Term::FALSE }
        });
        self.now.exact &= self.logic.knows(membership.of(Group::PRECISE));
        if follows_memory {
            let own = self.now.versions.value(&mut self.logic, resource, at.key);
            let new = updated(&mut self.logic, own);
            self.now.versions.write(&mut self.logic, resource, at.key, new, self.allocations);
        } else {
            self.now.versions.renew(&mut self.logic, &ResourceSet::from_iter([resource]), self.allocations);
        }
    }
}

pub(super) fn is_newer(logic: &Logic, pointer: Term, allocations: u32) -> bool {
    logic.range(pointer).is_within(Range::at_most(-i64::from(allocations) - 1))
}
