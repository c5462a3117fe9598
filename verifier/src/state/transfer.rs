//! Permissions that leave the heap, and what a call or a loop does to those that stay.

use gc0_frontend::facts::ResourceSet;
use gc0_frontend::ir::ResourceId;

use super::State;
use super::heap::{Chunk, Group, Heap, Kind, Location, Membership};
use super::store::Versions;
use super::write::is_newer;
use crate::logic::{Logic, Term};
use crate::overview::Overview;

/// A claim of a formula, as it was found in the heap.
#[derive(Clone)]
pub struct Taken {
    /// What it claims. Its guard has the conditions under which it is made, and its group means nothing.
    pub chunk: Chunk,
    /// The groups that it was taken from, where it is made.
    pub from: Membership,
}

/// What a call or a loop may do to the locations that exist before it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Changes {
    pub writes: ResourceSet,
    /// The resources of which it may drop a permission.
    pub loses: ResourceSet,
}

impl Changes {
    pub fn anything() -> Self {
        Self { writes: ResourceSet::everything(), loses: ResourceSet::everything() }
    }

    pub fn add(&mut self, other: &Self) {
        self.writes.add(&other.writes);
        self.loses.add(&other.loses);
    }

    pub fn is_nothing(&self) -> bool {
        self.writes.is_empty() && self.loses.is_empty()
    }
}

/// What a loop with a precise invariant cannot reach.
#[derive(Clone)]
pub struct KeptBack {
    heap: Heap,
    versions: Versions,
    exact: bool,
    /// The versions that the loop starts with, and the number of allocations before it.
    start: (Versions, u32),
}

impl KeptBack {
    pub fn heap(&self) -> &Heap {
        &self.heap
    }
}

/// A proposition under which `chunk` stays valid when `claim` is given away.
fn survives(overview: &Overview<'_>, logic: &mut Logic, chunk: &Chunk, claim: &Taken) -> Term {
    let lost = claim.chunk;
    let (affected, same_group) = match chunk.at.kind {
        // An instance of an imprecise predicate can read what it does not own.
        Kind::Instance(predicate) if !overview.facts.has_precise_body(predicate) => {
            (overview.depends_on(predicate).intersects(&overview.resources(lost.at.kind)), Term::FALSE)
        }
        kind => (overview.may_overlap(kind, lost.at.kind), claim.from.of(chunk.group)),
    };
    if !affected || same_group == Term::TRUE {
        return Term::TRUE;
    }
    let elsewhere = match (chunk.at.kind, lost.at.kind) {
        (Kind::Resource(_), Kind::Resource(_)) => !logic.same(chunk.at.key, lost.at.key),
        (Kind::Resource(_), _) => Term::from_bool(is_newer(logic, chunk.at.key, lost.born)),
        (_, Kind::Resource(_)) => Term::from_bool(is_newer(logic, lost.at.key, chunk.born)),
        _ => Term::FALSE,
    };
    let survives = logic.terms.any([!lost.guard, same_group, elsewhere]);
    // It must survive every member of a family. Only an array can lose some indexes and keep others.
    let mut variables = lost.variables(logic);
    variables.extend((chunk.at.kind != lost.at.kind).then_some(Term::INDEX));
    logic.terms.for_all_of(&variables, survives)
}

