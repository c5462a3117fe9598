//! Finding a location among the chunks, and taking it out of them.

use gc0_frontend::ir::Resource;
use rustc_hash::FxHashSet;

use super::State;
use super::heap::{Heap, Kind, Location, Membership};
use crate::logic::{Effort, Lane, Logic, Node, Symbol, Term};

/// How much of what a location stands for is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    Whole,
    Element(Term),
    Range([Term; 2]),
}

/// A chunk that may be for a given location.
#[derive(Clone, Copy)]
pub struct Match {
    pub index: usize,
    pub when: Term,
    pub value: Term,
    /// In a family, that its variables are those of the member that is meant.
    pub member: Term,
    /// Whether the chunk has the location's own key.
    pub is_literal: bool,
}

pub struct Lookup {
    at: Location,
    extent: Extent,
    matches: Vec<Match>,
    /// That all of the extent is in some chunk.
    pub held: Term,
    /// Whether it involves parts or families, which seldom match at a glance.
    pub is_subtle: bool,
}

impl Heap {
    /// The chunks that may be for `at`, or for one `element` of it. Where a group has a certain one,
    /// its others are left out.
    pub(super) fn matches(&self, logic: &mut Logic, at: Location, element: Option<Term>) -> Vec<Match> {
        let of_element = |logic: &mut Logic, guard| match element {
            Some(index) => logic.terms.substitute(guard, &[(Term::INDEX, index)]),
            None => guard,
        };
        let plain = |index, when| {
            let chunk: &super::Chunk = &self.chunks[index];
            Match { index, when, value: chunk.value, member: Term::TRUE, is_literal: chunk.at == at }
        };
        let mut members = self.members(logic, at, element.unwrap_or(Term::INDEX));
        members.iter_mut().for_each(|found| found.when = of_element(logic, found.when));
        // Each value of a quantifier's variable needs an instance of its own, which only a family has.
        let mut found = if logic.binders().is_empty() { Vec::new() } else { std::mem::take(&mut members) };
        let mut settled = FxHashSet::default();
        for (index, chunk) in self.chunks.iter().enumerate().filter(|(_, chunk)| chunk.at == at && chunk.over.is_none())
        {
            let guard = of_element(logic, chunk.guard);
            if logic.knows(guard) && settled.insert(chunk.group) {
                found.push(plain(index, Term::TRUE));
            }
        }
        for (index, chunk) in self.chunks.iter().enumerate().rev() {
            if chunk.at.kind != at.kind || chunk.over.is_some() || settled.contains(&chunk.group) {
                continue;
            }
            let (same, guard) = (logic.same(chunk.at.key, at.key), of_element(logic, chunk.guard));
            let when = logic.terms.and(logic.reduce(guard), same);
            if when == Term::TRUE {
                settled.insert(chunk.group);
                found.retain(|other| self.chunks[other.index].group != chunk.group || other.member != Term::TRUE);
            }
            if when != Term::FALSE {
                found.push(plain(index, when));
            }
        }
        found.extend(members.into_iter().filter(|member| !settled.contains(&self.chunks[member.index].group)));
        found
    }

    pub(super) fn membership(&self, logic: &mut Logic, matches: &[Match]) -> Membership {
        let mut membership = Membership::default();
        matches.iter().for_each(|found| membership.add(logic, self.chunks[found.index].group, found.when));
        membership
    }

    /// Removes `at` from each group that has it, where `when` holds. Every chunk keeps its place.
    pub fn take(&mut self, logic: &mut Logic, at: Location, when: Term) -> Membership {
        let mut membership = Membership::default();
        for found in self.matches(logic, at, None) {
            let chunk = &mut self.chunks[found.index];
            // A group may have an empty instance several times, and only one is taken.
            let earlier = if matches!(at.kind, Kind::Instance(_)) { membership.of(chunk.group) } else { Term::FALSE };
            let taken = logic.terms.all(&[when, found.when, !earlier, found.member]);
            chunk.guard = logic.terms.and(chunk.guard, !taken);
            membership.add(logic, chunk.group, found.when);
        }
        membership
    }
}

impl Lookup {
    /// Keeps the likeliest few matches, which are all that is worth the solver's time under `?`.
    pub fn keep_likeliest(&mut self, state: &mut State<'_>, count: usize) {
        self.matches.sort_by_key(|found| !found.is_literal);
        if self.matches.len() > count {
            self.matches.truncate(count);
            self.held = state.coverage(self.extent, &self.matches);
        }
    }

    /// Whether no chunk has the location's own key.
    pub fn is_long_shot(&self) -> bool {
        !self.matches.iter().any(|found| found.is_literal)
    }

    /// Forgets the chunks that the location merely may be. To suppose it each of them would slow
    /// every later question.
    pub fn keep_literal(&mut self, logic: &Logic) {
        self.matches.retain(|found| found.is_literal && !logic.terms.is_choice(found.value));
    }
}

