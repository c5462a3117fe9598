//! The symbolic state: the path condition, the heaps and the versions.
//!
//! This is the only code that adds a fact or a chunk. `docs/soundness.md` gives the invariants that
//! its methods keep.

mod admit;
mod families;
mod heap;
mod lookup;
mod scopes;
mod store;
mod transfer;
mod values;
mod write;

use gc0_frontend::ir::{LocalId, Program};
use gc0_frontend::source::Span;
use rustc_hash::FxHashMap;

use crate::logic::{Effort, Logic, Path, Term};
use crate::overview::Overview;
pub use heap::{Chunk, Group, Heap, Kind, Location, Membership};
pub use lookup::{Extent, Lookup};
pub use scopes::Quantified;
pub use store::{Jump, OpenOption, Store};
pub use transfer::{Changes, KeptBack, Taken};
pub use values::Strings;

pub struct State<'p> {
    /// For building terms and asking questions.
    pub logic: Logic,
    path: Path,
    overview: &'p Overview<'p>,
    program: &'p Program,
    now: Store,
    /// Disequalities that the solver hears of only when a goal mentions both sides.
    distant: Vec<admit::Distinctness>,
    /// The ends of each range of indexes that has been made a guard.
    intervals: FxHashMap<Term, [Term; 2]>,
    names: values::Names,
    allocations: u32,
    groups: u32,
    insight: Insight,
}

/// Whether the verifier uses what it knows without being told, which must never cause an error.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Insight {
    Withheld,
    Unused,
    Used,
}

impl<'p> State<'p> {
    pub fn new(overview: &'p Overview<'p>, (mut logic, path): (Logic, Path), insight: Insight) -> Self {
        Self {
            now: Store::new(&mut logic),
            logic,
            path,
            overview,
            program: overview.program,
            distant: Vec::new(),
            intervals: FxHashMap::default(),
            names: values::Names::default(),
            allocations: 0,
            groups: 0,
            insight,
        }
    }

    /// Adds a fact, which must be true of every run that comes this far.
    pub fn assume(&mut self, fact: Term) {
        self.path.assume(&mut self.logic, fact);
    }

    pub fn assume_if(&mut self, premise: Term, fact: Term) {
        let fact = self.logic.terms.implies(premise, fact);
        self.assume(fact);
    }

    pub fn assume_equal(&mut self, left: Term, right: Term) {
        let equal = self.logic.terms.equal(left, right);
        self.assume(equal);
    }

    /// Remembers a consequence of the path condition, which the solver need not be told.
    pub fn note(&mut self, consequence: Term) {
        self.path.note(&mut self.logic, consequence);
    }

    pub fn insight(&self) -> Insight {
        self.insight
    }

    /// Tells whether knowledge that no specification gives may be used, and notes that it is.
    pub fn use_insight(&mut self) -> bool {
        if self.insight == Insight::Unused {
            self.insight = Insight::Used;
        }
        self.insight == Insight::Used
    }

    pub fn store(&self) -> &Store {
        &self.now
    }

    pub fn heap(&self) -> &Heap {
        &self.now.heap
    }

    pub fn locals(&self) -> &[Term] {
        &self.now.frame.locals
    }

    pub fn set_local(&mut self, local: LocalId, value: Term) {
        self.now.frame.locals[local.index()] = value;
    }

    /// A proposition, since a precise path may have joined an imprecise one.
    pub fn imprecision(&self) -> Term {
        self.logic.reduce(self.now.imprecise)
    }

    pub fn is_imprecise(&self) -> bool {
        self.logic.knows(self.now.imprecise)
    }

    /// The effort for a question that is no obligation. Under `?` its answer can only save a check.
    pub fn due_effort(&self) -> Effort {
        if self.is_imprecise() { Effort::Modest } else { Effort::Careful }
    }

    /// What made the state imprecise most recently.
    pub fn blame(&self) -> Span {
        self.now.blame
    }

    pub fn become_imprecise(&mut self, blame: Span) {
        (self.now.imprecise, self.now.blame) = (Term::TRUE, blame);
    }

    /// Whether the precise heap is all that this call or iteration owns.
    pub fn is_exact(&self) -> bool {
        self.now.exact
    }

    pub fn may_own_more(&mut self) {
        self.now.exact = false;
    }

    pub fn options(&self) -> &[OpenOption] {
        &self.now.options
    }

    pub fn options_mut(&mut self) -> &mut Vec<OpenOption> {
        &mut self.now.options
    }

    pub fn allocations(&self) -> u32 {
        self.allocations
    }

    pub fn last_group(&self) -> Group {
        Group(self.groups)
    }

    pub fn new_group(&mut self) -> Group {
        self.groups += 1;
        Group(self.groups)
    }

    /// Whether the body of a quantifier is being evaluated.
    pub fn is_quantifying(&self) -> bool {
        !self.logic.binders().is_empty()
    }
}