impl State<'_> {
    /// Removes claims from the heap, with all that they may overlap. `rest` is the heap without them,
    /// but for the chunks in groups after `last_group`.
    pub fn remove<'c>(&mut self, claims: impl Iterator<Item = &'c Taken>, rest: Heap, last_group: Group) {
        self.restore_view(rest, Some(last_group));
        let overview = self.overview;
        for claim in claims {
            self.now.exact &= claim.from.of(Group::PRECISE) == Term::TRUE;
            self.now.heap.restrict(&mut self.logic, |logic, chunk| survives(overview, logic, chunk, claim));
        }
        self.drop_spent_parts();
    }

    /// Drops the chunks of arrays that have no element left.
    fn drop_spent_parts(&mut self) {
        let effort = self.due_effort();
        let (logic, intervals, overview) = (&mut self.logic, &self.intervals, self.overview);
        self.now.heap.chunks.retain(|chunk| {
            let is_cut = overview.is_divided(chunk.at.kind) && !intervals.contains_key(&chunk.guard);
            !(is_cut && logic.proves_directly(!chunk.guard, effort))
        });
    }

    /// Leaves in one group only what `rest` has there, so that another view of the difference can join it.
    pub fn leave_in(&mut self, group: Group, rest: &Heap) {
        self.now.heap.chunks.retain(|chunk| chunk.group != group);
        self.now
            .heap
            .chunks
            .extend(rest.chunks.iter().filter(|chunk| chunk.group == group && chunk.guard != Term::FALSE));
        self.drop_spent_parts();
    }

    /// Adds claims that have been seen to be apart to the optimistic heap, as one group.
    pub fn remember<'c>(&mut self, claims: impl Iterator<Item = &'c Taken>, last_group: Group) {
        let group = self.new_group();
        for Taken { chunk: claimed, .. } in claims {
            // A chunk that is alone in its group tells nothing that this one does not.
            if claimed.guard == Term::TRUE {
                self.now.heap.chunks.retain(|chunk| chunk.at != claimed.at || chunk.group <= last_group);
            }
            self.add_view(Chunk { group, ..*claimed });
        }
    }

    /// Notes that any location of these resources may have been written or lost, but for those in the heap.
    pub fn renew(&mut self, resources: &ResourceSet) {
        self.now.versions.renew(&mut self.logic, resources, self.allocations);
    }

    pub fn forget_heap(&mut self) {
        self.now.heap = Heap::default();
        self.renew(&ResourceSet::everything());
        self.now.exact = false;
    }

    /// Forgets what a callee or a loop that has every permission may change. Besides its `changes`, it
    /// may write each of `targets`. The precise heap is left empty, for what it promises.
    pub fn havoc(&mut self, changes: &Changes, targets: &[(ResourceId, Term)]) {
        let mut changed = changes.writes.clone();
        changed.add(&changes.loses);
        self.renew(&changed);
        let mut unknown = Vec::new();
        for &(resource, key) in targets.iter().filter(|(resource, _)| !changed.contains(*resource)) {
            let (at, whole) = (Location { kind: Kind::Resource(resource), key }, self.fresh_whole());
            let value = self.typed_as(whole, at.kind);
            self.now.versions.write(&mut self.logic, resource, key, value, self.allocations);
            unknown.push((at, value));
        }
        targets.iter().for_each(|&(resource, _)| changed.insert(resource));
        let (stayed, chunks) = (self.new_group(), std::mem::take(&mut self.now.heap.chunks));
        for mut chunk in chunks {
            match chunk.at.kind {
                Kind::Instance(predicate) if self.overview.depends_on(predicate).intersects(&changed) => continue,
                Kind::Resource(resource) if changes.loses.contains(resource) => continue,
                Kind::Resource(resource) if changes.writes.contains(resource) => {
                    chunk.value = self.unknown_members(&chunk)
                }
                _ => {}
            }
            for &(at, value) in unknown.iter().filter(|(at, _)| at.kind == chunk.at.kind) {
                let hit = self.logic.same(at.key, chunk.at.key);
                chunk.value = self.logic.terms.ite(hit, value, chunk.value);
            }
            let group = if chunk.group == Group::PRECISE { stayed } else { chunk.group };
            self.now.heap.chunks.push(Chunk { group, ..chunk });
        }
        self.now.exact = false;
    }

    /// An unknown value for a chunk, or one for each member of a family.
    fn unknown_members(&mut self, chunk: &Chunk) -> Term {
        let variables = chunk.variables(&self.logic);
        variables.iter().for_each(|&variable| self.path.bind(&mut self.logic, variable));
        let value = self.unknown_value(chunk.at);
        variables.iter().for_each(|_| self.path.unbind(&mut self.logic));
        value
    }

    /// Sets the heap aside, for a loop that has only what its invariant claims.
    pub fn keep_back(&mut self) -> KeptBack {
        let (heap, versions, exact) = (std::mem::take(&mut self.now.heap), self.now.versions.clone(), self.now.exact);
        self.forget_heap();
        self.now.exact = true;
        KeptBack { heap, versions, exact, start: (self.now.versions.clone(), self.allocations) }
    }

    /// Joins what a loop has to what was kept back. The two are disjoint.
    pub fn rejoin(&mut self, kept: &KeptBack) {
        let inside = std::mem::replace(&mut self.now.heap, kept.heap.clone());
        let (precise, optimistic): (Vec<Chunk>, _) =
            inside.chunks.iter().partition(|chunk| chunk.group == Group::PRECISE);
        precise.into_iter().for_each(|chunk| self.admit(chunk));
        self.now.heap.chunks.extend(optimistic);
        self.now.exact &= kept.exact;
    }

    /// Goes back to the versions from before a loop, for all that it could not reach.
    pub fn resume_versions(&mut self, kept: KeptBack, reached: &ResourceSet) {
        let (inside, (start, allocations)) = (std::mem::replace(&mut self.now.versions, kept.versions), kept.start);
        self.renew(reached);
        // It can also write to what it allocates, and a version from before leads to nothing that new.
        if self.allocations > allocations {
            self.renew(&inside.changed_since(&start));
        }
    }
}