impl State<'_> {
    /// That [`Term::INDEX`] is in a range.
    pub fn interval(&mut self, [from, to]: [Term; 2]) -> Term {
        let interval = self.logic.terms.between(from, Term::INDEX, to);
        self.intervals.insert(interval, [from, to]);
        interval
    }

    /// The guard of a chunk that has just this extent of an array, or of anything else.
    pub fn guard_of(&mut self, kind: Kind, extent: Extent) -> Term {
        match extent {
            Extent::Element(index) if self.overview.is_divided(kind) => {
                let next = self.logic.terms.offset(index, 1);
                self.interval([index, next])
            }
            Extent::Range(ends) if self.overview.is_divided(kind) => self.interval(ends),
            Extent::Range([from, to]) => {
                let nonempty = self.logic.terms.less(from, to);
                self.logic.reduce(nonempty)
            }
            Extent::Whole | Extent::Element(_) => Term::TRUE,
        }
    }

    pub fn look_up(&mut self, at: Location, extent: Extent) -> Lookup {
        let heap = std::mem::take(&mut self.now.heap);
        let lookup = self.look_up_in(&heap, at, extent);
        self.now.heap = heap;
        lookup
    }

    pub fn look_up_in(&mut self, heap: &Heap, at: Location, extent: Extent) -> Lookup {
        let element = if let Extent::Element(index) = extent { Some(index) } else { None };
        let mut matches = heap.matches(&mut self.logic, at, element);
        let is_subtle =
            |found: &Match| found.member != Term::TRUE || self.logic.terms.is_generic(heap.chunks[found.index].guard);
        let is_subtle = matches.iter().any(is_subtle);
        // One sure match keeps every later term simple.
        if is_subtle && matches.len() > 1 {
            matches.sort_by_key(|found| !found.is_literal);
            let effort = if self.is_imprecise() { Effort::Quick } else { Effort::Careful };
            let sure = matches.iter().copied().find(|&found| {
                let covers = self.coverage(extent, &[found]);
                let proved = self.logic.proves_directly(covers, effort);
                if proved {
                    self.assume(covers);
                }
                proved
            });
            matches = sure.map_or(matches, |sure| vec![sure]);
        }
        Lookup { at, extent, held: self.coverage(extent, &matches), is_subtle, matches }
    }

    fn coverage(&mut self, extent: Extent, matches: &[Match]) -> Term {
        let some = self.logic.terms.any(matches.iter().map(|found| found.when));
        let Extent::Range([from, to]) = extent else { return some };
        let wanted = if self.logic.terms.mentions(some, Term::INDEX) {
            self.interval([from, to])
        } else {
            self.logic.terms.less(from, to)
        };
        self.logic.terms.implies(self.logic.reduce(wanted), some)
    }

    /// The value at a location. If it `is_held`, as far as is known, then the chunks tell all of it.
    pub fn value_of(&mut self, lookup: &Lookup, is_held: bool) -> Term {
        let Lookup { at, extent, ref matches, .. } = *lookup;
        let by_parts = matches.iter().any(|found| self.logic.terms.mentions(found.when, Term::INDEX));
        let value = match (matches.iter().find(|found| self.logic.knows(found.when)), &matches[..]) {
            _ if matches.iter().any(|found| self.logic.terms.mentions(found.value, Term::INDEX)) => {
                self.piece_together(lookup)
            }
            (Some(certain), _) => certain.value,
            (None, [only]) if is_held => only.value,
            _ if by_parts => self.piece_together(lookup),
            _ => {
                let fallback = (!is_held || matches.is_empty()).then(|| self.unknown_value(at));
                let terms = &mut self.logic.terms;
                let choose = |otherwise: Option<Term>, found: &Match| {
                    Some(otherwise.map_or(found.value, |otherwise| terms.ite(found.when, found.value, otherwise)))
                };
                matches.iter().rev().fold(fallback, choose).unwrap_or(Term::ZERO)
            }
        };
        match extent {
            Extent::Range([from, to]) if self.overview.is_divided(at.kind) => {
                self.logic.contents_within(value, from, to, self.due_effort())
            }
            Extent::Element(index) if matches!(self.logic.terms.node(value), Node::App(Symbol::Splice, _)) => {
                let next = self.logic.terms.offset(index, 1);
                self.logic.contents_within(value, index, next, self.due_effort())
            }
            _ => value,
        }
    }

    /// Contents that agree with each chunk on the elements that it has.
    fn piece_together(&mut self, lookup: &Lookup) -> Term {
        let (contents, Kind::Resource(resource)) = (self.unknown_value(lookup.at), lookup.at.kind) else {
            unreachable!("only arrays have parts")
        };
        let Resource::Elements(shape) = self.program[resource] else { unreachable!("only arrays have parts") };
        for found in &lookup.matches {
            for &slot in &self.program[shape].slots {
                let terms = &mut self.logic.terms;
                let [pieced, own] =
                    [contents, found.value].map(|whole| terms.select(Lane::Slot(slot), whole, Term::INDEX));
                let agree = terms.equal(pieced, own);
                let agree = terms.implies(found.when, agree);
                let everywhere = terms.for_all(Term::INDEX, None, agree).holds;
                self.assume(everywhere);
            }
        }
        contents
    }
}
