//! What differs from one path to another, apart from the path condition.

use gc0_frontend::facts::ResourceSet;
use gc0_frontend::ir::ResourceId;
use gc0_frontend::source::Span;

use super::State;
use super::heap::{Heap, Location};
use crate::logic::{Lane, Logic, Node, Range, Symbol, Term};

/// How many writes a version spells out. Reading through more would slow every question.
const SPELT_WRITES: u8 = 24;

#[derive(Clone)]
pub struct Store {
    pub(super) frame: Frame,
    pub(super) heap: Heap,
    pub(super) versions: Versions,
    pub(super) imprecise: Term,
    pub(super) blame: Span,
    pub(super) exact: bool,
    pub(super) options: Vec<OpenOption>,
}

/// A field's check that a later walk may yet make needless.
#[derive(Clone, Copy, PartialEq)]
pub struct OpenOption {
    pub check: usize,
    pub at: Location,
}

/// One activation of a function.
#[derive(Clone)]
pub struct Frame {
    pub(super) locals: Vec<Term>,
    /// For each kind of jump, the proposition that the path has made it and not yet landed.
    jumps: [Term; 3],
    result: Term,
}

#[derive(Clone, Copy)]
pub enum Jump {
    Continue,
    Break,
    Return,
}

impl Frame {
    fn new(locals: Vec<Term>) -> Self {
        Self { locals, jumps: [Term::FALSE; 3], result: Term::ZERO }
    }
}

impl Store {
    pub(super) fn new(logic: &mut Logic) -> Self {
        Self {
            frame: Frame::new(Vec::new()),
            heap: Heap::default(),
            versions: Versions::new(logic, 0),
            imprecise: Term::FALSE,
            blame: Span::default(),
            exact: true,
            options: Vec::new(),
        }
    }

    /// The store that is `then` where `condition` holds, and `otherwise` elsewhere.
    pub(super) fn join(logic: &mut Logic, condition: Term, then: Store, otherwise: Store) -> Store {
        let (mut frame, mut options, mut moved) = (then.frame, then.options, Vec::new());
        for (joined, &other) in
            frame.locals.iter_mut().zip(&otherwise.frame.locals).filter(|(one, other)| *one != *other)
        {
            moved.push((*joined, other));
            *joined = logic.join(condition, *joined, other);
        }
        let returned = [&frame, &otherwise.frame].map(|side| side.jumps[Jump::Return as usize] != Term::FALSE);
        frame.result = match returned {
            [true, true] => logic.join(condition, frame.result, otherwise.frame.result),
            [true, false] => frame.result,
            [false, _] => otherwise.frame.result,
        };
        for (joined, other) in frame.jumps.iter_mut().zip(otherwise.frame.jumps) {
            *joined = logic.terms.either(condition, *joined, other);
        }
        for option in otherwise.options {
            if !options.contains(&option) {
                options.push(option);
            }
        }
        Store {
            frame,
            heap: Heap::join(logic, condition, then.heap, otherwise.heap, &moved),
            versions: Versions::join(logic, condition, &then.versions, &otherwise.versions),
            imprecise: logic.terms.either(condition, then.imprecise, otherwise.imprecise),
            blame: if then.imprecise == Term::FALSE { otherwise.blame } else { then.blame },
            exact: then.exact && otherwise.exact,
            options,
        }
    }
}

