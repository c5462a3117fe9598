//! The graph of scopes: each stretch of a run that may have a set of permissions of its own.

use gc0_frontend::facts::ResourceSet;
use gc0_frontend::ir::{FunctionId, NodeId, PredicateId};
use gc0_frontend::source::Span;
use rustc_hash::FxHashMap;

use super::slices::Slice;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Subject {
    Predicate(PredicateId),
    /// The precondition of a function that a specification calls.
    Requires(FunctionId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum WalkKind {
    /// Tests the formula, and marks its footprint.
    Check,
    /// Tests a formula whose claims are known to hold.
    Tests,
    /// Marks the footprint of a formula that is known to hold.
    Move,
}

/// A native function that goes through a formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Walk {
    pub subject: Subject,
    pub kind: WalkKind,
}

impl Walk {
    pub fn of(predicate: PredicateId, kind: WalkKind) -> Self {
        Self { subject: Subject::Predicate(predicate), kind }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Scope {
    Start,
    Body(FunctionId),
    /// A loop with a precise invariant. Any other shares the scope around it.
    Loop(FunctionId, NodeId),
    Walk(Walk),
}

/// The number of [`Scope::Start`].
pub const START: usize = 0;

/// How one scope enters another.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Entry {
    /// A call in code, or a loop.
    Code,
    /// A call whose losses do not matter: from a specification, or of `main` at the start. Also a ghost loop.
    Borrowed,
    /// A walk that adds to the footprint of the formula being checked.
    Clause,
    /// A walk for an `unfolding` or for a call's precondition, with a footprint of its own.
    Nested,
}

/// What one scope does by itself. Resources are the leaders of their groups.
#[derive(Default)]
pub struct Summary {
    pub entered: Vec<(Entry, usize)>,
    /// Tested for ownership, and not marked.
    pub tested: ResourceSet,
    /// Tested for ownership and separation.
    pub marked: ResourceSet,
    pub granted: ResourceSet,
    pub dropped: ResourceSet,
    /// What it is handed, if that is a footprint and not everything.
    pub footprint: Option<ResourceSet>,
    /// Whether all that it has on leaving is the footprint of a formula.
    pub sealed: bool,
    /// Whether that footprint is best marked, or can only be marked, before leaving.
    pub marks_on_leaving: bool,
    /// The bodies of the quantified expressions that it evaluates.
    pub quantifiers: Vec<Span>,
    /// Whether it evaluates an `\old` with the permissions of its function's entry.
    pub recalls_permissions: bool,
    /// Whether the operand of such an `\old` enters it directly.
    pub entered_in_past: bool,
}

#[derive(Default)]
pub struct Scopes {
    pub numbers: FxHashMap<Scope, usize>,
    pub scopes: Vec<Scope>,
    pub summaries: Vec<Summary>,
    pub slices: FxHashMap<FunctionId, Slice>,
    /// What the `\old`s that are evaluated where they stand may read.
    pub watched: ResourceSet,
    /// Whether one of them may test a permission through a pointer that is newer than the entry.
    pub may_recall_newer_objects: bool,
}

impl Scopes {
    /// For each scope, those that enter it.
    pub fn entered_from(&self) -> Vec<Vec<usize>> {
        let mut outers = vec![Vec::new(); self.summaries.len()];
        for (outer, own) in self.summaries.iter().enumerate() {
            own.entered.iter().for_each(|&(_, inner)| outers[inner].push(outer));
        }
        outers
    }
}
