//! Adding chunks to the heap, with the facts that follow from owning them.

use gc0_frontend::ir::ShapeId;

use super::State;
use super::heap::{Chunk, Group, Kind, Location};
use super::lookup::Extent;
use crate::logic::{Range, Symbol, Term};

/// How many neighbours a new chunk is related to at once. Relating all would be quadratic.
const NEIGHBOURS: usize = 12;

/// That `key` is none of the keys that were in its group when it was added.
pub struct Distinctness {
    key: Term,
    when: Term,
    /// Keys, with their guards.
    others: Vec<(Term, Term)>,
}

impl State<'_> {
    /// A chunk that is made now.
    pub fn chunk(&self, at: Location, value: Term, guard: Term, group: Group) -> Chunk {
        Chunk { at, value, guard, group, born: self.allocations, over: None }
    }

    /// Adds a chunk that overlaps nothing in its group, and assumes what follows from that.
    pub fn admit(&mut self, chunk: Chunk) {
        let remembered = self.overview.can_remember(chunk.at.kind);
        if let Kind::Instance(predicate) = chunk.at.kind {
            // Such an instance may be forgotten while its footprint is still owned.
            self.now.exact &= remembered && self.overview.facts.has_precise_body(predicate);
        }
        if !remembered {
            return;
        }
        if chunk.over.is_some() {
            return self.now.heap.chunks.push(chunk);
        }
        if let Kind::Resource(_) = chunk.at.kind {
            let not_null = self.logic.terms.truth(chunk.at.key);
            self.assume_if(chunk.guard, not_null);
            self.assume_distinct(&chunk);
        }
        self.assume_apart_from_instances(&chunk);
        if self.overview.is_divided(chunk.at.kind) {
            return self.add_part(chunk);
        }
        if self.now.heap.chunks.iter().any(|other| other.at.kind == chunk.at.kind && other.group != chunk.group) {
            self.assume_same_values(&chunk);
        }
        self.now.heap.chunks.push(chunk);
    }

    /// Adds another view of what is owned. It must overlap nothing in its group, and tells nothing new.
    pub fn add_view(&mut self, chunk: Chunk) {
        if self.overview.can_remember(chunk.at.kind) {
            self.now.heap.chunks.push(chunk);
        }
    }

    pub fn forget_groups_after(&mut self, last: Group) {
        self.now.heap.chunks.retain(|chunk| chunk.group <= last);
    }

    /// Removes the chunk that was added last.
    pub fn withdraw(&mut self) {
        self.now.heap.chunks.pop();
    }

    pub fn tidy(&mut self) {
        self.now.heap.tidy(&self.logic);
    }

    /// Joins a range of an array to the chunk that its group has for that array, if it has one.
    fn add_part(&mut self, part: Chunk) {
        let is_same_array = |chunk: &Chunk| (chunk.at, chunk.group, chunk.over) == (part.at, part.group, None);
        let position = self.now.heap.chunks.iter().position(is_same_array).filter(|_| !self.is_quantifying());
        let Some((position, &[from, to])) = position.zip(self.intervals.get(&part.guard)) else {
            return self.now.heap.chunks.push(part);
        };
        let (whole, terms) = (self.now.heap.chunks.remove(position), &mut self.logic.terms);
        let value = if whole.value == part.value {
            part.value
        } else {
            terms.app(Symbol::Splice, &[whole.value, part.value, from, to])
        };
        self.now.heap.chunks.push(Chunk { value, guard: terms.or(whole.guard, part.guard), ..part });
    }

    fn assume_distinct(&mut self, chunk: &Chunk) {
        let peers = self
            .now
            .heap
            .chunks
            .iter()
            .rev()
            .filter(|other| other.at.kind == chunk.at.kind && other.group == chunk.group);
        let (families, mut peers): (Vec<Chunk>, Vec<Chunk>) = peers.partition(|other| other.over.is_some());
        let others: Vec<(Term, Term)> =
            peers.drain(NEIGHBOURS.min(peers.len())..).map(|other| (other.at.key, other.guard)).collect();
        for other in peers.iter().chain(&families) {
            let apart = self.different((chunk.at.key, chunk.guard), (other.at.key, other.guard));
            // Two ranges overlap just if one has the other's start.
            let starts = [chunk, other].map(|it| self.intervals.get(&it.guard).map_or(Term::ZERO, |ends| ends[0]));
            for index in [Term::INDEX, starts[0], starts[1]] {
                let apart = self.logic.terms.substitute(apart, &[(Term::INDEX, index)]);
                let variables = other.variables(&self.logic);
                let apart = self.logic.terms.for_all_of(&variables, apart);
                self.assume(apart);
                if !self.overview.is_divided(chunk.at.kind) {
                    break;
                }
            }
        }
        if !others.is_empty() {
            let when = self.logic.terms.and(self.logic.branches_taken(), chunk.guard);
            self.distant.push(Distinctness { key: chunk.at.key, when, others });
        }
    }

    /// That two keys differ, where both of their guards hold.
    fn different(&mut self, (key, guard): (Term, Term), (other_key, other_guard): (Term, Term)) -> Term {
        let same = self.logic.same(key, other_key);
        !self.logic.terms.all(&[guard, other_guard, same])
    }

    /// Assumes the disequalities, left out so far, between keys that `goal` or a branch around it mentions.
    pub fn recall_distinctness(&mut self, goal: Term) {
        if self.distant.is_empty() {
            return;
        }
        let mentioned = &self.logic.terms.parts(&[goal, self.logic.branches_taken()]);
        let relevant = self.distant.iter().filter(|fact| mentioned.contains(&fact.key));
        let pairs = relevant.flat_map(|fact| {
            fact.others.iter().filter(|(key, _)| mentioned.contains(key)).map(|&other| ((fact.key, fact.when), other))
        });
        for (one, other) in pairs.collect::<Vec<_>>() {
            let apart = self.different(one, other);
            self.assume(apart);
        }
    }

    /// The fields that a chunk is sure to have unless their object is NULL.
    fn sure_fields(&self, chunk: &Chunk) -> Vec<Location> {
        let Kind::Instance(predicate) = chunk.at.kind else { return vec![chunk.at] };
        let args = self.logic.terms.arguments(chunk.at.key);
        let field = |&(resource, param): &(_, usize)| Location { kind: Kind::Resource(resource), key: args[param] };
        self.overview.sure_fields(predicate).iter().map(field).collect()
    }

    /// An object whose field an instance is sure to claim is not one whose field is owned beside it.
    fn assume_apart_from_instances(&mut self, chunk: &Chunk) {
        let is_instance = |chunk: &Chunk| matches!(chunk.at.kind, Kind::Instance(_));
        let peers =
            self.now.heap.chunks.iter().rev().filter(|other| other.group == chunk.group && other.over.is_none());
        let peers = peers.filter(|other| {
            (is_instance(chunk) || is_instance(other)) && self.overview.may_overlap(chunk.at.kind, other.at.kind)
        });
        let own = self.sure_fields(chunk);
        for other in peers.take(NEIGHBOURS).copied().collect::<Vec<_>>() {
            let fields = self.sure_fields(&other);
            let pairs =
                own.iter().flat_map(|one| fields.iter().filter(|it| it.kind == one.kind).map(move |it| (one, it)));
            for (one, field) in pairs {
                if self.use_insight() {
                    let (points, apart) = (
                        self.logic.terms.truth(one.key),
                        self.different((one.key, chunk.guard), (field.key, other.guard)),
                    );
                    let is_field = !is_instance(chunk) || !is_instance(&other);
                    self.assume_if(if is_field { Term::TRUE } else { points }, apart);
                }
            }
        }
    }

    /// A location has one value, whichever group it is seen through. This is how what was known of
    /// a field carries into an instance that turns out to contain it.
    fn assume_same_values(&mut self, chunk: &Chunk) {
        let mut matches = self.now.heap.matches(&mut self.logic, chunk.at, None);
        matches.retain(|found| self.now.heap.chunks[found.index].group != chunk.group);
        for found in matches.into_iter().take(NEIGHBOURS) {
            let (both, equal) =
                (self.logic.terms.and(chunk.guard, found.when), self.logic.terms.equal(chunk.value, found.value));
            self.assume_if(both, equal);
        }
    }

    /// A new object, or a new array of `length` elements. Its permissions go to `group`, if one is given.
    pub fn allocate(&mut self, shape: ShapeId, length: Option<Term>, group: Option<Group>) -> Term {
        // Under a quantifier it is another for each value, so no constant can stand for it.
        let key = if self.is_quantifying() {
            self.logic.fresh(Range::at_least(1), self.allocations)
        } else {
            self.allocations += 1;
            self.logic.terms.int(-i64::from(self.allocations))
        };
        let extent = length.map_or(Extent::Whole, |length| {
            let actual = self.length(key);
            self.assume_equal(actual, length);
            Extent::Range([Term::ZERO, self.length(key)])
        });
        let program = self.program;
        let slots = program[shape].slots.iter().map(|&slot| program[slot].resource).filter(|_| length.is_none());
        for (resource, group) in slots.chain(program[shape].elements).zip(group.into_iter().cycle()) {
            let at = Location { kind: Kind::Resource(resource), key };
            let guard = self.guard_of(at.kind, extent);
            self.now.heap.chunks.push(self.chunk(at, Term::ZERO, guard, group));
        }
        key
    }
}