impl State<'_> {
    /// Starts an activation with these locals, and gives the one that it interrupts.
    pub fn begin_frame(&mut self, locals: Vec<Term>) -> Frame {
        std::mem::replace(&mut self.now.frame, Frame::new(locals))
    }

    /// Goes back to the `outer` activation, and gives the result of this one.
    pub fn end_frame(&mut self, outer: Frame) -> Term {
        std::mem::replace(&mut self.now.frame, outer).result
    }

    pub fn jump(&mut self, jump: Jump) {
        self.now.frame.jumps[jump as usize] = Term::TRUE;
    }

    pub fn jump_out_with(&mut self, result: Term) {
        self.jump(Jump::Return);
        self.now.frame.result = result;
    }

    /// That the path has made one of these jumps.
    pub fn has_jumped(&mut self, jumps: &[Jump]) -> Term {
        self.logic.terms.any(jumps.iter().map(|&jump| self.now.frame.jumps[jump as usize]))
    }

    /// Notes that the path has come to where these jumps lead, or has made none of them.
    pub fn land(&mut self, jumps: &[Jump]) {
        jumps.iter().for_each(|&jump| self.now.frame.jumps[jump as usize] = Term::FALSE);
    }

    /// The versions of these resources, without the latest writes to objects that are too new to be
    /// reached from `roots` through them.
    pub fn versions_seen_from(&self, resources: &[ResourceId], roots: &[Term]) -> Vec<Term> {
        let terms = &self.logic.terms;
        let latest = |values: &[Term]| values.iter().map(|&value| terms.birth(value)).max().unwrap_or(0);
        let mut horizon = latest(roots);
        loop {
            let older = |&resource: &ResourceId| {
                let mut version = self.now.versions.of(resource).0;
                while let Node::App(Symbol::Store(_), write) = terms.node(version)
                    && self.is_newer(write[1], horizon)
                {
                    version = write[0];
                }
                version
            };
            let versions: Vec<Term> = resources.iter().map(older).collect();
            // What is left may itself lead to newer objects.
            if latest(&versions) <= horizon {
                return versions;
            }
            horizon = latest(&versions);
        }
    }
}

/// For each resource, a term that changes whenever a location of it may be written or lost.
///
/// A function with no precise footprint is applied to the versions of all that it can read, so what
/// is known of it cannot outlive the heap that it was computed from. A version also stands for the
/// values of all those locations, owned or not.
#[derive(Clone)]
pub struct Versions {
    /// The version of every resource that is not listed.
    base: Term,
    /// With how many writes each spells out.
    changed: Vec<(ResourceId, (Term, u8))>,
}

impl Versions {
    pub fn new(logic: &mut Logic, birth: u32) -> Self {
        Self { base: logic.fresh(Range::ANY, birth), changed: Vec::new() }
    }

    fn of(&self, resource: ResourceId) -> (Term, u8) {
        self.changed.iter().find(|(listed, _)| *listed == resource).map_or((self.base, 0), |(_, version)| *version)
    }

    /// The value of a field, or the contents of an array.
    pub fn value(&self, logic: &mut Logic, resource: ResourceId, key: Term) -> Term {
        logic.terms.select(Lane::Memory(resource), self.of(resource).0, key)
    }

    pub fn renew(&mut self, logic: &mut Logic, resources: &ResourceSet, birth: u32) {
        if resources.is_everything() {
            *self = Self::new(logic, birth);
        } else if !resources.is_empty() {
            let version = logic.fresh(Range::ANY, birth);
            self.changed.retain(|(resource, _)| !resources.contains(*resource));
            self.changed.extend(resources.listed().iter().map(|&resource| (resource, (version, 0))));
        }
    }

    pub fn changed_since(&self, earlier: &Self) -> ResourceSet {
        if self.base != earlier.base {
            return ResourceSet::everything();
        }
        self.changed
            .iter()
            .filter(|&&(resource, version)| earlier.of(resource) != version)
            .map(|&(resource, _)| resource)
            .collect()
    }

    pub fn write(&mut self, logic: &mut Logic, resource: ResourceId, key: Term, value: Term, birth: u32) {
        let version = match self.of(resource) {
            (earlier, writes @ ..SPELT_WRITES) => {
                (logic.terms.store(Lane::Memory(resource), earlier, key, value), writes + 1)
            }
            _ => (logic.fresh(Range::ANY, birth), 0),
        };
        self.changed.retain(|(listed, _)| *listed != resource);
        self.changed.push((resource, version));
    }

    fn join(logic: &mut Logic, condition: Term, then: &Self, otherwise: &Self) -> Self {
        let listed: ResourceSet =
            then.changed.iter().chain(&otherwise.changed).map(|(resource, _)| *resource).collect();
        let mut joined = |resource| {
            let (then, otherwise) = (then.of(resource), otherwise.of(resource));
            (resource, (logic.terms.ite(condition, then.0, otherwise.0), then.1.max(otherwise.1)))
        };
        let changed = listed.listed().iter().copied().map(&mut joined).collect();
        Self { base: logic.terms.ite(condition, then.base, otherwise.base), changed }
    }
}
