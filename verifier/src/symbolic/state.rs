//! What differs from one path to another, apart from the path condition.

use gc0_frontend::facts::ResourceSet;
use gc0_frontend::ir::ResourceId;
use gc0_frontend::source::Span;

use super::heap::Heap;
use super::options::OpenOption;
use crate::logic::{Logic, Range, Term};

#[derive(Clone)]
pub struct State {
    pub locals: Vec<Term>,
    pub heap: Heap,
    /// A proposition, since a precise path may have joined an imprecise one.
    pub imprecise: Term,
    /// What made it imprecise most recently.
    pub blame: Span,
    /// Whether the precise heap is all that this call or iteration owns.
    pub exact: bool,
    pub versions: Versions,
    pub options: Vec<OpenOption>,
}

impl State {
    pub fn new(logic: &mut Logic, locals: Vec<Term>, blame: Span) -> Self {
        let versions = Versions::new(logic, 0);
        Self {
            locals,
            heap: Heap::default(),
            imprecise: Term::FALSE,
            blame,
            exact: true,
            versions,
            options: Vec::new(),
        }
    }

    /// The state that is `then` where `condition` holds, and `otherwise` elsewhere.
    pub fn join(logic: &mut Logic, condition: Term, mut then: State, otherwise: State) -> State {
        let mut moved = Vec::new();
        for (joined, &other) in then.locals.iter_mut().zip(&otherwise.locals).filter(|(one, other)| *one != *other) {
            moved.push((*joined, other));
            *joined = logic.join(condition, *joined, other);
        }
        for option in otherwise.options {
            if !then.options.contains(&option) {
                then.options.push(option);
            }
        }
        State {
            locals: then.locals,
            heap: Heap::join(logic, condition, then.heap, otherwise.heap, &moved),
            imprecise: logic.terms.either(condition, then.imprecise, otherwise.imprecise),
            blame: if then.imprecise == Term::FALSE { otherwise.blame } else { then.blame },
            exact: then.exact && otherwise.exact,
            versions: Versions::join(logic, condition, &then.versions, &otherwise.versions),
            options: then.options,
        }
    }
}

/// For each resource, a term that changes whenever a location of it may be written or lost.
///
/// A function with no precise footprint is applied to the versions of all that it can read, so
/// what is known of it cannot outlive the heap that it was computed from.
#[derive(Clone)]
pub struct Versions {
    /// The version of every resource that is not listed.
    base: Term,
    changed: Vec<(ResourceId, Term)>,
}

impl Versions {
    pub fn new(logic: &mut Logic, birth: u32) -> Self {
        Self { base: logic.fresh(Range::ANY, birth), changed: Vec::new() }
    }

    pub fn of(&self, resource: ResourceId) -> Term {
        self.changed.iter().find(|(listed, _)| *listed == resource).map_or(self.base, |(_, version)| *version)
    }

    pub fn renew(&mut self, logic: &mut Logic, resources: &ResourceSet, birth: u32) {
        let version = logic.fresh(Range::ANY, birth);
        self.changed.retain(|(resource, _)| !resources.contains(*resource));
        self.changed.extend(resources.listed().iter().map(|&resource| (resource, version)));
    }

    fn join(logic: &mut Logic, condition: Term, then: &Self, otherwise: &Self) -> Self {
        let listed: ResourceSet =
            then.changed.iter().chain(&otherwise.changed).map(|(resource, _)| *resource).collect();
        let mut joined = |resource| (resource, logic.terms.ite(condition, then.of(resource), otherwise.of(resource)));
        let changed = listed.listed().iter().copied().map(&mut joined).collect();
        Self { base: logic.terms.ite(condition, then.base, otherwise.base), changed }
    }
}
