//! The symbolic heap: permissions that are certainly owned, with their values.
//!
//! Chunks come in groups. Within a group no two chunks overlap; across groups any may. The
//! precise heap is one group, and the optimistic heap is all the others.
//!
//! Where a program claims parts of arrays, the guard of an array's chunk tells which elements it has,
//! by [`Term::INDEX`]. A chunk that a quantifier gave is a *family*: one for each value of its variables.

use gc0_frontend::ir::{PredicateId, ResourceId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::{Effort, Logic, Term};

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
    /// For a family, the tuple of the variables in its key, value and guard.
    pub over: Option<Term>,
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

    /// A location that is in this group and no other.
    pub fn only(group: Group) -> Self {
        Self(vec![(group, Term::TRUE)])
    }

    pub(super) fn add(&mut self, logic: &mut Logic, group: Group, inside: Term) {
        match self.0.iter_mut().find(|(member, _)| *member == group) {
            Some((_, known)) => *known = logic.terms.or(*known, inside),
            None => self.0.push((group, inside)),
        }
    }

    /// Replaces what is plain here by its truth value, for use where it no longer is.
    pub fn reduce(&mut self, logic: &Logic) {
        self.0.iter_mut().for_each(|(_, inside)| *inside = logic.reduce(*inside));
    }

    /// Keeps the groups that it is sure to be in where `when` holds, which then needs no variable.
    pub fn settle(&mut self, logic: &mut Logic, when: Term, effort: Effort) {
        self.0.retain_mut(|(_, inside)| {
            let goal = logic.terms.implies(when, std::mem::replace(inside, Term::TRUE));
            logic.proves(goal, effort)
        });
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Heap {
    pub(super) chunks: Vec<Chunk>,
}

impl Heap {
    pub fn chunks(&self) -> &[Chunk] {
        &self.chunks
    }

    pub fn precise(&self) -> impl Iterator<Item = &Chunk> {
        self.chunks.iter().filter(|chunk| chunk.group == Group::PRECISE)
    }

    /// A chunk that is plainly for `at`. A precise one is preferred.
    pub fn certain(&self, logic: &Logic, at: Location) -> Option<Chunk> {
        let plain =
            self.chunks.iter().filter(|chunk| chunk.at == at && chunk.over.is_none() && logic.knows(chunk.guard));
        plain.min_by_key(|chunk| chunk.group).copied()
    }

    /// Keeps each chunk only where `keep` says so.
    pub(super) fn restrict(&mut self, logic: &mut Logic, mut keep: impl FnMut(&mut Logic, &Chunk) -> Term) {
        self.chunks.retain_mut(|chunk| {
            let kept = keep(logic, chunk);
            if kept == Term::TRUE {
                return chunk.guard != Term::FALSE;
            }
            let guard = logic.terms.and(chunk.guard, logic.reduce(kept));
            chunk.guard = logic.reduce(guard);
            chunk.guard != Term::FALSE
        });
    }

    /// Drops the chunks that are plainly absent, and the oldest of too many optimistic ones.
    pub(super) fn tidy(&mut self, logic: &Logic) {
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
    pub(super) fn join(
        logic: &mut Logic,
        condition: Term,
        then: Heap,
        otherwise: Heap,
        moved: &[(Term, Term)],
    ) -> Heap {
        let common = then.chunks.iter().zip(&otherwise.chunks);
        let identity = |chunk: &Chunk| (chunk.at, chunk.group, chunk.over);
        let shared = common.take_while(|(left, right)| identity(left) == identity(right)).count();
        let mut pairs: Vec<(Chunk, Option<Chunk>)> = then.chunks.iter().map(|&chunk| (chunk, None)).collect();
        let mut unpaired: FxHashMap<_, Vec<usize>> = FxHashMap::default();
        for (index, chunk) in then.chunks.iter().enumerate().skip(shared).rev() {
            unpaired.entry(identity(chunk)).or_default().push(index);
        }
        let mut others = Vec::new();
        for (index, &chunk) in otherwise.chunks.iter().enumerate() {
            let twin =
                if index < shared { Some(index) } else { unpaired.get_mut(&identity(&chunk)).and_then(Vec::pop) };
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
                    born: left.born.max(right.born),
                    ..left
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
        let position = others
            .iter()
            .position(|right| (right.group, right.over) == (left.group, left.over) && corresponds(left.at, right.at));
        *partner = position.map(|position| others.remove(position));
    }
    others
}
