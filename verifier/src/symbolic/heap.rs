//! The symbolic heap: permissions that are certainly owned, with their values.
//!
//! Chunks come in groups. Within a group no two chunks overlap; across groups any may. The
//! precise heap is one group, and the optimistic heap is all the others.

use gc0_frontend::ir::{PredicateId, ResourceId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::{Logic, Term};

/// Older optimistic chunks are forgotten, which costs a repeated check at worst.
const OPTIMISTIC_CHUNKS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Resource(ResourceId),
    Instance(PredicateId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Group(pub u32);

impl Group {
    pub const PRECISE: Group = Group(0);
}

/// What a permission is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    pub kind: Kind,
    /// The pointer, the array, or the tuple of an instance's arguments.
    pub key: Term,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chunk {
    pub at: Location,
    /// A field's value, an array's contents, or an instance's snapshot.
    pub value: Term,
    /// The chunk is there only where this holds.
    pub guard: Term,
    pub group: Group,
    /// The number of allocations when it was made. An instance contains nothing newer.
    pub born: u32,
}

/// For each group, the proposition that a location is in it.
#[derive(Clone, Debug, Default)]
pub struct Membership(Vec<(Group, Term)>);

impl Membership {
    pub fn of(&self, group: Group) -> Term {
        self.0.iter().find(|(member, _)| *member == group).map_or(Term::FALSE, |(_, inside)| *inside)
    }

    pub fn groups(&self) -> impl Iterator<Item = (Group, Term)> + '_ {
        self.0.iter().copied()
    }

    fn add(&mut self, logic: &mut Logic, group: Group, inside: Term) {
        match self.0.iter_mut().find(|(member, _)| *member == group) {
            Some((_, known)) => *known = logic.terms.or(*known, inside),
            None => self.0.push((group, inside)),
        }
    }

    /// Replaces what is plain here by its truth value, for use where it no longer is.
    pub fn reduce(&mut self, logic: &Logic) {
        self.0.iter_mut().for_each(|(_, inside)| *inside = logic.reduce(*inside));
    }
}

/// A chunk that may be for a given location.
#[derive(Clone, Copy)]
pub struct Match {
    pub index: usize,
    pub when: Term,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Heap {
    pub chunks: Vec<Chunk>,
}

impl Heap {
    pub fn precise(&self) -> impl Iterator<Item = &Chunk> {
        self.chunks.iter().filter(|chunk| chunk.group == Group::PRECISE)
    }

    /// A chunk that is plainly for `at`. A precise one is preferred.
    pub fn certain(&self, logic: &Logic, at: Location) -> Option<Chunk> {
        let plain = self.chunks.iter().filter(|chunk| chunk.at == at && logic.knows(chunk.guard));
        plain.min_by_key(|chunk| chunk.group).copied()
    }

    /// The chunks that may be for `at`. Where a group has a certain one, its others are left out.
    pub fn matches(&self, logic: &mut Logic, at: Location) -> Vec<Match> {
        let mut settled = FxHashSet::default();
        let mut found = Vec::new();
        for (index, chunk) in self.chunks.iter().enumerate() {
            if chunk.at == at && logic.knows(chunk.guard) && settled.insert(chunk.group) {
                found.push(Match { index, when: Term::TRUE });
            }
        }
        for (index, chunk) in self.chunks.iter().enumerate().rev() {
            if chunk.at.kind != at.kind || settled.contains(&chunk.group) {
                continue;
            }
            let same = logic.same(chunk.at.key, at.key);
            let when = logic.terms.and(logic.reduce(chunk.guard), same);
            if when == Term::TRUE {
                settled.insert(chunk.group);
                found.retain(|other| self.chunks[other.index].group != chunk.group);
            }
            if when != Term::FALSE {
                found.push(Match { index, when });
            }
        }
        found
    }

    pub fn membership(&self, logic: &mut Logic, matches: &[Match]) -> Membership {
        let mut membership = Membership::default();
        matches.iter().for_each(|found| membership.add(logic, self.chunks[found.index].group, found.when));
        membership
    }

    /// The value of the first match that applies, or else `fallback`. Without a fallback, some
    /// match must be known to apply.
    pub fn value(&self, logic: &mut Logic, matches: &[Match], fallback: Option<Term>) -> Option<Term> {
        if let Some(certain) = matches.iter().find(|found| logic.knows(found.when)) {
            return Some(self.chunks[certain.index].value);
        }
        matches.iter().rev().fold(fallback, |otherwise, found| {
            let value = self.chunks[found.index].value;
            Some(otherwise.map_or(value, |otherwise| logic.terms.ite(found.when, value, otherwise)))
        })
    }

    /// Removes `at` from each group that has it, where `when` holds, as it does on this path.
    pub fn take(&mut self, logic: &mut Logic, at: Location, when: Term) -> Membership {
        let mut membership = Membership::default();
        for found in self.matches(logic, at) {
            let chunk = &mut self.chunks[found.index];
            // A group may have an empty instance several times, and only one is taken.
            let earlier = if matches!(at.kind, Kind::Instance(_)) { membership.of(chunk.group) } else { Term::FALSE };
            let taken = logic.terms.all(&[when, found.when, !earlier]);
            chunk.guard = logic.terms.and(chunk.guard, !taken);
            membership.add(logic, chunk.group, found.when);
        }
        self.chunks.retain(|chunk| chunk.guard != Term::FALSE);
        membership
    }

    /// Keeps each chunk only where `keep` says so.
    pub fn restrict(&mut self, logic: &mut Logic, mut keep: impl FnMut(&mut Logic, &Chunk) -> Term) {
        self.chunks.retain_mut(|chunk| {
            let kept = keep(logic, chunk);
            if kept == Term::TRUE {
                return true;
            }
            let guard = logic.terms.and(chunk.guard, logic.reduce(kept));
            chunk.guard = logic.reduce(guard);
            chunk.guard != Term::FALSE
        });
    }

    /// Drops the chunks that are plainly absent, and the oldest of too many optimistic ones.
    pub fn tidy(&mut self, logic: &Logic) {
        let optimistic = self.chunks.iter().filter(|chunk| chunk.group != Group::PRECISE).count();
        let mut excess = optimistic.saturating_sub(OPTIMISTIC_CHUNKS);
        self.chunks.retain_mut(|chunk| {
            if excess > 0 && chunk.group != Group::PRECISE {
                excess -= 1;
                return false;
            }
            if chunk.guard != Term::TRUE {
                chunk.guard = logic.reduce(chunk.guard);
            }
            chunk.guard != Term::FALSE
        });
    }

    /// The heap that is `then` where `condition` holds, and `otherwise` elsewhere. `moved` has the
    /// pairs of values that one variable has on the two sides.
    pub fn join(logic: &mut Logic, condition: Term, then: Heap, otherwise: Heap, moved: &[(Term, Term)]) -> Heap {
        let common = then.chunks.iter().zip(&otherwise.chunks);
        let shared = common.take_while(|(left, right)| (left.at, left.group) == (right.at, right.group)).count();
        let mut pairs: Vec<(Chunk, Option<Chunk>)> = then.chunks.iter().map(|&chunk| (chunk, None)).collect();
        let mut unpaired: FxHashMap<(Location, Group), Vec<usize>> = FxHashMap::default();
        for (index, chunk) in then.chunks.iter().enumerate().skip(shared).rev() {
            unpaired.entry((chunk.at, chunk.group)).or_default().push(index);
        }
        let mut others = Vec::new();
        for (index, &chunk) in otherwise.chunks.iter().enumerate() {
            let twin = if index < shared {
                Some(index)
            } else {
                unpaired.get_mut(&(chunk.at, chunk.group)).and_then(Vec::pop)
            };
            match twin {
                Some(twin) => pairs[twin].1 = Some(chunk),
                None => others.push(chunk),
            }
        }
        let alone = pair_moved(logic, &mut pairs, others, moved);

        let mut chunks = Vec::with_capacity(pairs.len() + alone.len());
        for (left, right) in pairs {
            chunks.push(match right {
                Some(right) if left == right => left,
                Some(right) => Chunk {
                    at: Location { key: logic.terms.ite(condition, left.at.key, right.at.key), ..left.at },
                    value: logic.join(condition, left.value, right.value),
                    guard: logic.terms.either(condition, left.guard, right.guard),
                    group: left.group,
                    born: left.born.max(right.born),
                },
                None => Chunk { guard: logic.terms.and(condition, left.guard), ..left },
            });
        }
        chunks
            .extend(alone.into_iter().map(|right| Chunk { guard: logic.terms.and(!condition, right.guard), ..right }));
        Heap { chunks }
    }
}

/// Pairs chunks whose keys differ just as some variable or field does, as after
/// `if (c) l = insert(l)`. Any pairing would be correct; this one gives the joined chunk the key
/// by which it will be looked up. Returns the chunks of `others` that found no partner.
fn pair_moved(
    logic: &Logic,
    pairs: &mut [(Chunk, Option<Chunk>)],
    mut others: Vec<Chunk>,
    moved: &[(Term, Term)],
) -> Vec<Chunk> {
    if others.is_empty() {
        return others;
    }
    let changed = pairs.iter().filter_map(|(left, right)| Some((left.value, right.as_ref()?.value)));
    let moved: FxHashSet<(Term, Term)> =
        changed.filter(|(left, right)| left != right).chain(moved.iter().copied()).collect();
    let corresponds = |left: Location, right: Location| match left.kind {
        _ if left.kind != right.kind => false,
        Kind::Resource(_) => moved.contains(&(left.key, right.key)),
        Kind::Instance(_) => {
            let mut args = logic.terms.arguments(left.key).iter().zip(logic.terms.arguments(right.key));
            args.all(|(&left, &right)| left == right || moved.contains(&(left, right)))
        }
    };
    for (left, partner) in pairs.iter_mut().filter(|(_, partner)| partner.is_none()) {
        let position = others.iter().position(|right| right.group == left.group && corresponds(left.at, right.at));
        *partner = position.map(|position| others.remove(position));
    }
    others
}
