//! Gradual symbolic execution of one function or predicate.
//!
//! Paths are joined wherever they meet, so every step of the program is visited once and has one
//! verdict. `docs/soundness.md` gives the invariants that the rules here keep.

mod access;
mod branch;
mod calls;
mod carried;
mod conditions;
mod consume;
mod context;
mod definitions;
mod eval;
mod exec;
mod explain;
mod fate;
mod ghost;
mod heap;
mod library;
mod loops;
mod obligation;
mod options;
mod produce;
mod pure;
mod residual;
mod state;
mod termination;
mod transfer;
mod unit;
mod views;
mod windows;
mod wording;

use gc0_frontend::ir::{Node, Program, Type};
use gc0_frontend::plan::{Point, Site};
use gc0_frontend::source::Span;

use crate::logic::{Logic, Range, Term};
use crate::overview::Overview;
use crate::report::{Origin, OriginKind, Unit};
use context::{Context, Mode};
use heap::Group;
pub use residual::{Findings, Standing};
use state::State;
pub use unit::verify_unit;
pub use windows::{Bound, infer_window};

struct Executor<'p> {
    program: &'p Program,
    overview: &'p Overview<'p>,
    unit: Unit,
    logic: Logic,
    state: State,
    /// The state on entry to a function that has a `decreases` clause.
    entry: Option<State>,
    /// What each enclosing loop with a precise invariant has kept back, outermost first.
    kept_back: Vec<loops::KeptBack>,
    /// How many enclosing loops are being verified on a guess.
    guessing: u8,
    branches: conditions::Branches<'p>,
    fates: fate::Fates,
    expansion: definitions::Expansion,
    /// Set while a pure function's window is being inferred.
    survey: Option<windows::Survey>,
    attempt: views::Attempt,
    strings: library::Strings,
    /// Disequalities that the solver hears of only when a goal mentions both sides.
    distant: Vec<access::Distinctness>,
    /// Permissions that left the heap, for explaining their absence.
    departures: Vec<explain::Departure>,
    forgotten: Vec<explain::Forgotten>,
    /// The first obligation that failed in [`Mode::Probe`].
    probe_failure: Option<explain::Shortfall>,
    /// How many predicate bodies deep the probe is.
    probe_depth: u8,
    findings: Findings,
    allocations: u32,
    groups: u32,
}

impl<'p> Executor<'p> {
    /// Whether there is nothing more to do on this path.
    fn has_ended(&self) -> bool {
        self.logic.is_contradictory() || self.logic.is_over_budget() || self.attempt.failed
    }

    fn new_group(&mut self) -> Group {
        self.groups += 1;
        Group(self.groups)
    }

    /// The values that a C0 type has here, for a term made after `birth` allocations.
    fn range_of(&self, ty: &Type, birth: u32) -> Range {
        match ty {
            Type::Int => Range::INT,
            Type::Bool => Range::new(0, 1),
            Type::Char => Range::new(0, 127),
            // The n-th allocation is -n, so it differs from every pointer that is older.
            Type::Pointer(_) | Type::Array(_) | Type::Null => Range::at_least(-i64::from(birth.min(self.allocations))),
            Type::Void | Type::String | Type::Struct(_) => Range::ANY,
            _ => unimplemented!("a construct of the extended language"),
        }
    }

    fn fresh(&mut self, ty: &Type) -> Term {
        self.logic.fresh(self.range_of(ty, self.allocations), self.allocations)
    }

    /// An unknown snapshot, or unknown contents of an array.
    fn fresh_whole(&mut self) -> Term {
        self.logic.fresh(Range::ANY, self.allocations)
    }

    /// Notes that `value`, which came out of a snapshot, an array or a function, is a `ty`.
    fn typed(&mut self, value: Term, ty: &Type) -> Term {
        let value = self.logic.simplify(value);
        let range = self.range_of(ty, self.logic.terms.birth(value));
        if !self.logic.range(value).is_within(range) {
            self.logic.assume_within(value, range);
        }
        value
    }

    fn is_imprecise(&self) -> bool {
        self.logic.knows(self.state.imprecise)
    }

    fn become_imprecise(&mut self, blame: Span) {
        (self.state.imprecise, self.state.blame) = (Term::TRUE, blame);
    }

    /// Makes the state imprecise if `node`, which is assumed or required, is. Tells whether it is precise.
    fn meet(&mut self, node: Node<'p>) -> bool {
        let blame = self.overview.imprecision(node);
        blame.into_iter().for_each(|blame| self.become_imprecise(blame));
        blame.is_none()
    }

    /// The context in which the formula of a site is required.
    fn at_site(&self, cx: &Context<'p>, site: Site, kind: OriginKind, span: Span, point: Option<Point>) -> Context<'p> {
        let origin = Some(Origin { kind, span });
        Context { mode: Mode::Require, site, origin, point, outer_branches: self.branches.depth(), ..cx.clone() }
    }
}
